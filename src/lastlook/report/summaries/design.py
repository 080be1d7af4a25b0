"""A designed protocol in words."""

import numpy as np

from lastlook.ert.survey import Survey
from lastlook.protocols.arrays import ArraySettings
from lastlook.protocols.design import Design
from lastlook.protocols.packing import LONG_ENOUGH
from lastlook.report.summaries.ert import duration, figure

METHOD_NAMES = {"jacobian": "Jacobian method", "compare-r": "Compare-R"}


def headline(design: Design) -> str:
    """Return one line with the method, the number of readings and the spread."""
    brief = design.brief
    how = METHOD_NAMES[brief.method] if brief.method else " and ".join(brief.arrays).capitalize()
    how = "All candidates" if brief.all_candidates else how
    how = "Wiring test" if brief.is_wiring_test else how
    return f"{how}: {len(design.k):,} readings on {spread_words(brief.rules.spread)}"


def spread_words(spread: Survey) -> str:
    """Return the number of electrodes, their spacing and, unless it is a line, their layout."""
    layout, count = spread.layout, len(spread.positions) - 1
    where = "" if layout.kind == "line" else ", over an area"
    if layout.surface is not None:
        where = f", buried down to {figure(layout.surface - spread.positions[1:, 2].min())} m"
    return f"{count} electrodes at {figure(layout.spacing)} m{where}"


def _array_words(settings: ArraySettings) -> str:
    words = {
        "dipoles": f"dipole lengths {', '.join(map(str, settings.dipoles))}",
        "levels": f"levels up to {settings.levels}",
        "spread": f"a spread of {settings.spread} dipoles",
    }
    return "; ".join(words[name] for name in settings.given)


def facts(design: Design) -> list[tuple[str, str]]:
    """Return labelled lines on the resolution, time, geometric factors and order of a design."""
    brief, yardstick, shortest = design.brief, design.yardstick, int(design.rests.min())
    time = f"{design.injections:,} injections"
    if design.seconds:
        time += f", about {duration(design.seconds)}"
        time += f" on {brief.device}" if brief.device else ""
    parts = {"for the focus": design.extra, "reciprocals": design.reciprocals}
    among = ", ".join(f"{count:,} {what}" for what, count in parts.items() if count)
    limit = f"{design.dropped:.0%} were over the limit of {figure(brief.rules.max_k)} m"
    usual = int(np.median(design.rests)) - 1
    rest = f"electrodes rest for {shortest - 1} injections at least after current, usually {usual}"
    if shortest >= LONG_ENOUGH:
        rest = "no electrode measures soon after carrying current"
    largest = f"up to {figure(float(np.abs(design.k).max()))} m"
    rows = [("Time", time), ("Among them", among)]
    rows += [("k", f"{largest}; {limit}" if design.dropped > 0 else largest), ("Order", rest)]
    rows.append(("Array", _array_words(brief.array_settings)))
    if design.rolled:
        rows.append(("Roll-along", f"{len(design.rolled.quadrupoles):,} readings a station"))
    if yardstick:
        focus = f"; in the focus {design.focus_score:.3f}" if design.focus_score else ""
        whole = f"{yardstick.candidates.count:,} candidates together"
        classes = f", in {design.classes} classes" if design.classes else ""
        cells = f"{' by '.join(map(str, yardstick.cells.shape))} cells{classes}"
        signal = f"; {design.signal_score:.3f} with the noise of weak signals"
        rows[:0] = [("Resolution", f"{design.score:.3f} of that of all {whole}{focus}{signal}")]
        label = "Section" if yardstick.cells.y is None else "Volume"
        rows.append((label, f"{cells}, to {figure(yardstick.cells.depth[-1])} m deep"))
    return [(label, text) for label, text in rows if text]
