"""The dialog in which the crew edits layers, and sees their response move against the readings."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from lastlook.errors import InputError
from lastlook.layered.earth import Earth, with_layers
from lastlook.layered.steering import Steering
from lastlook.modelling.response import Modelled, respond
from lastlook.modelling.setups import Setup
from lastlook.report.terminal import modelled as modelled_text
from lastlook.tui.base_app import in_background
from lastlook.tui.dialogs import Dialog
from lastlook.tui.forms import model as model_forms
from lastlook.tui.widgets.canvas import Canvas, centred
from lastlook.tui.widgets.label import PlainLabel, Sign, plain, sentence
from lastlook.workflows.model import FORMATS, write_modelled

STEPS = {"resistivity": 1.1, "vs": 1.03, "thickness": 1.1}
"""The factor of one key press. A phase velocity follows Vs far more closely than its error."""
LISTED = 5
"""The layers that are listed at a time."""


class ResponseChart(Canvas):
    modelled: Modelled | None = None

    def paint(self, width: int, height: int) -> list[Text]:
        if (shown := self.modelled) is None:
            return centred("Modelling", width, height)
        body = modelled_text.response_plot(shown, width - 1, height - 1, self.colour("good"))
        return [self.heading(f"Modelled. {modelled_text.title(shown)}", width), *body]


class EarthEditor(Dialog[Steering]):
    """It answers with the layers as a start: to be inverted from, or to be kept as they are."""

    DEFAULT_CSS = """
    EarthEditor #editor { background: $background; }
    EarthEditor #editor PlainLabel { height: auto; padding: 0 1; }
    EarthEditor #editor #keys { background: $panel; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "choose(-1)"),
        Binding("down", "choose(1)"),
        Binding("left", "scale(False, -1)"),
        Binding("right", "scale(False, 1)"),
        Binding("minus", "scale(True, -1)"),
        Binding("plus,equals_sign", "scale(True, 1)"),
        Binding("a", "split"),
        Binding("d", "remove"),
        Binding("e", "type"),
        Binding("p", "plan"),
        Binding("w", "write"),
        Binding("enter", "use(None)"),
        Binding("k", "use(0)"),
    ]

    def __init__(self, setup: Setup, earth: Earth, stem: Path) -> None:
        """Take the readings, the first layers, and the start of the name of a written file."""
        super().__init__("Model")
        self._setup, self._stem = setup, stem
        self.earth, self._layer, self._message, self._is_busy = earth, 0, "", False

    @property
    def _is_measured(self) -> bool:
        return self._setup.dataset.format != "plan"

    def compose(self) -> ComposeResult:
        yield Sign(id="live")
        with Vertical(id="editor"):
            yield ResponseChart()
            for name in ("layers", "finding", "keys"):
                yield PlainLabel(id=name)

    def on_mount(self) -> None:
        self._follow()

    @in_background
    async def _follow(self) -> None:
        """Model in a thread until the response is that of the present layers and readings."""
        if self._is_busy:
            return
        chart, done, self._is_busy = self.query_one(ResponseChart), None, True
        try:
            while done != (wanted := (self._setup, self.earth)):
                done = wanted
                try:
                    chart.modelled = await asyncio.to_thread(respond, *wanted)
                except InputError as error:
                    self._message = sentence(error.cause)
                chart.changed(chart.modelled)
                self._show()
        finally:
            self._is_busy = False

    def _show(self) -> None:
        if not self.is_attached:
            return
        keys = "up, down: layer  left, right: value  +, -: thickness  a Add  d Delete  e Type\n"
        keys += "enter Invert from this  k Keep this  " if self._is_measured else ""
        self.query_one("#keys", PlainLabel).show(f"{keys}p Plan  w Write  esc Close")
        words = self._message
        if shown := self.query_one(ResponseChart).modelled:
            heading, *rows = modelled_text.layer_lines(shown)
            rows = [Text("> " if i == self._layer else "  ") + row for i, row in enumerate(rows)]
            first = max(min(self._layer - LISTED // 2, len(rows) - LISTED), 0)
            listed = Text("\n").join([Text("  ") + heading, *rows[first : first + LISTED]])
            self.query_one("#layers", PlainLabel).show(listed)
            words = words or " ".join([modelled_text.finding(shown), *shown.assumptions])
        self.query_one("#finding", PlainLabel).show(plain(words, "bold"))

    def _change(self, changed: Callable[[], Earth]) -> None:
        try:
            self.earth, self._message = changed(), ""
        except InputError as error:
            self._message = sentence(error.cause)
        self.action_choose(0)
        self._follow()

    def action_choose(self, steps: int) -> None:
        self._layer = min(max(self._layer + steps, 0), len(self.earth.values) - 1)
        self._show()

    def action_scale(self, thickness: bool, steps: int) -> None:
        """Change the layer's value or thickness. For the half-space, move its top."""
        name = "thickness" if thickness else self.earth.quantity
        if values := list(getattr(self.earth, name)):
            values[min(self._layer, len(values) - 1)] *= STEPS[name] ** steps
            self._change(lambda: replace(self.earth, **{name: values}))

    def action_split(self) -> None:
        """Cut the layer in two, or the half-space at twice the depth of its top."""
        at, thickness = self._layer, list(self.earth.thickness)
        is_last = at == len(thickness)
        thickness[at : at + 1] = [sum(thickness) or 10.0] if is_last else [thickness[at] / 2] * 2
        order = np.insert(np.arange(len(self.earth.values)), at, at).tolist()
        self._change(lambda: with_layers(self.earth, order, thickness))

    def action_remove(self) -> None:
        """Give the layer's place to the one below it, or the half-space's to the one above."""
        at, count = self._layer, len(self.earth.values)
        if count > 1:
            order = np.delete(np.arange(count), at).tolist()
            thickness = np.diff(np.delete(self.earth.depth, min(at, count - 2)), prepend=0).tolist()
            self._change(lambda: with_layers(self.earth, order, thickness))

    @in_background
    async def action_type(self) -> None:
        if earth := await model_forms.layers(self.earth, "time" in self._setup.readings).ask():
            self._change(lambda: earth)

    @in_background
    async def action_plan(self) -> None:
        if planned := await model_forms.ask_plan(self.earth):
            self._setup, earth = planned
            self._change(lambda: earth)

    @in_background
    async def action_write(self) -> None:
        if shown := self.query_one(ResponseChart).modelled:
            suffix = FORMATS[shown.method][0].replace("seg2", "sg2")
            path = self._stem.with_name(f"{self._stem.name}-modelled-{shown.method}.{suffix}")
            try:
                await asyncio.to_thread(write_modelled, shown, path)
                self._message = f"Written to {path}."
            except InputError as error:
                self._message = f"{path.name}: {error.cause}."
            self._show()

    def action_use(self, iterations: int | None) -> None:
        if self._is_measured:
            start = replace(self.earth, chargeability=(), time_constant=(), exponent=())
            self.dismiss(Steering(start=start, iterations=iterations))
