"""The standard arrays on an even line."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass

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
CROSS_HOLE = "cross-hole"
"""The name of the bipole-bipole array between boreholes, which no line can have."""
WIDEST_SPREAD = 12
"""The widest spread among the candidates of a gradient array, unless one is given."""


@dataclass(frozen=True)
class ArraySettings:
    """The parameters of the standard arrays. What is not given suits the length of the line."""

    dipoles: tuple[int, ...] = ()
    """The lengths of the potential dipole, in electrode spacings."""
    levels: int | None = None
    """The largest separation n in dipole lengths; for Wenner and pole-pole, the largest a."""
    spread: int | None = None
    """The number of potential dipoles between the current electrodes of a gradient array."""

    @property
    def given(self) -> list[str]:
        """The names of the parameters that are given."""
        return [name for name, value in asdict(self).items() if value]


USUAL = ArraySettings()


def _dipoles_and_levels(count: int, settings: ArraySettings) -> list[tuple[int, range]]:
    """Return each dipole length in spacings, with its separations n.

    The usual lengths double, as resolution falls with depth, and leave out the levels that shorter
    ones cover. Lengths that are given get every level.
    """
    last = settings.levels or LEVELS
    if settings.dipoles:
        return [(a, range(1, last + 1)) for a in settings.dipoles]
    longer = [(a, range(max(last // 2 - 1, 1), last + 1)) for a in (2, 4, 8) if 10 * a <= count]
    return [(1, range(1, last + 1)), *longer]


def _wenner(count: int, settings: ArraySettings) -> list[list[Shape]]:
    last = settings.levels or min(count // 3, MOST_WENNER_STEPS)
    return [[(0, 3 * a, a, 2 * a)] for a in range(1, last + 1)]


def _dipole_dipole(count: int, settings: ArraySettings) -> list[list[Shape]]:
    sizes = _dipoles_and_levels(count, settings)
    return [[(a, 0, a * (n + 1), a * (n + 2)) for n in levels] for a, levels in sizes]


def _schlumberger(count: int, settings: ArraySettings) -> list[list[Shape]]:
    sizes = _dipoles_and_levels(count, settings)
    return [[(0, (2 * n + 1) * a, n * a, n * a + a)] for a, levels in sizes for n in levels]


def _gradient_spread(count: int, settings: ArraySettings) -> int:
    return settings.spread or min(LEVELS, count - 3)


def _gradient(count: int, settings: ArraySettings) -> list[list[Shape]]:
    inside = _gradient_spread(count, settings)
    return [
        [(0, (inside + 2) * a, n * a, n * a + a) for n in range(1, inside + 1)]
        for a in settings.dipoles or range(1, min(count // (inside + 2), LEVELS) + 1)
    ]


def _pole_dipole(count: int, settings: ArraySettings) -> list[list[Shape]]:
    """Return forward and reverse shapes, since either alone gives an asymmetric image."""
    return [
        [(0, REMOTE, way * a * n, way * a * (n + 1)) for n in levels]
        for way in (1, -1)
        for a, levels in _dipoles_and_levels(count, settings)
    ]


def _pole_pole(count: int, settings: ArraySettings) -> list[list[Shape]]:
    last = settings.levels or min(max(count // 3, 3), 2 * LEVELS)
    return [[(0, REMOTE, n, REMOTE) for n in range(1, last + 1)]]


ARRAYS: dict[str, Callable[[int, ArraySettings], list[list[Shape]]]] = {
    "dipole-dipole": _dipole_dipole,
    "wenner": _wenner,
    "schlumberger": _schlumberger,
    "gradient": _gradient,
    "pole-dipole": _pole_dipole,
    "pole-pole": _pole_pole,
}
"""For a number of electrodes, each gives groups of shapes that share current electrodes."""
PARAMETERS = {
    "dipole-dipole": ("dipoles", "levels"),
    "wenner": ("levels",),
    "schlumberger": ("dipoles", "levels"),
    "gradient": ("dipoles", "spread"),
    "pole-dipole": ("dipoles", "levels"),
    "pole-pole": ("levels",),
    CROSS_HOLE: ("dipoles", "levels"),
}
"""The fields of ``ArraySettings`` that each array has."""
_LENGTHS = {
    "dipole-dipole": (1, 2),
    "wenner": (3, 0),
    "schlumberger": (2, 1),
    "gradient": (1, 2),
    "pole-dipole": (1, 1),
    "pole-pole": (1, 0),
}
"""Each array's length in dipoles is the first number times its level or spread, plus the second."""
_OTHER_NAMES = {"wenner-schlumberger": "schlumberger", "multiple-gradient": "gradient"}
_ALL_SHAPES: dict[str, Callable[[int, int], list[Shape]]] = {
    "dipole-dipole": lambda a, n: [(a, 0, a + n, 2 * a + n)] if n >= a else [],
    "wenner": lambda a, n: [(0, 3 * a, a, 2 * a)] if n == a else [],
    "schlumberger": lambda a, n: [(0, 2 * n + a, n, n + a)] if n >= a else [],
    "gradient": lambda a, n: [(0, n * a, i * a, i * a + a) for i in range(1, n - 1)],
    "pole-dipole": lambda a, n: [(0, REMOTE, w * n, w * (n + a)) for w in (1, -1) if n >= a],
    "pole-pole": lambda a, n: [(0, REMOTE, n, REMOTE)] if a == 1 else [],
}
"""Each array's shapes for any dipole length and separation, in spacings."""


