"""The fixes of a GPS receiver, and the accuracy of each kind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

ACCURACY = {"rtk-fixed": 0.02, "rtk-float": 0.3, "dgps": 1.0, "plain": 4.0}
"""The accuracy in metres of each kind of fix, best first, if the receiver states none."""
NO_FIX = "none"
METRES_PER_DEGREE = 111_200.0


@dataclass(frozen=True, slots=True)
class Fix:
    """A position in WGS 84 degrees, with its height in metres. Without a fix these are NaN."""

    time: str
    """UTC, as ISO 8601; the time of day alone until the receiver has given a date."""
    longitude: float = math.nan
    latitude: float = math.nan
    height: float = math.nan
    quality: str = NO_FIX
    accuracy: float = math.nan
    """The standard deviation along each horizontal axis, in metres."""
    satellites: int = 0
    simulated: bool = False

    @property
    def is_valid(self) -> bool:
        return self.quality != NO_FIX

    def offset(self, origin: "Fix") -> tuple[float, float]:
        """Return metres east and north of ``origin``, to about half a per cent."""
        east = (self.longitude - origin.longitude + 180) % 360 - 180
        north = (self.latitude - origin.latitude) * METRES_PER_DEGREE
        return east * METRES_PER_DEGREE * math.cos(math.radians(origin.latitude)), north


def average(fixes: Sequence[Fix]) -> Fix:
    """Return the mean of the fixes that have the best quality.

    Errors persist for minutes, so a few seconds of averaging do not improve the accuracy. Scatter
    beyond it, from a pole that moved, makes it worse.
    """
    quality = min((fix.quality for fix in fixes), key=list(ACCURACY).index)
    best = [fix for fix in fixes if fix.quality == quality]
    heights = [fix.height for fix in best if math.isfinite(fix.height)]
    last = best[-1]
    east = fmean((fix.longitude - last.longitude + 180) % 360 - 180 for fix in best)
    centre = Fix("", last.longitude + east, fmean(fix.latitude for fix in best))
    scatter = math.sqrt(fmean(math.hypot(*fix.offset(centre)) ** 2 for fix in best) / 2)
    height = fmean(heights) if heights else math.nan
    mean = replace(last, longitude=centre.longitude, latitude=centre.latitude, height=height)
    return replace(mean, accuracy=max(scatter, fmean(fix.accuracy for fix in best)))
