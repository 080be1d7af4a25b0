"""What a job records beside its readings, in words: who measured what, when, how, and why."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import groupby

import numpy as np

from lastlook.instruments.profile import format_setting
from lastlook.job import history, soundings
from lastlook.job.header import header_of
from lastlook.job.records import Line, Run, StoredSounding
from lastlook.job.store import Job
from lastlook.job.visits import first_visit
from lastlook.report.summaries.decisions import line_decision, number_ranges, sounding_decision

MOST_RANGES = 80
"""The most ranges of rows that are listed for one decision."""
PURPOSES = {
    "survey": "Survey",
    "repeat": "Repeat",
    "import": "From a file",
    "wiring": "Wiring test",
    "settle": "Settling doubts",
}
_LAYOUT = {
    "loop": "{:g} m loop",
    "turns": "turns {}",
    "offset": "coil {:g} m off centre",
    "coincident": "coincident",
    "longest": "AB/2 to {:g} m",
}


@dataclass(frozen=True)
class Entry:
    """One thing that was decided or logged. Its times are as the job stores them."""

    time: str
    text: str
    undone: str | None = None


@dataclass(frozen=True)
class Measurement:
    """One run of a line, or the measuring of a sounding."""

    what: str
    readings: str
    instrument: str
    settings: str
    times: tuple[str, ...]
    """When its first and last readings were stored. It is empty if it has none."""
    is_imported: bool = False
    """Its times are those at which it came into the job, and not those of measuring."""


@dataclass(frozen=True)
class ItemRecord:
    """The record of one line or sounding."""

    measurements: list[Measurement]
    decisions: list[Entry]
    contacts: dict[int, list[float]] = field(default_factory=dict)
    """Each electrode's contact tests in ohm, oldest first."""
    why_unchecked: str = ""
    """Why it does not count for the verdict, or an empty text if it does."""


@dataclass(frozen=True)
class JobRecord:
    """The record of a job. Its lines and soundings are listed by name."""

    name: str
    header: dict[str, str]
    items: dict[str, ItemRecord]
    log: list[Entry]

    @property
    def measurements(self) -> list[Measurement]:
        return [each for item in self.items.values() for each in item.measurements if each.times]


def when(time: str) -> str:
    """Return a stored time to the minute, as the clock in the field showed it."""
    return time[:16].replace("T", " ")


def period(times: Iterable[str], zone: bool = False) -> str:
    """Return the span of some stored times, or an empty text for none."""
    if not (ordered := sorted(times, key=datetime.fromisoformat)):
        return ""
    first, last = when(ordered[0]), when(ordered[-1])
    span = first if first == last else f"{first} to {last.removeprefix(first[:11])}"
    return f"{span} (UTC{ordered[0][-6:]})" if zone else span


