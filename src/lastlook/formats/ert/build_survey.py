"""From a reader's table to a survey: the steps that all resistivity formats share."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.ert.numbering import number_electrodes
from lastlook.ert.survey import ROLES, Survey, electrode_table
from lastlook.formats.ert import cross_checks
from lastlook.formats.parsing.source import Source

POSITION_COLUMNS = [axis + role for role in ROLES for axis in "xyz"]
X_COLUMNS = ["x" + role for role in ROLES]
TERMINALS = {"a": "c1", "b": "c2", "m": "p1", "n": "p2"}
"""The other common names of A, B, M and N."""
REMOTE_CODES = (99_999.0, 999_999.0, 9_999_999.0)
FAR_BEYOND_EARTH = 1e8

_NO_VALUE = 1e30
"""Ohm. Programs write numbers this large for a missing value, and they would overflow."""
_CORRECTED = "lastlook: these values are corrected for surveyed positions"
_FOR_RELIEF = " and for relief"


def corrected_mark(survey: Survey) -> str:
    """Return the comment that ends a corrected file and prevents a second correction.

    It is empty if the survey was not corrected.
    """
    if not survey.was_corrected.any():
        return ""
    return _CORRECTED + (_FOR_RELIEF if (survey.column("corrected") == 2).any() else "")


def is_remote(points: FloatArray) -> BoolArray:
    """Return which positions are codes for a remote electrode: all nines, 1E38 or infinity.

    All nines is a real coordinate, though, where other electrodes stand right beside it.
    """
    size = np.abs(points)
    coded = np.isin(size, REMOTE_CODES)
    for code in REMOTE_CODES:
        if coded.any() and ((size != code) & (np.abs(size - code) < 1000)).any():
            coded &= size != code
    return np.asarray((coded | (size >= FAR_BEYOND_EARTH)).any(axis=-1))


def loop_resistance(transmitter: pd.Series | FloatArray, table: pd.DataFrame) -> pd.Series:
    """Return the transmitter's voltage over the table's current, in ohms; NaN without current."""
    return pd.Series(transmitter / table["current"].where(table["current"] > 0))


def from_positions(source: Source, format_name: str, table: pd.DataFrame) -> Survey:
    """Build a survey from rows that give xa, ya, za ... zn. Infinity marks a remote."""
    given = table.reindex(columns=POSITION_COLUMNS, fill_value=0.0)
    points = given.to_numpy(float, copy=True).reshape(-1, 4, 3)
    points[:, :, 1:] = np.nan_to_num(points[:, :, 1:], posinf=np.inf, neginf=np.inf)
    points[np.isnan(points).any(axis=(1, 2))] = np.nan
    points[is_remote(points)] = np.nan
    try:
        electrodes, numbers = number_electrodes(points.reshape(-1, 3))
    except InputError as error:
        raise source.text.error(error.cause) from None
    roles = dict(zip(ROLES, numbers.reshape(-1, 4).T, strict=True))
    table = table.drop(columns=POSITION_COLUMNS, errors="ignore").assign(**roles)
    return from_numbers(source, format_name, electrodes, table)


def from_numbers(
    source: Source,
    format_name: str,
    electrodes: FloatArray,
    table: pd.DataFrame,
    unsigned: bool = False,
) -> Survey:
    """Build a survey from rows that give the electrode numbers a, b, m, n.

    The resistance is the first of these that the file has: a resistance column; voltage over
    current; ``apparent_resistivity`` over the file's ``k``, or else over the k of the positions.
    The other columns serve as checks. ``error_in_ohm`` becomes ``stated_error``. ``unsigned``
    says that the format holds no signs.
    """
    path = source.text.path
    table = table.replace([np.inf, -np.inf], np.nan)
    if _CORRECTED in (tail := re.sub(r'[\s,;"]+', " ", " ".join(source.text.lines[-200:])).lower()):
        table["corrected"] = 1.0 + (_CORRECTED + _FOR_RELIEF in tail)
    run = table.pop("run") if "run" in table else pd.Series(0, index=table.index)
    # An unreadable row belongs to the run that it stands in.
    run = run.mask(table["unreadable"]).ffill().bfill()
    table = table.assign(row=np.arange(1, len(table) + 1), file=path.name, run=pd.factorize(run)[0])
    survey = Survey(path.stem, format_name, electrode_table(electrodes), table, sources=(path,))

    table = cross_checks.in_si_units(source, survey)
    survey = cross_checks.to_scale(source, replace(survey, readings=table))
    resistance = _resistance(survey)
    resistance[table["unreadable"].to_numpy() | ~(np.abs(resistance) < _NO_VALUE)] = np.nan
    if not (np.nan_to_num(resistance * survey.k) != 0).any():
        first = f"; the first problem: {source.warnings[0]}" if source.warnings else ""
        cause = f"none of its {len(table):,} readings has a usable value and geometry{first}"
        raise source.text.error(cause, int(table["line"].iloc[0]))

    cross_checks.check_product(source, table, resistance)
    sign = cross_checks.polarity(source, survey, resistance, unsigned)
    table = table.drop(columns=["apparent_resistivity", "k"], errors="ignore")
    table = table.assign(resistance=sign * resistance)
    if "voltage" in table:
        table["voltage"] *= sign
    if "error_in_ohm" in table:
        table["stated_error"] = table.pop("error_in_ohm") / table["resistance"].abs()
    table = cross_checks.without_implausible_errors(source, table)
    leading = ["row", "file", "line", "run", *ROLES, "resistance"]
    extras = [name for name in table.columns if name not in leading and _has_content(table[name])]
    table = table[leading + extras]
    return replace(survey, readings=table, warnings=source.warnings, cut_off=source.cut_off)


def _has_content(column: pd.Series) -> bool:
    """Return whether a column was measured. Instruments fill the others with zeros."""
    return bool((column.notna() & ~column.isin([0, ""])).any())


def _resistance(survey: Survey) -> FloatArray:
    stated = survey.column("apparent_resistivity")
    stated_k = np.nan_to_num(survey.column("k"))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        from_raw = survey.column("voltage") / survey.column("current")
        for measured in (survey.column("resistance"), from_raw):
            if np.nan_to_num(measured, posinf=0, neginf=0).any():
                return measured.copy()
        if np.nan_to_num(survey.column("voltage")).any() and "current" in survey.readings:
            return np.full(len(stated), np.nan)  # Voltages, and no current ever flowed.
        # Some programs write k without its sign.
        return stated / np.where(stated_k != 0, np.copysign(stated_k, survey.k), survey.k)
