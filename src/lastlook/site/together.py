"""Inverts the lines of a site that stand near each other as one volume."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.check import invert_survey
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import median_depth, with_remotes
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.merge import SAME_PLACE
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import ROLES, Survey, electrode_table
from lastlook.ert.wiring_test.result import WiringTestResult
from lastlook.formats.ert.writers import onto_the_map
from lastlook.gps.course import align_in_plan
from lastlook.methods.options import relative_error
from lastlook.progress import Progress, silent
from lastlook.quality import Verdict
from lastlook.results import Result, of_lines
from lastlook.site.locations import Location, common_plan, drawn_rows, location_of

REPEATED_SHARE = 0.5
"""A line with this share of its quadrupoles in a later line is an earlier visit to that one."""
POOR_FIT = 4.0
"""The chi2 above which one ground does not explain all the lines."""


@dataclass(frozen=True, eq=False)
class JointModel:
    """One volume under several lines. Faults and verdicts are those of each line's own check.

    Attributes:
        lines: The checks of the lines that were inverted.
        survey: Their usable readings on common electrodes. The column ``name`` gives the line.
        volume: The model.
        electrodes: A row for each electrode of each line: the ``line``'s name, the electrode's
            ``number`` on it, and its number in ``survey`` as ``joint``.
        warnings: What was assumed or left out.
    """

    lines: tuple[CheckResult, ...]
    survey: Survey
    volume: Volume
    electrodes: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def sources(self) -> list[Path]:
        """The files that the lines were read from."""
        return [*self.survey.sources]


@dataclass(frozen=True, eq=False)
class _Line:
    """The usable readings of a line, with its electrodes in the site's frame."""

    result: CheckResult
    usable: Survey
    points: FloatArray
    """x, y and z in metres by electrode number, and then of the remote B and N."""

    @property
    def quadrupoles(self) -> IntArray:
        """The electrode numbers, in which a remote has one too if it was surveyed."""
        numbers = with_remotes(self.usable.quadrupoles, len(self.usable.electrodes))
        return np.where(np.isfinite(self.points[numbers, 0]), numbers, 0)

    @property
    def spread(self) -> FloatArray:
        """The positions of the electrodes, without remotes."""
        return np.asarray(self.points[drawn_rows(self.result.survey) + 1])

    @property
    def reach(self) -> float:
        """How far the readings see, in metres. That is about as far sideways as down."""
        return float(np.nanmax(median_depth(self.usable.positions, self.usable.quadrupoles)))


def _names(results: Sequence[Result]) -> str:
    return ", ".join(result.name for result in results)


def _chosen(results: Sequence[Result], names: Sequence[str]) -> list[CheckResult]:
    lines = [each for each in of_lines(results) if not isinstance(each, WiringTestResult)]
    if unknown := [name for name in names if name not in [line.name for line in lines]]:
        raise InputError(f"no line is called {unknown[0]!r}; there are: {_names(lines)}")
    return [line for line in lines if not names or line.name in names]


def _locations(results: Sequence[CheckResult], notes: list[str]) -> list[Location | None]:
    """Return where each line lies. On a crew's grid, a line may run along the x axis itself."""
    locations = [location_of(result) for result in results]
    is_on_a_grid = all(each is None or each.system == "local" for each in locations)
    plans = [each.survey.positions[drawn_rows(each.survey) + 1, :2] for each in results]
    on_the_axis = [each for each, plan in zip(results, plans, strict=True) if not plan[:, 1].any()]
    if is_on_a_grid and len(on_the_axis) < 2 and not any(each.correction for each in results):
        notes += [f"{each.name} is taken to lie along y = 0" for each in on_the_axis]
        return [Location("local", plan) for plan in plans]
    return locations


def _placed(results: Sequence[CheckResult], notes: list[str]) -> list[_Line]:
    """Put the lines into one frame, or raise ``InputError``."""
    system, plans = common_plan(_locations(results, notes))
    pairs = list(zip(results, plans, strict=True))
    if lost := [each for each, plan in pairs if len(plan) != len(drawn_rows(each.survey))]:
        frame = "no positions" if len(lost) == len(results) else "none in the frame of the others"
        raise InputError(
            f"the lines need positions in one frame, and there are {frame} for {_names(lost)}; "
            "survey their electrodes"
        )
    if system == "degrees":
        notes.append(f"x and y are metres east and north of the start of {results[0].name}")
    lines = []
    for result, plan in pairs:
        survey, rows = result.survey, drawn_rows(result.survey) + 1
        points = onto_the_map(survey, np.vstack([survey.positions, survey.remotes]))
        # Remotes have no place on the site's plan, so they are turned and shifted with the line.
        points = align_in_plan(points, points[rows], plan)
        points[rows, :2] = plan
        lines.append(_Line(result, result.usable, points))
    return lines


def _require_common_ground(lines: Sequence[_Line]) -> None:
    """Raise ``InputError`` unless the readings of each line reach those of a neighbour."""
    gaps, reach = np.zeros((len(lines), len(lines))), np.array([line.reach for line in lines])
    for (i, one), (j, other) in combinations(enumerate(lines), 2):
        apart = cdist(one.spread[:, :2], other.spread[:, :2])
        gaps[i, j] = gaps[j, i] = gap = apart.min()
        near, far = np.unravel_index(apart.argmin(), apart.shape)
        layouts = one.result.survey.layout, other.result.survey.layout
        step = abs(one.spread[near, 2] - other.spread[far, 2])
        on_the_ground = all(each.kind != "buried" for each in layouts)
        if on_the_ground and step > gap + max(each.spacing for each in layouts):
            raise InputError(
                f"{one.result.name} and {other.result.name} differ by {step:.3g} m in height "
                f"where they are {gap:.3g} m apart; give both their heights on one datum"
            )
    count, group = sparse.csgraph.connected_components(gaps <= reach[:, None] + reach)
    if count > 1:
        groups = (
            _names([line.result for line, at in zip(lines, group, strict=True) if at == each])
            for each in range(count)
        )
        gap, listed = gaps[group[:, None] != group].min(), ") and (".join(groups)
        raise InputError(
            f"the lines are too far apart to share ground: {gap:.3g} m or more lie between "
            f"({listed}), and their readings see about {reach.max():.2g} m sideways; choose lines "
            "that stand together"
        )


