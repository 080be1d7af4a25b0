"""Converting between surveys and a job's lines, to which the crew's decisions are applied."""

import json
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.faults.electrode_stats import listed
from lastlook.ert.faults.registry import wiring_fault
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import touches
from lastlook.ert.spacing import with_spacing
from lastlook.ert.spread import Spread
from lastlook.ert.survey import ROLES, Polarisation, Survey, Water, electrode_table
from lastlook.job.losses import loss_warnings
from lastlook.job.positions import positions_of, spacing_of
from lastlook.job.records import BETWEEN_DOUBTS, Decision, Line, Purpose, Run
from lastlook.job.selections import MARKS, marked_ids
from lastlook.job.spreads import spread_of
from lastlook.job.store import Job
from lastlook.job.visits import FIRST_VISIT, short_visit_warnings
from lastlook.layered.steering import AUTOMATIC, Steering
from lastlook.protocols.protocol import Protocol

SIMULATED = "simulator"
"""The word in an instrument's model name that marks it as simulated."""
_NOTED = ("note", "relabel", "repair")


def simulator_warning(name: str) -> str:
    """Return the warning for a line or a sounding that has simulated readings."""
    return f"{name} was measured with a simulator; these are not field data"


def survey_of(job: Job, line: Line, as_stored: bool = False) -> Survey:
    """Return a line as a survey, which may have no readings yet.

    ``as_stored`` keeps the stored electrode spacing, even if the crew has corrected it.
    """
    with job.db.translating_errors():
        rows, runs, details = job.readings(line.id), job.survey_runs(line.id), job.details(line.id)
        table, ids = _table(job, line, rows)
        decisions = job.decisions(line.id)
        warnings = [*details.get("warnings", []), *loss_warnings(job, line=line.id)]
        warnings += short_visit_warnings(job, line)
        spread = spread_of(job, line.id)
        if any(SIMULATED in run.instrument for run in runs):
            warnings.append(simulator_warning(line.name))
        quantity, unit, timing = details.get("polarisation", astuple(Polarisation()))
        if "phase" in table and "ip" not in table:  # A meter of alternating current gave it.
            table["ip"], quantity, unit = table["phase"], "Phase Angle", "mrad"
            timing = 0.0, min(run.settings.get("frequency", 0.0) for run in runs)
        points = details.get("map_points")
        survey = Survey(
            name=line.name,
            format="job",
            electrodes=electrode_table(job.points(line.id)),
            readings=_apply_decisions(table, ids, decisions),
            warnings=tuple(warnings),
            sources=(job.path,),
            polarisation=Polarisation(quantity, unit, tuple(timing)),
            map_points=None if points is None else np.array(points),
            column_account=details.get("column_account", ""),
            cut_off=details.get("cut_off", False),
            unmeasured=sum(r.count - r.done for r in runs if r.is_open and r.purpose == "survey"),
            is_one_survey=len(runs) > 1,
            notes=tuple(_describe(each, ids) for each in decisions if each.kind in _NOTED),
            surveyed=positions_of(decisions),
            wiring_test=wiring_test_of(job, line),
            needs_ip=_needs_ip(runs, decisions),
            steering=steering_of(decisions),
            water=water_of(decisions),
            doubted=_doubted(runs, rows, decisions),
            spread=spread if spread.was_moved else None,
            spread_tests=_spread_tests(job, line) if spread.was_moved else (),
        )
        spacing = spacing_of(decisions) if len(rows) else None
        return survey if spacing is None or as_stored else with_spacing(survey, spacing)


def steering_of(decisions: list[Decision]) -> Steering:
    """Return the settings of the inversion that the crew chose last."""
    texts = [decision.text for decision in decisions if decision.kind == "steering"]
    return Steering.from_json(json.loads(texts[-1])) if texts else AUTOMATIC


def water_of(decisions: list[Decision]) -> Water | None:
    """Return the water that the crew gave last, or None for dry ground."""
    texts = [decision.text for decision in decisions if decision.kind == "water"]
    stored = json.loads(texts[-1]) if texts else None
    return Water(**stored) if stored else None


def set_water(job: Job, line: int, water: Water | None) -> None:
    """Store the water over a line, or None for dry ground, unless the line has just that."""
    if water != water_of(job.decisions(line)):
        job.decide(line, "water", text=json.dumps(water and asdict(water)))


def as_flooded(plan: Survey, decisions: list[Decision]) -> Survey:
    """Return a line's planned readings under its water, for their geometric factors."""
    water = water_of(decisions)
    return replace(plan, water=water, surveyed=positions_of(decisions)) if water else plan


def _needs_ip(runs: list[Run], decisions: list[Decision]) -> bool | None:
    """Return the crew's last word on whether it came for IP; else True if it switched IP on."""
    said = [decision.text == "yes" for decision in decisions if decision.kind == "ip"]
    return said[-1] if said else any(run.settings.get("ip") for run in runs) or None


