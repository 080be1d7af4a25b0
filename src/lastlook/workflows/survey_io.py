"""Reading and writing surveys."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from lastlook.base_result import Dataset
from lastlook.errors import InputError, SeveralLinesError, UnknownFormatError
from lastlook.ert.merge import split_surveys
from lastlook.ert.position_correction import with_surveyed_positions
from lastlook.ert.spacing import with_spacing
from lastlook.ert.survey import Survey
from lastlook.formats.ert.electrode_lists import NO_POSITIONS, with_listed_positions
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.text import read_bytes
from lastlook.formats.registry import (
    datasets_in,
    has_named_lines,
    parse_survey,
    read_protocol,
    write_survey,
)
from lastlook.formats.table_kinds import checked_columns
from lastlook.job.database import is_job
from lastlook.job.set_aside import reasons_in
from lastlook.job.soundings import read_soundings_of
from lastlook.job.store import Job
from lastlook.job.surveys import read_job
from lastlook.layered.sounding import Sounding
from lastlook.methods.registry import METHODS
from lastlook.protocols.protocol import Protocol, protocol_of
from lastlook.tdem.repeats import with_evidence
from lastlook.validation import check_spacing, in_range

PathName = str | PathLike[str]
Columns = str | Sequence[str] | None
"""The names of a table's columns, as a list or as the text that ``--columns`` takes."""
NO_LINES = "this is no job, so it has no lines to choose from"
NO_LIST = (
    "a job keeps its positions, and takes no list of electrodes; give surveyed ones with --gps"
)


def respaced(survey: Survey, spacing: float | None) -> Survey:
    """Return the survey with this electrode spacing in metres, or unchanged for None."""
    check_spacing(spacing)
    if spacing is None:
        return survey
    positions = survey.correction.positions if survey.correction else survey.surveyed
    spaced = with_spacing(survey.as_taped, spacing)
    warnings = tuple(warning for warning in spaced.warnings if not warning.endswith(NO_POSITIONS))
    return replace(spaced, surveyed=positions, warnings=warnings)


def read(
    path: PathName,
    *,
    spacing: float | None = None,
    partial: bool = False,
    line: str | None = None,
    electrodes: PathName | None = None,
    columns: Columns = None,
) -> Survey:
    """Read a resistivity line from a file or a job. A job's surveyed positions are applied.

    Args:
        path: The file or job. Its format is found from its content.
        spacing: The true electrode spacing in metres, where the file holds a nominal one.
        partial: Whether to accept a file that ends before its announced number of readings.
        line: The name of the line, in a job, workbook or Terrameter project that has several.
        electrodes: A file that lists the electrodes' positions, in place of the survey's own.
        columns: What each column of a typed table is, such as ``"a,b,m,n,r:mohm"``.

    Returns:
        The electrodes and readings of the line.

    Raises:
        InputError: If the file cannot be read, or ``line`` does not select one line of a job.
    """
    path = Path(path)
    if not is_job(path):
        data, listed = read_bytes(path), Path(electrodes) if electrodes else None
        if line is not None and not has_named_lines(data):
            raise InputError(NO_LINES, path)
        given = header_overrides(None, None, electrodes=listed, columns=columns)
        survey = with_listed_positions(parse_survey(data, path, partial, given, line), given)
        return respaced(survey, spacing)
    if electrodes:
        raise InputError(NO_LIST, path)
    first, *others = read_job(path, line)
    if others:
        raise SeveralLinesError([survey.name for survey in (first, *others)], path)
    return with_surveyed_positions(respaced(first, spacing))


def header_overrides(
    loop: float | None,
    ramp: float | None,
    receivers: Sequence[float] = (),
    rate: float | None = None,
    electrodes: Path | None = None,
    columns: Columns = None,
) -> HeaderOverrides:
    """Check the values that replace a header's. ``read_soundings`` gives their units."""
    in_range(rate, "the sampling rate", 20, 1e6, "Hz")
    in_range(loop, "the loop's side", 0.1, 5000, "m")
    in_range(ramp and 1e6 * ramp, "the ramp", 0, 5000, "us")
    return HeaderOverrides(loop, ramp, tuple(receivers), rate, electrodes, checked_columns(columns))


