"""A pseudosection of how each reading has changed since the first visit to its line."""

from functools import cache

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Text

from lastlook.array_types import FloatArray
from lastlook.quality import Status
from lastlook.report.colours import diverging
from lastlook.report.terminal.pseudosection import GRADES, Grid, PseudosectionData
from lastlook.report.terminal.section import MARGIN, joined

SCALES = (10, 20, 50, 90)
"""The ends of the colour scale, in per cent. The smallest keeps the noise of readings pale."""
SIGNS = "<--.++>"
"""The steps from the largest fall to the largest rise, for a terminal without colours."""
STEPS = 12


def usable_change(picture: PseudosectionData, percent: FloatArray) -> FloatArray:
    """Return the changes in per cent, with NaN for the readings that are bad or replaced."""
    return np.where(picture.shown & (picture.grade < GRADES[Status.BAD]), percent, np.nan)


@cache
def _style(step: int) -> Style:
    return Style(bgcolor=Color.from_rgb(*diverging(np.array(step / STEPS)).round().tolist()))


def _cell(share: float, coloured: bool) -> tuple[str, Style | None]:
    if np.isnan(share):
        return " ", None
    if coloured:
        return " ", _style(round(share * STEPS))
    return SIGNS[round(share * (len(SIGNS) - 1))], None


def change_text(
    picture: PseudosectionData, percent: FloatArray, grid: Grid, coloured: bool
) -> list[Text]:
    """Draw the bands of the changes in per cent, then the distance axis and the key."""
    large = np.nanquantile(np.abs(percent), 0.95)
    scale = next((each for each in SCALES if large <= each), SCALES[-1])
    share = np.append(np.clip(0.5 + percent / (2 * scale), 0, 1), np.nan)
    lines = []
    for band, rows in enumerate(grid.values):
        body = joined(_cell(each, coloured) for each in share[rows].tolist())
        label = f"{float(f'{grid.depths[band]:.2g}'):g} m " if band % 2 == 0 else ""
        lines.append(Text(label.rjust(MARGIN)) + body)
        lines += [Text(" " * MARGIN) + body] * (grid.repeat - 1)
    bar = joined(_cell(step / STEPS, coloured) for step in range(STEPS + 1))
    return [*lines, picture.axis(grid.columns), Text.assemble(f"-{scale} ", bar, f" +{scale} %")]
