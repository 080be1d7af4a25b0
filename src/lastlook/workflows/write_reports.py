"""The files that a check can leave behind: the report, and the list to measure again."""

from collections.abc import Sequence
from pathlib import Path

from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.ert.timelapse import Comparison
from lastlook.formats.atomic_write import write_files
from lastlook.formats.sequences.writers import PACKING, sequence_files, sequence_format
from lastlook.protocols.design import Design
from lastlook.protocols.packing import packed
from lastlook.protocols.protocol import Protocol
from lastlook.results import Result
from lastlook.workflows.survey_io import PathName


def _sources(results: Sequence[Result]) -> list[Path]:
    return [source for result in results for source in result.sources]


def write_report(
    results: Result | Sequence[Result] | Design | Comparison,
    path: PathName,
    *,
    overwrite: bool = False,
) -> None:
    """Write one self-contained HTML page for one check or several, a design or a comparison.

    ``overwrite`` allows it to replace a file of another kind, though never a job or an input.
    """
    from lastlook.report.html import check_page as page
    from lastlook.report.html import (
        design_page as sheets,  # Loads matplotlib, which a plain check does without.
    )

    if isinstance(results, Design):
        write_files({Path(path): sheets.design_page(results)}, (), overwrite)
    elif isinstance(results, Comparison):
        write_files({Path(path): sheets.comparison_page(results)}, results.sources, overwrite)
    else:
        results = [results] if isinstance(results, Result) else results
        write_files({Path(path): page.render(results)}, _sources(results), overwrite)


def write_remeasure(
    result: CheckResult, path: PathName, *, to: str | None = None, overwrite: bool = False
) -> int:
    """Write the quadrupoles to repeat, as ``write_protocol`` would, and return how many.

    ``overwrite`` allows it to replace a file of another kind, though never a job or an input.
    """
    if not isinstance(result, CheckResult):
        raise InputError("only a line has a list to repeat; a sounding's advice names its points")
    return write_remeasure_lists([result], Path(path), (), to, overwrite)[Path(path)]


def write_remeasure_lists(
    results: Sequence[CheckResult],
    path: Path,
    inputs: Sequence[Path] = (),
    to: str | None = None,
    overwrite: bool = False,
) -> dict[Path, int]:
    """One list per result. Those of several results get their place in the batch in their names."""
    to, counts = sequence_format(path, to), {}
    texts: dict[Path, str] = {}
    for number, result in enumerate(results, 1):
        quadrupoles = result.to_repeat()
        if len(results) == 1 or len(quadrupoles):
            own = path if len(results) == 1 else path.with_stem(f"{path.stem}-{number}")
            protocol = Protocol(result.name, result.survey.as_taped.positions[1:], quadrupoles)
            texts |= sequence_files(
                packed(protocol, *PACKING[to]) if to in PACKING else protocol, own, to
            )[0]
            counts[own] = len(quadrupoles)
    write_files(texts, [*inputs, *_sources(results)], overwrite)
    return counts
