"""The inverted section in character cells."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Span, Text

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.ip.result import IpSection
from lastlook.report.colours import (
    WATER,
    colour,
    diverging,
    ip_section_range,
    linear_share,
    log_share,
    section_range,
)
from lastlook.report.summaries.ert import figure

MARGIN = 8
SHADES = ".:-=+*#%@"
SHORTEST_BAR = 5
_BAR = re.compile(f"[\u2580{re.escape(SHADES)}]{{{SHORTEST_BAR},}}")
LEVELS, FADES = 48, 4
WATER_INK = -2
PALETTE = (LEVELS + 1) * (FADES + 1)
"""The number of inks of a palette. Those of resistivity come first, and then those of a change."""
FADED_TO = 128.0
"""Mid grey reads as faded on dark and on light terminals."""


@dataclass(frozen=True)
class Raster:
    """Pixels as (rows, columns): their place on the colour scale and opacity, from 0 to 1."""

    share: FloatArray
    opacity: FloatArray
    is_water: BoolArray | bool = False


@cache
def _ink(level: int) -> Color:
    share, opacity = divmod(level % PALETTE, FADES + 1)
    strength = 0.25 + 0.75 * opacity / FADES
    palette = colour if level < PALETTE else diverging
    rgb = palette(np.array(share / LEVELS)) * strength + FADED_TO * (1 - strength)
    return Color.from_rgb(*rgb.round().tolist())


def inks(share: FloatArray, opacity: FloatArray | float = 1.0, is_ratio: bool = False) -> IntArray:
    """Return the index of each pixel's colour, or -1 where there is nothing to show.

    There are few colours, so that neighbouring cells often share a style.
    """
    level = np.round(np.nan_to_num(share) * LEVELS) * (FADES + 1) + np.round(opacity * FADES)
    return np.where(np.greater(opacity, 0), level + PALETTE * is_ratio, -1).astype(int)


@cache
def on_ink(ink: int) -> Style:
    """Return the style of a symbol that is readable on the colour with this index."""
    share = ink % PALETTE / (LEVELS * (FADES + 1))
    light = share > 0.5 if ink < PALETTE else abs(share - 0.5) < 0.3
    return Style(color="#000000" if light else "#ffffff", bgcolor=_ink(ink), bold=True)


@lru_cache(maxsize=20_000)
def half_blocks(top: int, bottom: int, coloured: bool) -> tuple[str, Style | None]:
    """Return the character and the style that show two pixels, given by their ``inks``."""
    seen = [ink for ink in (top, bottom) if ink >= 0]
    if WATER_INK in (top, bottom):
        if coloured and seen:
            return "\u2580", Style.from_color(Color.parse(WATER), _ink(seen[0]))
        return "~", Style(color="#1f6fb2", bgcolor=WATER) if coloured else None
    if not seen:
        return " ", None
    if not coloured:
        share = sum(ink % PALETTE // (FADES + 1) for ink in seen) / len(seen) / LEVELS
        return SHADES[round(share * (len(SHADES) - 1))], None
    return "\u2580" if top >= 0 else "\u2584", Style.from_color(*map(_ink, seen))


def joined(cells: Iterable[tuple[str, Style | None]]) -> Text:
    """Join characters and their styles into one line."""
    characters, styles = zip(*cells, strict=True)
    spans, start = [], 0
    for _, run in groupby(styles, id):
        end = start + len(list(run))
        if style := styles[start]:
            spans.append(Span(start, end, style))
        start = end
    return Text("".join(characters), no_wrap=True, spans=spans)


def draw(raster: Raster, coloured: bool) -> list[Text]:
    """Draw two rows of pixels on each line, as half blocks, or as shades without colour."""
    rows = np.where(raster.is_water, WATER_INK, inks(raster.share, raster.opacity)).tolist()
    return [
        joined(half_blocks(*pair, coloured) for pair in zip(top, bottom, strict=True))
        for top, bottom in zip(rows[::2], rows[1::2], strict=False)
    ]


def level_labels(top: float, bottom: float, rows: int) -> list[str]:
    """Return a label for each row between two depths or heights in metres. Most are empty.

    A round value stands beside the row that it falls in, on about every second row.
    """
    step, labels = round_step(2 * abs(bottom - top) / rows, 0.7), [""] * rows
    low, high = sorted([top, bottom])
    for value in np.arange(np.ceil(low / step - 1e-9), high / step + 1e-9) * step:
        if 0 <= (row := int((value - top) / (bottom - top) * rows + 1e-9)) < rows:
            labels[row] = f"{value + 0:.10g} m "
    return labels


def labelled(lines: Iterable[Text], labels: Sequence[str]) -> list[Text]:
    """Put a margin with a label before each line. A long label loses its unit."""
    fitted = (label if len(label) <= MARGIN else label.split()[0] + " " for label in labels)
    return [
        Text(label.rjust(MARGIN)[-MARGIN:]) + line
        for label, line in zip(fitted, lines, strict=False)
    ]


def colour_bar(ends: tuple[float, float], width: int, coloured: bool, ip_unit: str = "") -> Text:
    """Draw a logarithmic colour scale between two resistivities, or a linear one for IP."""
    share = np.tile(np.linspace(0, 1, width), (2, 1))
    bar = draw(Raster(share, np.ones_like(share)), coloured)[0]
    return Text.assemble(
        f"{figure(ends[0])} ", bar, f" {figure(ends[1])} {ip_unit or 'ohm-m, log'}"
    )


def fitted_key(key: Text, width: int) -> Text:
    """Return a legend whose colour bar is shortened, as far as it can be, to fit this width."""
    if len(key) <= width or not (bar := _BAR.search(key.plain)):
        return key
    length = max(len(bar[0]) - (len(key) - width), SHORTEST_BAR)
    kept = np.linspace(bar.start(), bar.end() - 1, length).round().astype(int).tolist()
    return Text.assemble(key[: bar.start()], *(key[at] for at in kept), key[bar.end() :])


def round_step(rough: float, least: float) -> float:
    """Return the first of 1, 2, 5 and 10 times a power of ten that reaches ``least * rough``."""
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough))
    return float(steps[np.searchsorted(steps, least * rough)])


def distance_axis(start: float, end: float, width: int, apart: int = 12, unit: str = "m") -> str:
    """Return an axis of round distances, about ``apart`` columns from each other or more.

    Each label starts under its position.
    """
    step = round_step((end - start) / max(width // apart, 1), 0.999)
    axis = ""
    for value in np.arange(np.ceil(start / step), np.floor(end / step + 1e-9) + 1) * step:
        column, label = round((value - start) / (end - start) * (width - 1)), f"{value + 0:.10g}"
        if column >= len(axis) and column + len(label) <= width:
            axis = axis.ljust(column) + label + " "
    return f"{axis.rstrip()} {unit}"


def section_text(
    inversion: Inversion | IpSection,
    width: int,
    height: int,
    coloured: bool,
    marks: FloatArray | None = None,
    stretch: float = 0.6,
    span: tuple[float, float] | None = None,
) -> list[Text]:
    """Draw an inverted section in at most ``height`` lines, with its axes and colour scale.

    ``marks`` are distances to point at. A character is twice as high as wide, so a ``stretch`` of
    0.5 is true to scale. ``span`` is the part of the line to show, if it exceeds the section.
    """
    columns = max(width - MARGIN - 2, 10)
    opacity = inversion.opacity
    seen = opacity > 0 if opacity.any() else np.ones_like(opacity, dtype=bool)
    middle = (inversion.surface[:-1] + inversion.surface[1:]) / 2
    level = inversion.water.level if inversion.water else -np.inf
    top = max(float(inversion.surface.max()), level)
    bottom = float((middle[:, None] - inversion.depth[1:])[seen].min())
    start, end = span or (float(inversion.x[0]), float(inversion.x[-1]))
    room = max(height - 2 - (marks is not None and len(marks) > 0), 2)
    rows = 2 * min(max(round(stretch * columns * (top - bottom) / (end - start)), 5), room)

    x = np.linspace(start, end, columns)
    z = top - (np.arange(rows) + 0.5) / rows * (top - bottom)
    depth = np.interp(x, inversion.x, inversion.surface) - z[:, None]
    across = np.clip(np.searchsorted(inversion.x, x) - 1, 0, len(middle) - 1)
    down = np.clip(np.searchsorted(inversion.depth, depth) - 1, 0, opacity.shape[1] - 1)
    beyond = np.maximum(inversion.x[0] - x, x - inversion.x[-1]) > 1e-6
    inside = (depth >= 0) & (depth <= inversion.depth[-1]) & ~beyond
    if isinstance(inversion, IpSection):
        ends, ip_unit = ip_section_range(inversion), inversion.unit
        share = linear_share(inversion.chargeability, ends)
    else:
        ends, ip_unit = section_range(inversion), ""
        share = log_share(inversion.resistivity, ends)
    is_water = (depth < 0) & (z[:, None] < level) & ~beyond
    raster = Raster(share[across, down], opacity[across, down] * inside, is_water)

    lines = []
    if marks is not None and len(marks):
        pointed = np.round((marks - start) / (end - start) * (columns - 1))
        arrows = "".join("v" if column in pointed else " " for column in range(columns))
        lines.append(Text(" " * MARGIN + arrows.rstrip(), "bold red"))
    body = draw(raster, coloured)
    lines += labelled(body, level_labels(top, bottom, len(body)))
    lines.append(Text(" " * MARGIN + distance_axis(start, end, columns)))
    bar = colour_bar(ends, max(min(columns - 30, 27), 5), coloured, ip_unit)
    lines.append(Text(" " * MARGIN) + bar)
    return lines
