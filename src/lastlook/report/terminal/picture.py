"""A picture or another program's section, to draw a focus over."""

from pathlib import Path

import numpy as np

from lastlook.formats.sections.rasters import Raster, picture_raster
from lastlook.report.colours import log_share
from lastlook.report.terminal.heatmap import Field


def placed_picture(path: Path, left: float, right: float, top: float, bottom: float) -> Field:
    """Read a picture whose edges lie at these distances and depths, in metres."""
    picture = picture_raster(path, (left, right, top, bottom))
    rgb = np.round(picture.values / 17) * 17
    return Field("Picture", picture.x, picture.depth, rgb, 1 - rgb.mean(axis=2) / 255)


def section_field(section: Raster) -> Field:
    """Colour a section by its values, on a logarithmic scale if all are positive."""
    is_known = np.isfinite(section.values)
    low, high = np.quantile(section.values[is_known], [0.01, 0.99]).tolist()
    values = np.where(is_known, section.values, low)
    is_logarithmic = values.min() > 0 and high > low
    share = log_share(values, (low, high)) if is_logarithmic else (values - low) / (high - low or 1)
    ends = f"{low:.4g}", f"{high:.4g}"
    return Field.of("Section", section.x, section.depth, share, ends, opacity=1.0 * is_known)
