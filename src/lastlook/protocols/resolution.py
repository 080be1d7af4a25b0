"""Model resolution: the diagonal of (J'J + lambda I)^-1 J'J."""

import numpy as np
from scipy import linalg, sparse

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.geometry import SIGNS
from lastlook.protocols.sensitivity import PairTable

DAMPING = 0.001
"""Lambda. It suits readings accurate to about 3 % in ground that varies by a factor of 3."""
STRONG_ERROR, TRUSTED_ERROR = 0.03, 0.01
"""The relative error of a strong reading, and the meter's noise at the least trusted voltage."""
CHUNK = 2000


def chunks(count: int, size: int = CHUNK) -> list[slice]:
    """Return slices that divide ``count`` rows into parts, to limit the memory in use."""
    return [slice(start, start + size) for start in range(0, count, size)]


def information(
    table: PairTable, quadrupoles: IntArray, k: FloatArray, weight: FloatArray | float = 1.0
) -> FloatArray:
    """Return J'J, in which each reading counts ``weight`` times.

    For many readings it is computed from the table of pairs, which is then smaller than J.
    """
    scale, total = k * np.sqrt(weight), np.zeros((table.values.shape[1],) * 2)
    if len(k) <= 4 * len(table.values):
        for chunk in chunks(len(k)):
            rows = table.rows(quadrupoles[chunk], scale[chunk])
            total += rows.T @ rows
        return total
    # J'J is P'AP for the table P. Half of the symmetric A is enough.
    terms, size = table.terms(quadrupoles), len(table.values)
    one, other = np.triu_indices(4)
    shares = np.outer(SIGNS[one] * SIGNS[other] * np.where(one == other, 0.5, 1), scale**2)
    first, second = terms[one].ravel(), terms[other].ravel()
    places = np.maximum(first, second), np.minimum(first, second)
    entries: FloatArray = shares.ravel()
    pairs = sparse.csr_array((entries, places), shape=(size, size))
    values = table.values.astype(float)
    for chunk in chunks(size, 500):
        part = pairs[chunk, : chunk.stop]
        is_dense = part.nnz > 0.08 * part.shape[0] * part.shape[1]
        total += values[chunk].T @ ((part.toarray() if is_dense else part) @ values[: chunk.stop])
    return total + total.T


def _inverse_root(information: FloatArray) -> FloatArray:
    """Return the triangular R for which R'R = (J'J + lambda I)^-1."""
    damped = information + DAMPING * np.eye(len(information))
    factor = linalg.cholesky(damped.T, lower=True, overwrite_a=True, check_finite=False)
    return np.asarray(linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])


def covariance(information: FloatArray) -> FloatArray:
    """Return B = (J'J + lambda I)^-1."""
    root = _inverse_root(information)
    return root.T @ root


def resolution(information: FloatArray) -> FloatArray:
    """Return each cell's resolution, from 0 to 1, for the given J'J."""
    root = _inverse_root(information)
    return np.asarray(np.maximum(1 - DAMPING * np.einsum("ij,ij->j", root, root), 1e-12))


def signal_share(k: FloatArray, readable_k: float) -> FloatArray:
    """Return a strong reading's error divided by that of readings with these k, in metres.

    The meter's noise adds to the error in proportion to k. It is 1 % at ``readable_k``.
    """
    return np.asarray(STRONG_ERROR / (STRONG_ERROR + TRUSTED_ERROR * np.abs(k) / readable_k))


def cumulative(
    table: PairTable, quadrupoles: IntArray, k: FloatArray, weight: FloatArray
) -> FloatArray:
    """Return each cell's sum of absolute sensitivities. A large set is sampled regularly."""
    every = 1 + 2 * (len(k) // 40_000)
    quadrupoles, k = quadrupoles[::every], (k * weight)[::every] * every
    parts = (table.rows(quadrupoles[chunk], k[chunk]) for chunk in chunks(len(k)))
    return np.asarray(sum(np.abs(rows).sum(axis=0) for rows in parts))
