"""Model resolution: the diagonal of (J'J + lambda I)^-1 J'J."""

import numpy as np
from scipy import linalg, sparse

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.geometry import SIGNS
from lastlook.protocols.sensitivity import PairTable

DAMPING = 0.001
"""Lambda. It stands for readings good to about 3 % in ground that varies by a factor of 3."""
CHUNK = 2000


def information(
    table: PairTable, quadrupoles: IntArray, k: FloatArray, weight: FloatArray | float = 1.0
) -> FloatArray:
    """J'J, without J where that would be the larger."""
    if len(k) <= 4 * len(table.values):
        root, total = k * np.sqrt(weight), np.zeros((table.values.shape[1],) * 2)
        for start in range(0, len(k), CHUNK):
            rows = table.rows(quadrupoles[start : start + CHUNK], root[start : start + CHUNK])
            total += rows.T @ rows
        return total
    values = np.outer(k * np.sqrt(weight), SIGNS).ravel()
    places = np.arange(len(k)).repeat(4), table.terms(quadrupoles).T.ravel()
    signed = sparse.csr_array((values, places), shape=(len(k), len(table.values)))
    pairs, total = (signed.T @ signed).tocsr(), np.zeros((table.values.shape[1],) * 2)
    for start in range(0, len(table.values), CHUNK):
        part = pairs[start : start + CHUNK]
        dense = part.nnz > 0.02 * part.shape[0] * part.shape[1]
        total += table.values[start : start + CHUNK].T @ (
            (part.toarray() if dense else part) @ table.values
        )
    return total


def covariance(information: FloatArray) -> FloatArray:
    """B = (J'J + lambda I)^-1."""
    damped = information + DAMPING * np.eye(len(information))
    return np.asarray(linalg.inv(damped, overwrite_a=True, check_finite=False))


def resolution(information: FloatArray) -> FloatArray:
    return np.maximum(1 - DAMPING * np.diagonal(covariance(information)), 1e-12)


def cumulative(
    table: PairTable, quadrupoles: IntArray, k: FloatArray, weight: FloatArray
) -> FloatArray:
    """Each cell's sum of absolute sensitivities; of a large set, from a regular sample."""
    every = 1 + 2 * (len(k) // 40_000)
    quadrupoles, k = quadrupoles[::every], (k * weight)[::every] * every
    parts = (slice(start, start + CHUNK) for start in range(0, len(k), CHUNK))
    return np.asarray(
        sum(np.abs(table.rows(quadrupoles[own], k[own])).sum(axis=0) for own in parts)
    )
