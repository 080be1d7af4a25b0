"""The HTML report: one file, with nothing to fetch."""

import base64
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from matplotlib.figure import Figure

from lastlook.ert.result import CheckResult
from lastlook.layered.line import lines_of
from lastlook.layered.result import SoundingResult
from lastlook.quality import HEADLINES, REASONS, Status
from lastlook.report.html import correction_figures, sounding_figures
from lastlook.report.html import ert_figures as figures
from lastlook.report.html import sasw_figures as wave_figures
from lastlook.report.summaries import ert as wording
from lastlook.report.summaries import sasw as wave_text
from lastlook.report.summaries import soundings as sounding_text
from lastlook.report.summaries.correction import findings
from lastlook.results import Result, of_soundings
from lastlook.sasw.result import WaveResult

MOST_LISTED, MOST_PAIRS = 500, 16
MOST_APPRAISED = 10
"""Soundings in a report that shows each one's Jacobian and resolution."""


@dataclass(frozen=True)
class Panel:
    title: str
    caption: str
    png: str | None = None


def png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode("ascii")


def _panels(result: CheckResult) -> Iterator[Panel]:
    on_line = result.survey.layout.kind == "line"
    yield Panel(
        "Pseudosection" if on_line else "Readings",
        "Each reading as it was last recorded. Crosses are bad and rings are suspect.",
        png(figures.pseudosection(result)),
    )
    if result.inversion is not None:
        undone = " The faults above are undone or left out." if result.faults else ""
        yield Panel(
            "Inverted section",
            f"A quick, smooth model, faded where the readings see little.{undone} "
            f"Fit: {wording.fit_line(result)}.",
            png(figures.section(result, result.inversion)),
        )
        yield Panel(
            "Residuals",
            "Scattered colour is noise. Stripes running down from one place point at an electrode.",
            png(figures.residuals(result)),
        )
    if placed := result.correction:
        plan = correction_figures.plan_and_profile(placed)
        yield Panel("Plan and heights", " ".join(placed.account), png(plan))
        change = correction_figures.before_and_after(placed)
        yield Panel("Corrected geometric factors", " ".join(findings(placed)), png(change))
    if result.pairs.empty:
        yield Panel("Reciprocal errors", "No reading was repeated or measured in reciprocal.")
    else:
        caption = f"Errors: {wording.error_line(result)}. Pairs above the dashed line are flagged."
        yield Panel("Reciprocal errors", caption, png(figures.pair_errors(result)))
    yield Panel(
        "Electrode health",
        "A faulty electrode also spoils some readings of its neighbours.",
        png(figures.electrode_health(result)),
    )


def _wave_panels(result: WaveResult) -> Iterator[Panel]:
    if hit := wave_text.hit_for(result, None):
        caption = f"{hit.name}, each trace scaled to its peak. Red is bad, and amber suspect."
        yield Panel("The last hit", caption, png(wave_figures.traces(hit, result)))
    for pair in result.pairs[:MOST_PAIRS]:
        caption = f"{wave_text.pair_line(pair)} Blue is used. White lines mark the window."
        yield Panel(f"Pair {pair.measured.name}", caption, png(wave_figures.pair(pair)))
    if len(result.composite) or result.ridges:
        caption = "Every spacing" + ", over the phase-shift image and its ridge" * bool(
            result.ridges
        )
        yield Panel("Composite curve", f"{caption}.", png(wave_figures.composite(result)))


def _sounding_panels(result: SoundingResult, appraised: bool) -> Iterator[Panel]:
    if isinstance(result, WaveResult):
        yield from _wave_panels(result)
    if result.sounding.problem or not len(result.readings):
        return
    caption = (
        "Crosses are bad, amber is suspect, and hollow marks are negative. Blue is the model with "
        "its bounds, and its fit."
    )
    caption += " Grey is the smooth model." * (result.method != "sasw")
    caption += " The dotted line is the noise." * (result.method == "tdem")
    yield Panel("Curves and model", caption, png(sounding_figures.sounding(result)))
    if appraised and result.model and (result.model.factors > 1).any():
        caption = (
            "Left: the errors by which a reading moves when a parameter grows by a factor of e. "
            "Right: a parameter with 1 on the diagonal is resolved alone."
        )
        yield Panel(
            "What the data tell", caption, png(sounding_figures.appraisal(result, result.model))
        )


def _sections(soundings: Sequence[SoundingResult]) -> Iterator[Panel]:
    caption = "Chosen readings, and the models side by side as deep as each sees. Red is not ok."
    for line in lines_of(soundings):
        yield Panel("Along the line", caption, png(sounding_figures.line_of_soundings(line)))


def _flagged(result: CheckResult) -> list[dict[str, object]]:
    flagged = result.readings[result.readings["status"] != Status.GOOD]
    rows = flagged.sort_values(["status", "row"]).head(MOST_LISTED).to_dict("records")
    return [{str(key): value for key, value in row.items()} for row in rows]


def template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("lastlook.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def render(results: Sequence[Result]) -> str:
    soundings = of_soundings(results)
    counts = {"line": len(results) - len(soundings), "sounding": len(soundings)}
    return template("report.html").render(
        title=" and ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in counts.items() if n),
        sections=_sections(soundings),
        of_a_sounding=partial(_sounding_panels, appraised=len(soundings) <= MOST_APPRAISED),
        sounding_text=sounding_text,
        results=results,
        panels=_panels,
        flagged=_flagged,
        wording=wording,
        HEADLINES=HEADLINES,
        REASONS=REASONS,
    )
