"""A dialog to choose a file. Its list narrows to the names that match what is typed."""

import asyncio
import os
import re
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, OptionList

from lastlook.session import preferences
from lastlook.tui.dialogs import Dialog
from lastlook.tui.widgets.label import plain

MOST_LISTED = 300


def _entries(typed: str) -> dict[str, str]:
    """Map the names that match what was typed to their paths. Folders end in a separator."""
    folder, start = os.path.split(os.path.expanduser(typed.strip().strip("'\"")))
    try:
        names = [
            each.name + (os.sep if each.is_dir() else "")
            for each in os.scandir(folder or ".")
            if start.lower() in each.name.lower()
            and (start.startswith(".") or not each.name.startswith("."))
            and ".traffic.log" not in each.name
        ]
    except (OSError, ValueError):
        return {}
    names.sort(
        key=lambda name: (name.rstrip(os.sep) != start, not name.startswith(start), name.lower())
    )
    up = [f"..{os.sep}"] if start in ("", "..") else []
    return {name: os.path.join(folder, name) for name in (*names[:MOST_LISTED], *up)}


class FileDialog(Dialog[Path]):
    KEYS = "type or use the arrows; enter opens, esc cancels"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
    ]
    _paths: tuple[str, dict[str, str]] = "\0", {}
    """The text that was last listed, and its entries."""

    def content(self) -> ComposeResult:
        start = preferences.recall("folder")
        folder = os.path.join(start if os.path.isdir(start) else os.getcwd(), "")
        yield Input(folder, compact=True, select_on_focus=False)
        yield (listed := OptionList(id="files", compact=True))
        listed.can_focus = False

    async def on_input_changed(self) -> None:
        field, listed = self.query_one(Input), self.query_one(OptionList)
        # A whole path that is typed or pasted after the folder replaces it, as in a shell.
        if restart := re.search(r"(?<=[/\\])['\"]?(/|~|[A-Za-z]:\\)", field.value):
            field.value = field.value[restart.start() :]
        if self._paths[0] != (typed := field.value):
            self._paths = typed, await asyncio.to_thread(_entries, typed)
            listed.set_options(plain(name) for name in self._paths[1])
            listed.highlighted = 0 if self._paths[1] else None

    def action_move(self, rows: int) -> None:
        listed = self.query_one(OptionList)
        listed.action_cursor_down() if rows > 0 else listed.action_cursor_up()

    async def on_input_submitted(self) -> None:
        await self.on_input_changed()
        self.query_one(OptionList).action_select()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        chosen = list(self._paths[1].values())[event.option_index]
        path, field = Path(os.path.abspath(chosen)), self.query_one(Input)
        if chosen.endswith(os.sep):
            field.value = os.path.join(path, "")
            field.cursor_position = len(field.value)
        else:
            preferences.remember(folder=str(path.parent))
            self.dismiss(path)
