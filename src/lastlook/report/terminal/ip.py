"""The IP of a line in character cells."""

from dataclasses import replace

import numpy as np
from rich.text import Text

from lastlook.array_types import IntArray
from lastlook.ert.ip.result import IpResult
from lastlook.report.terminal.pseudosection import GRADES, PENDING, PseudosectionData
from lastlook.report.terminal.xy_plot import Axis, Series, plot


def ip_picture(resistivities: PseudosectionData, ip: IpResult) -> PseudosectionData:
    """Return the pseudosection of a line's IP, at the places of its ``resistivities``."""
    value, grade = np.full(len(resistivities.x), np.nan), np.full(len(resistivities.x), PENDING)
    checked = ip.readings.iloc[: len(value)]
    value[: len(checked)] = checked["chargeability"]
    grade[: len(checked)] = checked["status"].map(GRADES)
    return replace(resistivities, value=value, grade=grade, ip_unit=ip.unit)


def decay_plot(
    ip: IpResult, row: int, near: IntArray, width: int, height: int, style: str
) -> list[Text]:
    """Draw one reading's decay in ``style``, over those of the readings ``near`` it.

    Without windows, its value is drawn in the middle of theirs.
    """
    if (count := ip.windows.shape[1]) > 1:
        x = np.arange(1.0, count + 1)
        series = [Series(x, ip.windows[other], "#808080") for other in near]
        series.append(Series(x, ip.windows[row], style, "\u25cf"))
        return plot(series, width, height, Axis("window"), Axis(least_span=2))
    values = ip.readings["chargeability"].to_numpy()
    places = np.delete(np.arange(len(near) + 1.0) - len(near) // 2, len(near) // 2)
    series = [
        Series(places, values[near], "#808080", "o"),
        Series(np.zeros(1), values[[row]], style, "\u25cf"),
    ]
    return plot(series, width, height, Axis(), Axis(least_span=2))[:-1]
