"""The standard arrays on an even line."""

from collections.abc import Callable

import numpy as np

from lastlook.array_types import IntArray
from lastlook.errors import InputError
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.protocol import Protocol, even_line

Shape = tuple[int, int, int, int]
"""Places of A, B, M and N, in spacings from the first of them."""
REMOTE = -2 * MOST_ELECTRODES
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


def _pole_dipole(count: int) -> list[list[Shape]]:
    """Forward and reverse, since either alone sees the ground lopsidedly."""
    return [
        [(0, REMOTE, way * a * n, way * a * (n + 1)) for n in _levels(a)]
        for way in (1, -1)
        for a in _lengths(count)
    ]


def _pole_pole(count: int) -> list[list[Shape]]:
    return [[(0, REMOTE, n, REMOTE) for n in range(1, min(max(count // 3, 3), 2 * LEVELS) + 1)]]


ARRAYS: dict[str, Callable[[int], list[list[Shape]]]] = {
    "dipole-dipole": _dipole_dipole,
    "wenner": _wenner,
    "schlumberger": _schlumberger,
    "gradient": _gradient,
    "pole-dipole": _pole_dipole,
    "pole-pole": _pole_pole,
}
"""Each gives groups of shapes that share their current electrodes."""
_OTHER_NAMES = {"wenner-schlumberger": "schlumberger", "multiple-gradient": "gradient"}
_EVERY: dict[str, Callable[[int, int], list[Shape]]] = {
    "dipole-dipole": lambda a, n: [(a, 0, a + n, 2 * a + n)] * (n >= a),
    "wenner": lambda a, n: [(0, 3 * a, a, 2 * a)] * (n == a),
    "schlumberger": lambda a, n: [(0, 2 * n + a, n, n + a)] * (n >= a),
    "gradient": lambda a, n: [(0, n * a, i * a, i * a + a) for i in range(1, n - 1) if n <= 14],
    "pole-dipole": lambda a, n: [(0, REMOTE, w * n, w * (n + a)) for w in (1, -1) if n >= a],
    "pole-pole": lambda a, n: [(0, REMOTE, n, REMOTE)] * (a == 1),
}
"""Each array's shapes for any dipole length and separation, in spacings."""


def array_name(name: str) -> str:
    plain = name.strip().lower().replace("_", "-").replace(" ", "-")
    if (own := _OTHER_NAMES.get(plain, plain)) not in ARRAYS:
        raise InputError(f"unknown array {name!r}; choose from {', '.join(ARRAYS)}")
    return own


def _along_the_line(groups: list[list[Shape]], count: int) -> IntArray:
    rows = []
    for group in map(np.array, filter(None, groups)):
        moved = np.arange(1, count + 1)[:, None, None] + group
        fits = ((moved >= 1) & (moved <= count) | (group == REMOTE)).all(axis=2)
        rows.append(np.maximum(moved[fits], 0))
    return np.vstack(rows)


def array_quadrupoles(name: str, count: int) -> IntArray:
    return _along_the_line(ARRAYS[name](count), count)


def every_shape(name: str, count: int) -> IntArray:
    """All of an array that fits on the line, for a design to choose from."""
    shape, lengths = _EVERY[name], range(1, count // 3 + 1)
    return _along_the_line(
        [[s for n in range(1, count) for s in shape(a, n)] for a in lengths], count
    )


def standard_array(name: str, count: int, spacing: float, reciprocals: bool = False) -> Protocol:
    if not 4 <= count <= MOST_ELECTRODES:
        raise InputError(f"a line has 4 to {MOST_ELECTRODES:,} electrodes, not {count:,}")
    quadrupoles = array_quadrupoles(array_name(name), count)
    if reciprocals:
        turned = quadrupoles[:, [2, 3, 0, 1]]
        quadrupoles = np.vstack([quadrupoles, turned[np.lexsort(turned[:, :2].T[::-1])]])
    return Protocol(f"{name}-{count}", even_line(count, spacing), quadrupoles)
