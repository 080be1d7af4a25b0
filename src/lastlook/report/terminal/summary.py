"""A result for a person at a terminal: the verdict, what to fix, the counts, the section."""

from collections.abc import Sequence

import numpy as np
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from lastlook.array_types import FloatArray
from lastlook.base_result import count_of_ok
from lastlook.ert.first_answer import ProvisionalResult
from lastlook.ert.position_correction import Correction
from lastlook.ert.result import CheckResult
from lastlook.ert.wiring_test.result import WiringTestResult
from lastlook.layered.line import lines_of
from lastlook.layered.result import SoundingResult
from lastlook.methods.registry import curve_of, method_of
from lastlook.quality import REASONS, Status, Verdict
from lastlook.report.summaries import ert as line_text
from lastlook.report.summaries import ip as ip_text
from lastlook.report.summaries import soundings as sounding_text
from lastlook.report.summaries.correction import findings
from lastlook.report.summaries.sasw import latest_hit
from lastlook.report.summaries.water import water_facts
from lastlook.report.terminal import sounding_plots
from lastlook.report.terminal.escape import printable
from lastlook.report.terminal.planes import ip_section_text, model_text
from lastlook.report.terminal.section import section_text
from lastlook.report.terminal.xy_plot import histogram
from lastlook.results import Result
from lastlook.sasw.result import WaveResult
from lastlook.site.overview import SiteOverview, headline_in
from lastlook.verdict import CheckStatus

VERDICT_STYLES = {
    Verdict.OK: "bold black on bright_green",
    Verdict.REMEASURE: "bold black on bright_yellow",
    Verdict.UNUSABLE: "bold bright_white on red",
}
RESERVED_STYLE = "bold black on bright_cyan"
CHECK_STYLES = {
    CheckStatus.PASSED: "green",
    CheckStatus.FAILED: "red",
    CheckStatus.NOT_RUN: "yellow",
}
STATUS_STYLES = {Status.GOOD: "green", Status.SUSPECT: "yellow", Status.BAD: "red"}
MOST_ADVICE = 12


def verdict_style(result: Result) -> str:
    """Return the style of a result's verdict. An ok with reservations is not green."""
    return RESERVED_STYLE if result.reservations else VERDICT_STYLES[result.verdict]


def headline(result: Result, site: SiteOverview | None = None) -> Text:
    """Return the verdict and the name. If it is the whole ``site``, say if the crew can leave."""
    text = printable(f" {result.name}: {headline_in(site, result)}")
    return Text.assemble((f" {result.verdict.upper()} ", verdict_style(result)), (text, "bold"))


def checks(result: Result) -> Table:
    """Return the outcome, the name and the finding of each check."""
    table = Table.grid(padding=(0, 1))
    for wraps in (False, False, True):
        table.add_column(no_wrap=not wraps, overflow="fold")
    for check in result.checks:
        outcome = Text(check.status.replace("-", " "), CHECK_STYLES[check.status])
        table.add_row(outcome, Text(check.name, "bold"), Text(printable(check.detail)))
    return table


def _so_far(result: Result) -> str:
    if isinstance(result, WiringTestResult):
        return f"wiring test: {result.headline}"
    if isinstance(result, ProvisionalResult):
        rough = f", rough model's misfit {result.fit.rms_percent:.1f} %" if result.fit else ""
        return f"provisional{rough}; wait for the full check"
    but = f", but {'; '.join(result.reservations)}" if result.reservations else ""
    return f"so far {result.verdict}{but}"


def grid(*rows: tuple[str, Text | str]) -> Table:
    """Return labels and their texts as two columns."""
    table = Table.grid(padding=(0, 1))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, content in rows:
        text = content if isinstance(content, Text) else Text(printable(content))
        table.add_row(Text(label), text)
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
    return numbered_advice(result) if result.advice else Text(line_text.reassurance(result))


def numbered_advice(result: Result) -> Table:
    """Return the first pieces of advice as a numbered list."""
    rows = [(f"{i}.", words) for i, words in enumerate(result.advice[:MOST_ADVICE], 1)]
    if (more := len(result.advice) - MOST_ADVICE) > 0:
        rows.append(("", f"and {more} more; --report and --json list them all"))
    is_survey = not isinstance(result, WiringTestResult)
    if is_survey and any(fault.can_be_relabelled for fault in result.faults):
        rows.append(("", "To relabel: lastlook convert IN OUT --mend"))
    return grid(*rows)


def counts(result: Result) -> Text:
    """Return the numbers of good, suspect and bad readings that still count, on one line."""
    parts = [
        Text(
            f"{line_text.SYMBOLS[status]} {count:,} {status}",
            STATUS_STYLES[status] if count else "",
        )
        for status, count in result.counts(standing=True).items()
    ]
    return Text("  ").join(filter(None, [*parts, Text(line_text.replaced_note(result))]))


def reading_status(result: Result) -> Text:
    """Return one line with the counts of readings and the verdict so far."""
    lead = Text(printable(f"{result.name}: {len(result.readings):,} readings  "))
    return lead + counts(result) + f"  {_so_far(result)}"


def hit_status(result: WaveResult) -> Text:
    """Return one line with the quality of the latest hit and the verdict so far."""
    return Text(printable(f"{latest_hit(result)}; {_so_far(result)}"))


def reasons(result: Result) -> Table:
    """Return a table of the numbers of bad and suspect readings for each reason."""
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column("bad", justify="right", style="red")
    table.add_column("suspect", justify="right", style="yellow")
    table.add_column("reason (a reading can have several)")
    for reason, bad, suspect in result.reason_counts(standing=True):
        table.add_row(f"{bad:,}" if bad else "", f"{suspect:,}" if suspect else "", REASONS[reason])
    return table


