"""The standard arrays on an even line."""

from collections.abc import Callable

import numpy as np

from lastlook.errors import InputError
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.protocol import Protocol, even_line

Shape = tuple[int, int, int, int]
"""Places of A, B, M and N, in spacings from the first of them."""
LEVELS = 8
"""Beyond n = 8 the signal is too weak; a longer dipole reaches deeper instead."""
MOST_WENNER_STEPS = 32


def _lengths(count: int) -> list[int]:
    """Dipole lengths in spacings. They double, since depth is resolved in proportion."""
    return [a for a in (1, 2, 4, 8) if a == 1 or 10 * a <= count]


def _levels(a: int) -> range:
    """A longer dipole leaves out the shallow levels that the shorter one has covered."""
    return range(1 if a == 1 else LEVELS // 2 - 1, LEVELS + 1)


def _wenner(count: int) -> list[list[Shape]]:
    return [[(0, 3 * a, a, 2 * a)] for a in range(1, min(count // 3, MOST_WENNER_STEPS) + 1)]


def _dipole_dipole(count: int) -> list[list[Shape]]:
    return [[(a, 0, a * (n + 1), a * (n + 2)) for n in _levels(a)] for a in _lengths(count)]


def _schlumberger(count: int) -> list[list[Shape]]:
    return [[(0, (2 * n + 1) * a, n * a, n * a + a)] for a in _lengths(count) for n in _levels(a)]


def _gradient(count: int) -> list[list[Shape]]:
    inside = min(LEVELS, count - 3)
    return [
        [(0, (inside + 2) * a, n * a, n * a + a) for n in range(1, inside + 1)]
        for a in range(1, min(count // (inside + 2), LEVELS) + 1)
    ]


ARRAYS: dict[str, Callable[[int], list[list[Shape]]]] = {
    "dipole-dipole": _dipole_dipole,
    "wenner": _wenner,
    "schlumberger": _schlumberger,
    "gradient": _gradient,
}
"""Each gives groups of shapes that share their current electrodes."""


def standard_array(name: str, count: int, spacing: float, reciprocals: bool = False) -> Protocol:
    if name not in ARRAYS:
        raise InputError(f"unknown array {name!r}; choose from {', '.join(ARRAYS)}")
    if not 4 <= count <= MOST_ELECTRODES:
        raise InputError(f"a line has 4 to {MOST_ELECTRODES:,} electrodes, not {count:,}")
    firsts = np.arange(1, count + 1)[:, None, None]
    quadrupoles = np.vstack([(firsts + group).reshape(-1, 4) for group in ARRAYS[name](count)])
    quadrupoles = quadrupoles[quadrupoles.max(axis=1) <= count]
    if reciprocals:
        turned = quadrupoles[:, [2, 3, 0, 1]]
        quadrupoles = np.vstack([quadrupoles, turned[np.lexsort(turned[:, :2].T[::-1])]])
    return Protocol(f"{name}-{count}", even_line(count, spacing), quadrupoles)
