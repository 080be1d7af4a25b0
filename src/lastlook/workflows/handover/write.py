"""Writing the whole hand-over of a job."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.formats.atomic_write import write_files
from lastlook.formats.positions.map_writers import MAPS
from lastlook.job.database import is_job
from lastlook.job.header import header_of, set_header
from lastlook.job.store import Job
from lastlook.layered.result import SoundingResult
from lastlook.progress import Progress, portion, silent
from lastlook.quality import Verdict
from lastlook.report.summaries.job_record import JobRecord, job_record, period
from lastlook.report.terminal.escape import printable
from lastlook.results import Result, of_soundings
from lastlook.site.overview import SiteOverview, headline_in, site_overview
from lastlook.workflows.check import check_batch
from lastlook.workflows.handover.folder import CHECKSUMS, CONTENTS, TITLE, new_folder
from lastlook.workflows.handover.items import line_files, sounding_files
from lastlook.workflows.handover.names import DistinctNames, safe_name
from lastlook.workflows.soundings import write_models
from lastlook.workflows.survey_io import PathName
from lastlook.workflows.write_maps import write_map
from lastlook.workflows.write_reports import write_report

KEY = {
    "report.html": "The report: checks, sections, map, contacts and every decision",
    "*.job": "The job, with every raw reading. lastlook opens it",
    "lines/*/*.dat": "For RES2DINV (-3d: RES3DINV, -r2: R2), without the bad readings",
    "lines/*/*.ohm": "For pyGIMLi and BERT, without the bad readings",
    "lines/*/*-readings.csv": "Every reading with its status and reasons, in SI units",
    "lines/*/*-electrodes.csv": "Positions, coordinates and contact resistances (ohm)",
    "lines/*/*-section.csv": "The quick section: a row for each cell, in m and ohm-m",
    "lines/*/*-volume.csv": "The quick 3-D model: a row for each cell that the readings see",
    "lines/*/*.vtk": "The quick model and its electrodes, for ParaView",
    "soundings/*/*.usf": "TDEM, without the bad gates",
    "soundings/*/*-readings.csv": "Every reading with its status and reasons, in SI units",
    "models.csv": "The layers of the soundings, with their bounds",
    "map.*": "Lines, flagged readings and soundings in WGS 84, for a GIS",
    "originals/*": "The files that were opened or downloaded, without licence keys",
}
"""What the files are, by a pattern of their names."""


@dataclass(frozen=True)
class HandOver:
    """What ``hand_over`` wrote.

    Attributes:
        folder: The folder.
        verdict: The verdict of the whole job.
        headline: The sentence beside that verdict, with any reservations.
        notes: How many readings each file for inversion leaves out, and what could not be written.
    """

    folder: Path
    verdict: Verdict
    headline: str
    notes: tuple[str, ...]


def default_folder(job: Path) -> Path:
    """Return the folder beside a job that its hand-over gets unless another is named."""
    return job.with_name(f"{job.stem}-handover")


def job_header(
    job: PathName, *, site: str | None = None, client: str | None = None, crew: str | None = None
) -> dict[str, str]:
    """Read or set the entries that head a job's report. An empty text clears one.

    Args:
        job: The job. If an entry is given, the job is created if it does not exist.
        site: The name of the site.
        client: Whom the survey is for.
        crew: Who measured.

    Returns:
        The job's ``site``, ``client`` and ``crew``.

    Raises:
        InputError: If the file is no job, or cannot be written.
    """
    is_change = any(entry is not None for entry in (site, client, crew))
    with Job(Path(job), write=is_change) as opened:
        if is_change:
            set_header(opened, site=site, client=client, crew=crew)
        return header_of(opened)


def _write_items(
    draft: Path, results: Sequence[Result], record: JobRecord
) -> Iterator[tuple[Result, str, list[str]]]:
    """Write each line and sounding into a folder of its own. Yield that folder, and notes."""
    names = DistinctNames()
    for result in results:
        name = names(result.name)
        if isinstance(result, CheckResult):
            item = record.items.get(result.name)
            kind, files = "lines", line_files(result, name, item.contacts if item else {})
        else:
            assert isinstance(result, SoundingResult)
            kind, files = "soundings", sounding_files(result, name)
        (folder := draft / kind / name).mkdir(parents=True)
        write_files({folder / file: text for file, text in files.texts.items()})
        yield result, f"{kind}/{name}", files.notes


def _write_originals(draft: Path, job: Job) -> None:
    names = DistinctNames()
    for (id_,) in job.db.all("SELECT id FROM captures ORDER BY id"):
        source, data = job.db.one("SELECT source, bytes FROM captures WHERE id = ?", id_)
        file = PureWindowsPath(source)
        ending = f".{safe_name(file.suffix)[:10]}" if file.suffix else ""
        (draft / "originals").mkdir(exist_ok=True)
        write_files({draft / "originals" / names(file.stem, ending): data})


def _write_maps(draft: Path, results: Sequence[Result], site: SiteOverview) -> list[str]:
    """Write what has a place on the globe in each map format, and return a note on the rest."""
    placed = [item.result for item in site.items if item.result and len(item.degrees)]
    if not placed:
        return ["There is no map, as nothing has a position in a known coordinate system"]
    for to in MAPS:
        write_map(placed, draft / f"map.{to}")
    rest = [result.name for result in results if result not in placed]
    return [f"Not on the map: {', '.join(rest)}"] if rest else []


def _heading(record: JobRecord, site: SiteOverview) -> list[str]:
    measured = (t for each in record.measurements if not each.is_imported for t in each.times)
    facts = {name.title(): text for name, text in record.header.items()}
    facts |= {"Measured": period(measured, zone=True)}
    facts |= {"Verdict": f"{site.verdict}. {site.headline} {site.count}"}
    rows = [f"{name}: {text}" for name, text in facts.items() if text]
    rows += [f"Left to do on {', '.join(names)}: {text}" for text, names in site.to_do.items()]
    rows += [f"Set aside: {name}: {reason}." for name, reason in site.set_aside.items()]
    return [TITLE, "", *rows]


def write_hand_over(
    job: Job,
    folder: Path,
    overwrite: bool = False,
    progress: Progress = silent,
    checked: Callable[[], Sequence[Result] | None] = lambda: None,
) -> HandOver:
    """Write the hand-over of an open job, from a copy that is taken first.

    ``checked`` is called once the copy exists. It may return results that are up to date, which
    saves checking the copy.
    """
    with new_folder(folder, job.path, overwrite) as draft:
        job.db.copy_to(copy := draft / f"{safe_name(job.path.stem)}.job")
        with Job(copy) as copied:
            record = job_record(copied)
            _write_originals(draft, copied)
        results = checked() or check_batch([copy], progress=portion(progress, 0, 0.7)).results
        progress("Drawing the report", 0.7)
        write_report(results, draft / "report.html")
        progress("Writing the data", 0.9)
        site = site_overview(results)
        rows, notes = _heading(record, site), []
        for result, place, about in _write_items(draft, results, record):
            headline = headline_in(site, result)
            rows += ["", f"{place}: {result.name}", f"  {result.verdict}. {headline}"]
            rows += [f"  {note}." for note in about]
            notes += [f"{result.name}: {note}" for note in about]
        if soundings := of_soundings(results):
            write_models(soundings, draft / "models.csv")
        missing = [
            f"{name} is only in the job and the report. {item.why_unchecked.rstrip('.')}"
            for name, item in record.items.items()
            if item.why_unchecked
        ] + _write_maps(draft, results, site)
        rows += ["", *(f"{note}." for note in missing)] if missing else []
        key = {name: words for name, words in KEY.items() if any(draft.glob(name))}
        key[CHECKSUMS] = "To verify a copy of this folder: sha256sum -c"
        rows += ["", *(f"{name:<28}{words}" for name, words in key.items())]
        write_files({draft / CONTENTS: "".join(f"{printable(row)}\r\n" for row in rows)})
    return HandOver(folder, site.verdict, site.headline, (*notes, *missing))


def require_job(path: Path) -> None:
    """Raise ``InputError`` for a data file, or for a file that does not exist."""
    if not is_job(path):
        cause = "this is no job; lastlook add makes one" if path.exists() else "no such job"
        raise InputError(cause, path)


def hand_over(
    job: PathName,
    folder: PathName | None = None,
    *,
    overwrite: bool = False,
    progress: Progress = silent,
) -> HandOver:
    """Write all that the office needs from a job into one folder, whole or not at all.

    The folder gets the report, a copy of the job, each line and sounding for inversion programs
    and as a table of all its readings, the positions, maps, models and a list of contents.

    Args:
        job: The job. It is not changed, and may be in use.
        folder: A new or an empty folder. By default ``JOB-handover``, beside the job.
        overwrite: Whether to replace an earlier hand-over of this job. One in which a file was
            added or changed is never replaced.
        progress: Called with a stage and the share done, from 0 to 1. It can cancel by raising.

    Returns:
        The folder, the job's verdict, and notes on what was left out.

    Raises:
        InputError: If the job has no readings or cannot be read, or the folder cannot be used.
    """
    require_job(job := Path(job))
    with Job(job) as opened:
        target = default_folder(job) if folder is None else Path(folder)
        return write_hand_over(opened, target, overwrite, progress)
