"""Copies data files into a job. They are read and joined by the same code as in a check."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from lastlook.base_result import Dataset
from lastlook.errors import InputError
from lastlook.ert.survey import Survey
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.text import read_bytes
from lastlook.job import soundings as stored
from lastlook.job.database import is_job
from lastlook.job.records import Line, StoredSounding
from lastlook.job.set_aside import note_files
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey, survey_of
from lastlook.layered.sounding import Sounding
from lastlook.methods.options import CheckOptions
from lastlook.progress import silent
from lastlook.workflows.check import holds_data, list_folder, read_inputs
from lastlook.workflows.importing.lines import add_wiring_test, extend_line, lines_read_from
from lastlook.workflows.lines import combine_lines
from lastlook.workflows.soundings import join_soundings
from lastlook.workflows.survey_io import Columns, PathName, header_overrides


@dataclass
class DataFiles:
    """Files that have been read, and are not yet in a job.

    Attributes:
        named: The datasets of files that were named. These may join a line.
        separate: The datasets of folders and workbooks, which stay apart.
        skipped: The errors of the files in a folder that could not be read.
        contents: The bytes of each file that gave a dataset.
        copies: The files that were left out because they have the bytes of another.
    """

    named: list[Dataset] = field(default_factory=list)
    separate: list[Dataset] = field(default_factory=list)
    skipped: list[InputError] = field(default_factory=list)
    contents: dict[Path, bytes] = field(default_factory=dict)
    copies: list[Path] = field(default_factory=list)

    @property
    def datasets(self) -> list[Dataset]:
        return [*self.named, *self.separate]

    @property
    def damaged(self) -> list[InputError]:
        """The errors of the skipped files that hold data, unlike notes and pictures."""
        return [error for error in self.skipped if holds_data(error)]

    def extend(self, other: "DataFiles") -> None:
        """Add other files. One with the same bytes as an earlier file is left out."""
        new = {path for path, data in other.contents.items() if data not in self.contents.values()}
        self.named += [each for each in other.named if each.sources[0] in new]
        self.separate += [each for each in other.separate if each.sources[0] in new]
        self.skipped += other.skipped
        self.copies += [*other.copies, *(other.contents.keys() - new)]
        self.contents |= {path: data for path, data in other.contents.items() if path in new}


@dataclass(frozen=True)
class Added:
    """The lines and soundings that some files gave or joined, and a note on each join."""

    items: list[Line | StoredSounding]
    joins: tuple[str, ...]


def read_files(path: Path, overrides: HeaderOverrides | None = None) -> DataFiles:
    """Read a data file, or those of a folder. A file that is cut short gives what it has."""
    if is_job(path):
        raise InputError("a job cannot be added to another job; name its data files", path)
    # The bytes are read first, so that a job never claims more of a growing file than it took.
    contents = {}
    for file in list_folder(path) if path.is_dir() else [path]:
        with suppress(InputError):
            contents[file] = read_bytes(file)
    options = CheckOptions(partial=True, overrides=overrides)
    *groups, skipped = read_inputs([path], options, silent)
    named, separate = ([each for each in group if each.format != "job"] for group in groups)
    if not (sources := [each.sources[0] for each in (*named, *separate)]):
        raise InputError("this folder holds jobs and no data file; name one of them", path)
    skipped = [error for error in skipped if not is_job(Path(error.path or ""))]
    return DataFiles(named, separate, skipped, {file: contents[file] for file in sources})


def _known_lines(job: Job, files: DataFiles) -> dict[Path, list[Line]]:
    """Return the lines of each file that the job has taken in before."""
    found = {}
    for path, data in files.contents.items():
        surveys = [e for e in files.datasets if isinstance(e, Survey) and e.sources[0] == path]
        if lines := lines_read_from(job, data, surveys):
            found[path] = lines
    return found


def _combined_lines(job: Job, files: DataFiles, join: bool) -> list[Survey]:
    """Return the job's finished lines and the files' new ones, joined as in a check."""
    known = _known_lines(job, files)
    named, separate = (
        [each for each in group if isinstance(each, Survey) and each.sources[0] not in known]
        for group in (files.named, files.separate)
    )
    if not (named or separate):
        return []
    earlier = [
        replace(survey_of(job, line, as_stored=True), is_one_survey=True)
        for line in (job.lines() if join else [])
        if (runs := job.survey_runs(line.id)) and any(run.done for run in runs)
        if not any(run.is_open for run in runs) and not job.why_set_aside(line.id)
    ]
    return combine_lines([*earlier, *named], separate, CheckOptions())


def _files_of(dataset: Dataset, files: DataFiles) -> list[Path]:
    return [path for path in dict.fromkeys(dataset.sources) if path in files.contents]


def joined_lines(job: Job, files: DataFiles) -> list[str]:
    """Return the names of the job's lines that these files would join."""
    surveys = _combined_lines(job, files, join=True)
    return [each.name for each in surveys if job.path in each.sources and _files_of(each, files)]


