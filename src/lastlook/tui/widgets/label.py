"""Text that is never taken for markup, and is drawn again only when it changes."""

from rich.text import Text
from textual.widget import Widget
from textual.widgets import Static

from lastlook.report.terminal.escape import printable
from lastlook.session.wording import without_options


def plain(text: str, style: str = "") -> Text:
    """Make text safe to show: it has no markup and no control characters but newlines.

    It names no command-line option either.
    """
    return Text("\n".join(map(printable, without_options(text).split("\n"))), style)


def sentence(text: str) -> str:
    """Give a message a capital letter and a full stop."""
    first = text.split(" ", 1)[0].rstrip(",;")
    text = text[:1].upper() + text[1:] if first.isalpha() else text
    return text if text.endswith((".", "?")) else f"{text}."


class PlainLabel(Static):
    _shown: Text | None = None

    def show(self, text: str | Text) -> None:
        text = plain(text) if isinstance(text, str) else text
        if self._shown is None or text != self._shown or text.style != self._shown.style:
            fixed = self.styles.height is not None and not self.styles.height.is_auto
            self._shown = text
            self.update(text, layout=not fixed)


class Sign(PlainLabel):
    """A label for safety, which is whole in every frame, and hidden while it has no text.

    Textual draws a new text at once, but gives it more lines only at a later layout. A longer text
    would be cut off until then, so a sign has the screen laid out as soon as it needs more room.
    """

    def show(self, text: str | Text) -> None:
        before = self._shown
        super().show(text)
        if self._shown is before:
            return
        self.display, size = bool(text), self.content_size
        if text and (not size or self.get_content_height(size, size, size.width) > size.height):
            # Textual has no public call for a layout that does not wait.
            for box in self.ancestors:
                if isinstance(box, Widget):
                    box._clear_arrangement_cache()
            self.screen._refresh_layout()
