"""A result for a person at a terminal: the verdict, what to fix, the counts, the section."""

from collections.abc import Sequence

import numpy as np
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from lastlook.array_types import FloatArray
from lastlook.ert.result import CheckResult
from lastlook.layered.line import lines_of
from lastlook.layered.result import SoundingResult
from lastlook.methods.registry import curve_of, method_of
from lastlook.quality import HEADLINES, REASONS, Status, Verdict
from lastlook.report.summaries import ert as wording
from lastlook.report.summaries import soundings as sounding_text
from lastlook.report.summaries.correction import findings
from lastlook.report.summaries.sasw import latest_hit
from lastlook.report.terminal import sounding_plots
from lastlook.report.terminal.escape import printable
from lastlook.report.terminal.section import section_text
from lastlook.results import Result
from lastlook.sasw.result import WaveResult

VERDICT_STYLES = {
    Verdict.OK: "bold black on bright_green",
    Verdict.REMEASURE: "bold black on bright_yellow",
    Verdict.UNUSABLE: "bold bright_white on red",
}
STATUS_STYLES = {Status.GOOD: "green", Status.SUSPECT: "yellow", Status.BAD: "red"}
MOST_ADVICE = 12


def headline(result: Result) -> Text:
    return Text.assemble(
        (f" {result.verdict.upper()} ", VERDICT_STYLES[result.verdict]),
        (f" {printable(result.name)}: {HEADLINES[result.verdict]}", "bold"),
    )


def grid(*rows: tuple[str, Text | str]) -> Table:
    table = Table.grid(padding=(0, 1))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, content in rows:
        table.add_row(
            Text(label), content if isinstance(content, Text) else Text(printable(content))
        )
    return table


def advice(result: Result) -> RenderableType:
    """Return what the crew should do, or why nothing needs doing."""
    text: RenderableType = method_of(result).advice(result)
    return text


def sounding_advice(result: SoundingResult) -> Text:
    """Return a sounding's advice, one sentence to a line."""
    return Text("\n".join(map(printable, sounding_text.verdict_lines(result))))


def line_advice(result: CheckResult) -> RenderableType:
    """Return a line's advice, or the reason why it has none."""
    return numbered_advice(result) if result.advice else Text(wording.reassurance(result))


def numbered_advice(result: Result) -> Table:
    """Return the first pieces of advice as a numbered list."""
    rows = [(f"{i}.", words) for i, words in enumerate(result.advice[:MOST_ADVICE], 1)]
    if (more := len(result.advice) - MOST_ADVICE) > 0:
        rows.append(("", f"and {more} more; --report and --json list them all"))
    if any(fault.can_be_relabelled for fault in result.faults):
        rows.append(("", "To relabel: lastlook convert IN OUT --mend"))
    return grid(*rows)


def counts(result: Result) -> Text:
    return Text("  ").join(
        Text(
            f"{wording.SYMBOLS[status]} {count:,} {status}", STATUS_STYLES[status] if count else ""
        )
        for status, count in result.counts().items()
    )


def reading_status(result: Result) -> Text:
    """Return one line with the counts of readings and the verdict so far."""
    lead = Text(printable(f"{result.name}: {len(result.readings):,} readings  "))
    return lead + counts(result) + f"  so far {result.verdict}"


def hit_status(result: WaveResult) -> Text:
    """Return one line with the quality of the latest hit and the verdict so far."""
    return Text(printable(f"{latest_hit(result)}; so far {result.verdict}"))


def reasons(result: Result) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column("bad", justify="right", style="red")
    table.add_column("suspect", justify="right", style="yellow")
    table.add_column("reason (a reading can have several)")
    for reason, bad, suspect in result.reason_counts():
        table.add_row(f"{bad:,}" if bad else "", f"{suspect:,}" if suspect else "", REASONS[reason])
    return table


