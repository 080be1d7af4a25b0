"""Maps of resistivity at chosen depths, drawn in text."""

from collections.abc import Sequence

import numpy as np
from rich.text import Text

from lastlook.layered.area import DepthMap
from lastlook.report.colours import log_range, log_share
from lastlook.report.terminal import section

NARROWEST = 24
"""The columns that one map needs."""


def common_range(maps: Sequence[DepthMap]) -> tuple[float, float]:
    """Return the ends of one colour scale for all the maps, in ohm-m."""
    return log_range(np.concatenate([each.points[:, 2] for each in maps]))


def _panel(
    shown: DepthMap, columns: int, rows: int, ends: tuple[float, float], coloured: bool
) -> list[Text]:
    """Draw one map to scale under its title, with north up. ``o`` is ok, and ``x`` is not."""
    width, height = np.ptp(shown.east), np.ptp(shown.north)
    step = max(width / columns, height / (2 * rows))
    across, down = max(round(width / step), 1), 2 * max(round(height / step / 2), 1)
    count_down, count_across = shown.resistivity.shape
    picked = np.ix_(
        ((np.arange(down) + 0.5) * count_down / down).astype(int),
        ((np.arange(across) + 0.5) * count_across / across).astype(int),
    )
    values = shown.resistivity[::-1][picked]
    share, seen = log_share(values, ends), np.isfinite(values) * 1.0
    lines, inks = section.draw(section.Raster(share, seen), coloured), section.inks(share, seen)
    for (east, north, _), result in zip(shown.points, shown.results, strict=True):
        column = min(int((east - shown.east[0]) / width * across), across - 1)
        row = min(int((shown.north[-1] - north) / height * down), down - 1)
        ink, line = int(inks[row, column]), lines[row // 2]
        style = section.on_ink(ink) if coloured and ink >= 0 else "bold"
        mark = "o" if result.verdict == "ok" else "x"
        lines[row // 2] = Text.assemble(line[:column], (mark, style), line[column + 1 :])
    title = f"{shown.results[0].method.upper()} at {shown.depth:g} m"
    return [Text(title if seen.any() else f"{title}: not seen", "bold"), *lines]


def abreast(count: int, width: int) -> int:
    """Return how many of ``count`` maps stand side by side in ``width`` columns."""
    return max(min(count, width // (NARROWEST + 2)), 1)


def maps_text(maps: Sequence[DepthMap], width: int, rows: int, coloured: bool) -> list[Text]:
    """Draw the maps side by side, each in at most ``rows`` lines, over their size and colours."""
    ends, count = common_range(maps), abreast(len(maps), width)
    columns, lines = width // count, []
    for first in range(0, len(maps), count):
        panels = [_panel(each, columns - 2, rows, ends, coloured) for each in maps[first:][:count]]
        for row in range(max(map(len, panels))):
            parts = [panel[row] if row < len(panel) else Text() for panel in panels]
            lines.append(Text().join(Text.assemble(p, " " * (columns - len(p))) for p in parts))
    sizes = (f"{np.ptp(each.east):.0f} by {np.ptp(each.north):.0f} m" for each in maps)
    key = f"  {' and '.join(dict.fromkeys(sizes))}, north up; x is not ok"
    return [*lines, section.colour_bar(ends, 10, coloured) + key]
