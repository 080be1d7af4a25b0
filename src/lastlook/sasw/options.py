"""What the operator may say about a surface-wave test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from lastlook.errors import InputError

Band = tuple[float, float]
EVERY = "all"
DRY = 0.333


@dataclass(frozen=True)
class WaveOptions:
    """A pair is named by its receivers' distances from the source, such as ``"10-20"``."""

    forward: str | None = None
    """By default ``2d``, the fundamental mode, for a ridge; ``3d``, the whole field, for pairs."""
    curve: str | None = None
    """``pairs`` or ``ridge``. By default the ridge, where there are enough channels for one."""
    poisson: float | None = None
    """By default 0.333, unless the first arrivals show saturated ground."""
    density: float = 1900.0
    damping: float = 0.02
    offset: float | None = None
    """Metres from the source to the first receiver, in place of the records' own."""
    spacing: float | None = None
    masks: Mapping[str, tuple[Band, ...]] = field(default_factory=dict)
    """Bands in Hz to leave out, by pair, or for ``"all"`` pairs and the ridge."""
    keeps: Mapping[str, tuple[Band, ...]] = field(default_factory=dict)
    """Bands to use although they would be masked."""
    windows: Mapping[str, Band] = field(default_factory=dict)
    """Seconds of a pair's impulse response that hold the surface wave."""
    cycles: Mapping[str, int] = field(default_factory=dict)
    """Whole cycles to add to a pair's count."""

    def __post_init__(self) -> None:
        if self.forward not in (None, "2d", "3d"):
            raise InputError(f"the forward model is 2d or 3d, not {self.forward!r}")
        if self.curve not in (None, "pairs", "ridge"):
            raise InputError(f"the curve is that of the pairs or the ridge, not {self.curve!r}")
        for name, value, low, high in (
            ("Poisson's ratio", self.poisson, 0, 0.495),
            ("the density", self.density, 500, 4000),
            ("the damping", self.damping, 0.005, 0.2),
            ("the offset", self.offset, 0.01, 2000),
            ("the spacing", self.spacing, 0.01, 2000),
            *(("a count of cycles", own, -20, 20) for own in self.cycles.values()),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} must lie between {low:g} and {high:g}, not {value:g}")
        bands = [band for own in (*self.masks.values(), *self.keeps.values()) for band in own]
        for low, high in (*bands, *self.windows.values()):
            if not -math.inf < low < high < math.inf:
                raise InputError(f"a band or window must run upwards, not from {low:g} to {high:g}")

    @property
    def poissons_ratio(self) -> float:
        return DRY if self.poisson is None else self.poisson

    @property
    def vp_over_vs(self) -> float:
        return math.sqrt((2 - 2 * self.poissons_ratio) / (1 - 2 * self.poissons_ratio))

    @property
    def named_pairs(self) -> set[str]:
        return {*self.masks, *self.keeps, *self.windows, *self.cycles} - {EVERY}
