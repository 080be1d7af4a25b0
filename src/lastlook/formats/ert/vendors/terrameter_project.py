"""ABEM Terrameter LS: the lines in a ``project.db``."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.errors import InputError
from lastlook.ert.faults.electrode_stats import listed
from lastlook.ert.merge import group_surveys
from lastlook.ert.survey import Survey
from lastlook.formats.ert.build_survey import POSITION_COLUMNS, from_positions
from lastlook.formats.ert.cross_checks import MISMATCH_SHARE, TOLERANCE
from lastlook.formats.ert.vendors.terrameter_tables import AS_TEXT, Task, tasks_in
from lastlook.formats.parsing.source import Source

FORMAT = "abem-ls-db"


def _whole_readings(task: Task) -> pd.DataFrame:
    """Return the readings, without those of an injection that is still being stored."""
    table = task.readings
    is_open = (table["measure"] == table["measure"].max()) & (not task.is_done)
    whole: pd.DataFrame = table[~(is_open & table["resistance"].isna())]
    return whole.reset_index(drop=True)


def _in_metres(task: Task, readings: pd.DataFrame) -> pd.DataFrame:
    table = readings.drop(columns=["point", "measure", "battery"])
    current_places = table[POSITION_COLUMNS[:6]].to_numpy().reshape(-1, 2, 3).tolist()
    ohms = [sum(task.contacts.get(tuple(at), np.nan) for at in pair) for pair in current_places]
    table[POSITION_COLUMNS] *= np.tile(task.spacing, 4)
    unreadable = table[POSITION_COLUMNS].isna().any(axis=1)
    return table.assign(contact_resistance=ohms, unreadable=unreadable, line=table.index + 1)


def _misfit_share(survey: Survey, stored: pd.Series) -> float:
    """Return the share of readings whose K R is not their stored apparent resistivity."""
    with np.errstate(all="ignore"):
        ratio = np.abs(survey.apparent_resistivity / stored.to_numpy())
    is_stored = np.nan_to_num(stored.to_numpy()) != 0
    return float(np.mean(~(np.abs(ratio[is_stored] - 1) <= TOLERANCE))) if is_stored.any() else 1


def _confirmed_survey(source: Source, task: Task, table: pd.DataFrame) -> Survey:
    """Build the survey, and refuse it unless K R is the apparent resistivity that is stored.

    That proves our reading of the tables. How the meter stores a remote is not known, so a B or N
    that never moves is also tried as one.
    """
    stored = table["apparent_resistivity"]
    fixed = [r for r in "bn" if len(table[[axis + r for axis in "xyz"]].drop_duplicates()) == 1]
    shares = []
    for remotes in dict.fromkeys(["", "".join(fixed[:1]), "".join(fixed)]):
        placed = table.assign(**{f"x{role}": np.inf for role in remotes})
        # Without the stored values, no unit or scale is changed to make them fit.
        survey = from_positions(source.fresh(), FORMAT, placed.drop(columns=stored.name))
        shares.append(_misfit_share(survey, stored))
        if shares[-1] <= MISMATCH_SHARE:
            return survey
    raise source.text.error(
        f"in {min(shares):.0%} of the readings of {task.name}, K R is not the stored apparent "
        f"resistivity, so lastlook may misread this project. {AS_TEXT}"
    )


def _failed_electrodes(task: Task, survey: Survey) -> list[int]:
    failed = np.reshape([at for at, ohm in task.contacts.items() if np.isinf(ohm)], (-1, 1, 3))
    is_at = np.isclose(survey.positions[1:], failed * task.spacing, 0, 1e-3).all(axis=2)
    return (np.flatnonzero(is_at.any(axis=0)) + 1).tolist()


def _survey(source: Source, task: Task, readings: pd.DataFrame) -> Survey:
    source.limit(len(readings), 1)
    survey = _confirmed_survey(source, task, _in_metres(task, readings))
    missing, notes = max(task.planned - readings["point"].nunique(), 0), []
    if failed := _failed_electrodes(task, survey):
        notes.append(f"{task.name}: {listed(failed)} failed the meter's electrode test")
    if missing and task.is_done:
        notes.append(f"{task.name}: the meter left out {missing:,} of {task.planned:,} readings")
    is_unfinished = bool(missing) and not task.is_done
    return replace(
        survey.with_warnings(*notes),
        name=task.name,
        polarisation=task.polarisation,
        unmeasured=missing if is_unfinished else 0,
        sources=(),
    )


def read_lines(data: bytes, path: Path) -> list[Survey]:
    """Return the lines of a project, named after their tasks.

    The tasks of one line, such as its reciprocals, are joined as the files of one line are. A task
    without any resistance is passed over.
    """
    source, surveys = Source.binary(data, path), []
    names: Counter[str] = Counter()
    for task in tasks_in(data, path):
        if (readings := _whole_readings(task))["resistance"].fillna(0).any():
            names[task.name] += 1
            name = task.name if names[task.name] == 1 else f"{task.name} ({names[task.name]})"
            surveys.append(_survey(source, replace(task, name=name), readings))
    if not surveys:
        raise InputError("this project has no reading yet", path)
    return [replace(line, sources=(path,)) for line in group_surveys(surveys)]
