"""A sounding's curves and model, and a line of soundings."""

from collections.abc import Sequence

from rich.text import Text

from lastlook.layered.area import DepthMap
from lastlook.layered.line import SoundingLine
from lastlook.layered.result import SoundingResult
from lastlook.report.summaries import sasw
from lastlook.report.summaries import soundings as sounding_text
from lastlook.report.terminal import appraisal, depth_maps, sounding_plots, wave_plots
from lastlook.sasw.pairs import Pair
from lastlook.sasw.result import WaveResult
from lastlook.tui.widgets.canvas import Canvas, centred

APPRAISAL, MAPS = ("jacobian", "resolution"), ("maps", "")
VIEWS = {
    "tdem": [("decay", "model"), ("apparent", "layers"), ("gates", "section"), APPRAISAL, MAPS],
    "ves": [("apparent", "model"), ("apparent", "layers"), ("gates", "section"), APPRAISAL, MAPS],
    "sasw": [
        ("velocity", "model"),
        ("phase", "velocity"),
        ("gabor", "phase"),
        ("traces", ""),
        ("layers", ""),
        APPRAISAL,
        ("branches", ""),
    ],
}
"""The pairs of charts that each method steps through."""
TITLES = {
    "decay": "Decay and noise, V/Am2",
    "apparent": "Apparent resistivity, ohm-m",
    "model": "Model and bounds, by depth in m",
    "velocity": "Phase velocity, m/s",
    "branches": "Branches, m/s: \u2022 fundamental, h higher, s slower, x stray, a air",
    "phase": "Phase in degrees, and coherence",
    "gabor": "Gabor spectrogram",
    "traces": "The last hit, by channel",
    "layers": "Layers",
    "gates": "Readings along the line",
    "section": "Stitched section",
    "jacobian": "Jacobian, by reading",
    "resolution": "Resolution matrix",
    "maps": "Resistivity at depth",
}
_ALL_FIXED = "Every parameter is fixed"
_CURVES = "decay", "apparent", "velocity"


class SoundingChart(Canvas):
    _pair: Pair | None = None
    maps: Sequence[DepthMap] = ()
    _shown: tuple[str, SoundingResult | None, int, Sequence[SoundingLine]] = "apparent", None, 0, ()

    def show(
        self,
        view: str,
        result: SoundingResult | None,
        cursor: int,
        lines: Sequence[SoundingLine],
        pair: Pair | None,
    ) -> None:
        self._pair = pair
        self._shown = view or "layers", result, cursor, lines
        self.changed(view, result, cursor if view in _CURVES else 0, pair, *lines, *self.maps)

    def _draw_waves(
        self, view: str, result: WaveResult, width: int, height: int
    ) -> list[Text] | str:
        if view == "traces":
            hit = sasw.hit_for(result, self._pair)
            return wave_plots.traces(hit, width, height) if hit else "A spectrum has no traces"
        if view == "branches":
            return wave_plots.branches(result, width, height) or "No branch of a phase-shift image"
        if self._pair is None:
            return "No pair of receivers"
        if view == "gabor":
            return wave_plots.gabor(self._pair, width, height, self.coloured)
        return wave_plots.phase(self._pair, width, height, self.colour("good"))

    def _draw_maps(self, result: SoundingResult, width: int, height: int) -> list[Text] | str:
        if not (maps := [each for each in self.maps if each.results[0].method == result.method]):
            return "Maps need three soundings with positions, not in one line"
        tiers = -(-len(maps) // depth_maps.abreast(len(maps), width))
        return depth_maps.maps_text(maps, width, max((height - 1) // tiers - 1, 2), self.coloured)

    def _draw(self, width: int, height: int) -> list[Text] | str:
        """Draw the view, or return a sentence that says why there is nothing to draw."""
        view, result, cursor, lines = self._shown
        if result is None:
            return "No reading yet"
        if isinstance(result, WaveResult) and view in ("phase", "gabor", "traces", "branches"):
            return self._draw_waves(view, result, width, height)
        if view in _CURVES:
            mark = cursor, self.selected
            drawn = sounding_plots.curve(result, view == "decay", width, height, self.colour, mark)
            return drawn or "No reading has a value"
        if view == "maps":
            return self._draw_maps(result, width, height)
        if view in ("model", "layers", *APPRAISAL):
            if result.model is None:
                return "No model"
            if view == "jacobian":
                return appraisal.jacobian(result, width, height, self.coloured) or _ALL_FIXED
            if view == "resolution":
                return (
                    appraisal.resolution(result.model, width, height, self.coloured) or _ALL_FIXED
                )
            if view == "model":
                return sounding_plots.model_plot(result.model, width, height)
            rows = sounding_plots.layer_lines(result)
            return [Text(f" {sounding_text.fit_line(result)}"), *(Text(" ") + row for row in rows)]
        line = next((line for line in lines if line.results[0].method == result.method), None)
        if line is None:
            return "A line needs two soundings"
        if view == "gates":
            return sounding_plots.gates_along(line, width, height) or "No sound reading"
        at = line.distance[line.results.index(result)] if result in line.results else None
        return sounding_plots.stitched(line, width, height, self.coloured, at) or "No model"

    def paint(self, width: int, height: int) -> list[Text]:
        body = self._draw(width - 1, height - 1)
        body = centred(body, width, height - 1) if isinstance(body, str) else body
        return [self.heading(TITLES[self._shown[0]], width), *body]
