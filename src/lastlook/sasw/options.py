"""The operator's options for a surface-wave test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from lastlook.errors import InputError

Band = tuple[float, float]
EVERY = "all"
DRY = 0.333
"""The default Poisson's ratio, for ground above the water table."""


@dataclass(frozen=True)
class WaveOptions:
    """Options for picking and inverting the dispersion curve of a surface-wave test.

    A pair is named by its receivers' distances from the source in metres, such as ``"10-20"``.

    Attributes:
        forward: ``2d`` models the fundamental mode, and is the default for a ridge. ``3d`` models
            the whole wavefield, and is the default for pairs.
        curve: ``pairs`` or ``ridge``. The default is the ridge, if there are enough channels.
        poisson: Poisson's ratio. The default is 0.333, unless the first arrivals show saturated
            ground.
        density: The density of the ground in kg/m3.
        damping: The material damping ratio, as a fraction.
        offset: Metres from the source to the nearest receiver, instead of the records' value.
        spacing: Metres between receivers, instead of the records' value.
        masks: Bands (low, high) in Hz to leave out, by pair. The key ``"all"`` applies to every
            pair and to the ridge.
        keeps: Bands in Hz to use although they would be masked automatically, by pair or ``"all"``.
        windows: The start and end in seconds of the surface wave in a pair's impulse response.
        cycles: Whole cycles to add to a pair's unwrapped phase.

    Raises:
        InputError: If a value is unknown or outside its range.
    """

    forward: str | None = None
    curve: str | None = None
    poisson: float | None = None
    density: float = 1900.0
    damping: float = 0.02
    offset: float | None = None
    spacing: float | None = None
    masks: Mapping[str, tuple[Band, ...]] = field(default_factory=dict)
    keeps: Mapping[str, tuple[Band, ...]] = field(default_factory=dict)
    windows: Mapping[str, Band] = field(default_factory=dict)
    cycles: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.forward not in (None, "2d", "3d"):
            raise InputError(f"the forward model is 2d or 3d, not {self.forward!r}")
        if self.curve not in (None, "pairs", "ridge"):
            raise InputError(f"the curve is that of the pairs or the ridge, not {self.curve!r}")
        for name, value, low, high in (
            ("Poisson's ratio", self.poisson, 0, 0.495),
            ("the density", self.density, 500, 4000),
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
    def poissons_ratio(self) -> float:
        """The Poisson's ratio that is used: ``poisson``, or else the default."""
        return DRY if self.poisson is None else self.poisson

    @property
    def vp_over_vs(self) -> float:
        """The ratio of P to S velocity, sqrt((2 - 2 nu) / (1 - 2 nu)) for Poisson's ratio nu."""
        return math.sqrt((2 - 2 * self.poissons_ratio) / (1 - 2 * self.poissons_ratio))

    @property
    def named_pairs(self) -> set[str]:
        """The names of the pairs that any of the options refers to."""
        return {*self.masks, *self.keeps, *self.windows, *self.cycles} - {EVERY}
