"""The lines and soundings of a site that have no final verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from lastlook.job import soundings
from lastlook.job.database import is_job
from lastlook.job.records import Run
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


def _unfinished_in(job: Job, results: dict[str, Result]) -> list[Unfinished]:
    """Return what a job has planned, and what it holds beyond the ``results``, by their names."""
    found, measured = [], {}
    for line in job.lines():
        runs = job.survey_runs(line.id)
        last = next((run for run in reversed(runs) if run.is_open), None)
        has_readings = any(run.done for run in runs)
        if words := open_run(last, has_readings):
            found.append(Unfinished(line.name, "ert", *words, results.get(line.name)))
        if has_readings:
            measured[line.name] = "ert"
    for each in soundings.entries(job):
        if each.count and not each.set_aside:
            measured[each.name] = each.method
        elif not (each.set_aside or each.name in results):
            found.append(Unfinished(each.name, each.method, *NO_READINGS))
    # A check renames a line that it splits or joins, so the names only count if some are missing.
    if sum(name not in results for name in measured) > len(results.keys() - measured.keys()):
        listed = results.keys() | {item.name for item in found}
        task = "not checked", "It was left out of this check."
        found += [
            Unfinished(name, measured[name], *task) for name in measured if name not in listed
        ]
    return found


def with_unfinished(results: Sequence[Result]) -> list[Result | Unfinished]:
    """Return the results, and whatever else their jobs hold or have planned."""
    entries: list[Result | Unfinished] = list(results)
    sources = dict.fromkeys(source for result in results for source in result.sources)
    for path in filter(is_job, sources):
        with Job(path) as job:
            named = {result.name: result for result in results if path in result.sources}
            for item in _unfinished_in(job, named):
                if item.result:
                    entries[entries.index(item.result)] = item
                else:
                    entries.append(item)
    return entries
