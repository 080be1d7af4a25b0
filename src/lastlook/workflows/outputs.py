"""The files that a check can leave behind: the report, and the list to measure again."""

from collections.abc import Sequence
from pathlib import Path

from lastlook.ert.result import CheckResult
from lastlook.formats.exports import unified_protocol
from lastlook.formats.output import write_files
from lastlook.workflows.files import PathName


def _sources(results: Sequence[CheckResult]) -> list[Path]:
    return [source for result in results for source in result.survey.sources]


def write_report(results: CheckResult | Sequence[CheckResult], path: PathName) -> None:
    """Write one self-contained HTML page for one result or several."""
    from lastlook.report.page import render  # Loads matplotlib, which a plain check does without.

    results = [results] if isinstance(results, CheckResult) else results
    write_files({Path(path): render(results)}, _sources(results))


def write_remeasure(result: CheckResult, path: PathName) -> int:
    """Write the quadrupoles to repeat as a unified protocol, and return how many there are."""
    return write_remeasure_lists([result], Path(path))[Path(path)]


def write_remeasure_lists(
    results: Sequence[CheckResult], path: Path, inputs: Sequence[Path] = ()
) -> dict[Path, int]:
    """One list per result. Those of several results get their place in the batch in their names."""
    texts, counts = {}, {}
    for number, result in enumerate(results, 1):
        quadrupoles = result.to_repeat()
        if len(results) == 1 or len(quadrupoles):
            own = path if len(results) == 1 else path.with_stem(f"{path.stem}-{number}")
            texts[own] = unified_protocol(result.survey.as_taped, quadrupoles)
            counts[own] = len(quadrupoles)
    write_files(texts, [*inputs, *_sources(results)])
    return counts
