"""A time-lapse comparison in words."""

import numpy as np

from lastlook.ert.inversion.volume import Volume
from lastlook.ert.timelapse.result import Change, Comparison
from lastlook.report.colours import well_seen


def scale_of(comparison: Comparison) -> float:
    """Return the end of the colour scale that all changes share, as the logarithm of a ratio."""
    seen = well_seen(comparison.base)
    sizes = [np.abs(np.log1p(change.percent[seen] / 100)) for change in comparison.changes]
    return max(float(np.quantile(sizes, 0.99)), 0.05)


def method_words(comparison: Comparison) -> str:
    """Say whether the surveys were inverted in pairs or together, and at which times."""
    if (times := comparison.times) is None:
        return "Each later survey was inverted as a pair with the base."
    days = ", ".join(f"{time:.4g}" for time in times)
    when = "at even steps in time" if np.allclose(np.diff(times), times[1]) else f"on days {days}"
    return f"The {len(times)} surveys were inverted together, {when}."


def change_words(comparison: Comparison, change: Change) -> str:
    """Say how much the ground and the readings changed, and how well the change is fitted."""
    seen = change.percent[well_seen(comparison.base)]
    outliers = f", but for {change.outliers:,}" if change.outliers else ""
    return (
        f"The ground changed by {seen.min():+.0f} to {seen.max():+.0f} %. "
        f"{change.matched:,} readings changed by {change.median_percent:+.1f} % in the median, and "
        f"are fitted to {change.fit.rms_percent:.1f} %{outliers}."
    )


def focus_words(comparison: Comparison) -> str:
    """Say where the next survey should focus, and how far that area has moved."""
    if not comparison.focus:
        return "The last step shows no change above the noise, so there is nothing to focus on."
    place, moved = "{:.4g} to {:.4g} m", "{:+.1f} m along"
    if isinstance(base := comparison.base, Volume):
        x, y = base.frame.axis_names
        place, moved = f"{x} {place}, {y} {place}", f"{moved} {x}, {moved} {y}"
    boxes = (np.ravel([area.min(0), area.max(0)], "F").round(2) + 0 for area in comparison.areas)
    areas = "; ".join((place + ", {:.3g} to {:.3g} m deep").format(*box) for box in boxes)
    drift = (" It has moved by " + moved + " and {:+.1f} m down.").format(*comparison.drift)
    return f"Focus next on {areas}." + (drift if comparison.drift.any() else "")
