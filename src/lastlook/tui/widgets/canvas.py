"""A widget that paints lines of text for its size, and keeps them until something changes."""

from collections.abc import Hashable

from rich.text import Text
from textual.strip import Strip
from textual.widget import Widget

from lastlook.quality import Status
from lastlook.report.wording import SYMBOLS


class Canvas(Widget):
    ALLOW_SELECT = False
    _stamp: Hashable = None
    _painted: tuple[Hashable, list[Strip]] = None, []

    def paint(self, width: int, height: int) -> list[Text]:
        return []

    def changed(self, *stamp: Hashable) -> None:
        """Paint again if this differs from the last stamp."""
        if stamp != self._stamp:
            self._stamp = stamp
            self.refresh()

    def watch_has_focus(self, _has_focus: bool) -> None:
        self.refresh()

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

    def render_line(self, y: int) -> Strip:
        width, height = self.size
        if self._painted[0] != (
            stamp := (self._stamp, width, height, self.app.theme, self.has_focus)
        ):
            base, console = self.rich_style, self.app.console
            strips = [
                Strip(Text().append(line).render(console))
                for line in self.paint(width, height)[:height]
            ]
            self._painted = (
                stamp,
                [strip.apply_style(base).adjust_cell_length(width, base) for strip in strips],
            )
        strips = self._painted[1]
        return strips[y] if y < len(strips) else Strip.blank(width, self.rich_style)


def centred(text: str, width: int, height: int) -> list[Text]:
    return [*[Text()] * ((height - 1) // 2), Text(text.center(width))]
