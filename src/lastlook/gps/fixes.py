"""A receiver's fixes, and how good each kind is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

ACCURACY = {"rtk-fixed": 0.02, "rtk-float": 0.3, "dgps": 1.0, "plain": 4.0}
"""Metres, best first, for a receiver that does not state its own."""
NO_FIX = "none"
METRES_PER_DEGREE = 111_200.0


@dataclass(frozen=True, slots=True)
class Fix:
    """WGS 84 degrees and metres. Without a fix the numbers are NaN."""

    time: str
    """UTC, as ISO 8601; the time of day alone until the receiver has given a date."""
    longitude: float = math.nan
    latitude: float = math.nan
    height: float = math.nan
    quality: str = NO_FIX
    accuracy: float = math.nan
    """One deviation along each horizontal axis."""
    satellites: int = 0
    simulated: bool = False

    @property
    def is_valid(self) -> bool:
        return self.quality != NO_FIX

    def offset(self, origin: "Fix") -> tuple[float, float]:
        """Metres east and north, to half a percent: enough to tell a stride from a jump."""
        east = (self.longitude - origin.longitude + 180) % 360 - 180
        return (
            east * METRES_PER_DEGREE * math.cos(math.radians(origin.latitude)),
            (self.latitude - origin.latitude) * METRES_PER_DEGREE,
        )


def average(fixes: Sequence[Fix]) -> Fix:
    """The mean of those of the best quality.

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
    return Fix(
        last.time,
        centre.longitude,
        centre.latitude,
        fmean(heights) if heights else math.nan,
        quality,
        max(scatter, fmean(fix.accuracy for fix in best)),
        last.satellites,
        last.simulated,
    )
