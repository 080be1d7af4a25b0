"""Reading and writing surveys."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from lastlook.errors import InputError
from lastlook.ert.merge import split_surveys
from lastlook.ert.position_correction import with_its_positions
from lastlook.ert.spacing import with_spacing
from lastlook.ert.survey import Survey
from lastlook.formats.parsing.text import read_bytes
from lastlook.formats.registry import contents_of, read_protocol, read_survey, write_survey
from lastlook.formats.soundings.build_tdem import HeaderOverrides
from lastlook.job.database import is_job
from lastlook.job.soundings import read_soundings_of
from lastlook.job.store import Job
from lastlook.job.surveys import read_job
from lastlook.layered.sounding import Sounding
from lastlook.protocols.protocol import Protocol, protocol_of
from lastlook.validation import check_spacing, in_range

PathName = str | PathLike[str]
NO_LINES = "this is no job, so it has no lines to choose from"


def respaced(survey: Survey, spacing: float | None) -> Survey:
    check_spacing(spacing)
    if spacing is None:
        return survey
    positions = survey.correction.positions if survey.correction else survey.surveyed
    return replace(with_spacing(survey.as_taped, spacing), surveyed=positions)


def read(
    path: PathName,
    *,
    spacing: float | None = None,
    partial: bool = False,
    line: str | None = None,
    electrodes: PathName | None = None,
) -> Survey:
    """Read a resistivity file or a job. The format is found from the content.

    ``spacing`` is the true electrode spacing in metres, where the file holds a nominal one.
    ``partial`` accepts a file that ends before the count of readings that it announces.
    ``line`` names the line to read, in a job that has several. A job's surveyed positions are
    applied. ``electrodes`` lists the positions, for an R2, OhmPi or PRIME file.
    """
    path = Path(path)
    if not is_job(path):
        if line is not None:
            raise InputError(NO_LINES, path)
        return respaced(
            read_survey(path, partial, Path(electrodes) if electrodes else None), spacing
        )
    first, *others = read_job(path, line)
    if others:
        names = ", ".join(survey.name for survey in (first, *others))
        raise InputError(f"this job has several lines; choose one with --line: {names}", path)
    return with_its_positions(respaced(first, spacing))


def given_header(
    loop: float | None,
    ramp: float | None,
    receivers: Sequence[float] = (),
    rate: float | None = None,
    electrodes: Path | None = None,
) -> HeaderOverrides:
    in_range(rate, "the sampling rate", 20, 1e6, "Hz")
    in_range(loop, "the loop's side", 0.1, 5000, "m")
    in_range(ramp and 1e6 * ramp, "the ramp", 0, 5000, "us")
    return HeaderOverrides(loop, ramp, tuple(receivers), rate, electrodes)


def _in_job(path: Path, name: str | None) -> Sequence[Survey | Sounding]:
    with Job(path) as job:
        soundings = read_soundings_of(job, name)
        has_lines = any(run.done for run in job.runs())
    return (
        soundings if soundings and (name or not has_lines) else [*read_job(path, name), *soundings]
    )


def read_contents(
    path: Path,
    spacing: float | None = None,
    partial: bool = False,
    line: str | None = None,
    given: HeaderOverrides | None = None,
) -> list[Survey | Sounding]:
    """A file's survey or soundings, or a job's lines and soundings. ``line`` names one."""
    found: Sequence[Survey | Sounding]
    if is_job(path):
        found = _in_job(path, line)
    elif isinstance(own := contents_of(read_bytes(path), path, partial, given), Survey):
        if line is not None:
            raise InputError(NO_LINES, path)
        found = [own]
    elif not (found := [each for each in own if line in (None, each.name)]):
        names = ", ".join(each.name for each in own[:12]) + " ..." * (len(own) > 12)
        raise InputError(f"no sounding is called {line!r}; the file has: {names}", path)
    return [respaced(each, spacing) if isinstance(each, Survey) else each for each in found]


def apart(contents: Iterable[Survey | Sounding]) -> list[Survey | Sounding]:
    """With a file's several surveys each by itself."""
    return [
        part
        for each in contents
        for part in (split_surveys(each) if isinstance(each, Survey) else [each])
    ]


def load_protocol(path: PathName, spacing: float | None = None) -> Protocol:
    """The quadrupoles of any sequence file, survey file or job."""
    path = Path(path)
    protocol = protocol_of(read(path).as_taped) if is_job(path) else read_protocol(path)
    if spacing is None:
        return protocol
    points = respaced(protocol.survey, spacing).positions[1:]
    warnings = tuple(each for each in protocol.warnings if "--spacing" not in each)
    return replace(protocol, points=points, warnings=warnings)


def write(
    survey: Survey, path: PathName, *, to: str | None = None, overwrite: bool = False
) -> tuple[str, ...]:
    """Write a survey as ``unified``, ``res2dinv``, ``r2`` or ``csv``; by default, as the name says.

    Returns notes on anything that the format had no room for, and on further files written.
    ``overwrite`` allows it to replace a file of another kind, though never a job or an input.
    """
    return write_survey(survey, Path(path), to, overwrite)