def _doubted(runs: list[Run], rows: list[Any], decisions: list[Decision]) -> tuple[str, ...]:
    """Return the faults that were put to the test since the crew last mended or relabelled any."""
    last = max((d.reading or 0 for d in decisions if d.kind in ("relabel", "repair")), default=0)
    since = {run for reading, run, *_ in rows if reading > last}
    tests = (run for run in runs if run.purpose == "settle" and run.id in since)
    names = (name for run in tests for name in run.protocol.split(BETWEEN_DOUBTS)[1:])
    return tuple(dict.fromkeys(names))


def _table(job: Job, line: Line, rows: list[Any]) -> tuple[pd.DataFrame, IntArray]:
    """Return stored rows as the readings of a survey, and their ids."""
    ids, runs, times, *roles, resistance, texts = zip(*rows, strict=True) if rows else [()] * 9
    quadrupoles, numbers = np.array(roles, dtype=int), np.arange(1, len(rows) + 1)
    if ((quadrupoles < 0) | (quadrupoles > len(job.points(line.id)))).any():
        raise ValueError("an electrode beyond the list")
    more = pd.DataFrame(json.loads(f"[{','.join(texts)}]"))
    columns = {"run": np.array(runs, dtype=int), "time": pd.Series(times)}
    columns |= dict(zip(ROLES, quadrupoles, strict=True))
    columns |= {"resistance": np.array(resistance, dtype=float), "row": numbers}
    table = pd.DataFrame(columns | {"file": job.path.name, "line": numbers})
    for name in more:  # An imported reading has its own file, line and time.
        values = more[name]
        table[name] = values.where(values.notna(), table[name]) if name in table else values
    settling = [run.id for run in job.runs(line.id) if run.purpose == "settle" and run.done]
    if settling:
        table["settling"] = table["run"].isin(settling)
    # An imported file is one run of the job, and "part" numbers the runs within the file.
    if "part" in table:
        table["part"] = table["part"].fillna(0)
    table["run"] = table.groupby(["run", "part"] if "part" in table else "run").ngroup()
    table["line"] = table["line"].astype(int)
    return table.drop(columns="part", errors="ignore"), np.array(ids, dtype=int)


def wiring_test_of(job: Job, line: Line) -> Survey | None:
    """Return the wiring test of a line's spread as it lies now; None if that has had none."""
    last = spread_of(job, line.id).after_reading
    since = {run for (run,) in job.db.all("SELECT DISTINCT run FROM readings WHERE id > ?", last)}
    return _latest_test(job, line, [run for run in job.runs(line.id) if run.id in since])


def _spread_tests(job: Job, line: Line) -> tuple[Survey | None, ...]:
    """Return the wiring test, or None, of each place where a line's spread gave readings."""
    runs = job.runs(line.id)
    places = sorted({run.rolled for run in runs if run.done and run.purpose != "wiring"})
    return tuple(_latest_test(job, line, [r for r in runs if r.rolled == at]) for at in places)


def _before_roll(job: Job, line: Line, test: Run) -> Survey | None:
    """Return the readings that a line had from its other spreads when a wiring test began."""
    earlier = [run for run in job.runs(line.id) if run.id < test.id and run.rolled != test.rolled]
    measured = {run.id: run.rolled for run in earlier if run.done and run.purpose != "wiring"}
    rows = [row for row in job.readings(line.id) if row[1] in measured]
    if not rows:
        return None
    table = _apply_decisions(*_table(job, line, rows), job.decisions(line.id))
    last = [run for run in earlier if run.rolled == measured[rows[-1][1]]]
    if last_test := _latest_test(job, line, last, with_overlap=False):
        table = pd.concat([table, last_test.readings], ignore_index=True)
    survey = Survey(line.name, "job", electrode_table(job.points(line.id)), table)
    return survey.select((survey.column("before_repair") != 1) & (survey.column("rejected") != 1))


def _latest_test(job: Job, line: Line, runs: list[Run], with_overlap: bool = True) -> Survey | None:
    """Return the latest wiring test among some runs, preferring a finished one.

    Readings on electrodes that the crew has mended or relabelled since then are set aside.
    """
    tests = [run for run in runs if run.purpose == "wiring" and run.done]
    test = max(tests, key=lambda run: (run.done == run.count, run.id), default=None)
    if test is None:
        return None
    with job.db.translating_errors():
        table, ids = _table(job, line, job.readings(line.id, test))
        handled = [
            replace(decision, kind="repair")
            for decision in job.decisions(line.id)
            if decision.kind in ("relabel", "repair")
        ]
        name, laid = f"{line.name}, wiring test", spread_of(job, line.id)
        return Survey(
            name=name,
            format="job",
            electrodes=electrode_table(job.points(line.id)),
            readings=_apply_decisions(table, ids, handled),
            warnings=(simulator_warning(name),) if SIMULATED in test.instrument else (),
            sources=(job.path,),
            unmeasured=test.count - test.done,
            is_one_survey=True,
            spread=Spread(laid.take_outs, test.rolled) if laid.was_moved else None,
            before_roll=_before_roll(job, line, test) if laid.was_moved and with_overlap else None,
        )