def array_name(name: str, known: Collection[str] = ARRAYS) -> str:
    """Return the standard spelling of an array's name. Raises ``InputError`` if it is unknown."""
    plain = name.strip().lower().replace("_", "-").replace(" ", "-")
    if (standard := _OTHER_NAMES.get(plain, plain)) not in known:
        raise InputError(f"unknown array {name!r}; choose from {', '.join(known)}")
    return standard


def check_settings(settings: ArraySettings, names: Sequence[str], count: int) -> None:
    """Raise ``InputError`` for a parameter that none of these arrays has, or that does not fit."""
    for parameter in settings.given:
        if not any(parameter in PARAMETERS[name] for name in names):
            takers = ", ".join(name for name in PARAMETERS if parameter in PARAMETERS[name])
            named = " or ".join(names) or "a design from all quadrupoles"
            raise InputError(f"{parameter} cannot be set for {named}, only for {takers}")
    for name in (name for name in names if name in ARRAYS):
        dipoles = settings.dipoles if "dipoles" in PARAMETERS[name] else ()
        (rate, fixed), parameter = _LENGTHS[name], PARAMETERS[name][-1]
        is_gradient = parameter == "spread"
        asked = settings.spread if is_gradient else settings.levels
        shortest, line = min(dipoles, default=1), f"{name} on {count} electrodes"
        most = ((count - 1) // shortest - fixed) // rate
        if asked and asked > most > 0:
            raise InputError(f"for {line}, the {parameter} can be {most} at most, not {asked}")
        first = _gradient_spread(count, settings) if is_gradient else 1
        if max(dipoles, default=0) > (longest := (count - 1) // (rate * first + fixed)):
            cause = f"for {line}, a dipole can be {longest} spacings long at most"
            raise InputError(f"{cause}, not {max(dipoles)}")


def _along_the_line(groups: list[list[Shape]], count: int) -> IntArray:
    """Return the quadrupoles of each group at every position where they fit on the line."""
    rows = [np.empty((0, 4), dtype=int)]
    for group in map(np.array, filter(None, groups)):
        moved = np.arange(1, count + 1)[:, None, None] + group
        fits = ((moved >= 1) & (moved <= count) | (group == REMOTE)).all(axis=2)
        rows.append(np.maximum(moved[fits], 0))
    return np.vstack(rows)


def array_quadrupoles(name: str, count: int, settings: ArraySettings = USUAL) -> IntArray:
    """Return the quadrupoles of a standard array on ``count`` electrodes."""
    return _along_the_line(ARRAYS[name](count, settings), count)


def _separations(name: str, a: int, count: int, settings: ArraySettings) -> range:
    """Return the values of n in ``_ALL_SHAPES`` that the settings allow for a dipole of ``a``."""
    if name == "gradient":
        return range((settings.spread or 1) + 2, (settings.spread or WIDEST_SPREAD) + 3)
    unit = a if "dipoles" in PARAMETERS[name] else 1
    return range(1, min((settings.levels or count) * unit + 1, count))


def every_shape(name: str, count: int, settings: ArraySettings = USUAL) -> IntArray:
    """Return all quadrupoles of an array that fit on the line, for a design to choose from."""
    shape, given = _ALL_SHAPES[name], settings.dipoles if "dipoles" in PARAMETERS[name] else ()
    groups = [
        [each for n in _separations(name, a, count, settings) for each in shape(a, n)]
        for a in given or range(1, count // 3 + 1)
    ]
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
