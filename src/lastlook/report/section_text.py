"""The inverted section in character cells."""

from dataclasses import dataclass

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Text

from lastlook.arrays import FloatArray
from lastlook.ert.inversion import Inversion
from lastlook.report.colours import colour, log_range, log_share
from lastlook.report.wording import figure

MARGIN = 8
SHADES = ".:-=+*#%@"
FADED_TO = 128.0
"""Mid grey reads as faded on dark and on light terminals."""


@dataclass(frozen=True)
class Raster:
    """Pixels as (rows, columns). Opacity is 0 where there is nothing to show."""

    share: FloatArray
    opacity: FloatArray


def draw(raster: Raster, coloured: bool) -> list[Text]:
    """Two rows of pixels per line of text, as half blocks, or as shades without colour."""
    share, opacity = np.nan_to_num(raster.share), raster.opacity
    strength = (0.25 + 0.75 * opacity)[..., None]
    rgb = (colour(share) * strength + FADED_TO * (1 - strength)).round().astype(int).tolist()
    lines = []
    for top in range(0, len(share) - 1, 2):
        line = Text(no_wrap=True)
        for column in range(share.shape[1]):
            seen = [row for row in (top, top + 1) if opacity[row, column] > 0]
            if not seen:
                line.append(" ")
            elif not coloured:
                line.append(SHADES[round(float(share[seen, column].mean()) * (len(SHADES) - 1))])
            else:
                first, *second = (Color.from_rgb(*rgb[row][column]) for row in seen)
                style = Style.from_color(first, second[0] if second else None)
                line.append("\u2580" if seen[0] == top else "\u2584", style)
        lines.append(line)
    return lines


def colour_bar(ends: tuple[float, float], width: int, coloured: bool) -> Text:
    share = np.tile(np.linspace(0, 1, width), (2, 1))
    bar = draw(Raster(share, np.ones_like(share)), coloured)[0]
    return Text.assemble(f"{figure(ends[0])} ", bar, f" {figure(ends[1])} ohm-m (log)")


def distance_axis(start: float, end: float, width: int) -> str:
    """Round distances, each starting under its place."""
    rough = (end - start) / max(width // 12, 1)
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough))
    step = steps[np.searchsorted(steps, 0.999 * rough)]
    axis = ""
    for value in np.arange(np.ceil(start / step), np.floor(end / step + 1e-9) + 1) * step:
        column, label = round((value - start) / (end - start) * (width - 1)), f"{value + 0:.10g}"
        if column >= len(axis) and column + len(label) <= width:
            axis = axis.ljust(column) + label + " "
    return axis.rstrip() + " m"


def section_text(
    inversion: Inversion, width: int, height: int, coloured: bool, marks: FloatArray | None = None
) -> list[Text]:
    """``height`` lines at most, with axes and scale. ``marks`` are distances to point at."""
    columns = max(width - MARGIN - 2, 10)
    opacity = inversion.opacity
    seen = opacity > 0 if opacity.any() else np.ones_like(opacity, dtype=bool)
    ends = log_range(inversion.resistivity[opacity > 0.5 * opacity.max()])
    middle = (inversion.surface[:-1] + inversion.surface[1:]) / 2
    top = float(inversion.surface.max())
    bottom = float((middle[:, None] - inversion.depth[1:])[seen].min())
    start, end = float(inversion.x[0]), float(inversion.x[-1])
    rows = 2 * int(
        np.clip(round(0.6 * columns * (top - bottom) / (end - start)), 5, max(height - 3, 2))
    )

    x = np.linspace(start, end, columns)
    z = top - (np.arange(rows) + 0.5) / rows * (top - bottom)
    depth = np.interp(x, inversion.x, inversion.surface) - z[:, None]
    across = np.clip(np.searchsorted(inversion.x, x) - 1, 0, len(middle) - 1)
    down = np.clip(np.searchsorted(inversion.depth, depth) - 1, 0, opacity.shape[1] - 1)
    inside = (depth >= 0) & (depth <= inversion.depth[-1])
    raster = Raster(
        log_share(inversion.resistivity[across, down], ends), opacity[across, down] * inside
    )

    lines = []
    if marks is not None and len(marks):
        pointed = np.round((marks - start) / (end - start) * (columns - 1))
        arrows = "".join("v" if column in pointed else " " for column in range(columns))
        lines.append(Text(" " * MARGIN + arrows.rstrip(), "bold red"))
    body = draw(raster, coloured)
    for row, line in enumerate(body):
        level = top - (top - bottom) * row / len(body)
        label = f"{level + 0:.{1 if top - bottom < 20 else 0}f} m " if row % 2 == 0 else ""
        lines.append(Text.assemble((label.rjust(MARGIN)[-MARGIN:], "dim"), line))
    lines.append(Text(" " * MARGIN + distance_axis(start, end, columns), "dim"))
    lines.append(Text(" " * MARGIN) + colour_bar(ends, max(min(columns - 30, 27), 5), coloured))
    return lines
