"""A selection of readings in character cells: its rows, and a histogram with a bar on each line."""

from collections.abc import Sequence

from rich.text import Text

from lastlook.array_types import BoolArray
from lastlook.ert.result import CheckResult
from lastlook.ert.review.columns import Column, NumberColumn
from lastlook.ert.review.histogram import Bar
from lastlook.report.summaries.decisions import number_ranges
from lastlook.report.terminal.escape import printable
from lastlook.site.overview import headline_in

SELECTED, OTHER = "\u2588", "\u2591"


def histogram_text(bars: Sequence[Bar], width: int, accent: str = "") -> list[Text]:
    """Draw each bar with its label and count. The selected readings are solid."""
    if not bars:
        return [Text("No reading has a value.")]
    counts = [
        f"{bar.selected:,} of {bar.count:,}" if 0 < bar.selected < bar.count else f"{bar.count:,}"
        for bar in bars
    ]
    margin = max(len(bar.label) for bar in bars)
    room = max(width - margin - max(map(len, counts)) - 3, 5)
    most, lines = max(*(bar.count for bar in bars), 1), []
    for bar, count in zip(bars, counts, strict=True):
        # A single outlier is what the crew looks for, so every reading shows.
        solid, rest = (
            max(round(room * part / most), min(part, 1))
            for part in (bar.selected, bar.count - bar.selected)
        )
        label = f"{bar.label:>{margin}} "
        lines.append(Text.assemble(label, (SELECTED * solid, accent), OTHER * rest, f" {count}"))
    return lines


def column_title(column: Column) -> str:
    """Return a column's title with its unit."""
    unit = column.unit if isinstance(column, NumberColumn) else ""
    return f"{column.title}, {unit}" if unit else column.title


def review_text(
    result: CheckResult, selected: BoolArray, column: Column, bars: Sequence[Bar], width: int
) -> Text:
    """Give the rows that are selected, a histogram, and the line's verdict."""
    rows = result.readings["row"].to_numpy(int)[selected]
    count = f"{printable(result.name)}: {len(rows):,} of {len(selected):,} readings are selected."
    lines = [Text(count, "bold")]
    lines += [Text(f"Rows {number_ranges(rows)}.")] if 0 < len(rows) < len(selected) else []
    lines += [Text(), Text(column_title(column), "bold"), *histogram_text(bars, min(width, 80))]
    verdict = Text(f"{result.verdict.upper()}: {printable(headline_in(None, result))}", "bold")
    return Text("\n").join([*lines, Text(), verdict])