def fault_places(result: CheckResult) -> FloatArray:
    """Return the distances along the line, in metres, of the electrodes that have a fault."""
    along = result.survey.layout.along(len(result.electrodes))
    places = along[[electrode for fault in result.faults for electrode in fault.electrodes]]
    return np.asarray(places[np.isfinite(places)])


def sounding_summary(result: SoundingResult, width: int, _coloured: bool) -> list[RenderableType]:
    """Return a sounding's curve beside its model, then its layers and its facts."""
    half = (min(width, 140) - 2) // 2 if result.model else min(width, 100) - 1
    decay, title = curve_of(result).is_decay, curve_of(result).title
    drawn = sounding_plots.curve(result, decay, half, 11, lambda name: STATUS_STYLES[Status(name)])
    lines = [Text(title, "bold"), *drawn] if drawn and not result.sounding.problem else []
    if result.model:
        model = sounding_plots.model_plot(result.model, half, 11)
        pairs = zip(lines, [Text("Model, by depth in m", "bold"), *model], strict=True)
        lines = [left + " " * (half + 1 - len(left)) + right for left, right in pairs]
        lines += [Text(), *sounding_plots.layer_lines(result)]
    return ["", *lines, "", grid(*sounding_text.facts(result))]


def overview(results: Sequence[SoundingResult], width: int, coloured: bool) -> RenderableType:
    """Return many soundings as a row each, with their section and their advice."""
    table = Table(
        "", "Sounding", "Bad", "RMS %", "Sees m", "ohm-m (top in m)", box=None, pad_edge=False
    )
    for column in table.columns:
        column.no_wrap = column is not table.columns[-1]
    for result in results:
        cells = [printable(result.name), f"{result.counts()[Status.BAD]}/{len(result.readings)}"]
        if (model := result.model) and result.fit:
            cells += [f"{result.fit.rms_percent:.1f}", f"{model.depth_of_investigation:.0f}"]
            tops = ["", *(f" ({line_text.figure(top)})" for top in model.depth)]
            layers = [line_text.figure(x) + top for x, top in zip(model.values, tops, strict=True)]
            cells.append(", ".join(layers) if len(layers) <= 8 else f"{len(layers)} layers")
        table.add_row(Text(result.verdict, verdict_style(result)), *map(Text, cells))
    parts: list[RenderableType] = [table]
    for line in lines_of(results):
        parts += ["", *sounding_plots.stitched(line, width, 12, coloured)]
    names: dict[tuple[str, ...], list[str]] = {}
    for result in results:
        if result.verdict != Verdict.OK:
            names.setdefault(result.advice, []).append(result.name)
        elif result.reservations:
            names.setdefault((result.headline,), []).append(result.name)
    for steps, soundings in names.items():
        label = printable(", ".join(soundings)) + ": "
        parts += ["", Text.assemble((label, "bold"), printable(" ".join(steps)))]
    # One poor sounding does not spoil a line, so the colour is red only if all are unusable.
    styles = {verdict_style(result) for result in results}
    if len(styles) > 1:
        all_ok = all(result.verdict == Verdict.OK for result in results)
        styles = {RESERVED_STYLE if all_ok else VERDICT_STYLES[Verdict.REMEASURE]}
    count = f" {count_of_ok(results, 'soundings')} ", styles.pop()
    return Group(*parts, "", Text.assemble(count, " --line NAME shows one in full."))


def summary(
    result: Result, width: int, coloured: bool, site: SiteOverview | None = None
) -> RenderableType:
    """Return one result of any method in full, for a terminal ``width`` columns wide."""
    parts: list[RenderableType] = [headline(result, site), "", advice(result), ""]
    parts += [checks(result), "", counts(result)]
    if result.reason_counts(standing=True):
        parts.append(Padding(reasons(result), (0, 0, 0, 2), expand=False))
    return Group(*parts, *method_of(result).summary(result, width, coloured))


def line_summary(result: CheckResult, width: int, coloured: bool) -> list[RenderableType]:
    """Return the picture of a resistivity survey's model, and its facts."""
    parts: list[RenderableType] = []
    if drawn := model_text(result, width, 18, coloured):
        parts += ["", *drawn]
    elif result.inversion is not None:
        parts += ["", *section_text(result.inversion, width, 13, coloured, fault_places(result))]
    if drawn := ip_section_text(result, width, 11, coloured):
        parts += ["", *drawn]
    placed = result.correction
    facts = grid(
        ("Data", line_text.spread_line(result)),
        *(("Columns", account) for account in line_text.column_accounts(result)),
        *([("GPS", " ".join([*placed.account, *findings(placed)]))] if placed else []),
        *water_facts(result),
        ("Errors", line_text.error_line(result)),
        ("Fit", line_text.fit_line(result)),
        *([("IP", ip_text.facts_line(result.ip))] if result.ip else []),
    )
    return [*parts, "", facts]


def correction_summary(correction: Correction, width: int) -> RenderableType:
    """Return what a correction did, with a histogram of the changes."""
    table = correction.readings
    accounts = filter(
        None, (correction.nominal.column_account, correction.positions.column_account)
    )
    return Group(
        Text(printable(correction.nominal.name), "bold"),
        *(Text(printable(sentence)) for sentence in (*correction.account, *findings(correction))),
        *(Text(printable(f"Columns: {account}")) for account in accounts),
        "",
        Text("Readings by their change, 100 (before - after) / before", "bold"),
        *histogram(table["change_percent"].to_numpy(), width, 7, "%"),
    )
