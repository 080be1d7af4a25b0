"""A focus from a marked picture, or from a range of values in another program's section."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lastlook.errors import InputError
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.sections.rasters import Raster, marked_raster, points_raster
from lastlook.formats.sections.section_tables import SectionPoints, read_section
from lastlook.formats.table_kinds import checked_columns
from lastlook.protocols.cells import Polygon
from lastlook.protocols.outlines import outlines
from lastlook.workflows.survey_io import Columns, PathName

USUAL_COLOUR = "magenta"
"""The usual colour scales do not have it."""
Edges = str | Sequence[float]
Between = str | Sequence[float | None]


def _edges(edges: Edges) -> tuple[float, ...]:
    try:
        left, right, top, bottom = map(float, edges.split(",") if isinstance(edges, str) else edges)
    except (ValueError, TypeError):
        raise InputError(f"the edges are X0,X1,TOP,BOTTOM, not {quoted(str(edges))}") from None
    return left, right, top, bottom


def _limits(between: Between) -> tuple[float, float]:
    try:
        first, last = between.split(":") if isinstance(between, str) else between
        low = -math.inf if first in (None, "") else float(str(first))
        high = math.inf if last in (None, "") else float(str(last))
    except (ValueError, TypeError):
        low = high = math.nan
    if not low <= high:
        raise InputError(f"a range is LOW:HIGH, LOW: or :HIGH, not {quoted(str(between))}")
    return low, high


def section_in(path: Path, columns: Columns = None) -> tuple[SectionPoints, Raster]:
    """Read another program's section, and put it on an even grid."""
    points = read_section(path, checked_columns(columns))
    return points, points_raster(points.places, points.values)


def areas_between(section: Raster, between: Between) -> tuple[Polygon, ...]:
    """Return the areas whose values lie in a range. Raises ``InputError`` if there is none."""
    (low, high), values = _limits(between), section.values
    if areas := outlines(section.x, section.depth, (values >= low) & (values <= high)):
        return areas
    held = f"{np.nanmin(values):.4g} to {np.nanmax(values):.4g}"
    raise InputError(f"no value of the section lies in that range; they run from {held}")


def focus_and_account(
    path: Path, edges: Edges | None, colour: str | None, between: Between | None, columns: Columns
) -> tuple[tuple[Polygon, ...], tuple[str, ...]]:
    """Return the polygons of ``read_focus``, and notes on how a table was understood."""
    if between is not None and edges is None and colour is None:
        points, section = section_in(path, columns)
        return areas_between(section, between), (points.account, *points.warnings)
    if edges is None or between is not None:
        raise InputError(
            "give a picture's edges and perhaps a colour, or else a range of a section's values"
        )
    marks = marked_raster(path, _edges(edges), colour or USUAL_COLOUR)
    if not (areas := outlines(marks.x, marks.depth, marks.values >= 0.5)):
        raise InputError("the marks in it cover no area; paint the focus, or ring it", path)
    return areas, ()


def read_focus(
    path: PathName,
    *,
    edges: Edges | None = None,
    colour: str | None = None,
    between: Between | None = None,
    columns: Columns = None,
) -> tuple[Polygon, ...]:
    """Find a focus for ``design`` in a picture, or in a section from another program.

    Args:
        path: A PNG, BMP, GIF or JPEG; a table of x, z and a value; or RES2DINV's .xyz.
        edges: For a picture, its left and right distances and top and bottom depths, in metres.
        colour: The colour in which the focus is painted or ringed. The default is magenta.
        between: For a section, the lowest and highest value to focus on. Either may be None.
        columns: What each column of a table is, such as ``"x,height,value"``.

    Returns:
        Polygons, as rows of distance along the line and depth in metres.

    Raises:
        InputError: If the file cannot be read, the options do not suit it, or no area is found.
    """
    return focus_and_account(Path(path), edges, colour, between, columns)[0]