def _describe(decision: Decision, ids: IntArray) -> str:
    """Return a decision as a note for the report. ``ids`` are those of the line's readings."""
    if decision.kind == "note":
        row = np.searchsorted(ids, decision.reading or 0) + 1
        return f"Reading {row}: {decision.text}" if decision.reading else decision.text
    verb = "relabelled" if decision.kind == "relabel" else "mended"
    return f"The crew {verb} {listed(sorted(decision.electrodes))}."


def _apply_decisions(table: pd.DataFrame, ids: IntArray, decisions: list[Decision]) -> pd.DataFrame:
    """Return the readings, relabelled and marked as kept, rejected or from before a repair."""
    quadrupoles = table[ROLES].to_numpy(int)
    kept, rejected, retired = np.zeros((3, len(ids)), dtype=bool)
    for decision in decisions:
        earlier = ids <= (decision.reading or 0)
        if decision.kind in MARKS:
            named = np.isin(ids, marked_ids(decision))
            kept[named], rejected[named] = decision.kind == "keep", decision.kind == "reject"
        elif decision.kind == "relabel":
            relabelled = wiring_fault(decision.text, decision.electrodes).apply(quadrupoles)
            quadrupoles = np.where(earlier[:, None], relabelled, quadrupoles)
        elif decision.kind == "repair":
            retired |= earlier & (ids > decision.after) & touches(quadrupoles, decision.electrodes)
    marks = {"kept": kept, "rejected": rejected, "before_repair": retired}
    roles = dict(zip(ROLES, quadrupoles.T, strict=True))
    return table.assign(**roles, **{name: mark for name, mark in marks.items() if mark.any()})


def first_resistances(job: Job, line: int, quadrupoles: IntArray) -> FloatArray:
    """Return what a line's first visit measured on these quadrupoles, in ohm.

    It is NaN where that visit has no usable reading, and everywhere unless this is a later one.
    """
    if (first := job.details(line).get(FIRST_VISIT)) is None:
        return np.full(len(quadrupoles), np.nan)
    with job.db.translating_errors():
        table, ids = _table(job, Line(first, ""), job.readings(first))
    table = _apply_decisions(table, ids, job.decisions(first))
    bad = [id_ for (id_,) in job.db.all("SELECT reading FROM flags WHERE status = 'bad'")]
    keys, wanted = quadrupole_keys(table[ROLES].to_numpy(int)), quadrupole_keys(quadrupoles)
    values = (table["resistance"] * keys.sign).where(
        ~np.isin(ids, bad) & (table["resistance"] != 0)
    )
    found = values.groupby(keys.either_way).last().reindex(wanted.either_way)
    return np.asarray(found.to_numpy(float) * wanted.sign)


def read_job(path: Path, name: str | None = None) -> list[Survey]:
    """Return the named line, or else every line with readings. Raise InputError if none has any.

    A line that has only had its wiring test gives that. One that is set aside must be named.
    """
    with Job(path) as job:
        counted = [line for line in job.lines() if not job.why_set_aside(line.id)]
        found = [survey_of(job, line) for line in (counted if name is None else [job.line(name)])]
        aside = ", ".join(line.name for line in job.lines() if line not in counted)
    chosen = (survey if len(survey.readings) else survey.wiring_test for survey in found)
    surveys = [survey for survey in chosen if survey]
    if not surveys and aside and name is None:
        raise InputError(f"every measured line is set aside; choose one with --line: {aside}", path)
    if not surveys:
        raise InputError(f"{'this job' if name is None else name} has no reading yet", path)
    return surveys


def add_survey(job: Job, survey: Survey, device: str = "") -> Line:
    """Store a survey as a new line. ``device`` is the id of the profile that captured it."""
    details = {
        "polarisation": astuple(survey.polarisation),
        "map_points": None if survey.map_points is None else survey.map_points.tolist(),
        "warnings": survey.warnings,
        "cut_off": survey.cut_off or survey.unmeasured > 0,
        "column_account": survey.column_account,
    }
    with job.transaction():
        line = job.add_line(survey.name, survey.positions[1:], details)
        add_imported(job, line, survey, device)
        set_water(job, line.id, survey.water)
    return line


def add_imported(
    job: Job, line: Line, survey: Survey, device: str = "", purpose: Purpose = "import"
) -> None:
    """Store the readings of each of a survey's files as a run. It has the line's electrodes."""
    files, source = survey.readings["file"], "file" if survey.format == "job" else survey.format
    number = (files != files.shift()).cumsum().to_numpy()
    for part in (survey.select(number == each) for each in np.unique(number)):
        protocol = Protocol(survey.name, survey.positions[1:], part.quadrupoles)
        run = job.add_run(line.id, protocol, purpose, device, source)
        table = part.readings.drop(columns=["row", *ROLES]).rename(columns={"run": "part"})
        rows = ({str(key): value for key, value in row.items()} for row in table.to_dict("records"))
        job.add_readings(run.id, enumerate(rows, 1))
