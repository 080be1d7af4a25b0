"""Values on a level section in character cells, with a focus drawn over them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Text

from lastlook.array_types import FloatArray
from lastlook.protocols.cells import Polygon, inside
from lastlook.report.colours import colour
from lastlook.report.terminal.section import (
    FADED_TO,
    MARGIN,
    SHADES,
    distance_axis,
    joined,
    labelled,
    level_labels,
)

Palette = Callable[[FloatArray], FloatArray]
_OUTLINE = (255, 0, 255)
_CORNER = Style.parse("bold #000000 on #ff87ff")


@dataclass(frozen=True, eq=False)
class Field:
    """A coloured section. ``x`` and ``depth`` are the edges of its cells, in metres."""

    title: str
    x: FloatArray
    depth: FloatArray
    rgb: FloatArray
    """As (columns, layers, 3), from 0 to 255."""
    shade: FloatArray
    """From 0 to 1, for a terminal without colours."""
    key: tuple[str, str, Palette] | None = None
    """The labels of the two ends of the colour scale, and its palette."""

    @classmethod
    def of(
        cls,
        title: str,
        x: FloatArray,
        depth: FloatArray,
        share: FloatArray,
        ends: tuple[str, str],
        palette: Palette = colour,
        opacity: FloatArray | None = None,
    ) -> "Field":
        """Colour a section by ``share``, from 0 to 1. ``ends`` label those two values."""
        share = np.round(24 * np.clip(share, 0, 1)).reshape(len(x) - 1, -1) / 24
        strength = np.ones_like(share) if opacity is None else np.round(3 * opacity) / 3
        rgb = palette(share) * strength[..., None] + FADED_TO * (1 - strength[..., None])
        return cls(title, x, depth, rgb, share, (*ends, palette))


@lru_cache(maxsize=20_000)
def _style(top: tuple[int, ...], bottom: tuple[int, ...]) -> Style:
    return Style.from_color(Color.from_rgb(*top), Color.from_rgb(*bottom))


def key_text(field: Field, coloured: bool) -> Text:
    """Draw the colour scale of a field, if it has one."""
    if field.key is None:
        return Text()
    low, high, palette = field.key
    inks = palette(np.linspace(0, 1, len(SHADES))).astype(int).tolist()
    bar = joined((" ", _style(tuple(ink), tuple(ink))) for ink in inks) if coloured else SHADES
    return Text.assemble(f"{low} ", bar, f" {high}")


@dataclass(frozen=True)
class Window:
    """The part of a section, in metres, that a block of characters shows."""

    start: float
    end: float
    bottom: float
    columns: int
    rows: int

    def place(self, column: FloatArray | float, row: FloatArray | float) -> FloatArray:
        """Return the distance and depth of a character's centre."""
        x = self.start + (self.end - self.start) * np.asarray(column) / (self.columns - 1)
        return np.stack(
            np.broadcast_arrays(x, self.bottom * (np.asarray(row) + 0.5) / self.rows), -1
        )

    def character(self, x: float, depth: float) -> tuple[int, int]:
        """Return the column and row of the character at this distance and depth."""
        column = round((x - self.start) / (self.end - self.start) * (self.columns - 1))
        return column, min(int(depth / self.bottom * self.rows), self.rows - 1)


def window_on(field: Field, width: int, height: int) -> Window:
    """Return the window that shows a whole field in this many columns and lines."""
    ends = float(field.x[0]), float(field.x[-1]), float(field.depth[-1])
    return Window(*ends, max(width - MARGIN - 2, 10), max(height - 1, 2))


def field_text(
    field: Field,
    window: Window,
    coloured: bool,
    focus: Sequence[Polygon] = (),
    marks: Sequence[tuple[float, float, str]] = (),
) -> list[Text]:
    """Draw a field with the focus outlined. ``marks`` are distances and depths with a symbol."""
    places = window.place(
        np.arange(window.columns, dtype=float), (np.arange(2 * window.rows)[:, None] - 0.5) / 2
    )
    across, down = (
        np.clip(np.searchsorted(edges, places[..., axis]) - 1, 0, len(edges) - 2)
        for axis, edges in enumerate((field.x, field.depth))
    )
    rgb, shade = field.rgb[across, down].astype(int), field.shade[across, down]
    beyond = (places[..., 0] < field.x[0] - 1e-6) | (places[..., 0] > field.x[-1] + 1e-6)
    beyond |= (places[..., 1] < field.depth[0]) | (places[..., 1] > field.depth[-1])
    rgb[beyond], shade[beyond] = FADED_TO, 0
    area = np.pad(
        np.any([inside(places, polygon) for polygon in focus], axis=0) | np.zeros_like(beyond), 1
    )
    edge = area[1:-1, 1:-1] & ~(area[:-2, 1:-1] & area[2:, 1:-1] & area[1:-1, :-2] & area[1:-1, 2:])
    rgb[edge] = _OUTLINE
    symbols = {window.character(x, depth): symbol for x, depth, symbol in marks}

    def cell(column: int, row: int) -> tuple[str, Style | None]:
        if (column, row) in symbols:
            return symbols[column, row], _CORNER
        if coloured:
            return "\u2580", _style(*map(tuple, rgb[2 * row : 2 * row + 2, column].tolist()))
        outlined = edge[2 * row : 2 * row + 2, column].any()
        return "O" if outlined else SHADES[round(shade[2 * row, column] * (len(SHADES) - 1))], None

    rows = range(window.rows)
    body = (joined(cell(column, row) for column in range(window.columns)) for row in rows)
    lines = labelled(body, level_labels(0, window.bottom, window.rows))
    return [*lines, Text(" " * MARGIN + distance_axis(window.start, window.end, window.columns))]


def titled(field: Field, width: int, coloured: bool, focus: Sequence[Polygon] = ()) -> list[Text]:
    """Draw a field under its title and colour scale."""
    heading = Text.assemble((field.title, "bold"), "  ", key_text(field, coloured))
    return [heading, *field_text(field, window_on(field, width, 8), coloured, focus)]
