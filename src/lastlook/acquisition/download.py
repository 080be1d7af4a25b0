"""Fetching what an instrument holds: a meter's memory or files, or text that it prints."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection, link_to, require
from lastlook.acquisition.measure_line import Recorder
from lastlook.acquisition.runs import line_of
from lastlook.errors import InputError, InstrumentError, LinkError
from lastlook.ert.merge import split_surveys
from lastlook.ert.survey import Survey
from lastlook.formats.parsing.text import read_bytes
from lastlook.formats.registry import contents_of, datasets_in
from lastlook.instruments.drivers.base import StoredFiles
from lastlook.instruments.link import Link
from lastlook.instruments.profile import Profile
from lastlook.instruments.traffic import Traffic, traffic_log
from lastlook.job.records import Line, StoredSounding
from lastlook.job.set_aside import note_files
from lastlook.job.soundings import add_sounding
from lastlook.job.store import Job
from lastlook.job.surveys import SIMULATED, add_survey, simulator_warning, survey_of
from lastlook.layered.sounding import Sounding
from lastlook.limits import MOST_BYTES
from lastlook.validation import in_range
from lastlook.workflows.importing.known_readings import continues, line_with
from lastlook.workflows.importing.lines import extend_line, lines_read_from

WAIT, QUIET = 60.0, 2.0
"""Seconds to wait for a print-out to begin, and of silence that ends it."""


def download_memory(job: Job, meter: InstrumentConnection, crew: OperatorCallbacks) -> Line:
    """Store the meter's readings that the job lacks, and return their line. No current flows."""
    driver = meter.sequence_driver
    memory = meter.retry(driver.refresh, crew)
    if memory.done < memory.first:
        raise InstrumentError("the meter holds no reading")
    run = next((known for known in job.runs() if known.token == memory.token), None)
    if run is None:
        protocol = meter.retry(lambda: driver.read_back(crew.progress), crew)
        with job.transaction():
            line = job.add_line(f"meter {datetime.now():%Y-%m-%d %H.%M}", protocol.points)
            model = meter.identity.model
            run = job.add_run(
                line.id, protocol, "survey", meter.profile.id, model, token=memory.token
            )
    before = len(job.reading_ids(run.line))
    meter.retry(lambda: Recorder(job, run, crew).drain(driver), crew)
    line = line_of(job, run)
    crew.inform(f"{len(job.reading_ids(run.line)) - before:,} new readings are in {line.name}")
    return line


def _datasets(
    data: bytes, name: str, meter: InstrumentConnection, partial: bool = False
) -> list[Survey | Sounding]:
    """Read a meter's file, and mark it if the meter is a simulator."""
    datasets = datasets_in(data, Path(name), partial)
    if SIMULATED in meter.identity.model:
        datasets = [replace(d, warnings=(*d.warnings, simulator_warning(d.name))) for d in datasets]
    return datasets


def _store_file(
    job: Job, name: str, data: bytes, meter: InstrumentConnection, crew: OperatorCallbacks
) -> Sequence[Line | StoredSounding]:
    """Store a meter's file, unless a line has its readings. A file that has grown extends it."""
    datasets, device = _datasets(data, name, meter, partial=True), meter.profile.id
    survey = datasets[0] if datasets else None
    if isinstance(survey, Survey) and (line := line_with(job, survey, device)):
        stored = survey_of(job, line, as_stored=True)
        is_measured = any(run.purpose != "import" for run in job.survey_runs(line.id))
        added = 0 if is_measured else len(survey.readings) - len(stored.readings)
        if is_measured or continues(survey, stored):
            with job.transaction():
                if added:
                    extend_line(job, line, survey)
                if not job.has_capture(data):
                    job.add_capture(name, data, [] if is_measured else [line])
            known = f"{name} is of {line.name}, which lastlook measured; it is kept as a copy"
            crew.inform(known if is_measured else f"{added:,} new readings are in {line.name}")
            return [line]
    crew.inform(f"the meter's file {name} is copied")
    return import_file(job, datasets, name, data, device)


def _store_files(
    job: Job, stored: StoredFiles, meter: InstrumentConnection, crew: OperatorCallbacks
) -> Sequence[Line | StoredSounding]:
    """Store a meter's files. A damaged one is kept and holds the verdict, and stops no other."""
    entries: list[Line | StoredSounding] = []
    for name, data in stored.files.items():
        path = job.path / name  # It names the file in the job's record, and is never opened.
        try:
            entries += [e for e in _store_file(job, name, data, meter, crew) if e not in entries]
            note_files(job, [path], [])
        except InputError as error:
            if not job.has_capture(data):
                job.add_capture(name, data, [])
            note_files(job, [], [InputError(error.cause, path)])
            crew.warn(f"the meter's file {name} is kept, but cannot be read: {error.cause}")
    for caution in stored.cautions:
        crew.warn(caution)
    if not entries:
        raise InstrumentError(f"the meter holds no {'readable ' if stored.files else ''}reading")
    return entries