def has_file(job: Job, data: bytes) -> bool:
    """Return True if the job holds a copy of a file with these bytes."""
    return bool(job.lines_from(data)) or job.has_capture(data)


def _store_lines(job: Job, files: DataFiles, join: bool) -> Added:
    known = _known_lines(job, files)
    notes = [f"{path.name} is in this job already" for path in known]
    lines: dict[Path, list[Line]] = {}
    for survey in _combined_lines(job, files, join):
        is_new, paths = job.path not in survey.sources, _files_of(survey, files)
        line = add_survey(job, survey) if is_new else job.line(survey.name)
        if paths and not is_new:
            extend_line(job, line, survey)
        if (test := survey.wiring_test) and (is_new or _files_of(test, files)):
            add_wiring_test(job, line, test)
            paths = paths if is_new else [*paths, *_files_of(test, files)]
        for path in paths:
            lines.setdefault(path, []).append(line)
        if joined := paths[1:] if is_new else paths:
            notes.append(f"{', '.join(path.name for path in joined)} joined the line {line.name}")
    for path, given in lines.items():
        job.add_capture(path.name, files.contents[path], given)
    every = (line for given in (lines | known).values() for line in given)
    return Added(list(dict.fromkeys(every)), tuple(notes))


def _store_soundings(job: Job, files: DataFiles) -> list[StoredSounding]:
    """Store the soundings. A moment joins its station, which is then stored anew."""
    found = [each for each in files.datasets if isinstance(each, Sounding)]
    copies = [stored.stored_copy(job, each) for each in found]
    parts = [each for each, copy in zip(found, copies, strict=True) if copy is None]
    stations = {each.station for each in parts if each.method == "tdem"} - {""}
    earlier, added = [], [copy for copy in copies if copy]
    digests = {key: [stored.digest_of(e) for e in parts if e.station == key] for key in stations}
    for entry in stored.entries(job) if stations else []:
        about = stored.details(job, entry.id)
        if (station := about.get("station")) in stations and not entry.set_aside:
            earlier.append(replace(stored.sounding_of(job, entry), station=station))
            stored.decide(job, entry.id, "set-aside", text=stored.JOINED)
    for sounding in join_soundings([*earlier, *parts]):
        added.append(stored.add_sounding(job, sounding, parts=digests.get(sounding.station, ())))
    return added


def store_files(job: Job, files: DataFiles, join: bool = True) -> Added:
    """Store the files' lines, soundings and bytes, all or none. Nothing is stored twice.

    Unless ``join`` is False, a file's readings join a finished line of the job where they would in
    a check of the job and the file.
    """
    with job.transaction():
        lines, soundings = _store_lines(job, files, join), _store_soundings(job, files)
        for path, data in files.contents.items():
            if not has_file(job, data):
                job.add_capture(path.name, data, [])
        note_files(job, [*files.contents, *files.copies], files.damaged)
    return Added([*lines.items, *soundings], lines.joins)


def add_files(job: PathName, *inputs: PathName, columns: Columns = None) -> Sequence[str]:
    """Copy data files into a job, where they join each other and its lines as in ``check``.

    The files are not changed, and one that the job already holds is not added again. A
    damaged file of a folder holds the site's verdict until it is read or set aside.

    Args:
        job: The job. It is created if it does not exist.
        *inputs: Paths of data files, or of folders, whose files stay separate lines.
        columns: What each column of a typed table is, such as ``"a,b,m,n,r:mohm"``.

    Returns:
        Notes on the files that joined a line, were there already, or were skipped in a folder.

    Raises:
        InputError: If a named file cannot be read, or the job cannot be written. Nothing is then
            added.
    """
    if not inputs:
        raise InputError("name a file or a folder to add")
    files, overrides = DataFiles(), header_overrides(None, None, columns=columns)
    for path in inputs:
        files.extend(read_files(Path(path), overrides))
    with Job(Path(job), write=True) as opened:
        return (*store_files(opened, files).joins, *(f"skipped {e}" for e in files.skipped))
