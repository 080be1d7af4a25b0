"""A widget that paints lines of text for its size, and keeps them until something changes."""

import time
from collections.abc import Hashable
from functools import lru_cache

from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from lastlook.quality import Status
from lastlook.report.summaries.ert import SYMBOLS

REDRAW_SECONDS = 0.4
"""The least between drawings of something that is filling in, which leaves time for keys."""


@lru_cache(maxsize=20_000)
def _over(base: Style, style: Style | str) -> Style:
    return base + (Style.parse(style) if isinstance(style, str) else style)


def _segments(line: Text, base: Style) -> list[Segment]:
    """Rich's own rendering allows for spans that overlap. Ours do not, and this is far quicker."""
    plain, base, done, segments = line.plain, _over(base, line.style), 0, []
    for start, end, style in sorted(line.spans, key=lambda span: span.start):
        if start > done:
            segments.append(Segment(plain[done:start], base))
        if end > done:
            segments.append(Segment(plain[max(start, done) : end], _over(base, style)))
            done = end
    return [*segments, Segment(plain[done:], base)]


class Canvas(Widget):
    ALLOW_SELECT = False
    _stamp: Hashable = None
    _looked = 0.0
    _painted: tuple[Hashable, list[Strip]] = None, []
    _known: dict[Hashable, Strip] = {}  # noqa: RUF012 - replaced, and never changed

    def paint(self, width: int, height: int) -> list[Text]:
        return []

    def changed(self, *stamp: Hashable) -> None:
        """Paint again if this differs from the last stamp."""
        if stamp != self._stamp:
            self._stamp = stamp
            self.refresh()

    def watch_has_focus(self, _has_focus: bool) -> None:
        self.refresh()

    def is_due(self) -> bool:
        """For what changes with every reading: whether to take another look."""
        due = time.monotonic() - self._looked > REDRAW_SECONDS
        self._looked = time.monotonic() if due else self._looked
        return due

    @property
    def coloured(self) -> bool:
        return not self.app.no_color and self.app.console.color_system != "standard"

    def colour(self, status: str) -> str:
        theme = self.app.current_theme
        return {"good": theme.success, "suspect": theme.warning, "bad": theme.error}[status] or ""

    def status(self, status: str) -> Text:
        return Text(f"{SYMBOLS[Status(status)]} {status}", self.colour(status))

    @property
    def selected(self) -> str:
        theme = self.app.current_theme
        return f"bold {theme.background} on {theme.primary}"

    def heading(self, title: str, width: int, key: Text | None = None) -> Text:
        """A rule with a title, and at its right the key to the colours, which saves a row."""
        accent = self.app.current_theme.primary if self.has_focus else ""
        end = Text.assemble(" ", key) if key else Text()
        rule = "\u2500" * (width - len(title) - len(end) - 3)
        return Text.assemble((f"\u2500 {title} ", f"bold {accent}"), (rule, accent), end)

    def _repaint(self, width: int, height: int) -> list[Strip]:
        """Most lines are as they were, and Textual keeps its own work on a strip that it knows."""
        known, self._known = self._known, {}
        base, strips = self.rich_style, []
        for line in self.paint(width, height)[:height]:
            key = line.plain, line.style, tuple(line.spans), width, base
            if (strip := known.get(key) or self._known.get(key)) is None:
                strip = Strip(Segment.adjust_line_length(_segments(line, base), width, base), width)
            strips.append(strip)
            self._known[key] = strip
        return strips

    def render_lines(self, crop: Region) -> list[Strip]:
        """Without a border there is nothing for Textual to add, and its pass over each cell's
        colour takes most of the time of a key."""
        if any(self.gutter) or self.app.no_color:
            return super().render_lines(crop)
        return [self.render_line(y).crop(crop.x, crop.right) for y in crop.line_range]

    def render_line(self, y: int) -> Strip:
        width, height = self.size
        if self._painted[0] != (
            stamp := (self._stamp, width, height, self.app.theme, self.has_focus)
        ):
            self._painted = stamp, self._repaint(width, height)
        strips = self._painted[1]
        return strips[y] if y < len(strips) else Strip.blank(width, self.rich_style)


def centred(text: str, width: int, height: int) -> list[Text]:
    return [*[Text()] * ((height - 1) // 2), Text(text.center(width))]
