"""Depth slices and vertical sections in character cells, true to scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.style import Style
from rich.text import Text

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.result import CheckResult
from lastlook.report.colours import ip_section_range, linear_share, log_share, section_range
from lastlook.report.planes import Cells, Cut, Plane, Slices, borehole_plane, frame_note, ip_plane
from lastlook.report.terminal.section import (
    MARGIN,
    colour_bar,
    distance_axis,
    half_blocks,
    inks,
    joined,
    labelled,
    level_labels,
    on_ink,
    section_text,
)

FAULT = "\u00d7"
MOST_NUMBERED = 6
"""The most places with a fault that get their electrode's number written beside them."""
CROWDED = 0.3
"""Without colour, sound electrodes are left out if they would hide this share of a model."""
NARROWEST = 26
"""The columns that a picture takes at least, to have room for its title."""
_FAULT = Style.parse("bold #ffffff on #d70000")
_CURSOR = Style.parse("bold #000000 on #ff87ff")

Ends = tuple[float, float]
Symbols = dict[tuple[int, int], tuple[str, Style | None]]


@dataclass(frozen=True)
class _Window:
    """The characters that a plane takes. A character is one pixel wide and two pixels high."""

    plane: Plane
    columns: int
    rows: int

    @classmethod
    def fitted(cls, plane: Plane, width: int, height: int) -> "_Window":
        """Return the largest window for which this space also holds a title and the axes."""
        length, relief = plane.size
        scale = min(max(width - MARGIN - 1, 2) / length, 2 * max(height - 2, 1) / relief)
        return cls(plane, max(round(scale * length), 2), max(round(scale * relief / 2), 1))

    @property
    def width(self) -> int:
        return max(MARGIN + self.columns + 1, NARROWEST)

    def characters(self, points: FloatArray) -> list[tuple[int, int]]:
        """Return the column and the row of each point."""
        shares = (points - (self.plane.box[0], self.plane.box[3])) / self.plane.size * (1, -1)
        counts = np.array([self.columns, self.rows])
        at = np.clip(np.floor(shares * counts + 1e-9), 0, counts - 1).astype(int)
        return [(column, row) for column, row in at.tolist()]

    def pixels(self, cells: Cells, ends: Ends, coloured: bool) -> IntArray:
        """Return the index of each pixel's colour, as (rows, columns)."""
        (left, _, _, top), (length, relief) = self.plane.box, self.plane.size
        x = left + (np.arange(self.columns) + 0.5) / self.columns * length
        z = top - (np.arange(2 * self.rows) + 0.5) / (2 * self.rows) * relief
        depth = np.interp(x, cells.across, cells.top) - z[:, None]
        at = np.searchsorted(cells.across[1:-1], x), np.searchsorted(cells.down[1:-1], depth)
        inside = (depth >= 0) & (depth <= cells.down[-1])
        opacity = cells.opacity[at] * inside * (x >= cells.across[0]) * (x <= cells.across[-1])
        if not coloured:  # Shades cannot fade, so faint ground keeps every second character.
            row, column = np.indices(opacity.shape)
            opacity = np.where((opacity < 0.5) & ((row // 2 + column) % 2 == 1), 0, opacity)
        share = linear_share if cells.is_ip else log_share
        return inks(share(cells.values[at], ends), opacity, cells.is_ratio)


def _electrodes(window: _Window, pixels: IntArray, coloured: bool) -> Symbols:
    """Return a dot for each electrode, on the colour of the ground there."""
    points = window.plane.electrodes
    places = set(window.characters(points[np.isfinite(points[:, 0])]))
    if not window.plane.cells:
        return dict.fromkeys(places, ("o", None))
    if not coloured:
        is_crowded = len(places) > CROWDED * window.columns * window.rows
        return {} if is_crowded else dict.fromkeys(places, ("o", None))
    under = np.where(pixels[::2] < 0, pixels[1::2], pixels[::2]).T
    return {at: ("\u00b7", on_ink(int(under[at])) if under[at] >= 0 else None) for at in places}


def _trace(window: _Window) -> Symbols:
    """Return an arrow at each end of the line along which the other picture cuts this one."""
    if (trace := window.plane.trace) is None:
        return {}
    first, last = window.characters(trace[[0, -1]])
    arrows = "^v" if trace[0, 0] == trace[-1, 0] else "><"
    return {first: (arrows[0], _CURSOR), last: (arrows[1], _CURSOR)}


def _faults(window: _Window) -> Symbols:
    """Return a cross for each faulty electrode. If there are few, their numbers stand beside."""
    plane = window.plane
    numbers = np.flatnonzero(plane.faulty & np.isfinite(plane.electrodes[:, 0]))
    labels: dict[tuple[int, int], list[str]] = {}
    for number, at in zip(numbers, window.characters(plane.electrodes[numbers]), strict=True):
        labels.setdefault(at, []).append(str(number))
    symbols: Symbols = dict.fromkeys(labels, (FAULT, _FAULT))
    for (column, row), names in labels.items() if len(numbers) <= MOST_NUMBERED else ():
        label = ",".join(names)
        for start in (column + 1, column - len(label)):
            # A blank stays on each side, so that two numbers do not read as one.
            around = {(at, row) for at in range(start - 1, start + len(label) + 1)}
            if 0 <= start <= window.columns - len(label) and len(around & symbols.keys()) == 1:
                symbols |= {(start + i, row): (digit, _FAULT) for i, digit in enumerate(label)}
                break
    return symbols


def _reading(window: _Window, quadrupole: Sequence[int]) -> Symbols:
    """Return the letters A, B, M and N at the electrodes of a reading."""
    points = window.plane.electrodes
    return {
        window.characters(points[[number]])[0]: (role, _CURSOR)
        for role, number in zip("ABMN", quadrupole, strict=False)
        if number < len(points) and np.isfinite(points[number, 0])
    }


def _draw(window: _Window, ends: Ends, coloured: bool, quadrupole: Sequence[int]) -> list[Text]:
    plane, pixels = window.plane, np.full((2 * window.rows, window.columns), -1)
    if plane.cells:
        pixels = window.pixels(plane.cells, ends, coloured)
    symbols = _electrodes(window, pixels, coloured) | _trace(window) | _faults(window)
    symbols |= _reading(window, quadrupole)
    body = (
        joined(
            symbols.get((column, row)) or half_blocks(*pair, coloured)
            for column, pair in enumerate(pixels[2 * row : 2 * row + 2].T.tolist())
        )
        for row in range(window.rows)
    )
    left, right, bottom, top = plane.box
    axis = distance_axis(left, right, window.columns, int(np.clip(window.columns // 3, 1, 7)))
    name = "" if plane.axes[0] == "Distance" else f"{plane.axes[0]}: "
    return [
        Text.assemble(" " * min(MARGIN, window.width - len(plane.title)), (plane.title, "bold")),
        *labelled(body, level_labels(top, bottom, window.rows)),
        Text(name.rjust(MARGIN) + axis),
    ]


def plane_text(
    plane: Plane,
    width: int,
    height: int,
    coloured: bool,
    ends: Ends = (1.0, 10.0),
    quadrupole: Sequence[int] = (),
) -> list[Text]:
    """Draw a plane without its title, in at most ``height`` lines.

    ``ends`` are those of the colour scale. The electrodes of ``quadrupole`` get their letters.
    """
    return _draw(_Window.fitted(plane, width, height + 1), ends, coloured, quadrupole)[1:]


def _arranged(
    plan: Plane, section: Plane, width: int, height: int
) -> tuple[_Window, _Window, bool]:
    """Return the two windows whose smaller one is largest, and whether they stand side by side."""
    options = []
    for columns in range(NARROWEST, width - NARROWEST - 1):
        first = _Window.fitted(plan, columns, height)
        options.append((first, _Window.fitted(section, width - first.width - 2, height), True))
    for rows in range(3, max(height - 2, 4)):
        first = _Window.fitted(plan, width, rows)
        options.append((first, _Window.fitted(section, width, height - first.rows - 2), False))

    def scales(option: tuple[_Window, _Window, bool]) -> list[float]:
        return sorted(each.columns / each.plane.size[0] for each in option[:2])

    return max(options, key=scales)


def slices_text(
    slices: Slices,
    cut: Cut,
    width: int,
    height: int,
    coloured: bool,
    quadrupole: Sequence[int] = (),
) -> list[Text]:
    """Draw a depth slice and a section, side by side or stacked, in at most ``height`` lines."""
    *windows, side_by_side = _arranged(slices.plan(cut), slices.section(cut), width, height)
    left, right = (_draw(each, slices.ends, coloured, quadrupole) for each in windows)
    if not side_by_side:
        return left + right
    count = max(len(left), len(right))
    left, right = ([*lines, *[Text()] * (count - len(lines))] for lines in (left, right))
    start = windows[0].width + 2
    return [
        Text.assemble(one, " " * (start - len(one)), other, no_wrap=True)
        for one, other in zip(left, right, strict=True)
    ]


def plane_key(ends: Ends, width: int, coloured: bool, has_faults: bool) -> Text:
    """Draw the colour scale, and the symbol of a fault if there is one."""
    key = colour_bar(ends, max(min(width - 60, 27), 9), coloured)
    return key + Text.assemble(" ", (FAULT, _FAULT), " fault") if has_faults else key


def model_text(result: CheckResult, width: int, height: int, coloured: bool) -> list[Text]:
    """Draw the best-covered cut of a volume, or the section of boreholes, and the key."""
    if volume := result.volume:
        slices = Slices(result, volume)
        lines = slices_text(slices, slices.best, width, height - 1, coloured)
        ends, note = slices.ends, frame_note(volume.frame)
    elif (section := result.inversion) and section.frame:
        ends, note = section_range(section), frame_note(section.frame)
        lines = plane_text(borehole_plane(result, section), width, height - 1, coloured, ends)
    else:
        return []
    key = plane_key(ends, width, coloured, bool(result.electrodes["fault"].any()))
    return [*lines, Text(" " * MARGIN) + key, *([Text(note)] if note else [])]


def ip_section_text(
    result: CheckResult,
    width: int,
    height: int,
    coloured: bool,
    stretch: float = 0.6,
    span: Ends | None = None,
) -> list[Text]:
    """Draw the IP section, if there is one, and its key. That of boreholes is true to scale.

    ``stretch`` and ``span`` are those of ``section_text``, and apply to a line.
    """
    if not (result.ip and (section := result.ip.section)):
        return []
    if (plane := ip_plane(result)) is None:
        return section_text(section, width, height, coloured, None, stretch, span)
    ends = ip_section_range(section)
    key = Text(" " * MARGIN) + colour_bar(ends, 20, coloured, section.unit)
    return [*plane_text(plane, width, height - 1, coloured, ends), key]
