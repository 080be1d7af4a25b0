"""A sounding's curves and model, and a line of soundings."""

from collections.abc import Sequence

from rich.text import Text

from lastlook.layered.line import SoundingLine
from lastlook.layered.result import SoundingResult
from lastlook.report import sounding_text
from lastlook.tui.widgets.canvas import Canvas, centred

TITLES = {
    "decay": "Decay and noise, V/Am2",
    "apparent": "Apparent resistivity, ohm-m",
    "model": "Model and bounds, by depth in m",
    "layers": "Layers",
    "gates": "Readings along the line",
    "section": "Stitched section",
}


class SoundingChart(Canvas):
    _shown: tuple[str, SoundingResult | None, int, Sequence[SoundingLine]] = "apparent", None, 0, ()

    def show(
        self, view: str, result: SoundingResult | None, cursor: int, lines: Sequence[SoundingLine]
    ) -> None:
        self._shown = view, result, cursor, lines
        self.changed(view, result, cursor * (view in ("decay", "apparent")), *lines)

    def _draw(self, width: int, height: int) -> list[Text] | str:
        view, result, cursor, lines = self._shown
        if result is None:
            return "No reading yet"
        if view in ("decay", "apparent"):
            own = cursor, self.selected
            drawn = sounding_text.curve(result, view == "decay", width, height, self.colour, own)
            return drawn or "No reading has a value"
        if view in ("model", "layers"):
            if result.model is None:
                return "No model"
            if view == "model":
                return sounding_text.model_plot(result.model, width, height)
            rows = sounding_text.layer_lines(result.model)
            return [Text(f" {sounding_text.fit_line(result)}"), *(Text(" ") + row for row in rows)]
        if not (
            line := next((own for own in lines if own.results[0].method == result.method), None)
        ):
            return "A line needs two soundings"
        if view == "gates":
            return sounding_text.gates_along(line, width, height) or "No sound reading"
        at = line.distance[line.results.index(result)] if result in line.results else None
        return sounding_text.stitched(line, width, height, self.coloured, at) or "No model"

    def paint(self, width: int, height: int) -> list[Text]:
        body = self._draw(width - 1, height - 1)
        body = centred(body, width, height - 1) if isinstance(body, str) else body
        return [self.heading(TITLES[self._shown[0]], width), *body]
