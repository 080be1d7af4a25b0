"""The figures that the report shows for each method, with their titles and captions."""

import base64
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from matplotlib.figure import Figure

from lastlook.ert.ip.result import IpResult
from lastlook.ert.position_correction import Correction
from lastlook.ert.result import CheckResult
from lastlook.layered.area import depth_maps
from lastlook.layered.line import lines_of
from lastlook.layered.result import SoundingResult
from lastlook.methods.registry import curve_of
from lastlook.report.colours import section_range
from lastlook.report.html import (
    correction_figures,
    depth_figures,
    ert_figures,
    ip_figures,
    plane_figures,
    sasw_figures,
    sounding_figures,
)
from lastlook.report.planes import Slices, borehole_plane, electrode_plane, frame_note
from lastlook.report.summaries import ert as line_text
from lastlook.report.summaries import ip as ip_text
from lastlook.report.summaries import sasw as wave_text
from lastlook.report.summaries.correction import findings
from lastlook.sasw.result import WaveResult

MOST_PAIRS = 16


@dataclass(frozen=True)
class Panel:
    """One part of the report. ``png`` is its picture in base64, if it has one."""

    title: str
    caption: str
    png: str | None = None


def png(figure: Figure) -> str:
    """Return a figure as a PNG in base64."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode("ascii")


def correction_panels(correction: Correction) -> Iterator[Panel]:
    """Yield the surveyed positions of a line, and the change of its readings."""
    plan = correction_figures.plan_and_profile(correction)
    yield Panel("Plan and heights", " ".join(correction.account), png(plan))
    change = correction_figures.before_and_after(correction)
    yield Panel("Corrected geometric factors", " ".join(findings(correction)), png(change))
    caption = "Crosses mark readings whose geometric factor is unstable or changes sign."
    yield Panel("Change by reading", caption, png(correction_figures.by_reading(correction)))


def _model_panels(result: CheckResult) -> Iterator[Panel]:
    """Yield the section, or the slices and sections. Off a line, no model leaves the electrodes."""
    undone = " The faults above are undone or left out." if result.faults else ""
    caption = (
        f"A quick, smooth model, faded where the readings see little.{undone} "
        f"Fit: {line_text.fit_line(result, timed=False)}."
    )
    marks = "Dots are electrodes, and red crosses those with a fault."
    if volume := result.volume:
        slices = Slices(result, volume)
        caption += f" Depths are below the ground. {marks} {frame_note(volume.frame)}"
        yield Panel("Depth slices", caption, png(plane_figures.depth_slices(slices)))
        caption = "Along the dashed lines of the slices, where the coverage is best."
        yield Panel("Vertical sections", caption, png(plane_figures.sections(slices)))
    elif (section := result.inversion) and section.frame:
        drawn = plane_figures.planes([borehole_plane(result, section)], section_range(section))
        yield Panel(
            "Inverted section", f"{caption} {marks} {frame_note(section.frame)}", png(drawn)
        )
    elif section:
        yield Panel("Inverted section", caption, png(ert_figures.section(result, section)))
    elif result.survey.layout.kind != "line" and len(result.survey.used):
        plane = electrode_plane(result)
        caption = f"{line_text.why_no_model(result)} {marks}"
        yield Panel(plane.title, caption, png(plane_figures.planes([plane])))


def line_panels(result: CheckResult, _detailed: bool) -> Iterator[Panel]:
    """Yield the pseudosection, model, positions, errors and electrodes of a line."""
    on_line = result.survey.layout.kind == "line"
    caption = "Each reading as it was last recorded. Crosses are bad and dots are suspect."
    if not on_line:
        caption += " The separation is the mean distance from A and B to M and N."
    title = "Pseudosection" if on_line else "Readings"
    yield Panel(title, caption, png(ert_figures.pseudosection(result)))
    yield from _model_panels(result)
    if result.fit:
        yield Panel(
            "Residuals",
            "Scattered colour is noise. Stripes running down from one place point at an electrode.",
            png(ert_figures.residuals(result)),
        )
    if result.ip:
        yield from _ip_panels(result, result.ip)
    if placed := result.correction:
        yield from correction_panels(placed)
    if result.pairs.empty:
        yield Panel("Reciprocal errors", "No reading was repeated or measured in reciprocal.")
    else:
        caption = (
            f"Errors: {line_text.error_line(result)}. Pairs above the dashed line are flagged."
        )
        yield Panel("Reciprocal errors", caption, png(ert_figures.pair_errors(result)))
    yield Panel(
        "Electrode health",
        "A faulty electrode also spoils some readings of its neighbours.",
        png(ert_figures.electrode_health(result)),
    )


def _ip_panels(result: CheckResult, ip: IpResult) -> Iterator[Panel]:
    reasons = f" Reasons: {found}." if (found := ip_text.reasons_line(ip)) else ""
    caption = f"IP has its own flags: {ip_text.facts_line(ip)}.{reasons}"
    yield Panel("IP readings", caption, png(ip_figures.pseudosection(result, ip)))
    if len(rows := ip_figures.examples(ip)):
        caption = "A few decays of each status. Grey are those of the nearest readings."
        yield Panel("Decays", caption, png(ip_figures.decays(result, ip, rows)))
    if ip.section:
        yield Panel(
            f"{ip_text.quantity(ip).capitalize()} section",
            "A quick model, faded where the usable IP sees little.",
            png(ip_figures.section(result, ip, ip.section)),
        )


def wave_panels(result: WaveResult, detailed: bool) -> Iterator[Panel]:
    """Yield the last hit, the pairs and the composite curve, then the sounding's panels."""
    if hit := wave_text.hit_for(result, None):
        caption = f"{hit.name}, each trace scaled to its peak. Red is bad, and amber suspect."
        yield Panel("The last hit", caption, png(sasw_figures.traces(hit, result)))
    for pair in result.pairs[:MOST_PAIRS]:
        caption = f"{wave_text.pair_line(pair)} Blue is used. White lines mark the window."
        yield Panel(f"Pair {pair.measured.name}", caption, png(sasw_figures.pair_spectra(pair)))
    if len(result.composite) or result.ridges:
        image = ", over the phase-shift image and its branches" if result.ridges else ""
        yield Panel(
            "Composite curve", f"Every spacing{image}.", png(sasw_figures.composite(result))
        )
    yield from sounding_panels(result, detailed)