def _read_from_job(path: Path, name: str | None) -> Sequence[Dataset]:
    with Job(path) as job:
        soundings = read_soundings_of(job, name)
        has_lines = any(run.done and not job.why_set_aside(run.line) for run in job.runs())
        if not (name or soundings or has_lines) and (aside := reasons_in(job)):
            cause = f"nothing is left to check, as the crew has set aside {', '.join(aside)}"
            raise InputError(cause, path)
    if soundings and (name or not has_lines):
        return soundings
    return [*read_job(path, name), *soundings]


def read_known_format(
    content: bytes, path: Path, partial: bool, overrides: HeaderOverrides | None
) -> Sequence[Dataset]:
    """Read the line or the soundings in a file of any format in ``lastlook.formats``."""
    return datasets_in(content, path, partial, overrides)


def _read_file(path: Path, partial: bool, overrides: HeaderOverrides | None) -> Sequence[Dataset]:
    """Offer a file to each method's reader. The built-in one is last, and explains a refusal."""
    content = read_bytes(path)
    built_in, *added = dict.fromkeys(method.read for method in METHODS.values())
    for reader in added:
        with suppress(UnknownFormatError):
            return reader(content, path, partial, overrides)
    return built_in(content, path, partial, overrides)


def read_contents(
    path: Path,
    spacing: float | None = None,
    partial: bool = False,
    line: str | None = None,
    given: HeaderOverrides | None = None,
) -> list[Dataset]:
    """Read every dataset in a file or a job, or only the one that ``line`` names.

    ``given`` replaces values in the file's header. The other arguments are as for ``read``.
    """
    if is_job(path):
        if given and given.electrodes:
            raise InputError(NO_LIST, path)
        return with_line_spacing(_read_from_job(path, line), spacing)
    datasets = _read_file(path, partial, given)
    if (
        line is not None
        and isinstance(datasets[0], Survey)
        and not has_named_lines(read_bytes(path))
    ):
        raise InputError(NO_LINES, path)
    if line is not None and len(found := [x for x in datasets if isinstance(x, Sounding)]) > 1:
        # The others are evidence, and it must get the verdict that it has among them.
        compared = dict(zip(map(id, found), with_evidence(found), strict=True))
        datasets = [compared.get(id(dataset), dataset) for dataset in datasets]
    if not (chosen := [dataset for dataset in datasets if line in (None, dataset.name)]):
        names = ", ".join(dataset.name for dataset in datasets[:12])
        more = " ..." if len(datasets) > 12 else ""
        raise InputError(f"no sounding is called {line!r}; the file has: {names}{more}", path)
    if given:
        chosen = [with_listed_positions(x, given) if isinstance(x, Survey) else x for x in chosen]
    return with_line_spacing(chosen, spacing)


def with_line_spacing(datasets: Iterable[Dataset], spacing: float | None) -> list[Dataset]:
    """Give the lines among the datasets their true electrode spacing, in metres."""
    return [respaced(data, spacing) if isinstance(data, Survey) else data for data in datasets]


def split_lines(datasets: Iterable[Dataset]) -> list[Dataset]:
    """Split each survey that holds several lines or repeats into its parts."""
    return [
        part
        for dataset in datasets
        for part in (split_surveys(dataset) if isinstance(dataset, Survey) else [dataset])
    ]


def load_protocol(
    path: PathName, spacing: float | None = None, line: str | None = None
) -> Protocol:
    """Read the electrodes and quadrupoles of any sequence file, survey file or job.

    ``line`` names one of the lines of a job or a workbook.
    """
    path = Path(path)
    is_survey = is_job(path) or line is not None
    protocol = protocol_of(read(path, line=line).as_taped) if is_survey else read_protocol(path)
    if spacing is None:
        return protocol
    points = respaced(protocol.survey, spacing).positions[1:]
    warnings = tuple(warning for warning in protocol.warnings if "--spacing" not in warning)
    return replace(protocol, points=points, warnings=warnings)


def write(
    survey: Survey, path: PathName, *, to: str | None = None, overwrite: bool = False
) -> tuple[str, ...]:
    """Write a resistivity line to a file.

    Args:
        survey: The line.
        path: The file to write.
        to: ``unified``, ``res2dinv``, ``res3dinv``, ``r2`` or ``csv``. By default the name decides.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.

    Returns:
        Notes on anything that the format cannot hold, and on further files that were written.

    Raises:
        InputError: If the format is unknown or unsuitable, or the file cannot be written.
    """
    return write_survey(survey, Path(path), to, overwrite)
