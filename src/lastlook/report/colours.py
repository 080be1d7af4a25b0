"""One colour scale for resistivity, without matplotlib."""

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.ip.result import IpSection

_STEPS = bytes.fromhex(
    "440154 48186a 472d7b 424086 3b528b 33638d 2c728e 26828e 21918c"
    "1fa088 28ae80 3fbc73 5ec962 84d44b addc30 d8e219 fde725"
)
_VIRIDIS = np.frombuffer(_STEPS, dtype=np.uint8).reshape(-1, 3)
"""Even steps of viridis (van der Walt and Smith, CC0), which is perceptually uniform."""
WATER = "#b5dcf5"
"""The colour of water over a section. It is on none of the colour scales."""
RARE = 0.1
"""The share of the readings up to which a flag is drawn boldly. A commoner one gets a slight mark,
so that it does not hide the pseudosection."""


def colour(share: FloatArray) -> FloatArray:
    """Map values from 0 to 1 to viridis. The last axis is red, green and blue, from 0 to 255."""
    steps = np.linspace(0, 1, len(_VIRIDIS))
    return np.stack([np.interp(share, steps, channel) for channel in _VIRIDIS.T], axis=-1)


def diverging(share: FloatArray) -> FloatArray:
    """Map values from 0 to 1 to colours from blue, through white at 0.5, to red."""
    steps = np.array([[5, 48, 97], [67, 147, 195], [247, 247, 247], [214, 96, 77], [103, 0, 31]])
    return np.stack([np.interp(4 * share, range(5), channel) for channel in steps.T], axis=-1)


def log_range(values: FloatArray) -> tuple[float, float]:
    """Return the ends of a logarithmic colour scale.

    Outliers are ignored. The ends differ by a factor of at least 2, so that noise does not fill
    the scale.
    """
    values = values[np.isfinite(values) & (values > 0)]
    if len(values) == 0:
        return 1.0, 10.0
    low, high = np.quantile(values, [0.02, 0.98])
    widen = np.sqrt(max(1.0, 2 * low / high))
    return float(low / widen), float(high * widen)


def log_share(values: FloatArray, ends: tuple[float, float]) -> FloatArray:
    """Return where the values lie on a logarithmic scale with these ends, from 0 to 1."""
    return np.asarray(np.log(np.clip(values, *ends) / ends[0]) / np.log(ends[1] / ends[0]))


def well_seen(inversion: Inversion | IpSection | Volume) -> BoolArray:
    """Return the cells that the readings constrain well enough to set a colour scale."""
    opacity = inversion.opacity
    return np.asarray(opacity > 0.5 * opacity.max())


def section_range(inversion: Inversion | Volume) -> tuple[float, float]:
    """Return the ends of the colour scale of a section or a volume, in ohm-m."""
    return log_range(inversion.resistivity[well_seen(inversion)])


def ip_range(values: FloatArray, top: float = 0.98) -> tuple[float, float]:
    """Return the ends of a linear colour scale for IP, up to the quantile ``top``.

    They are at least 2 mV/V apart, so that noise does not fill the scale.
    """
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [0.02, top]) if len(values) else (0.0, 0.0)
    return float(low), float(max(high, low + 2))


def linear_share(values: FloatArray, ends: tuple[float, float]) -> FloatArray:
    """Return where the values lie on a linear scale with these ends, from 0 to 1."""
    return np.asarray((np.clip(values, *ends) - ends[0]) / (ends[1] - ends[0]))


def ip_section_range(section: IpSection) -> tuple[float, float]:
    """Return the ends of the colour scale of a chargeability section. A small target sets one."""
    return ip_range(section.chargeability[well_seen(section)], 0.998)