def _numbered(lines: Sequence[_Line]) -> tuple[FloatArray, list[IntArray]]:
    """Return the positions of all stakes, and each line's table from its numbers to theirs."""
    stakes, tables = np.empty((0, 3)), []
    layouts = [line.result.survey.layout for line in lines]
    axes = slice(0, 3 if any(each.kind == "buried" for each in layouts) else 2)
    for line in lines:
        used, table = np.setdiff1d(line.quadrupoles, [0]), np.zeros(len(line.points), dtype=int)
        distance, nearest = map(np.asarray, KDTree(stakes[:, axes]).query(line.points[used, axes]))
        is_new = distance >= SAME_PLACE * min(each.spacing for each in layouts)
        table[used] = np.where(is_new, len(stakes) + np.cumsum(is_new), nearest + 1)
        stakes = np.vstack([stakes, line.points[used[is_new]]])
        tables.append(table)
    return stakes, tables


def _latest_visits(lines: Sequence[_Line], notes: list[str]) -> list[_Line]:
    """Leave out each line that a later one has measured again, as the ground may have changed."""
    numbered = zip(lines, _numbered(lines)[1], strict=True)
    keys = [quadrupole_keys(table[line.quadrupoles]).either_way for line, table in numbered]
    earlier = {
        one: other
        for one, other in combinations(range(len(lines)), 2)
        if np.isin(keys[one], keys[other]).mean() >= REPEATED_SHARE
    }
    for one, other in earlier.items():
        names = lines[one].result.name, lines[other].result.name
        notes.append("{} is left out, because {} measured it again".format(*names))
    return [line for index, line in enumerate(lines) if index not in earlier]


def _joined(lines: Sequence[_Line]) -> tuple[Survey, pd.DataFrame]:
    """Return the survey of all lines, and the table of their electrodes' numbers in it."""
    (stakes, tables), readings, electrodes = _numbered(lines), [], []
    for run, (line, table) in enumerate(zip(lines, tables, strict=True)):
        name, numbers = line.result.name, np.flatnonzero(table[:-2])
        roles = dict(zip(ROLES, table[line.quadrupoles].T, strict=True))
        kept = line.usable.readings.filter(["file", "line", "resistance", "stated_error"])
        readings.append(kept.assign(run=run, name=name, **roles))
        electrodes.append(pd.DataFrame({"line": name, "number": numbers, "joint": table[numbers]}))
    every, results = pd.concat(readings, ignore_index=True), [line.result for line in lines]
    waters = {each.survey.covering_water for each in results} - {None}
    if len(waters) > 1:
        raise InputError(f"the lines lie under different water: {'; '.join(map(str, waters))}")
    survey = Survey(
        _names(results),
        "joined",
        electrode_table(stakes),
        every.assign(row=every.index + 1),
        sources=tuple(dict.fromkeys(path for each in results for path in each.sources)),
    )
    return replace(survey, water=next(iter(waters), None)), pd.concat(electrodes, ignore_index=True)


def invert_together(
    results: Sequence[Result],
    *,
    lines: Sequence[str] = (),
    error_percent: float | None = None,
    progress: Progress = silent,
) -> JointModel:
    """Invert checked lines that stand near each other as one volume.

    The readings that a line's check found bad are left out. Electrodes of different lines that
    stand within a fifth of a spacing are taken for one stake.

    Args:
        results: The results of ``check``. Those of soundings and wiring tests are ignored.
        lines: The names of the lines to invert. By default, all.
        error_percent: The error of a reading in per cent, in place of the fitted or usual one.
        progress: Called with a stage and the share done, from 0 to 1. It can cancel by raising.

    Returns:
        The volume, with the joined survey and the numbers that each line's electrodes have in it.

    Raises:
        InputError: If there are not two lines with positions in one frame, if they are too far
            apart to share ground, or if they cannot be inverted.
    """
    error, chosen = relative_error(error_percent), _chosen(results, lines)
    usable = [each for each in chosen if each.verdict != Verdict.UNUSABLE and len(each.usable.k)]
    notes = [
        f"{each.name} is left out, as it cannot be used" for each in chosen if each not in usable
    ]
    placed = _latest_visits(_placed(usable, notes), notes) if len(usable) > 1 else []
    if len(placed) < 2:
        raise InputError("; ".join(["at least two lines are needed to invert together", *notes]))
    _require_common_ground(placed)
    survey, electrodes = _joined(placed)
    volume = None if survey.layout.kind == "line" else invert_survey(survey, error, progress)
    if not isinstance(volume, Volume):
        raise InputError(f"{survey.name} lie in one plane, and so show nothing of a volume")
    inverted = tuple(line.result for line in placed)
    notes += [f"{each.name} is not ok; see its check" for each in inverted if each.verdict != "ok"]
    if volume.fit.chi2 > POOR_FIT:
        notes.append("no one ground explains the lines well; check their positions and spacings")
    return JointModel(inverted, survey, volume, electrodes, tuple(notes))
