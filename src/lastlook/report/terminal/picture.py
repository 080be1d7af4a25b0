"""A picture of a section, placed by its corners, to draw a focus over."""

import io
import warnings
from pathlib import Path

import numpy as np
from PIL import Image

from lastlook.errors import InputError
from lastlook.formats.parsing.text import read_bytes
from lastlook.report.terminal.heatmap import Field

KEPT_PIXELS = 400, 200
_TOO_LARGE = Image.DecompressionBombError, Image.DecompressionBombWarning


def placed_picture(path: Path, left: float, right: float, top: float, bottom: float) -> Field:
    """Read a picture whose edges lie at these distances and depths, in metres."""
    if not (np.isfinite([left, right, top, bottom]).all() and left < right and top < bottom):
        raise InputError("the right edge must lie beyond the left, and the bottom below the top")
    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            opened = Image.open(io.BytesIO(read_bytes(path)), formats=["PNG", "BMP", "GIF", "JPEG"])
            image = opened.convert("RGBA").resize(KEPT_PIXELS, Image.Resampling.BOX)
    except (OSError, ValueError, SyntaxError, *_TOO_LARGE):
        raise InputError("this is no PNG, BMP, GIF or JPEG of a usable size", path) from None
    pixels = np.asarray(image, dtype=float).swapaxes(0, 1)
    cover = pixels[..., 3:] / 255
    rgb = np.round((pixels[..., :3] * cover + 255 * (1 - cover)) / 17) * 17
    x = np.linspace(left, right, KEPT_PIXELS[0] + 1)
    depth = np.linspace(top, bottom, KEPT_PIXELS[1] + 1)
    return Field("Picture", x, depth, rgb, 1 - rgb.mean(axis=2) / 255)
