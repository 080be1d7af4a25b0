"""The dialog in which the crew says what each column of a typed table is."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path

from textual.app import ComposeResult

from lastlook.errors import ColumnsError, InputError, UnknownFormatError
from lastlook.formats.table_kinds import KINDS, Preview, checked_columns, names_of, preview
from lastlook.tui.base_app import BaseApp
from lastlook.tui.dialogs import Form
from lastlook.tui.widgets.label import PlainLabel, plain, sentence

REFUSALS = ColumnsError, UnknownFormatError
"""The errors that naming the columns may mend."""
LABEL_WIDTH = 25


class ColumnsDialog(Form[str]):
    """A field for each column, which answers with the names as ``--columns`` takes them."""

    def __init__(self, name: str, table: Preview, names: list[str], cause: str) -> None:
        labels = [
            f"{number} {title[:14]}: {cell}"[:LABEL_WIDTH]
            for number, (title, cell, _) in enumerate(table.columns, 1)
        ]
        super().__init__(f"The columns of {name}", dict(zip(labels, names, strict=True)), _joined)
        kinds = [f"Names: {names_of(table.kind)}."] if table.kind else []
        examples = [f"For {kind.name}: {kind.example.replace(',', ', ')}." for kind in KINDS]
        how = "Type a name, or name:unit. An empty field leaves the column out."
        self._help = "\n".join(filter(None, [cause and sentence(cause), how, *(kinds or examples)]))

    def content(self) -> ComposeResult:
        yield PlainLabel(plain(self._help), id="columns-help")
        yield from super().content()


def _joined(*names: str) -> str:
    if any("," in name or ";" in name for name in names):
        raise InputError("a field takes one name")
    return checked_columns([name or "-" for name in names])


async def _preview(path: Path) -> Preview | None:
    try:
        return await asyncio.to_thread(preview, path)
    except InputError:
        return None


async def open_table(
    app: BaseApp, path: Path, attempt: Callable[[str], Awaitable[bool]], ask_first: bool = False
) -> bool:
    """Open a file with ``attempt(columns)``, and ask for its columns while it is refused for them.

    ``attempt`` raises the errors in ``REFUSALS``. Returns True if it succeeded in the end.
    """
    columns = ""
    error: InputError | None = None
    while True:
        try:
            if columns or not ask_first:
                return await attempt(columns)
        except REFUSALS as refusal:
            error = refusal
        if table := await _preview(path):
            names = columns.split(",") if columns else [name for *_, name in table.columns]
            cause = error.cause.split(". Say what")[0] if isinstance(error, ColumnsError) else ""
            columns = await ColumnsDialog(path.name, table, names, cause).ask() or ""
        elif error is None:
            error = InputError("it holds no table whose columns could be named", path)
        if not (table and columns):
            if error:
                app.tasks.explain(error)
            return False
