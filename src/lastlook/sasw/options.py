"""The operator's options for a surface-wave test."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from lastlook.errors import InputError

Band = tuple[float, float]
EVERY = "all"
DRY = 0.333
"""The default Poisson's ratio, for ground above the water table."""


class _Default(float):
    """A default value. Its type tells it from the same number given by the user."""


_DENSITY, _DAMPING = _Default(1900), _Default(0.02)


@dataclass(frozen=True)
class WaveOptions:
    """Options for picking and inverting the dispersion curve of a surface-wave test.

    A pair is named by its receivers' distances from the source in metres, such as ``"10-20"``.

    Attributes:
        forward: ``2d`` models the fundamental mode, and is the default for a ridge. ``3d`` models
            the whole wavefield, and is the default for pairs.
        curve: ``pairs`` or ``ridge``. The default is the ridge, if there are enough channels.
        poisson: Poisson's ratio: one value, or one for each layer from the top. The last value
            holds for all deeper layers. The default is 0.333, unless the first arrivals show
            saturated ground.
        density: The density in kg/m3: one value, or one for each layer as for ``poisson``.
        damping: The material damping ratio, as a fraction.
        offset: Metres from the source to the nearest receiver, instead of the records' value.
        spacing: Metres between receivers, instead of the records' value.
        masks: Bands (low, high) in Hz to leave out, by pair. The key ``"all"`` applies to every
            pair and to the ridge.
        keeps: Bands in Hz to use although they would be masked automatically, by pair or ``"all"``.
        windows: The start and end in seconds of the surface wave in a pair's impulse response.
        cycles: Whole cycles to add to a pair's unwrapped phase.
        boundaries: Depths in metres at which ``poisson`` and ``density`` go on to their next value,
            such as the water table. Without them, the values go by the layers of the model.
        representative: ``global`` inverts one curve for all spacings, and is the default for the
            ``2d`` model. ``array`` inverts a curve for each, and is the default for ``3d``.
        against: ``frequency`` (the default) or ``wavelength``: the axis of the plotted curve.
        fundamental: A frequency in Hz and a velocity in m/s. The branch of the phase-shift image
            that passes nearest is taken as the fundamental mode, instead of the slowest.

    Raises:
        InputError: If a value is unknown or outside its range.
    """

    forward: str | None = None
    curve: str | None = None
    poisson: float | tuple[float, ...] | None = None
    density: float | tuple[float, ...] = _DENSITY
    damping: float = _DAMPING
    offset: float | None = None
    spacing: float | None = None
    masks: Mapping[str, tuple[Band, ...]] = field(default_factory=dict)
    keeps: Mapping[str, tuple[Band, ...]] = field(default_factory=dict)
    windows: Mapping[str, Band] = field(default_factory=dict)
    cycles: Mapping[str, int] = field(default_factory=dict)
    boundaries: tuple[float, ...] = ()
    representative: str | None = None
    against: str | None = None
    fundamental: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in ("poisson", "density"):
            if isinstance(given := getattr(self, name), Iterable):
                if not (values := tuple(map(float, given))):
                    raise InputError(f"{name} needs at least one value")
                object.__setattr__(self, name, values if len(values) > 1 else values[0])
        object.__setattr__(self, "boundaries", tuple(map(float, self.boundaries)))
        if not all(0 < below - above < 1e4 for above, below in pairwise((0, *self.boundaries))):
            raise InputError("the boundaries must be depths in metres, from the top down")
        if self.forward not in (None, "2d", "3d"):
            raise InputError(f"the forward model is 2d or 3d, not {self.forward!r}")
        if self.curve not in (None, "pairs", "ridge"):
            raise InputError(f"the curve is that of the pairs or the ridge, not {self.curve!r}")
        if self.representative not in (None, "global", "array"):
            raise InputError(
                f"the representative curve is global or array, not {self.representative!r}"
            )
        if self.against not in (None, "frequency", "wavelength"):
            raise InputError(
                f"a curve is drawn against frequency or wavelength, not {self.against!r}"
            )
        if (point := self.fundamental) is not None:
            if len(point) != 2 or not all(0 < value < math.inf for value in point):
                raise InputError("a point on the fundamental mode is a frequency and a velocity")
            object.__setattr__(self, "fundamental", (float(point[0]), float(point[1])))
        for name, value, low, high in (
            *(("Poisson's ratio", ratio, 0, 0.495) for ratio in self.poissons_ratios),
            *(("the density", density, 500, 4000) for density in self.densities),
            ("the damping", self.damping, 0.005, 0.2),
            ("the offset", self.offset, 0, 2000),
            ("the spacing", self.spacing, 0.01, 2000),
            *(("a count of cycles", count, -20, 20) for count in self.cycles.values()),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} must lie between {low:g} and {high:g}, not {value:g}")
        bands = [band for group in (*self.masks.values(), *self.keeps.values()) for band in group]
        for low, high in (*bands, *self.windows.values()):
            if not -math.inf < low < high < math.inf:
                raise InputError(f"a band or window must run upwards, not from {low:g} to {high:g}")

    @property
    def poissons_ratios(self) -> tuple[float, ...]:
        """The Poisson's ratios from the top down: ``poisson``, or else the default."""
        ratios = DRY if self.poisson is None else self.poisson
        return ratios if isinstance(ratios, tuple) else (ratios,)

    @property
    def densities(self) -> tuple[float, ...]:
        """The densities in kg/m3, from the top down."""
        return self.density if isinstance(self.density, tuple) else (self.density,)

    @property
    def poissons_ratio(self) -> float:
        """The Poisson's ratio of the top layer."""
        return self.poissons_ratios[0]

    @property
    def vp_over_vs(self) -> float:
        """The top layer's ratio of P to S velocity, sqrt((2 - 2 nu) / (1 - 2 nu))."""
        return math.sqrt((2 - 2 * self.poissons_ratio) / (1 - 2 * self.poissons_ratio))

    @property
    def named_pairs(self) -> set[str]:
        """The names of the pairs that any of the options refers to."""
        return {*self.masks, *self.keeps, *self.windows, *self.cycles} - {EVERY}


def given_options(options: WaveOptions) -> dict[str, Any]:
    """Return the options that were given by name, even those at their default value."""
    defaults = vars(WaveOptions())
    return {
        name: value
        for name, value in vars(options).items()
        if value != defaults[name]
        or (isinstance(defaults[name], _Default) and not isinstance(value, _Default))
    }
