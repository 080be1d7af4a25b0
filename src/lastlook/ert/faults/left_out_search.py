"""Tests the electrodes of a grid or of boreholes for a wrong position, or a swap with a neighbour.

A model can absorb much of either fault. So all the readings that it would change are left out
together, and predicted from the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.geometry import geometric_factor, superpose, touches
from lastlook.ert.inversion.fit import LineFit, Start, fit_line, log_residual
from lastlook.ert.tree.forward import TreeModel
from lastlook.progress import Progress

MOST_TESTED = 4
"""Swaps are tested for this many electrodes: those whose readings are predicted worst."""
NEIGHBOURS = 4
"""The number of its nearest electrodes with which one may be swapped."""
MOST_ROWS = 800
"""The most readings that are left out together."""
DISTANCES, DIRECTIONS = np.arange(0.1, 0.81, 0.1), 16
"""The moves that are tried: their lengths in electrode gaps, and the number of their directions."""
ROUGHER = 3.0
"""The factor on the uncertainty of the ground in the test of a swap."""
FAR_OFFSET = 6.0
"""An offset of this many times the median offset makes a position doubtful."""
MOST_LEFT = 0.6
"""The share of chi-squared that may remain after a move. More remains if the electrode is noisy."""
LEAST_GAIN = 30.0
"""The fall in chi-squared that undoing a fault must bring. A judgement."""
STANDS_OUT = 25.0
"""A move must also gain this many times the median gain of all electrodes. A judgement: on a sound
real grid, the largest gain was far under it."""


@dataclass(frozen=True)
class Stray:
    """An electrode, and the step in x and y from its recorded position to its true one, in m."""

    electrode: int
    step: tuple[float, float]
    gain: float
    """The fall in chi-squared that the move brings."""
    left: float
    """The share of chi-squared that remains."""

    @property
    def distance(self) -> float:
        return float(np.hypot(*self.step))

    def apply(self, positions: FloatArray) -> FloatArray:
        moved = positions.copy()
        moved[self.electrode, :2] += self.step
        return moved


def _worst(fit: LineFit, electrodes: IntArray, most: int) -> list[int]:
    """Return those of the ``electrodes`` whose readings the others predict worst."""
    quadrupoles, validation = fit.observations.quadrupoles[fit.fitted], fit.validation
    surprise = np.log1p((validation.residual / validation.deviation) ** 2)
    count, total = (
        np.bincount(quadrupoles.ravel(), np.repeat(each, 4), len(fit.line.positions))[electrodes]
        for each in (np.ones(len(surprise)), surprise - surprise.mean())
    )
    worst = np.argsort(-total / np.sqrt(count + 1))
    return list(electrodes[worst[count[worst] >= thresholds.FEWEST_SHIFT_READINGS][:most]].tolist())


def _misfits(fit: LineFit, rows: IntArray, changes: FloatArray, rougher: float) -> FloatArray:
    """Return chi-squared of these fitted readings, for each row of changes to their predictions."""
    residual, covariance = fit.validation.without(rows)
    noise = np.maximum(fit.validation.noise, fit.observations.error[fit.fitted] / 2)[rows]
    root = linalg.cholesky(rougher**2 * covariance + np.diag(noise**2), lower=True)
    whitened = linalg.solve_triangular(root, (residual - changes).T, lower=True)
    return np.asarray(np.square(whitened).sum(axis=0))


def _rows_of(fit: LineFit, *electrodes: int) -> IntArray:
    """Return the fitted readings of some electrodes, or an even sample of very many."""
    rows = np.flatnonzero(touches(fit.observations.quadrupoles[fit.fitted], electrodes))
    return rows[:: 1 + len(rows) // MOST_ROWS]


def likely_swaps(fit: LineFit, poles: FloatArray) -> list[tuple[float, tuple[int, int]]]:
    """Return the swaps of neighbours that explain their readings, each after its gain.

    ``poles`` is a table of pole-pole resistances that no fault has distorted.
    """
    order, positions, pairs, found = fit.line.order, fit.line.positions, set(), []
    for electrode in _worst(fit, order, MOST_TESTED):
        distance = np.linalg.norm(positions[order] - positions[electrode], axis=1)
        for other in order[np.argsort(distance, kind="stable")[1 : 1 + NEIGHBOURS]].tolist():
            pairs.add((min(electrode, other), max(electrode, other)))
    for pair in sorted(pairs):
        rows, true = _rows_of(fit, *pair), np.arange(len(positions))
        quadrupoles, true[list(pair)] = fit.observations.quadrupoles[fit.fitted][rows], pair[::-1]
        change = log_residual(superpose(poles, true[quadrupoles]), superpose(poles, quadrupoles))
        before, after = _misfits(fit, rows, np.outer([0, 1], change), ROUGHER)
        if before - after >= LEAST_GAIN and after <= thresholds.MOST_REMAINING_SHARE * before:
            found.append((float(before - after), pair))
    return found


def gain_of_relabelling(
    fit: LineFit, poles: FloatArray, relabel: Callable[[IntArray], IntArray]
) -> float:
    """Return the fall of the objective if the readings used other electrodes, to first order."""
    quadrupoles = fit.observations.quadrupoles[fit.fitted]
    change = log_residual(superpose(poles, relabel(quadrupoles)), superpose(poles, quadrupoles))
    return fit.validation.gain_if_changed(change)


def find_stray(fit: LineFit, movable: IntArray, progress: Progress) -> tuple[Stray, LineFit] | None:
    """Return the ``movable`` electrode whose move explains most, and the fit with that move."""
    quadrupoles = fit.observations.quadrupoles[fit.fitted]
    counts = np.bincount(quadrupoles.ravel(), minlength=len(fit.line.positions))[movable]
    tested = movable[counts >= thresholds.FEWEST_SHIFT_READINGS].tolist()
    moves = [_best_move(fit, electrode) for electrode in tested]
    least = max(LEAST_GAIN, STANDS_OUT * float(np.median([each.gain for each in moves] or [0])))
    shortest = thresholds.LEAST_SHIFT * _model(fit).mesh.gap
    # The first model has absorbed a part of the move, so a second estimate is added to it.
    found = [each for each in moves if each.gain >= least and each.distance >= shortest / 2]
    if not (found := [each for each in found if each.left <= MOST_LEFT]):
        return None
    stray = max(found, key=lambda each: each.gain)
    fit = _refit_with(fit, stray, progress)
    rest = _best_move(fit, stray.electrode)
    x, y = np.add(stray.step, rest.step).tolist()
    if (stray := replace(stray, step=(x, y))).distance < shortest:
        return None
    return stray, _refit_with(fit, rest, progress) if rest.distance else fit


def _best_move(fit: LineFit, electrode: int) -> Stray:
    line, rows = _model(fit), _rows_of(fit, electrode)
    turns = np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
    steps = np.append(0, line.mesh.gap * np.outer(DISTANCES, turns))
    # Each place that is tried is a further electrode.
    places = line.positions[electrode] + np.column_stack([steps.real, steps.imag, 0 * steps.real])
    numbers = len(line.positions) + np.arange(len(steps))[:, None, None]
    quadrupoles = fit.observations.quadrupoles[fit.fitted][rows]
    moved = np.where(quadrupoles == electrode, numbers, quadrupoles).reshape(-1, 4)
    factors = geometric_factor(np.vstack([line.positions, places]), moved).reshape(len(steps), -1)
    misfit = _misfits(fit, rows, log_residual(factors[0], factors), 1)
    step, least = complex(steps[misfit.argmin()]), float(misfit.min())
    return Stray(electrode, (step.real, step.imag), misfit[0] - least, least / misfit[0])


def far_offsets(fit: LineFit) -> list[int]:
    """Return the electrodes whose fitted offsets stand out, in a model that has offsets.

    Such a model cannot tell a wrong position from the ground, so they are only doubts.
    """
    offsets = _model(fit).offsets
    assert offsets
    size = np.hypot(*offsets.in_gaps(fit.response.resistivity).T)
    limit = max(thresholds.LEAST_SHIFT, FAR_OFFSET * float(np.median(size[fit.line.order])))
    worst = np.argsort(-size)[: thresholds.MOST_MENDS]
    return sorted(worst[size[worst] > limit].tolist())


def _refit_with(fit: LineFit, stray: Stray, progress: Progress) -> LineFit:
    """Continue the inversion on the same cells, with the electrode moved."""
    line = _model(fit)
    positions = stray.apply(line.positions)
    moved = TreeModel(positions, line.mesh.with_electrodes_at(positions), line.remotes)
    start = Start(fit.response.resistivity, fit.solution.smoothing, fit.solution.iterations)
    return fit_line(moved, fit.observations, fit.trusted, progress, start)


def _model(fit: LineFit) -> TreeModel:
    assert isinstance(fit.line, TreeModel)
    return fit.line
