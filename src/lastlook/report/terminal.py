"""A result for a person at a terminal: the verdict, what to fix, the counts, the section."""

import numpy as np
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from lastlook.arrays import FloatArray
from lastlook.ert.result import CheckResult
from lastlook.quality import HEADLINES, REASONS, Status, Verdict
from lastlook.report import wording
from lastlook.report.correction_text import findings
from lastlook.report.plain import printable
from lastlook.report.section_text import section_text

VERDICT_STYLES = {
    Verdict.OK: "bold black on bright_green",
    Verdict.REMEASURE: "bold black on bright_yellow",
    Verdict.UNUSABLE: "bold bright_white on red",
}
STATUS_STYLES = {Status.GOOD: "green", Status.SUSPECT: "yellow", Status.BAD: "red"}
MOST_ADVICE = 12


def headline(result: CheckResult) -> Text:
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


def advice(result: CheckResult) -> RenderableType:
    if not result.advice:
        return Text(wording.reassurance(result))
    rows = [(f"{i}.", words) for i, words in enumerate(result.advice[:MOST_ADVICE], 1)]
    if (more := len(result.advice) - MOST_ADVICE) > 0:
        rows.append(("", f"and {more} more; --report and --json list them all"))
    if any(fault.can_be_relabelled for fault in result.faults):
        rows.append(("", "To relabel: lastlook convert IN OUT --mend"))
    return grid(*rows)


def counts(result: CheckResult) -> Text:
    return Text("  ").join(
        Text(
            f"{wording.SYMBOLS[status]} {count:,} {status}", STATUS_STYLES[status] if count else ""
        )
        for status, count in result.counts().items()
    )


def reasons(result: CheckResult) -> Table:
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


def summary(result: CheckResult, width: int, coloured: bool) -> RenderableType:
    parts: list[RenderableType] = [headline(result), "", advice(result), "", counts(result)]
    if result.reason_counts():
        parts.append(Padding(reasons(result), (0, 0, 0, 2), expand=False))
    if result.inversion is not None:
        parts += [
            "",
            *section_text(result.inversion, width, 13, coloured, fault_places(result)),
        ]
    placed = result.correction
    facts = grid(
        ("Data", wording.spread_line(result)),
        *([("GPS", " ".join([*placed.account, *findings(placed)]))] if placed else []),
        ("Errors", wording.error_line(result)),
        ("Fit", wording.fit_line(result)),
    )
    return Group(*parts, "", facts)
