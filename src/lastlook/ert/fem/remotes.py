"""The part that surveyed remote electrodes add to the pole-pole table of a line.

A remote lies off the mesh and off its plane. Its current runs far and deep, so it is modelled over
horizontal layers: the section, averaged along the line.
"""

import libdlf
import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.fem.mesh import Cells, Mesh
from lastlook.ert.geometry import CURRENT, POTENTIAL, SIGNS
from lastlook.inversion.banded import Banded


def pole_pole_by_layer(
    distance: FloatArray, resistivity: FloatArray, thickness: FloatArray
) -> FloatArray:
    """Return dR / d ln(resistivity) in ohm, by ``distance`` in metres of two poles and by layer.

    The layers have ``resistivity`` in ohm-m and, but for the last, ``thickness`` in metres. R is
    the Hankel transform of the resistivity transform, from the recursion of Pekeris. It scales
    with the resistivities, so it is the sum of its derivatives.
    """
    base, j0 = libdlf.hankel.gupt_120_1997()
    wavenumber = base / distance[:, None]
    below = np.full_like(wavenumber, resistivity[-1])
    steps = [(below, np.zeros_like(below))]
    for rho, height in zip(resistivity[-2::-1], thickness[::-1], strict=True):
        tanh = np.tanh(wavenumber * height)
        divisor = rho + below * tanh
        transform, passed = (
            rho * (below + rho * tanh) / divisor,
            (1 - tanh**2) * (rho / divisor) ** 2,
        )
        steps.append((transform - below * passed, passed))
        below = transform
    weight, found = j0 / j0.sum() / (2 * np.pi * distance[:, None]), []
    for direct, passed in reversed(steps):
        found.append(np.sum(weight * direct, axis=1))
        weight = weight * passed
    return np.transpose(found)


class RemoteTerms:
    """The pole-pole resistances of the remotes, and their derivatives.

    ``distance`` is in metres, from each source to each receiver by electrode number. Row 0 is the
    remote B and column 0 the remote N, with NaN for one at infinity.
    """

    def __init__(self, distance: FloatArray, mesh: Mesh, cells: Cells) -> None:
        self._distance = np.array([distance[0], distance[:, 0]])
        self._thickness = np.diff(mesh.depth)[:-1]
        first, last = mesh.electrode_columns[[0, -1]]
        counts = [np.bincount(layer, minlength=cells.count) for layer in cells.index[first:last].T]
        self._shares = np.array(counts) / (last - first)

    def _by_layer(self, resistivity: FloatArray) -> FloatArray:
        layers, is_known = np.exp(self._shares @ np.log(resistivity)), self._distance > 0
        parts = np.zeros((*self._distance.shape, len(layers)))
        parts[is_known] = pole_pole_by_layer(self._distance[is_known], layers, self._thickness)
        return parts

    def poles(self, resistivity: FloatArray) -> FloatArray:
        """Return row 0 and column 0 of the table in ohm, for a resistivity in ohm-m per cell."""
        return np.asarray(self._by_layer(resistivity).sum(axis=-1))

    def add_to(
        self, jacobian: Banded, resistivity: FloatArray, quadrupoles: IntArray, scale: FloatArray
    ) -> None:
        """Add the remotes' part to d ln|R| / d ln(resistivity). ``scale`` is each reading's 1 / R.

        A layer's derivative is shared among those of its cells that the reading has in the matrix.
        """
        of_b, of_n = self._by_layer(resistivity)
        by_layer = np.zeros((len(quadrupoles), len(self._shares)))
        for source, receiver, sign in zip(CURRENT, POTENTIAL, SIGNS, strict=True):
            one, other = quadrupoles[:, source], quadrupoles[:, receiver]
            by_layer[one == 0] += sign * of_b[other[one == 0]]
            by_layer[(other == 0) & (one > 0)] += sign * of_n[one[(other == 0) & (one > 0)]]
        by_layer *= scale[:, None]
        for block in jacobian.blocks:
            shares = self._shares[:, jacobian.span(block.strips)]
            shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)
            block.values[:] += (by_layer[block.rows] @ shares).T
