"""Curves, points and histograms in character cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.style import Style
from rich.text import Text

from lastlook.array_types import FloatArray
from lastlook.report.terminal.section import MARGIN, joined, round_step

_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
"""The bit of each dot in a Braille character, by row and column."""
_BLOCKS = " \u2581\u2582\u2583\u2584\u2585\u2586\u2587\u2588"


@dataclass(frozen=True, eq=False)
class Series:
    """Points to plot, with the name of their Rich style."""

    x: FloatArray
    y: FloatArray
    style: str = ""
    symbol: str = ""
    """Drawn at each point. Without one, the points are joined by a line."""


@dataclass(frozen=True)
class Axis:
    """An axis of a plot. ``least_span`` is its smallest range, in decades if it is logarithmic."""

    unit: str = ""
    log: bool = False
    downwards: bool = False
    least_span: float = 0.0

    def place(self, values: FloatArray) -> FloatArray:
        """Convert values to positions along the axis."""
        scaled = np.log10(np.where(values > 0, values, np.nan)) if self.log else values
        return np.asarray(-scaled if self.downwards else scaled, dtype=float)

    def ticks(self, low: float, high: float, most: int) -> list[tuple[float, str]]:
        """Return about ``most`` round positions between two positions, each with its label."""
        sign = -1 if self.downwards else 1
        low, high = sorted([sign * low, sign * high])
        rough = (high - low) / max(most, 1)
        if self.log and high - low > 0.7:
            within = [0, np.log10(3)] if rough < 0.5 else [0.0]
            decades = np.arange(np.floor(low), high + 1, max(np.ceil(rough), 1))
            places = np.add.outer(decades, within).ravel()
        else:
            ends = 10 ** np.array([low, high]) if self.log else np.array([low, high])
            step = round_step(float(np.ptp(ends)) / max(most, 1), 0.8)
            places = np.arange(np.ceil(ends[0] / step), ends[1] / step + 1e-9) * step
            places = np.log10(places) if self.log else places
        return [
            (sign * x, f"{10**x:.4g}".replace("e-0", "e-") if self.log else f"{x + 0:.7g}")
            for x in places.tolist()
            if low <= x <= high
        ]

    def ends(self, values: FloatArray) -> tuple[float, float]:
        """Return the range that shows these positions, with a little room on each side."""
        low, high = float(values.min()), float(values.max())
        pad = max(self.least_span - (high - low), 0.04 * (high - low)) / 2 or 0.5
        return low - pad, high + pad


def _x_labels(axis: Axis, low: float, high: float, columns: int) -> Text:
    line = ""
    for place, label in axis.ticks(low, high, columns // (6 if axis.log else 11)):
        column = round((place - low) / (high - low) * (columns - 1))
        if column >= len(line) and column + len(label) + len(axis.unit) < columns:
            line = line.ljust(column) + label + " "
    return Text(" " * MARGIN + line + axis.unit)


def _character(symbol: str, dots: int) -> str:
    return symbol or (chr(0x2800 + dots) if dots else " ")


def plot(
    series: Sequence[Series], width: int, height: int, x: Axis, y: Axis, to_scale: bool = False
) -> list[Text]:
    """Draw the series in ``height`` lines, later ones over earlier ones.

    ``to_scale`` gives both axes the same scale.
    """
    columns, rows = max(width - MARGIN, 4), max(height - 1, 1)
    placed = [np.column_stack([x.place(curve.x), y.place(curve.y)]) for curve in series]
    placed = [points[np.isfinite(points).all(axis=1)] for points in placed]
    if not len(every := np.vstack([np.empty((0, 2)), *placed])):
        return []
    ends = np.array([x.ends(every[:, 0]), y.ends(every[:, 1])])
    dots = np.array([2 * columns, 4 * rows])
    if to_scale:
        half = np.max(np.ptp(ends, axis=1) / dots) * dots / 2
        ends = ends.mean(axis=1)[:, None] + np.outer(half, [-1, 1])
    bits = np.zeros((rows, columns), dtype=int)
    symbols = np.full((rows, columns), "", dtype=object)
    styles = np.full((rows, columns), None, dtype=object)
    for curve, points in zip(series, placed, strict=True):
        points = (points - ends[:, 0]) / np.ptp(ends, axis=1) * dots
        if not curve.symbol and len(points) > 1:
            along = np.append(0, np.cumsum(np.abs(np.diff(points, axis=0)).max(axis=1)))
            fine = np.linspace(0, along[-1], min(int(2 * along[-1]) + 2, 20_000))
            points = np.column_stack([np.interp(fine, along, axis) for axis in points.T])
        across, up = np.clip(points.astype(int), 0, dots - 1).T
        cell = (dots[1] - 1 - up) // 4, across // 2
        np.bitwise_or.at(bits, cell, _DOTS[(dots[1] - 1 - up) % 4, across % 2])
        symbols[cell] = curve.symbol
        styles[cell] = Style.parse(curve.style) if curve.style else None
    labels = {
        min(int((ends[1, 1] - place) / np.ptp(ends[1]) * rows), rows - 1): label
        for place, label in y.ticks(ends[1, 0], ends[1, 1], max(rows // 3, 2))
    }
    lines = [
        Text(labels.get(row, "").rjust(MARGIN - 2)[-(MARGIN - 2) :] + " \u2502")
        + joined(zip(map(_character, symbols[row], bits[row].tolist()), styles[row], strict=True))
        for row in range(rows)
    ]
    return [*lines, _x_labels(x, ends[0, 0], ends[0, 1], columns)]


def histogram(values: FloatArray, width: int, height: int, unit: str) -> list[Text]:
    """Draw a histogram. The outer half per cent on each side is counted in the end bars."""
    if not len(values := values[np.isfinite(values)]):
        return []
    columns, rows, axis = max(width - MARGIN, 4), max(height - 1, 1), Axis(unit, least_span=0.2)
    low, high = axis.ends(np.quantile(values, [0.005, 0.995]))
    wide = 1 + (len(values) < 20 * columns)
    counts = np.histogram(np.clip(values, low, high), columns // wide, (low, high))[0].repeat(wide)
    eighths = np.ceil(8 * rows * counts / counts.max()).astype(int)
    lines = [
        Text(f"{counts.max() if row == rows - 1 else '':>{MARGIN - 2}} \u2502")
        + Text("".join(_BLOCKS[level] for level in np.clip(eighths - 8 * row, 0, 8)))
        for row in reversed(range(rows))
    ]
    return [*lines, _x_labels(axis, low, high, len(counts))]
