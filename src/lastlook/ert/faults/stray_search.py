"""Finds an electrode of a grid that stands away from its recorded position.

All its readings are left out together, and predicted from the others. A move changes each by the
ratio of its geometric factors. The ground beside the electrode can do much the same, so the
prediction's covariance allows for ground that is rougher than the model.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.geometry import geometric_factor, touches
from lastlook.ert.inversion.fit import LineFit, Start, fit_line, log_residual
from lastlook.ert.tree.forward import TreeModel
from lastlook.progress import Progress

MOST_TESTED = 12
"""The number of electrodes, those whose readings are predicted worst, that are tested."""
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


def find_stray(fit: LineFit, movable: IntArray) -> Stray | None:
    """Return the one of the ``movable`` electrodes whose move explains most, if any does."""
    quadrupoles, validation = fit.observations.quadrupoles[fit.fitted], fit.validation
    surprise = np.log1p((validation.residual / validation.deviation) ** 2)
    count, total = (
        np.bincount(quadrupoles.ravel(), np.repeat(each, 4), len(fit.line.positions))[movable]
        for each in (np.ones(len(surprise)), surprise - surprise.mean())
    )
    worst = np.argsort(-total / np.sqrt(count + 1))
    worst = worst[count[worst] >= thresholds.FEWEST_SHIFT_READINGS][:MOST_TESTED]
    found = filter(None, (_best_move(fit, electrode) for electrode in movable[worst].tolist()))
    return max(found, key=lambda stray: stray.gain, default=None)


def _best_move(fit: LineFit, electrode: int) -> Stray | None:
    line, quadrupoles = _model(fit), fit.observations.quadrupoles[fit.fitted]
    rows = np.flatnonzero(touches(quadrupoles, (electrode,)))
    residual, covariance = fit.validation.without(rows)
    noise = np.maximum(fit.validation.noise, fit.observations.error[fit.fitted] / 2)[rows]
    root = linalg.cholesky(ROUGHER**2 * covariance + np.diag(noise**2), lower=True)
    turns = np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)
    steps = np.append(0, line.mesh.gap * np.outer(DISTANCES, turns))
    strays = [Stray(electrode, (step.real, step.imag), 0) for step in steps.tolist()]
    factors = np.array(
        [geometric_factor(s.apply(line.positions), quadrupoles[rows]) for s in strays]
    )
    left = residual - log_residual(factors[0], factors)
    misfit = np.square(linalg.solve_triangular(root, left.T, lower=True)).sum(axis=0)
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
