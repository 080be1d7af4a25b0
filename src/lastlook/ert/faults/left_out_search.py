"""Tests the electrodes of a grid or of boreholes for a wrong position, or a swap with a neighbour.

A model can absorb much of either fault. So all the readings that it would change are left out
together, and predicted from the others. The ground beside an electrode can do much the same as a
fault, so the prediction's covariance allows for ground that is rougher than the model.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.geometry import geometric_factor, superpose, touches
from lastlook.ert.inversion.fit import LineFit, Start, fit_line, log_residual
from lastlook.ert.tree.forward import TreeModel
from lastlook.progress import Progress

MOST_TESTED = 12
"""The number of electrodes, those whose readings are predicted worst, that are tested."""
NEIGHBOURS = 4
"""The number of its nearest electrodes with which one may be swapped."""
MOST_ROWS = 800
"""The most readings that are left out together."""
DISTANCES, DIRECTIONS = np.arange(0.1, 0.81, 0.05), 24
"""The moves that are tried: their lengths in electrode gaps, and the number of their directions."""
ROUGHER = 3.0
"""The factor on the uncertainty of the ground."""
FAR_OFFSET = 6.0
"""In median offsets. Normal errors in one direction reach it once in 20,000 electrodes."""
LEAST_GAIN, MOST_LEFT = 30.0, 0.35
"""The fall in chi-squared that a move must bring, and the share of it that may remain. Judgements:
noise gives the best of these moves a gain of about 10, and no move explains most of a noise."""


@dataclass(frozen=True)
class Stray:
    """An electrode, and the step in x and y from its recorded position to its true one, in m."""

    electrode: int
    step: tuple[float, float]
    gain: float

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


def _misfits(fit: LineFit, rows: IntArray, changes: FloatArray) -> FloatArray:
    """Return chi-squared of these fitted readings, for each row of changes to their predictions."""
    residual, covariance = fit.validation.without(rows)
    noise = np.maximum(fit.validation.noise, fit.observations.error[fit.fitted] / 2)[rows]
    root = linalg.cholesky(ROUGHER**2 * covariance + np.diag(noise**2), lower=True)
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
    for electrode in _worst(fit, order, MOST_TESTED // 3):
        distance = np.linalg.norm(positions[order] - positions[electrode], axis=1)
        for other in order[np.argsort(distance, kind="stable")[1 : 1 + NEIGHBOURS]].tolist():
            pairs.add((min(electrode, other), max(electrode, other)))
    for pair in sorted(pairs):
        rows, true = _rows_of(fit, *pair), np.arange(len(positions))
        quadrupoles, true[list(pair)] = fit.observations.quadrupoles[fit.fitted][rows], pair[::-1]
        change = log_residual(superpose(poles, true[quadrupoles]), superpose(poles, quadrupoles))
        before, after = _misfits(fit, rows, np.outer([0, 1], change))
        if before - after >= LEAST_GAIN and after <= thresholds.MOST_REMAINING_SHARE * before:
            found.append((float(before - after), pair))
    return found


def find_stray(fit: LineFit, movable: IntArray) -> Stray | None:
    """Return the one of the ``movable`` electrodes whose move explains most, if any does."""
    found = filter(None, (_best_move(fit, each) for each in _worst(fit, movable, MOST_TESTED)))
    return max(found, key=lambda stray: stray.gain, default=None)


def _best_move(fit: LineFit, electrode: int) -> Stray | None:
    line, quadrupoles = _model(fit), fit.observations.quadrupoles[fit.fitted]
    rows = _rows_of(fit, electrode)
    turns = np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
    steps = np.append(0, line.mesh.gap * np.outer(DISTANCES, turns))
    strays = [Stray(electrode, (step.real, step.imag), 0) for step in steps.tolist()]
    factors = np.array(
        [geometric_factor(s.apply(line.positions), quadrupoles[rows]) for s in strays]
    )
    misfit = _misfits(fit, rows, log_residual(factors[0], factors))
    best = int(misfit.argmin())
    gain = float(misfit[0] - misfit[best])
    is_far = abs(steps[best]) >= thresholds.LEAST_SHIFT * line.mesh.gap
    is_explained = gain >= LEAST_GAIN and misfit[best] <= MOST_LEFT * misfit[0]
    return replace(strays[best], gain=gain) if is_far and is_explained else None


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


def refit_with(fit: LineFit, stray: Stray, progress: Progress) -> LineFit:
    """Continue the inversion on the same cells, with the electrode moved."""
    line = _model(fit)
    positions = stray.apply(line.positions)
    moved = TreeModel(positions, line.mesh.with_electrodes_at(positions), line.remotes)
    start = Start(fit.response.resistivity, fit.solution.smoothing, fit.solution.iterations)
    return fit_line(moved, fit.observations, fit.trusted, progress, start)


def _model(fit: LineFit) -> TreeModel:
    assert isinstance(fit.line, TreeModel)
    return fit.line
