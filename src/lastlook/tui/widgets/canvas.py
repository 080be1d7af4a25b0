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
from lastlook.report.terminal.section import fitted_key

REDRAW_SECONDS = 0.4
"""The shortest time between redraws while readings arrive. It leaves time for keys."""


@lru_cache(maxsize=20_000)
def _combined(base: Style, style: Style | str) -> Style:
    return base + (Style.parse(style) if isinstance(style, str) else style)


def _segments(line: Text, base: Style) -> list[Segment]:
    """Render a line whose spans do not overlap. This is far quicker than Rich's general way."""
    plain, base, done, segments = line.plain, _combined(base, line.style), 0, []
    for start, end, style in sorted(line.spans, key=lambda span: span.start):
        if start > done:
            segments.append(Segment(plain[done:start], base))
        if end > done:
            segments.append(Segment(plain[max(start, done) : end], _combined(base, style)))
            done = end
    return [*segments, Segment(plain[done:], base)]


class Canvas(Widget):
    """A subclass draws in ``paint``, and calls ``changed`` with whatever that depends on."""

    ALLOW_SELECT = False
    _stamp: Hashable = None
    _last_due = 0.0
    _painted: tuple[Hashable, list[Strip]] = None, []
    _strips: dict[Hashable, Strip] = {}  # noqa: RUF012 - replaced, and never changed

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
        """Return True at most once in ``REDRAW_SECONDS``, to limit redraws during a run."""
        due = time.monotonic() - self._last_due > REDRAW_SECONDS
        self._last_due = time.monotonic() if due else self._last_due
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
        """The style of whatever is under the cursor."""
        theme = self.app.current_theme
        return f"bold {theme.background} on {theme.primary}"

    def heading(self, title: str, width: int, key: Text | None = None) -> Text:
        """Draw a rule with a title. The colour key stands at its right, which saves a row.

        The key is never cut off. Its colour bar gives way first, and then the title.
        """
        if key:
            key = fitted_key(key, width - len(title) - 4)
            room = max(width - len(key) - 4, 1)
            title = title if len(title) <= room else f"{title[: room - 1]}\u2026"
        accent = self.app.current_theme.primary if self.has_focus else ""
        end = Text.assemble(" ", key) if key else Text()
        rule = "\u2500" * (width - len(title) - len(end) - 3)
        return Text.assemble((f"\u2500 {title} ", f"bold {accent}"), (rule, accent), end)

    def _repaint(self, width: int, height: int) -> list[Strip]:
        """Paint, and reuse the strips of unchanged lines, whose rendering Textual has cached."""
        earlier, self._strips = self._strips, {}
        base, strips = self.rich_style, []
        for line in self.paint(width, height)[:height]:
            key = line.plain, line.style, tuple(line.spans), width, base
            if (strip := earlier.get(key) or self._strips.get(key)) is None:
                strip = Strip(Segment.adjust_line_length(_segments(line, base), width, base), width)
            strips.append(strip)
            self._strips[key] = strip
        return strips

    def render_lines(self, crop: Region) -> list[Strip]:
        """Render the widget. Without a border, skip Textual's slow pass over each cell."""
        if any(self.gutter) or self.app.no_color:
            return super().render_lines(crop)
        return [self.render_line(y).crop(crop.x, crop.right) for y in crop.line_range]

    def render_line(self, y: int) -> Strip:
        width, height = self.size
        stamp = self._stamp, width, height, self.app.theme, self.has_focus
        if self._painted[0] != stamp:
            self._painted = stamp, self._repaint(width, height)
        strips = self._painted[1]
        return strips[y] if y < len(strips) else Strip.blank(width, self.rich_style)


def centred(text: str, width: int, height: int) -> list[Text]:
    return [*[Text()] * ((height - 1) // 2), Text(text.center(width))]