def _settings(settings: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {format_setting(name, value)}" for name, value in settings.items())


def _instrument(model: str, device: str) -> str:
    return f"{model} ({device})" if model and device else model or device


def _run(job: Job, run: Run) -> Measurement:
    is_imported = run.purpose == "import"
    what = PURPOSES.get(run.purpose, run.purpose)
    what += "" if run.purpose == "wiring" else f": {run.protocol}"
    what += f", spread at electrode {run.rolled + 1}" if run.rolled else ""
    count = f"{run.done:,}" if run.done == run.count else f"{run.done:,} of {run.count:,}"
    model = f"{run.instrument} file" if is_imported else run.instrument
    times = tuple(filter(None, history.run_times(job, run.id)[1:]))
    instrument = _instrument(model, run.device)
    return Measurement(what, count, instrument, _settings(run.settings), times, is_imported)


def _in_order(runs: list[Measurement]) -> list[Measurement]:
    """Return a line's runs in the order of measuring. A run is planned before its wiring test."""
    if any(run.is_imported or not run.times for run in runs):
        return runs
    return sorted(runs, key=lambda run: datetime.fromisoformat(run.times[0]))


def _decided_runs(job: Job, line: Line) -> Iterator[Entry]:
    """Yield the decisions that runs stand for: to roll, to repeat, to settle and to give up."""
    rolled = 0
    for run in job.runs(line.id):
        started, _, last = history.run_times(job, run.id)
        if run.rolled > rolled:
            text = f"rolled the spread on by {run.rolled - rolled} electrodes"
            yield Entry(started, f"{text}, to start at electrode {run.rolled + 1}")
            rolled = run.rolled
        if run.purpose == "repeat":
            yield Entry(started, f"chose {run.count:,} readings to measure again")
        elif run.purpose == "settle":
            yield Entry(started, f"chose {run.count:,} readings to settle doubts")
        if run.given_up and run.done < run.count:
            text = f"skipped the last {run.count - run.done:,} readings of {run.protocol}"
            yield Entry(last or started, text)


def _decisions(job: Job, line: Line) -> Iterator[Entry]:
    """Yield a line's decisions. Electrodes that were surveyed one after another make one."""
    ids = np.array(job.reading_ids(line.id))
    every = job.every_decision(line.id)
    for is_walk, group in groupby(every, lambda pair: pair[0].kind == "mark" and not pair[1]):
        pairs = list(group)
        if is_walk and len(pairs) > 1:
            numbers = number_ranges(np.unique([each.electrodes[0] for each, _ in pairs]))
            yield Entry(pairs[0][0].time, f"surveyed electrodes {numbers}")
        else:
            for decision, undone in pairs:
                yield Entry(decision.time, line_decision(decision, ids, MOST_RANGES), undone)


def _set_aside(reason: str) -> str:
    return f"The crew set it aside: {reason}." if reason else "The crew set it aside."


def _line(job: Job, line: Line) -> ItemRecord:
    runs = job.runs(line.id)
    entries = [*_decisions(job, line), *_decided_runs(job, line)]
    if runs and (first := first_visit(job, line)) != line:
        started = history.run_times(job, runs[0].id)[0]
        entries.append(Entry(started, f"started it as a repeat visit to {first.name}"))
    why = "" if any(run.done for run in runs) else "It has no readings."
    return ItemRecord(
        _in_order([_run(job, run) for run in runs]),
        sorted(entries, key=lambda entry: datetime.fromisoformat(entry.time)),
        history.contact_tests(job, line.id),
        _set_aside(reason) if (reason := job.why_set_aside(line.id)) else why,
    )


def _sounding(job: Job, entry: StoredSounding, names: Mapping[int, str]) -> ItemRecord:
    about = soundings.details(job, entry.id)
    created, *times = history.sounding_times(job, entry.id)
    setup = about.get("setup", {})
    layout = [words.format(setup[key]) for key, words in _LAYOUT.items() if setup.get(key)]
    measurement = Measurement(
        ", ".join(["Sounding", *layout]) if setup else PURPOSES["import"],
        f"{entry.count:,} sweeps" if "gates" in about else f"{entry.count:,}",
        _instrument(about.get("instrument", ""), about.get("device", "")),
        _settings(about.get("settings", {})),
        tuple(filter(None, times)),
        not setup,
    )
    entries = [
        Entry(time, sounding_decision(kind, row, text), undone)
        for kind, row, text, time, undone in history.sounding_decisions(job, entry.id)
    ]
    if earlier := names.get(about.get("replaces", 0)):
        entries.insert(0, Entry(created, f"started it to measure {earlier} again"))
    record = ItemRecord([measurement], entries)
    if entry.set_aside or not entry.count:
        why = _set_aside(entry.reason) if entry.set_aside else "It has no readings."
        return replace(record, why_unchecked=why)
    return record


def job_record(job: Job) -> JobRecord:
    """Read all that a report says about a job, beside the results of its check."""
    with job.db.translating_errors():
        entries = soundings.entries(job)
        names = {entry.id: entry.name for entry in entries}
        items = {line.name: _line(job, line) for line in job.lines()}
        items |= {entry.name: _sounding(job, entry, names) for entry in entries}
        # A verdict is logged after every check, and only the latest counts.
        log = [
            Entry(time, f"{kind}: {text}") for time, kind, text in job.events() if kind != "verdict"
        ]
        return JobRecord(job.path.name, header_of(job), items, log)
