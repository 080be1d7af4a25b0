"""The dialogs in which the crew chooses a column, and filters the readings by it."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Input, Label

from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.ert.review.columns import (
    COLUMNS,
    NumberColumn,
    WordColumn,
    column_named,
    has_values,
    statuses,
)
from lastlook.ert.review.filters import Filter, Selection, parse_filter, select
from lastlook.ert.review.histogram import histogram
from lastlook.report.terminal.review import column_title, histogram_text
from lastlook.tui.dialogs import Dialog, Menu, Question, optional_number
from lastlook.tui.widgets.label import PlainLabel, plain, sentence
from lastlook.workflows.review import Mark

WIDTH = 66
"""The columns of text inside a dialog."""
LINES_AROUND = 12
"""The lines of the terminal that a range dialog needs beside its histogram."""


class RangeDialog(Dialog[list[Filter]]):
    """A column's histogram, with two limits. It answers with their filter, or with none."""

    KEYS = "tab moves, enter accepts, esc cancels"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "app.focus_previous", show=False),
        Binding("down", "app.focus_next", show=False),
    ]

    def __init__(self, result: CheckResult, column: NumberColumn, others: Sequence[Filter]) -> None:
        super().__init__(column_title(column))
        self._result, self._column, self._others = result, column, others

    def content(self) -> ComposeResult:
        yield PlainLabel(id="bars")
        labels = ["Numbers, as 7 or 3, 7-9"] if self._is_whole else ["At least", "At most"]
        for label in labels:
            with Horizontal(classes="row" if label == labels[0] else "row tight"):
                yield Label(label, markup=False)
                yield Input(compact=True)
        yield PlainLabel(id="selected")

    @property
    def _is_whole(self) -> bool:
        return self._column.scale == "whole"

    def _filters(self) -> list[Filter]:
        """Return the filter that the fields give. Limits in reverse select what lies outside."""
        name, texts = self._column.name, [field.value.strip() for field in self.query(Input)]
        if not any(texts):
            return []
        if self._is_whole:
            items = ",".join(texts[0].replace(",", " ").split()).replace(",-,", "-")
            with suppress(InputError):
                return [parse_filter(f"{name}={items.replace('-', '..')}")]
            raise InputError("type numbers such as 7, or 3, 7-9")
        low, high = (optional_number(text, "limit") for text in texts)
        if not all(math.isfinite(limit or 0) for limit in (low, high)):
            raise InputError("the limit must be a finite number")
        if low is None or high is None:
            rest = f"<={high:.12g}" if low is None else f">={low:.12g}"
        else:
            rest = f"={low:.12g}..{high:.12g}" if low <= high else f"=..{high:.12g},{low:.12g}.."
        return [parse_filter(name + rest)]

    def on_mount(self) -> None:
        self.on_input_changed()

    def on_input_changed(self) -> None:
        try:
            filters, problem = self._filters(), ""
        except InputError as error:
            filters, problem = [], sentence(str(error))
        selected = select(self._result, [*self._others, *filters])
        most = min(self.app.size.height - LINES_AROUND, 24)
        bars = histogram(self._result, self._column, selected, max(most, 4))
        theme = self.app.current_theme
        self.query_one("#bars", PlainLabel).show(
            Text("\n").join(histogram_text(bars, WIDTH, theme.primary))
        )
        words = f"{selected.sum():,} of {len(selected):,} readings are selected."
        if not self._is_whole:
            words += "\nAt least 500 with at most 10 selects those outside 10 to 500."
        text = plain(problem, f"bold {theme.error}") if problem else plain(words)
        self.query_one("#selected", PlainLabel).show(text)

    def on_input_submitted(self) -> None:
        with suppress(InputError):  # The dialog shows the problem already.
            self.dismiss(self._filters())


async def _ask_word(
    result: CheckResult, column: WordColumn, others: Sequence[Filter]
) -> list[Filter] | None:
    """Offer each code that occurs with its bar, and then each one's opposite."""
    bars = histogram(result, column, select(result, others), 0)
    lines = histogram_text(bars, WIDTH - 2)
    choices = {f"={bar.label}": line.plain for bar, line in zip(bars, lines, strict=False)}
    choices |= {f"!={bar.label}": f"All but {bar.label}" for bar in bars}
    choice = await Menu(column.title, choices).ask()
    return [parse_filter(column.name + choice)] if choice else None


async def ask_filters(result: CheckResult, filters: Sequence[Filter]) -> list[Filter] | None:
    """Ask for one more filter, or for one to remove. Return them all, or None if cancelled."""
    choices = {
        column.name: column_title(column) for column in COLUMNS if has_values(column, result)
    }
    choices |= {f"-{i}": f"Remove {each}" for i, each in enumerate(filters)}
    if (choice := await Menu("Filter by", choices).ask()) is None:
        return None
    if choice.startswith("-"):
        return [each for i, each in enumerate(filters) if f"-{i}" != choice]
    if isinstance(column := column_named(choice), WordColumn):
        new = await _ask_word(result, column, filters)
    else:
        new = await RangeDialog(result, column, filters).ask()
    return None if new is None else [*filters, *new]


async def ask_mark(selection: Selection) -> Mark | None:
    """Ask what to do with all the selected readings."""
    counts = Counter(np.array(statuses(selection.result))[selection.mask].tolist())
    text = (
        f"Selected: {selection}.\n"
        f"Now: {', '.join(f'{count:,} {status}' for status, count in counts.most_common())}.\n\n"
        "Reject marks them bad. Restore removes your marks, so that the checks judge them again. "
        "Good overrules the checks, and the verdict then says so. One u undoes any of these."
    )
    answers = {"n": "Cancel", "b": "Reject", "r": "Restore", "g": "Good"}
    marks: dict[str | None, Mark] = {"b": "reject", "r": "restore", "g": "keep"}
    return marks.get(await Question("All the selected readings", text, **answers).ask())
