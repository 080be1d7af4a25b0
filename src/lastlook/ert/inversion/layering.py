"""A layered start, for a line whose first level an inversion from uniform ground leaves out.

A thin top layer of strong contrast shows in the shortest readings alone. The robust weights take
those for outliers, or on a short line the smoothing outweighs them. Level layers can fit them, and
cannot absorb a fault at one place.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.fem.model import ForwardModel
from lastlook.ert.thresholds import HOPELESS_MISFIT
from lastlook.inversion.banded import Banded
from lastlook.inversion.solver import Schedule, solve

FIRST_LEVEL = 0.7
"""Share of the strongest signal over uniform ground from which a reading is in the first level."""


class _ByCell(Protocol):
    @property
    def values(self) -> FloatArray: ...

    @property
    def jacobian(self) -> Banded: ...


@dataclass(frozen=True)
class _Prediction:
    values: FloatArray
    jacobian: FloatArray


def misses_first_level(line: ForwardModel, quadrupoles: IntArray, residual: FloatArray) -> bool:
    """Return whether most of the shortest readings have a large log residual of the same sign."""
    signal = np.abs(line.uniform(quadrupoles))
    is_first = signal > FIRST_LEVEL * np.quantile(signal, 0.95)
    return bool(abs(np.median(residual[is_first])) > HOPELESS_MISFIT)


def layered_model(
    line: ForwardModel,
    forward: Callable[[FloatArray], _ByCell],
    observed: FloatArray,
    error: FloatArray,
    background: float,
) -> FloatArray:
    """Return the log resistivity of each cell in the level layers that fit ``observed`` best.

    ``forward`` gives the predicted values and their Jacobian for a log resistivity by cell.
    """
    layer, count = line.layers, int(line.layers.max()) + 1

    def by_layer(model: FloatArray) -> _Prediction:
        by_cell = forward(model[layer])
        columns = [by_cell.jacobian @ row[layer] for row in np.eye(count)]
        return _Prediction(by_cell.values, np.column_stack(columns))

    roughness = sparse.csr_array(line.layer_steps)
    schedule = Schedule(smoothing=1, least_smoothing=0.1, robust=False)
    start = np.full(count, np.log(background))
    return solve(by_layer, observed, error, start, roughness, schedule).model[layer]
