"""Finds the visits to one line among the surveys of several files and jobs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.survey import Survey
from lastlook.ert.timelapse.compare import on_the_base
from lastlook.ert.wiring_test.sequence import is_wiring_test
from lastlook.job.database import is_job
from lastlook.job.store import Job
from lastlook.job.visits import first_visit

LEAST_SHARED = 0.5
"""The share of the shorter survey's quadrupoles that two visits to a line have in common."""
NEARLY_AS_MANY = 0.9
"""Lines with this share of the best line's common quadrupoles are told apart by their values."""

Visits = list[Survey]
"""The surveys of one line, oldest first."""


@dataclass(frozen=True)
class Source:
    """The lines of one input."""

    path: Path | None
    lines: list[Visits]
    is_job: bool = False
    """Only a job records which of its surveys are visits to one line."""

    @classmethod
    def of(cls, path: Path | None, surveys: Sequence[Survey]) -> "Source":
        """Sort an input's surveys into lines, without its wiring tests."""
        surveys = [survey for survey in surveys if not is_wiring_test(survey)] or surveys
        if path is None or not is_job(path):
            return cls(path, _by_quadrupoles(surveys))
        lines: dict[int, Visits] = {}
        with Job(path) as job:
            for survey in surveys:
                lines.setdefault(first_visit(job, job.line(survey.name)).id, []).append(survey)
        return cls(path, list(lines.values()), is_job=True)


def _values(survey: Survey) -> pd.Series:
    """Return the logarithm of the size of each quadrupole's resistance."""
    sizes, keys = np.abs(survey.resistance), quadrupole_keys(survey.quadrupoles).either_way
    return pd.Series(np.log(sizes[sizes > 0])).groupby(keys[sizes > 0]).median()


def _log_ratios(base: Survey, other: Survey) -> pd.Series:
    """Return the log ratio of each common quadrupole; none if the two cannot be of one line."""
    try:
        first, second = _values(base), _values(on_the_base(base, other))
    except InputError:
        return pd.Series(dtype=float)
    ratios = (second - first).dropna()
    return ratios if len(ratios) >= LEAST_SHARED * min(len(first), len(second)) else ratios[:0]


def _by_quadrupoles(surveys: Sequence[Survey]) -> list[Visits]:
    lines: list[Visits] = []
    for survey in surveys:
        if line := next((each for each in lines if len(_log_ratios(each[0], survey))), None):
            line.append(survey)
        else:
            lines.append([survey])
    return lines


def _names(lines: Sequence[Visits]) -> str:
    return ", ".join(visits[0].name for visits in lines)


def _named(source: Source, name: str | None) -> Visits | None:
    return next((visits for visits in source.lines if name in [v.name for v in visits]), None)


def _matching(wanted: Survey, source: Source) -> list[Visits]:
    """Return the lines with the most quadrupoles of a survey, the one most like it first.

    Wet or dry weather changes all readings much alike. Other ground changes their pattern.
    """
    found = [(visits, _log_ratios(wanted, visits[0])) for visits in source.lines]
    fewest = max(NEARLY_AS_MANY * max(len(ratios) for _, ratios in found), 1)
    found = [(visits, ratios) for visits, ratios in found if len(ratios) >= fewest]
    found.sort(key=lambda each: (each[1] - each[1].median()).abs().mean())
    return [visits for visits, _ in found]


def _wanted_line(sources: Sequence[Source], name: str | None) -> Visits:
    """Return the named line, or the only one that the inputs can mean."""
    if name is not None:
        for source in sources:
            if visits := _named(source, name):
                return visits
        names = _names([visits for source in sources for visits in source.lines])
        raise InputError(f"no line is called {name!r}; there are: {names}")
    for source in sources:
        if len(source.lines) == 1:
            return source.lines[0]
    first, *later = sources
    repeated = [
        visits
        for visits in first.lines
        if (all(_matching(visits[0], each) for each in later) if later else len(visits) > 1)
    ]
    if len(repeated) > 1:
        cause = f"several lines were measured again; choose one with --line: {_names(repeated)}"
        raise InputError(cause, first.path)
    if not repeated:
        raise InputError(
            f"none of these lines was measured again: {_names(first.lines)}", first.path
        )
    return repeated[0]


def visits_in(sources: Sequence[Source], name: str | None) -> Visits:
    """Return the surveys of one line, in the order of the inputs.

    Raises InputError if it is not clear which line is meant, or an input does not have it.
    """
    notes = []
    if len(sources) == 1 and (only := sources[0]).is_job:
        named = _named(only, name)
        if all(len(visits) == 1 for visits in ([named] if named else only.lines)):
            surveys = [visits[0] for visits in only.lines if len(visits) == 1]
            sources = [Source(only.path, _by_quadrupoles(surveys))] if surveys else sources
            notes.append(
                "the job does not say that these are visits to one line; they were matched by "
                "their quadrupoles"
            )
    wanted, chosen = _wanted_line(sources, name), list[Survey]()
    for source in sources:
        if len(source.lines) == 1 or any(visits is wanted for visits in source.lines):
            best = source.lines[0] if len(source.lines) == 1 else wanted
        elif not (best := _named(source, name) or []):
            if not (matching := _matching(wanted[0], source)):
                cause = f"none of its lines has the quadrupoles of {wanted[0].name}"
                raise InputError(f"{cause}; it has: {_names(source.lines)}", source.path)
            best, *others = matching
            if others:
                notes.append(
                    f"{best[0].name} was taken for {wanted[0].name}, because its readings are "
                    f"more alike than those of {_names(others)}"
                )
        if not source.is_job and (others := [each for each in source.lines if each is not best]):
            notes.append(f"skipped {_names(others)}, with other quadrupoles")
        chosen += best
    return [chosen[0].with_warnings(*notes), *chosen[1:]]
