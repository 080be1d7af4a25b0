"""The lines and soundings of a site that have no final verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from lastlook.ert.wiring_test.result import WiringTestResult
from lastlook.job import soundings
from lastlook.job.database import is_job
from lastlook.job.records import Run
from lastlook.job.set_aside import UnreadFile, reasons_in, unread_files
from lastlook.job.store import Job
from lastlook.results import Result
from lastlook.site.locations import Location


@dataclass(frozen=True, eq=False)
class Unfinished:
    """A line, a sounding or a file that keeps the crew on site until it has a final verdict.

    Attributes:
        name: Its name.
        method: Its method, or an empty text for a file that could not be read.
        state: A word or two for a list, such as ``not started``.
        to_do: What the crew has to do or to wait for, in full sentences.
        result: The latest check of the readings so far, if there is one.
        location: Where it lies, if no result says so.
    """

    name: str
    method: str
    state: str
    to_do: str
    result: Result | None = None
    location: Location | None = None


def open_run(run: Run | None, has_readings: bool) -> tuple[str, str] | None:
    """Return the state and the task of a line with this run, or None if the run holds nobody.

    Settling doubts is optional. A doubt that must be settled fails its line's check.
    """
    if run is None or not run.is_open or run.purpose == "settle":
        return None
    count = run.count - run.done
    task = f"{count:,} planned readings are" if count > 1 else "One planned reading is"
    state = "unfinished" if has_readings else "not started"
    return state, f"{task} still to come. Measure them, or skip the rest of the run."


NO_READINGS = "not started", "It has no readings. Measure it, or set it aside."
"""The state and the task of an empty sounding."""
LEFT_OUT = "not checked", "It was left out of this check."
"""The state and the task of a finished item of a job that was not asked for."""


def unread(file: UnreadFile) -> Unfinished:
    """Return the entry of a file that a job could not read."""
    task = f"It could not be read: {file.cause}. Copy it to {file.path} and open it again"
    return Unfinished(file.name, "", "not read", f"{task}, or set it aside.")


def _unfinished_in(job: Job, results: dict[str, Result]) -> list[Unfinished]:
    """Return what a job has planned, and what it holds beyond the ``results``, by their names."""
    found, measured, aside = [], {}, set()
    for line in job.lines():
        if job.why_set_aside(line.id):
            aside.add(line.name)
            continue
        runs = job.survey_runs(line.id)
        has_readings = any(run.done for run in runs)
        if words := next(filter(None, (open_run(run, has_readings) for run in runs[::-1])), None):
            found.append(Unfinished(line.name, "ert", *words, results.get(line.name)))
        if has_readings:
            measured[line.name] = "ert"
    for each in soundings.entries(job):
        if each.set_aside:
            aside.add(each.name)
        elif each.count or each.name in results:
            measured[each.name] = each.method
        else:
            found.append(Unfinished(each.name, each.method, *NO_READINGS))
    # A check renames a line that it splits or joins, so the names only count if some are missing.
    renamed = [
        result
        for name, result in results.items()
        if name not in {*measured, *aside} and not isinstance(result, WiringTestResult)
    ]
    if sum(name not in results for name in measured) > len(renamed):
        listed = results.keys() | {item.name for item in found}
        found += [
            Unfinished(name, measured[name], *LEFT_OUT) for name in measured if name not in listed
        ]
    return found + [unread(file) for file in unread_files(job) if not file.reason]


def with_unfinished(results: Sequence[Result]) -> tuple[list[Result | Unfinished], dict[str, str]]:
    """Return the results that count, with the files and the work that their site still lacks.

    The second value has the reason of all that is set aside in their jobs, by its name.
    """
    entries: list[Result | Unfinished] = list(results)
    sources = dict.fromkeys(source for result in results for source in result.sources)
    reasons: dict[str, str] = {}
    for path in filter(is_job, sources):
        with Job(path) as job:
            named = {result.name: result for result in results if path in result.sources}
            reasons |= (aside := reasons_in(job))
            dropped = [named[name] for name in aside if name in named]
            entries = [each for each in entries if each not in dropped]
            for item in _unfinished_in(job, named):
                if item.result and item.result in entries:
                    entries[entries.index(item.result)] = item
                else:
                    entries.append(item)
    task = "It could not be read, so it was not checked. Copy it again."
    damaged = dict.fromkeys(path for result in results for path in result.unread)
    return [*entries, *(Unfinished(path.name, "", "not read", task) for path in damaged)], reasons
