"""Model resolution: the diagonal of (J'J + lambda I)^-1 J'J."""

import numpy as np
from scipy import linalg, sparse

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.geometry import SIGNS
from lastlook.protocols.sensitivity import PairTable

DAMPING = 0.001
"""Lambda. It suits readings accurate to about 3 % in ground that varies by a factor of 3."""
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
    values = np.outer(scale, SIGNS).ravel()
    places = np.arange(len(k)).repeat(4), table.terms(quadrupoles).T.ravel()
    signed = sparse.csr_array((values, places), shape=(len(k), len(table.values)))
    pairs = (signed.T @ signed).tocsr()
    for chunk in chunks(len(table.values)):
        part = pairs[chunk]
        is_dense = part.nnz > 0.02 * part.shape[0] * part.shape[1]
        total += table.values[chunk].T @ ((part.toarray() if is_dense else part) @ table.values)
    return total


def covariance(information: FloatArray) -> FloatArray:
    """Return B = (J'J + lambda I)^-1."""
    damped = information + DAMPING * np.eye(len(information))
    return np.asarray(linalg.inv(damped, overwrite_a=True, check_finite=False))


def resolution(information: FloatArray) -> FloatArray:
    """Return each cell's resolution, from 0 to 1, for the given J'J."""
    return np.maximum(1 - DAMPING * np.diagonal(covariance(information)), 1e-12)


def cumulative(
    table: PairTable, quadrupoles: IntArray, k: FloatArray, weight: FloatArray
) -> FloatArray:
    """Return each cell's sum of absolute sensitivities. A large set is sampled regularly."""
    every = 1 + 2 * (len(k) // 40_000)
    quadrupoles, k = quadrupoles[::every], (k * weight)[::every] * every
    parts = (table.rows(quadrupoles[chunk], k[chunk]) for chunk in chunks(len(k)))
    return np.asarray(sum(np.abs(rows).sum(axis=0) for rows in parts))
