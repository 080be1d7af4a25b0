"""Sections on an even grid, from a picture or from scattered points."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor
from scipy import ndimage, spatial

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.text import read_bytes

SIZE = 400, 200
"""The columns and layers of a raster. That is finer than any design's cells."""
SAME_COLOUR = 40
"""The most that red, green or blue, from 0 to 255, may differ from the colour of a mark."""
_TOO_LARGE = Image.DecompressionBombError, Image.DecompressionBombWarning


@dataclass(frozen=True, eq=False)
class Raster:
    """Values as (columns, layers), between the edges ``x`` and ``depth`` in metres."""

    x: FloatArray
    depth: FloatArray
    values: FloatArray


def _placed(values: FloatArray, edges: tuple[float, ...]) -> Raster:
    left, right, top, bottom = edges
    if not (np.isfinite(edges).all() and left < right and top < bottom):
        raise InputError("the right edge must lie beyond the left, and the bottom below the top")
    x, depth = np.linspace(left, right, SIZE[0] + 1), np.linspace(top, bottom, SIZE[1] + 1)
    return Raster(x, depth, values)


def _picture(path: Path) -> Image.Image:
    """Return a picture in red, green and blue. What is transparent becomes white."""
    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            opened = Image.open(io.BytesIO(read_bytes(path)), formats=["PNG", "BMP", "GIF", "JPEG"])
            image = opened.convert("RGBA")
    except (OSError, ValueError, SyntaxError, *_TOO_LARGE):
        raise InputError("this is no PNG, BMP, GIF or JPEG of a usable size", path) from None
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")


def _resized(image: Image.Image) -> FloatArray:
    return np.asarray(image.resize(SIZE, Image.Resampling.BOX), dtype=float).swapaxes(0, 1)


def picture_raster(path: Path, edges: tuple[float, ...]) -> Raster:
    """Return red, green and blue of a picture with these left, right, top and bottom edges."""
    return _placed(_resized(_picture(path)), edges)


def _enclosed(marked: BoolArray) -> BoolArray:
    """Fill what the marks enclose, also where a line drawn by hand has a small gap."""
    reach = max(marked.shape) // 200 + 1
    thick = ndimage.maximum_filter(np.pad(marked, 2 * reach), 2 * reach + 1)
    filled = ndimage.minimum_filter(ndimage.binary_fill_holes(thick), 2 * reach + 1)
    return np.asarray(filled[2 * reach : -2 * reach, 2 * reach : -2 * reach])


def marked_raster(path: Path, edges: tuple[float, ...], colour: str) -> Raster:
    """Return the share of each cell that is painted in this colour, or ringed by it."""
    try:
        wanted = np.array(ImageColor.getrgb(colour)[:3], dtype=np.int16)
    except ValueError:
        raise InputError(f"{quoted(colour)} is no colour; give a name, or #ff00ff") from None
    marked = (np.abs(np.asarray(_picture(path), np.int16) - wanted) <= SAME_COLOUR).all(axis=2)
    if not marked.any():
        raise InputError(f"nothing in it is {colour}; paint the focus or ring it in that", path)
    return _placed(_resized(Image.fromarray(_enclosed(marked).astype(np.float32))), edges)


def points_raster(places: FloatArray, values: FloatArray) -> Raster:
    """Give each cell the value of the nearest point, or NaN if it lies outside the points."""
    low, high = places.min(axis=0), places.max(axis=0)
    # The points are centres, so the section goes on for half a cell beyond the last ones.
    along, down = (np.unique(axis) for axis in places.T)
    left, right = 1.5 * along[[0, -1]] - 0.5 * along[[1, -2]]
    grid = _placed(np.empty(0), (left, right, 0, 1.5 * down[-1] - 0.5 * down[-2]))
    middles = ((edges[:-1] + edges[1:]) / 2 for edges in (grid.x, grid.depth))
    centres = np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1)
    nearest = spatial.KDTree(places).query(centres)[1]
    try:
        hull = spatial.ConvexHull(places).equations
    except spatial.QhullError:
        raise InputError("the section's points cover no area") from None
    beyond = np.clip(centres, low, high) @ hull[:, :2].T + hull[:, 2]
    is_inside = beyond.max(axis=-1) < (grid.depth[1] - grid.depth[0])
    return Raster(grid.x, grid.depth, np.where(is_inside, values[nearest], np.nan))