def download_readings(
    job: Job, meter: InstrumentConnection, crew: OperatorCallbacks
) -> Sequence[Line | StoredSounding]:
    """Store the run that a meter holds, or a file that it has measured by itself."""
    driver = meter.sequence_driver
    meter.retry(driver.refresh, crew)
    if stored := meter.retry(lambda: driver.stored_files(crew.progress), crew):
        return _store_files(job, stored, meter, crew)
    if (file := meter.retry(driver.other_file, crew)) is None:
        return [download_memory(job, meter, crew)]
    name, data = file
    datasets = _datasets(data, name, meter)
    crew.inform(f"the meter's project {name} is copied")
    return import_file(job, datasets, name, data, meter.profile.id)


def _print_out(link: Link, path: Path, wait: float, quiet: float, crew: OperatorCallbacks) -> None:
    """Write the received bytes straight to a file, so that none is lost and memory stays small."""
    deadline = time.monotonic() + wait
    with path.open("xb", buffering=0) as file:
        while time.monotonic() < deadline and crew.stop_request is None:
            if data := link.receive():
                file.write(data)
                deadline = time.monotonic() + quiet
                crew.progress(f"{link.heard / 1000:,.0f} kB received", 0)
            if link.heard > MOST_BYTES:
                raise LinkError(f"{link.port} does not stop sending")


def capture(
    job: Job,
    profile: Profile,
    link: Link,
    crew: OperatorCallbacks,
    wait: float = WAIT,
    quiet: float = QUIET,
) -> Sequence[Line | StoredSounding]:
    """Capture the text that an instrument prints, and import it into a job. Nothing is sent.

    The bytes are also kept in a file beside the job. The print-out must begin within ``wait``
    seconds, and ends after ``quiet`` seconds of silence.

    Returns:
        The lines or soundings that the text holds.

    Raises:
        LinkError: If nothing arrives, or the link fails.
        InputError: If the text cannot be saved or understood.
    """
    names = (job.path.with_name(f"{job.path.stem}-capture-{number}.txt") for number in count(1))
    path = next(name for name in names if not name.exists())
    try:
        with closing(link):
            link.open()
            crew.inform(f"listening on {link.port} at {link.settings.baud} baud; send the data now")
            _print_out(link, path, wait, quiet, crew)
    except LinkError as error:
        raise LinkError(f"{error}. What came is in {path}" if link.heard else str(error)) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    finally:
        if not link.heard:
            path.unlink(missing_ok=True)
    if not link.heard:
        raise LinkError(f"{link.port}: nothing came. Check the cable and the port")
    data = read_bytes(path)
    try:
        contents = contents_of(data, path, partial=True)
    except InputError as error:
        job.add_capture(path.name, data, [])
        hint = "The bytes are kept there; if they are gibberish, try another --baud"
        raise InputError(f"{error.cause}. {hint}", path, error.line) from None
    crew.inform(f"{len(data):,} bytes are kept in {path}")
    return import_file(job, contents, path.name, data, profile.id)


def import_file(
    job: Job,
    contents: Survey | Sequence[Survey | Sounding],
    name: str,
    data: bytes,
    device: str = "",
) -> Sequence[Line | StoredSounding]:
    """Store a file's contents and bytes, unless the job has them. Return its lines or soundings."""
    datasets = [contents] if isinstance(contents, Survey) else contents
    surveys = [dataset for dataset in datasets if isinstance(dataset, Survey)]
    soundings = [dataset for dataset in datasets if isinstance(dataset, Sounding)]
    with job.transaction():
        lines = lines_read_from(job, data, surveys)
        if surveys and not lines:
            lines = [
                add_survey(job, part, device) for each in surveys for part in split_surveys(each)
            ]
            job.add_capture(surveys[0].name, data, lines)
        elif not job.has_capture(data) and not surveys:
            job.add_capture(name, data, [])
        return [*lines, *(add_sounding(job, sounding, device) for sounding in soundings)]


def download_into(
    path: Path,
    profile: Profile,
    port: str,
    crew: OperatorCallbacks,
    baud: int | None,
    wait: float,
    quiet: float,
) -> Sequence[Line | StoredSounding]:
    """Download a meter's memory into the job at ``path``, or else capture its print-out.

    ``wait`` and ``quiet`` are as for ``capture``. Returns the lines or soundings that were filled.
    """
    in_range(wait, "the wait", 0.1, 86_400, "s")
    in_range(quiet, "the quiet time", 0.1, 3600, "s")
    if "capture" not in profile.can:
        require(profile, "download")
    with Job(path, write=True) as job:
        crew.job = job
        is_serial = profile.network == "SSH" and not port.strip().lower().startswith("ssh:")
        if "download" in profile.can and not (is_serial and "capture" in profile.can):
            meter = InstrumentConnection(profile, port, traffic_log(path), baud)
            meter.link.only_fetches = True
            with meter:
                return download_readings(job, meter, crew)
        link = link_to(profile, port, Traffic(), baud, plain=True)
        if profile.link is None and baud is None:
            crew.warn(f"the baud rate of {profile.id} is not known; --baud gives it")
        return capture(job, profile, link, crew, wait, quiet)