def fault_places(result: CheckResult) -> FloatArray:
    """Distances along the line of the electrodes that are blamed."""
    along = result.survey.layout.along(len(result.electrodes))
    places = along[[electrode for fault in result.faults for electrode in fault.electrodes]]
    return np.asarray(places[np.isfinite(places)])


def sounding_summary(result: SoundingResult, width: int, _coloured: bool) -> list[RenderableType]:
    half = (min(width, 140) - 2) // 2 if result.model else min(width, 100) - 1
    decay, title = curve_of(result).is_decay, curve_of(result).title
    drawn = sounding_plots.curve(result, decay, half, 11, lambda own: STATUS_STYLES[Status(own)])
    lines = [Text(title, "bold"), *drawn] if drawn and not result.sounding.problem else []
    if result.model:
        beside = [
            Text("Model, by depth in m", "bold"),
            *sounding_plots.model_plot(result.model, half, 11),
        ]
        lines = [
            one + " " * (half + 1 - len(one)) + other
            for one, other in zip(lines, beside, strict=True)
        ]
        lines += [Text(), *sounding_text.layer_lines(result)]
    return ["", *lines, "", grid(*sounding_text.facts(result))]


def overview(results: Sequence[SoundingResult], width: int, coloured: bool) -> RenderableType:
    """Many soundings: a row each, and their section."""
    table = Table(
        "", "Sounding", "Bad", "RMS %", "Sees m", "ohm-m (top in m)", box=None, pad_edge=False
    )
    for column in table.columns:
        column.no_wrap = column is not table.columns[-1]
    for result in results:
        cells = [printable(result.name), f"{result.counts()[Status.BAD]}/{len(result.readings)}"]
        if (model := result.model) and result.fit:
            cells += [f"{result.fit.rms_percent:.1f}", f"{model.depth_of_investigation:.0f}"]
            tops = ["", *(f" ({wording.figure(top)})" for top in model.depth)]
            layers = [
                wording.figure(own) + top for own, top in zip(model.values, tops, strict=True)
            ]
            cells.append(", ".join(layers) if len(layers) <= 8 else f"{len(layers)} layers")
        table.add_row(Text(result.verdict, VERDICT_STYLES[result.verdict]), *map(Text, cells))
    parts: list[RenderableType] = [table]
    for line in lines_of(results):
        parts += ["", *sounding_plots.stitched(line, width, 12, coloured)]
    names: dict[tuple[str, ...], list[str]] = {}
    for result in results:
        if result.verdict != Verdict.OK:
            names.setdefault(result.advice, []).append(result.name)
    for steps, own in names.items():
        parts += [
            "",
            Text.assemble((printable(", ".join(own)) + ": ", "bold"), printable(" ".join(steps))),
        ]
    worst = max((result.verdict for result in results), key=list(Verdict).index)
    fine = sum(result.verdict == Verdict.OK for result in results)
    words = f" {fine} of {len(results)} soundings are ok. --line NAME shows one in full."
    return Group(
        *parts, "", Text.assemble((f" {worst.upper()} ", VERDICT_STYLES[worst]), (words, "bold"))
    )


def summary(result: Result, width: int, coloured: bool) -> RenderableType:
    parts: list[RenderableType] = [headline(result), "", advice(result), "", counts(result)]
    if result.reason_counts():
        parts.append(Padding(reasons(result), (0, 0, 0, 2), expand=False))
    return Group(*parts, *method_of(result).summary(result, width, coloured))


def line_summary(result: CheckResult, width: int, coloured: bool) -> list[RenderableType]:
    """Return a line's inverted section and its facts."""
    parts: list[RenderableType] = []
    if result.inversion is not None:
        parts += ["", *section_text(result.inversion, width, 13, coloured, fault_places(result))]
    placed = result.correction
    facts = grid(
        ("Data", wording.spread_line(result)),
        *([("GPS", " ".join([*placed.account, *findings(placed)]))] if placed else []),
        ("Errors", wording.error_line(result)),
        ("Fit", wording.fit_line(result)),
    )
    return [*parts, "", facts]
