"""The objective by which wrong positions are judged: misfit plus roughness, linearised at a fit.

The inversion smooths equally in all directions, which suits a picture. As a test of positions that
charges too much for layers and for deep structure, which are common. A wrong position shows as a
sharp change along the line just under the surface, so here that costs most.
"""

import numpy as np
from scipy import sparse

from lastlook.array_types import FloatArray
from lastlook.ert import thresholds
from lastlook.ert.inversion.fit import LineFit
from lastlook.inversion.banded import BandedEquations
from lastlook.inversion.robust import cauchy_cost, cauchy_weights

NEARBY = 8
"""Columns of the mesh on either side of a place that count as near it: two gaps."""
REACH = 6
"""Electrodes on either side of a misplaced one within which it can leave false structure."""


class Objective:
    """Its minimum near one fit, for this ``noise`` of the fitted readings times ``slack``.

    A reading's weight falls with its ``surprise``, which by default is its leave-one-out residual
    in standard deviations.
    """

    def __init__(
        self,
        fit: LineFit,
        noise: FloatArray,
        slack: float = 1.0,
        surprise: FloatArray | None = None,
    ) -> None:
        line = fit.surface_line
        index, roughness = line.cells.index[:, : line.mesh.layers + 1], line.roughness
        column, layer = (
            np.bincount(index.ravel(), each.ravel()) / np.bincount(index.ravel()).clip(1)
            for each in np.indices(index.shape)
        )
        one, other = roughness.indices.reshape(-1, 2).T
        is_lateral = layer[one] == layer[other]
        by_layer = np.array(thresholds.LATERAL_SMOOTHING)
        lateral = np.interp(layer[one], np.arange(len(by_layer)), by_layer)
        smoothing = np.where(is_lateral, lateral, thresholds.VERTICAL_SMOOTHING)
        penalty = (roughness.T @ sparse.diags_array(smoothing) @ roughness).tocoo()

        if surprise is None:
            surprise = fit.validation.residual / fit.validation.deviation
        self.weights = cauchy_weights(surprise / slack) / (slack * noise) ** 2
        self.equations = BandedEquations(fit.jacobian, self.weights, penalty)
        residual = fit.residual[fit.fitted]
        step = self.equations.step(residual, fit.solution.model)
        self.residual = residual - fit.jacobian @ step
        costs = smoothing * (roughness @ (fit.solution.model + step)) ** 2
        self._misfit, self._roughness = cauchy_cost(self.residual / (slack * noise)), costs
        self._lateral, self._at = costs * is_lateral, (column[one] + column[other]) / 2
        self._columns = line.mesh.electrode_columns
        slot = np.full(len(line.positions), -1)
        slot[line.order] = np.arange(len(line.order))
        self.slots = slot[fit.solution.prediction.quadrupoles]
        """The index along the line of each fitted reading's electrodes, or -1 for a remote."""
        self.start = np.where(self.slots < 0, len(slot), self.slots).min(axis=1)
        self.end = self.slots.max(axis=1)

    def value_near(self, first: int, last: int) -> float:
        """Return the part of the objective that a move at these electrode indices can change.

        In the rest, two inversions of a long line differ by chance as much as a move gains. A gap
        changes the model as far and as deep as the longest readings across it, so all of it counts.
        """
        if first != last:
            return float(self._misfit.sum() + self._roughness.sum())
        readings = (self.start <= last + REACH // 2) & (self.end >= first - REACH // 2)
        at = np.interp(self._at, self._columns, np.arange(len(self._columns)))
        cells = (at >= first - REACH) & (at <= last + REACH)
        return float(self._misfit[readings].sum() + self._roughness[cells].sum())

    def roughness_near(self, first: int, last: int) -> float:
        """Return the cost of the model's changes along the line, near these electrode indices."""
        start, end = self._columns[[first, last]] + NEARBY * np.array([-1, 1])
        return float(self._lateral[(self._at >= start) & (self._at <= end)].sum())

    @property
    def usual_roughness(self) -> float:
        """The mean of that cost along the line, for a stretch of the same length."""
        return float(self._lateral.sum() * 2 * NEARBY / np.ptp(self._columns))


def objectives(fit: LineFit, moved: LineFit) -> tuple[Objective, Objective]:
    """Return the objectives of two fits, over the readings that both use, at equal noise."""
    shared = fit.fitted & moved.fitted
    noise = np.where(shared, moved.validation.scale * fit.observations.error, np.inf)
    return Objective(fit, noise[fit.fitted]), Objective(moved, noise[moved.fitted])
