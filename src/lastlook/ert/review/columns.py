"""The columns by which the readings of a checked line are filtered, sorted and counted.

A line in ``COLUMNS`` makes a column known to the app, the command line and the API.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.pseudosection import plot_points
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import ROLES
from lastlook.quality import REASONS, Status

REPLACED = "replaced"
"""Stands in place of the status of a reading that a later run has measured again."""


@dataclass(frozen=True)
class NumberColumn:
    """A column of numbers, which filters select by ranges."""

    name: str
    title: str
    unit: str
    values: Callable[[CheckResult], FloatArray]
    """Gives each reading's value in ``unit``, or NaN. With a row of values for each reading, a
    reading is selected if any of them is."""
    scale: Literal["linear", "log", "whole"] = "linear"


@dataclass(frozen=True)
class WordColumn:
    """A column in which each reading has any number of codes."""

    name: str
    title: str
    words: Callable[[CheckResult], Sequence[tuple[str, ...]]]
    known: Callable[[], Sequence[str]]
    """Gives the codes that a filter may name."""


Column = NumberColumn | WordColumn


def listed(key: str, factor: float = 1, signed: bool = True) -> Callable[[CheckResult], FloatArray]:
    """Return the function that gives a column of a result's readings, multiplied by ``factor``."""

    def values(result: CheckResult) -> FloatArray:
        if key not in result.readings:
            return np.full(len(result.readings), np.nan)
        found = factor * result.readings[key].to_numpy(float)
        return np.asarray(found if signed else np.abs(found))

    return values


def misfit(result: CheckResult) -> FloatArray:
    """Return by how many per cent each reading is above the model, or NaN without one."""
    with np.errstate(all="ignore"):
        return np.asarray(100 * (result.survey.resistance / listed("predicted")(result) - 1))


def statuses(result: CheckResult) -> list[str]:
    """Return each reading's status, or ``REPLACED``."""
    return result.readings["status"].where(~result.readings["superseded"], REPLACED).tolist()


def _reasons(result: CheckResult) -> list[tuple[str, ...]]:
    pairs = zip(result.readings["reasons"], result.survey.column("kept") == 1, strict=True)
    return [(*reasons, "kept") if kept else reasons for reasons, kept in pairs]


def _electrodes(result: CheckResult) -> FloatArray:
    return np.where(result.survey.quadrupoles > 0, result.survey.quadrupoles, np.nan)


def _runs(result: CheckResult) -> FloatArray:
    return np.unique(result.readings["run"], return_inverse=True)[1] + 1.0


COLUMNS: list[Column] = [
    NumberColumn("rho", "Apparent resistivity", "ohm-m", listed("apparent_resistivity"), "log"),
    WordColumn(
        "status", "Status", lambda r: [(s,) for s in statuses(r)], lambda: [*Status, REPLACED]
    ),
    WordColumn("reason", "Reason", _reasons, lambda: [*REASONS, "kept"]),
    NumberColumn("electrode", "Any electrode", "", _electrodes, "whole"),
    NumberColumn("misfit", "Misfit", "%", lambda result: np.abs(misfit(result)), "log"),
    NumberColumn("stacking", "Stacking error", "%", listed("stacking_error", 100, False), "log"),
    NumberColumn("reciprocal", "Reciprocal error", "%", listed("reciprocal_error", 100), "log"),
    NumberColumn("voltage", "Size of the voltage", "mV", listed("voltage", 1e3, False), "log"),
    NumberColumn("current", "Current", "mA", listed("current", 1e3, False), "log"),
    NumberColumn(
        "contact", "Contact resistance", "kOhm", listed("contact_resistance", 1e-3), "log"
    ),
    NumberColumn("sp", "Self-potential", "mV", listed("self_potential", 1e3)),
    NumberColumn(
        "resistance", "Size of the resistance", "ohm", listed("resistance", 1, False), "log"
    ),
    NumberColumn("k", "Size of the geometric factor", "m", listed("k", 1, False), "log"),
    NumberColumn("error", "Error in the inversion", "%", listed("error", 100), "log"),
    NumberColumn("x", "Distance", "m", lambda result: plot_points(result.survey)[0]),
    NumberColumn("depth", "Pseudo-depth", "m", lambda result: plot_points(result.survey)[1]),
    NumberColumn("row", "Row", "", listed("row"), "whole"),
    NumberColumn("run", "Run", "", _runs, "whole"),
    *(NumberColumn(role, f"Electrode {role.upper()}", "", listed(role), "whole") for role in ROLES),
]


def column_named(name: str) -> Column:
    """Return the column of this name. Raise ``InputError`` if there is none."""
    for column in COLUMNS:
        if column.name == name.strip().lower():
            return column
    names = ", ".join(column.name for column in COLUMNS)
    raise InputError(f"no column is called {name!r}; there are: {names}")


def has_values(column: Column, result: CheckResult) -> bool:
    """Return whether any reading of a line has a value in this column."""
    if isinstance(column, WordColumn):
        return any(column.words(result))
    return bool(np.isfinite(column.values(result)).any())
