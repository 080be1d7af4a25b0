"""Element matrices of -div(sigma grad u) + k^2 sigma u = source, and the transform back from k."""

import numpy as np
from scipy.special import k0, k0e, k1e

from lastlook.array_types import FloatArray
from lastlook.ert.fem.mesh import Mesh
from lastlook.inversion.non_negative import non_negative_fit

INTEGRATION_POINT = np.sqrt(2 / 3)
"""Between Gauss's point (finite elements) and the corner (finite differences). The leading errors
of the two are opposite, and cancel here: on square elements this is the fourth-order stencil."""

_DRY = 100 * np.kron(np.eye(2), [[1, -1], [-1, 1]])
"""The matrix of an element of water without thickness. It joins each node to the one below it, and
carries no current along the line."""
_ACROSS = np.array([-1.0, -1.0, 1.0, 1.0])
_DOWN = np.array([-1.0, 1.0, -1.0, 1.0])


def wavenumbers(shortest: float, longest: float) -> tuple[FloatArray, FloatArray]:
    """Return wavenumbers (1/m) and weights with sum(w K0(k r)) = 1/r between two distances (m)."""
    count = int(np.ceil(2 + np.log(longest / shortest)))
    k = np.geomspace(0.4 / longest, 2.0 / shortest, count)
    distance = np.geomspace(shortest, longest, 100)[:, None]
    weights = non_negative_fit(distance * k * k0(distance * k), np.ones(len(distance))) * k
    return k[weights > 0], weights[weights > 0]


class Elements:
    """The geometry of a mesh's elements, from which their matrices follow for any wavenumber."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        across, down = INTEGRATION_POINT * np.array([_ACROSS, _DOWN])[:, :, None]
        shape = (1 + across * _ACROSS) * (1 + down * _DOWN) / 4
        slopes = np.array([_ACROSS * (1 + down * _DOWN), _DOWN * (1 + across * _ACROSS)]) / 4
        # As (points, elements). Columns of nodes are vertical, so x is constant down an element.
        x, z = (each.take(mesh.elements.T) for each in mesh.nodes.T)
        xa, (za, zd) = (x[2] - x[0]) / 2, slopes @ (z - z[0])
        area = np.maximum(np.abs(xa * zd), 1e-30)
        self._metric = np.concatenate([zd**2 / area, -za * zd / area, (xa**2 + za**2) / area, area])
        # The products of slopes and of shapes are the same for every element.
        (aa, ad), (da, dd) = np.einsum("spi,tpj->stpij", slopes, slopes)
        self._stiffness, self._mass = (aa, ad + da, dd), np.einsum("pi,pj->pij", shape, shape)

    def matrices(self, k: FloatArray) -> FloatArray:
        """Return matrices for 1 S/m, as (waves, columns, rows, 4, 4), with the outer boundary."""
        mesh = self._mesh
        products = np.array([[*self._stiffness, each**2 * self._mass] for each in k])
        matrices: FloatArray = self._metric.T @ products.reshape(len(k), 16, 16)
        _add_outer_boundary(matrices.reshape(len(k), -1, 4, 4), mesh, k)
        matrices = matrices.reshape(len(k), len(mesh.x) - 1, -1, 4, 4)
        matrices[:, ~mesh.is_wet, : mesh.bed] = _DRY
        return matrices


def _add_outer_boundary(matrices: FloatArray, mesh: Mesh, k: FloatArray) -> None:
    """Add the mixed boundary condition for a source in mid-line (Dey and Morrison 1979)."""
    grid = np.arange(len(mesh.elements)).reshape(len(mesh.x) - 1, -1)
    centre = np.array([mesh.electrode_x.mean(), mesh.electrode_z.mean()])
    for elements, ends in ((grid[0], (0, 1)), (grid[-1], (2, 3)), (grid[:, -1], (1, 3))):
        start, end = (mesh.nodes[mesh.elements[elements, corner]] for corner in ends)
        edge, ray = end - start, (start + end) / 2 - centre
        distance = np.linalg.norm(ray, axis=1)
        facing = np.abs(edge[:, 0] * ray[:, 1] - edge[:, 1] * ray[:, 0]) / distance
        argument = k[:, None] * distance
        leak = k[:, None] * k1e(argument) / k0e(argument) * facing / 2
        for corner in ends:
            matrices[:, elements, corner, corner] += leak
