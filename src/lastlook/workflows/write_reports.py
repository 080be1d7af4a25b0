"""Writing the HTML report, and the list of readings to measure again."""

from collections.abc import Sequence
from pathlib import Path

from lastlook.errors import InputError
from lastlook.ert.position_correction import Correction
from lastlook.ert.result import CheckResult
from lastlook.ert.timelapse.result import Comparison
from lastlook.formats.atomic_write import write_files
from lastlook.formats.sequences.writers import PACKING, sequence_files, sequence_format
from lastlook.job.database import is_job
from lastlook.job.store import Job
from lastlook.protocols.design import Design
from lastlook.protocols.packing import packed, rested
from lastlook.protocols.protocol import Protocol
from lastlook.report.summaries.job_record import JobRecord, job_record
from lastlook.results import Result
from lastlook.site.together import JointModel
from lastlook.workflows.survey_io import PathName


def _sources(results: Sequence[Result]) -> list[Path]:
    return [source for result in results for source in result.sources]


def _records(results: Sequence[Result]) -> dict[Path, JobRecord]:
    """Read the record of each job that the results came from."""
    records = {}
    for path in filter(is_job, dict.fromkeys(_sources(results))):
        with Job(path) as job:
            records[path] = job_record(job)
    return records


def write_report(
    results: Result | Sequence[Result] | Correction | Design | Comparison | JointModel,
    path: PathName,
    *,
    overwrite: bool = False,
    map_depths: Sequence[float] = (),
) -> None:
    """Write one self-contained HTML page.

    Results that came from a job get its header, its runs, its contacts and every decision.

    Args:
        results: One result of ``check`` or several, a correction, a design, a comparison, or a
            joint model.
        path: The file to write.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.
        map_depths: The depths in metres of the maps, as for ``depth_maps``.

    Raises:
        InputError: If the file cannot be written.
    """
    # These load matplotlib, which a plain check does not need.
    from lastlook.report.html.check_page import render
    from lastlook.report.html.correction_page import correction_page
    from lastlook.report.html.design_page import comparison_page, design_page
    from lastlook.report.html.together_page import together_page

    if isinstance(results, Design):
        write_files({Path(path): design_page(results)}, (), overwrite)
    elif isinstance(results, Correction):
        write_files({Path(path): correction_page(results)}, results.nominal.sources, overwrite)
    elif isinstance(results, JointModel):
        write_files({Path(path): together_page(results)}, results.sources, overwrite)
    elif isinstance(results, Comparison):
        write_files({Path(path): comparison_page(results)}, results.sources, overwrite)
    else:
        results = [results] if isinstance(results, Result) else results
        write_files(
            {Path(path): render(results, _records(results), map_depths)},
            _sources(results),
            overwrite,
        )


def write_remeasure(
    result: CheckResult,
    path: PathName,
    *,
    to: str | None = None,
    cables: PathName | None = None,
    overwrite: bool = False,
) -> int:
    """Write the quadrupoles that are worth repeating, as a sequence for the instrument.

    Args:
        result: The result of a resistivity line.
        path: The file to write.
        to: The sequence format, as for ``write_protocol``.
        cables: The cables of an ABEM meter, as for ``write_protocol``.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.

    Returns:
        The number of quadrupoles.

    Raises:
        InputError: If the result is not of a line, or the file cannot be written.
    """
    if not isinstance(result, CheckResult):
        raise InputError("only a line has a list to repeat; a sounding's advice names its points")
    return write_remeasure_lists([result], Path(path), (), to, overwrite, cables)[0][Path(path)]


def write_remeasure_lists(
    results: Sequence[CheckResult],
    path: Path,
    inputs: Sequence[Path] = (),
    to: str | None = None,
    overwrite: bool = False,
    cables: PathName | None = None,
) -> tuple[dict[Path, int], list[str]]:
    """Write a list for each line. Return the number of quadrupoles in each file, and any notes.

    With several lines, each file's name gets the line's number, and empty lists are not written.
    """
    to, counts = sequence_format(path, to), {}
    texts: dict[Path, str] = {}
    notes: list[str] = []
    for number, result in enumerate(results, 1):
        quadrupoles = result.to_repeat()
        if len(results) == 1 or len(quadrupoles):
            target = path if len(results) == 1 else path.with_stem(f"{path.stem}-{number}")
            protocol = Protocol(result.name, result.survey.as_taped.positions[1:], quadrupoles)
            protocol = rested(protocol) if result.ip else protocol
            files, told = sequence_files(
                packed(protocol, *PACKING[to]) if to in PACKING else protocol, target, to, cables
            )
            texts |= files
            notes += [note for note in told if note not in notes]
            counts[target] = len(quadrupoles)
    write_files(texts, [*inputs, *_sources(results)], overwrite)
    return counts, notes
