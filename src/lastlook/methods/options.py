"""Everything that the user can ask of a check."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

from lastlook.errors import InputError
from lastlook.ert.survey import Water
from lastlook.formats.overrides import HeaderOverrides
from lastlook.gps.positions import Positions
from lastlook.layered.earth import Earth
from lastlook.layered.options import Options
from lastlook.layered.steering import AUTOMATIC, Steering
from lastlook.sasw.options import WaveOptions
from lastlook.validation import check_spacing, in_range


def relative_error(percent: float | None) -> float | None:
    """Convert an error from per cent to a fraction. Raise InputError if it is out of range."""
    in_range(percent, "the error", 0.01, 100, "%")
    return None if percent is None else percent / 100


@dataclass(frozen=True, kw_only=True)
class CheckOptions:
    """The options of a check. ``lastlook.check`` describes them, and each method uses its share.

    ``overrides`` replaces values in the files' headers. ``receivers`` holds, for each input, the
    geophones' distances from the source in metres.
    A value that is out of range raises InputError here, before any file is read.
    """

    spacing: float | None = None
    error_percent: float | None = None
    invert: bool = True
    ip: bool | None = None
    partial: bool = False
    line: str | None = None
    gps: str | PathLike[str] | Positions | None = None
    crs: str | None = None
    layers: int | None = None
    scheme: str | None = None
    fix: Mapping[str, float] | None = None
    depth: float | None = None
    waves: WaveOptions | None = None
    overrides: HeaderOverrides | None = None
    receivers: Sequence[tuple[float, ...]] = ()
    steering: Steering = AUTOMATIC
    starts: Mapping[str, Earth] = field(default_factory=dict)
    """Starting models by the names of their soundings, in place of one for all in ``steering``."""
    water: Water | None = None

    def __post_init__(self) -> None:
        Options(**self.layering, steering=self.steering)
        check_spacing(self.spacing)
        if (self.steering or self.starts) and not self.invert:
            names = " and ".join(self.steering.given or ["start"])
            raise InputError(f"the {names} cannot be set without an inversion")

    def steering_of(self, name: str) -> Steering:
        """Return the solver's settings for the line or sounding of this name."""
        return replace(self.steering, start=self.starts.get(name, self.steering.start))

    @property
    def error(self) -> float | None:
        """The error of a reading as a fraction, if one was given."""
        return relative_error(self.error_percent)

    @property
    def layering(self) -> dict[str, Any]:
        """The fields of a layered inversion's ``Options`` that the user has set."""
        fields: dict[str, Any] = {"layers": self.layers, "scheme": self.scheme}
        fields |= {"fixed": self.fix or None, "error": self.error, "depth": self.depth}
        return {name: value for name, value in fields.items() if value is not None}
