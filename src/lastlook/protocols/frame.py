"""The shape of a grid or of boreholes: their axes, and the straight rows of their electrodes."""

from itertools import pairwise

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.layout import STEEPEST_GROUND, distant_electrodes
from lastlook.ert.survey import Survey

SHARPEST_TURN, TURNS_BACK = np.cos(np.radians([35, 120]))
"""The cosines of the turns at which a straight row ends, and any row."""
LONGEST_STEP = 2.5
"""A row also ends where a step is this many times its neighbour. One missing electrode is less."""
SHORTEST_ROW = 4


def members(spread: Survey) -> IntArray:
    """Return the numbers of the electrodes without remotes, in order along a line if it is one."""
    layout, points = spread.layout, spread.positions[1:]
    if layout.kind == "line":
        return layout.order
    return np.flatnonzero(~distant_electrodes(points, layout.spacing)) + 1


def _runs(positions: FloatArray, numbers: IntArray, may_bend: bool = False) -> list[IntArray]:
    """Return the stretches of ``numbers`` that lie in a nearly straight and even row.

    A row that ``may_bend`` goes on around a corner, and ends where it turns back.
    """
    steps = np.diff(positions[numbers], axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    ways = steps / np.maximum(lengths, 1e-12)[:, None]
    goes_on = np.sum(ways[:-1] * ways[1:], axis=1) > (TURNS_BACK if may_bend else SHARPEST_TURN)
    before, after = lengths[:-1], lengths[1:]
    goes_on &= np.maximum(before, after) < LONGEST_STEP * np.minimum(before, after)
    # A cable that snakes through a grid turns back in two corners.
    is_turn = (np.sum(ways[:-2] * ways[2:], axis=1) < TURNS_BACK) & goes_on[:-1] & goes_on[1:]
    goes_on[:-1] &= ~is_turn
    goes_on[1:] &= ~is_turn
    corners = [0, *np.flatnonzero(~goes_on) + 1, len(steps)]
    runs = [numbers[first : last + 1] for first, last in pairwise(corners)]
    return [run for run in runs if len(run) >= SHORTEST_ROW]


def holes(spread: Survey) -> list[IntArray]:
    """Return the electrodes of each borehole, from the top down."""
    found = []
    for run in _runs(spread.positions, members(spread)):
        east, north, up = spread.positions[run[-1]] - spread.positions[run[0]]
        if abs(up) > STEEPEST_GROUND * np.hypot(east, north):
            found.append(run[::-1] if up > 0 else run)
    return found


def local_positions(spread: Survey) -> FloatArray:
    """Return x, y and depth of each electrode from number 1, in metres. Relief is flattened.

    x runs along the longest row of a grid, or along the plane of boreholes. If that is the file's
    x axis, x and y are the file's. Otherwise they start at the first electrode.
    """
    layout, points, numbers = spread.layout, spread.positions[1:], members(spread)
    plan = spread.positions[numbers, :2]
    runs = _runs(spread.positions, numbers) if layout.surface is None else []
    row = spread.positions[max(runs, key=len), :2] if runs else plan
    axis = np.linalg.svd(row - row.mean(axis=0), full_matrices=False)[2][0]
    axis = axis * np.sign(axis[np.abs(axis) > 1e-9][0])
    local = (points[:, :2] - plan[0]) @ np.array([axis, [-axis[1], axis[0]]]).T
    if abs(axis[1]) < 1e-9 or not np.ptp(plan, axis=0).any():
        local = points[:, :2]
    depth = 0 * points[:, 2] if layout.surface is None else layout.surface - points[:, 2]
    return np.column_stack([local, depth])


def rows_of(spread: Survey) -> list[IntArray]:
    """Return the rows that a standard array runs along: a line, cables, holes or a grid's columns.

    A column counts only if its electrodes are about as close as those of a cable.
    """
    layout, numbers = spread.layout, members(spread)
    if layout.kind == "line":
        return [numbers]
    rows = _runs(spread.positions, numbers, may_bend=layout.surface is None)
    if layout.surface is not None:
        return rows
    x, y, _ = local_positions(spread)[numbers - 1].T
    by_x = np.argsort(x, kind="stable")
    for column in np.split(by_x, np.flatnonzero(np.diff(x[by_x]) > layout.spacing / 4) + 1):
        for run in _runs(spread.positions, numbers[column[np.argsort(y[column])]]):
            step = np.linalg.norm(np.diff(spread.positions[run], axis=0), axis=1).max()
            is_new = not any(np.isin(run, row).sum() > 1 for row in rows)
            if is_new and step < LONGEST_STEP * layout.spacing:
                rows.append(run)
    return rows
