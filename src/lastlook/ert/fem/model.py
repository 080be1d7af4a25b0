"""What the inversion and the fault finders need from a forward model, whatever its mesh."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.geometry import superpose
from lastlook.inversion.banded import Banded


class ForwardModel(ABC):
    """Gives a table of pole-pole resistances, by electrode number, for a resistivity per cell.

    A reading is divided by the mesh's response to uniform ground and multiplied by the true one,
    which cancels most of the mesh's error. In a table, row 0 is the remote B and column 0 the
    remote N.
    """

    positions: FloatArray
    """x, y and z in metres, by electrode number."""
    order: IntArray
    """The electrodes in the order of their cables, which on a line is their order along it."""
    remotes: FloatArray
    """x, y and z in metres of the remote B and N, with NaN for one at infinity."""
    roughness: sparse.csr_array
    """The matrix of first differences between neighbouring cells."""
    is_coarse: bool = False
    """Whether its cells are so large that they, and not the noise, may limit the fit."""
    _true_unit: FloatArray
    _meshed_unit: FloatArray

    @property
    def cell_count(self) -> int:
        return self.roughness.shape[1]

    @property
    def water_cells(self) -> IntArray | None:
        """The cells of a layer of water, which has none if it is given; None without a layer."""
        return None

    @property
    @abstractmethod
    def layers(self) -> IntArray:
        """The layer of each cell, from 0 at the top."""

    @property
    def layer_steps(self) -> FloatArray:
        """The matrix of weighted differences between one layer and the next."""
        return np.diff(np.eye(self.layers.max() + 1), axis=0)

    @abstractmethod
    def simulate(self, resistivity: FloatArray, background: float | None = None) -> "Response":
        """Solve for a resistivity in ohm-m per cell.

        ``background`` is the ground around electrodes that are off the mesh; by default, the cells'
        median.
        """

    @abstractmethod
    def log_jacobian(self, response: "Response", quadrupoles: IntArray) -> Banded:
        """Return d ln|R| / d ln(resistivity)."""

    @abstractmethod
    def shown(self, by_cell: FloatArray) -> FloatArray:
        """Return values per cell on the grid that users get, whose last axis is depth."""

    @abstractmethod
    def coverage(self, summed: FloatArray) -> FloatArray:
        """Return on that grid each cell's ``summed`` sensitivity, with 1 where it is well seen."""

    @abstractmethod
    def median_layering(self, resistivity: FloatArray) -> FloatArray:
        """Return for each cell the median resistivity of the ground at its depth."""

    @abstractmethod
    def by_depth(self, resistivity_at: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Return each cell's resistivity, from a function of the depth in metres."""

    def uniform(self, quadrupoles: IntArray) -> FloatArray:
        """Return resistances over 1 ohm-m, which are 1 / the numerical geometric factor."""
        return superpose(self._true_unit, quadrupoles)

    def correction(self, quadrupoles: IntArray) -> FloatArray:
        """Return the true over the meshed response to uniform ground; 1 for a null array."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = self.uniform(quadrupoles) / superpose(self._meshed_unit, quadrupoles)
        return np.where((ratio > 0.2) & (ratio < 5), ratio, 1.0)

    def resistances(self, response: "Response", quadrupoles: IntArray) -> FloatArray:
        """Return the signed resistances in ohm of one of this model's responses."""
        return superpose(response.poles, quadrupoles) * self.correction(quadrupoles)


@dataclass(frozen=True)
class Response:
    """The response of one earth. Any quadrupole can be read from it at no further cost."""

    line: ForwardModel
    resistivity: FloatArray
    poles: FloatArray
    fields: Any
    """What that forward model needs to compute the derivatives."""

    def resistances(self, quadrupoles: IntArray) -> FloatArray:
        """Return signed resistances in ohm."""
        return self.line.resistances(self, quadrupoles)