def sounding_panels(result: SoundingResult, detailed: bool) -> Iterator[Panel]:
    """Yield a sounding's curves and model. ``detailed`` adds its Jacobian and resolution."""
    if result.sounding.problem or not len(result.readings):
        return
    caption = (
        "Crosses are bad, amber is suspect, and hollow marks are negative. Blue is the model with "
        "its bounds, and its fit."
    )
    caption += curve_of(result).legend
    yield Panel("Curves and model", caption, png(sounding_figures.sounding(result)))
    if detailed and result.model and (result.model.factors > 1).any():
        caption = (
            "Left: the errors by which a reading moves when a parameter grows by a factor of e. "
            "Right: a parameter with 1 on the diagonal is resolved alone."
        )
        yield Panel(
            "What the data tell", caption, png(sounding_figures.appraisal(result, result.model))
        )


def section_panels(
    soundings: Sequence[SoundingResult], depths: Sequence[float] = ()
) -> Iterator[Panel]:
    """Yield a section for each line that the soundings form, and maps of each area."""
    caption = "Chosen readings, and the models side by side as deep as each sees. Red is not ok."
    for line in lines_of(soundings):
        yield Panel("Along the line", caption, png(sounding_figures.line_of_soundings(line)))
    for _, group in groupby(depth_maps(soundings, depths), lambda each: each.results):
        corner = (maps := list(group))[0].origin
        caption = (
            "Blank where no sounding is near, or the nearest does not see so deep; that one is "
            f"hollow. Red is not ok. Zero is at {corner.x:.10g}, {corner.y:.10g} in "
            f"{corner.crs or 'an unknown system'}."
        )
        yield Panel("Resistivity at depth", caption, png(depth_figures.maps(maps)))
