"""The standard arrays on an even line."""

from collections.abc import Callable

import numpy as np

from lastlook.array_types import IntArray
from lastlook.errors import InputError
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.protocol import Protocol, even_line

Shape = tuple[int, int, int, int]
"""The positions of A, B, M and N relative to each other, in electrode spacings."""
REMOTE = -2 * MOST_ELECTRODES
LEVELS = 8
"""Beyond n = 8 the signal is too weak; a longer dipole reaches deeper instead."""
MOST_WENNER_STEPS = 32


def _lengths(count: int) -> list[int]:
    """Return the dipole lengths in spacings. They double, as resolution falls with depth."""
    return [a for a in (1, 2, 4, 8) if a == 1 or 10 * a <= count]


def _levels(a: int) -> range:
    """Return n for dipoles of ``a`` spacings, without the levels that shorter ones cover."""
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
    """Return forward and reverse shapes, since either alone gives an asymmetric image."""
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
"""For a number of electrodes, each gives groups of shapes that share current electrodes."""
_OTHER_NAMES = {"wenner-schlumberger": "schlumberger", "multiple-gradient": "gradient"}
_ALL_SHAPES: dict[str, Callable[[int, int], list[Shape]]] = {
    "dipole-dipole": lambda a, n: [(a, 0, a + n, 2 * a + n)] if n >= a else [],
    "wenner": lambda a, n: [(0, 3 * a, a, 2 * a)] if n == a else [],
    "schlumberger": lambda a, n: [(0, 2 * n + a, n, n + a)] if n >= a else [],
    "gradient": lambda a, n: [(0, n * a, i * a, i * a + a) for i in range(1, n - 1) if n <= 14],
    "pole-dipole": lambda a, n: [(0, REMOTE, w * n, w * (n + a)) for w in (1, -1) if n >= a],
    "pole-pole": lambda a, n: [(0, REMOTE, n, REMOTE)] if a == 1 else [],
}
"""Each array's shapes for any dipole length and separation, in spacings."""


def array_name(name: str) -> str:
    """Return the standard spelling of an array's name. Raises ``InputError`` if it is unknown."""
    plain = name.strip().lower().replace("_", "-").replace(" ", "-")
    if (standard := _OTHER_NAMES.get(plain, plain)) not in ARRAYS:
        raise InputError(f"unknown array {name!r}; choose from {', '.join(ARRAYS)}")
    return standard


def _along_the_line(groups: list[list[Shape]], count: int) -> IntArray:
    """Return the quadrupoles of each group at every position where they fit on the line."""
    rows = []
    for group in map(np.array, filter(None, groups)):
        moved = np.arange(1, count + 1)[:, None, None] + group
        fits = ((moved >= 1) & (moved <= count) | (group == REMOTE)).all(axis=2)
        rows.append(np.maximum(moved[fits], 0))
    return np.vstack(rows)


def array_quadrupoles(name: str, count: int) -> IntArray:
    """Return the usual quadrupoles of an array on ``count`` electrodes."""
    return _along_the_line(ARRAYS[name](count), count)


def every_shape(name: str, count: int) -> IntArray:
    """Return all quadrupoles of an array that fit on the line, for a design to choose from."""
    shape, lengths = _ALL_SHAPES[name], range(1, count // 3 + 1)
    groups = [[each for n in range(1, count) for each in shape(a, n)] for a in lengths]
    return _along_the_line(groups, count)


def standard_array(name: str, count: int, spacing: float, reciprocals: bool = False) -> Protocol:
    """Return an array on ``count`` electrodes that lie ``spacing`` metres apart.

    With ``reciprocals``, the reciprocal of every reading follows at the end.
    """
    if not 4 <= count <= MOST_ELECTRODES:
        raise InputError(f"a line has 4 to {MOST_ELECTRODES:,} electrodes, not {count:,}")
    quadrupoles = array_quadrupoles(array_name(name), count)
    if reciprocals:
        swapped = quadrupoles[:, [2, 3, 0, 1]]
        quadrupoles = np.vstack([quadrupoles, swapped[np.lexsort(swapped[:, :2].T[::-1])]])
    return Protocol(f"{name}-{count}", even_line(count, spacing), quadrupoles)
