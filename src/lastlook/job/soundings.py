"""A job's soundings, imported or measured, with the crew's decisions about them."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any, Literal

import numpy as np
import pandas as pd

from lastlook.errors import LastlookError
from lastlook.gps.positions import WGS84
from lastlook.job.losses import loss_warnings
from lastlook.job.records import StoredSounding
from lastlook.job.store import Job, now
from lastlook.job.surveys import SIMULATED, simulator_warning
from lastlook.job.waves import record_of, record_row, wave_options_of
from lastlook.layered.options import Options
from lastlook.layered.sounding import Place, Sounding
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import WaveSounding, record_table
from lastlook.tdem.repeats import has_same_evidence, with_evidence
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.stacking import gates_of
from lastlook.tdem.system import Layout, System
from lastlook.ves.sounding import PLACES, ResistivitySounding

Kind = Literal["keep", "reject", "note", "options", "waves", "set-aside"]
JOINED = "it was joined with a later moment"
"""The text of the decision that sets a station's earlier sounding aside."""


def entries(job: Job) -> list[StoredSounding]:
    """Return the entries of all the job's soundings, oldest first."""
    rows = job.db.all(
        "SELECT id, name, method, (SELECT max(text) FROM sounding_decisions d "
        "WHERE d.sounding = s.id AND kind = 'set-aside' AND undone IS NULL), "
        "(SELECT count(*) FROM sounding_readings r WHERE r.sounding = s.id) "
        "FROM soundings s ORDER BY id"
    )
    return [
        StoredSounding(id_, name, method, text is not None, count, _reason(job, id_, text))
        for id_, name, method, text, count in rows
    ]


def _reason(job: Job, id_: int, text: str | None) -> str:
    """Return the crew's reason in a decision to set aside. Formats 2 and 3 stored none."""
    if text == "":
        later = "SELECT 1 FROM soundings WHERE details GLOB ?"
        return "" if job.db.one(later, f'*"replaces": {id_}[,}}]*') else "no reason was given"
    return "" if text in (None, JOINED) else str(text)


def entry(job: Job, id_: int) -> StoredSounding:
    """Return the current entry of the sounding with this id."""
    return next(each for each in entries(job) if each.id == id_)


def has_line_since(job: Job, sounding: StoredSounding) -> bool:
    """Return True if a run on a line was started after this sounding was added."""
    later = "julianday(started) > julianday(created)"
    query = f"SELECT 1 FROM runs, soundings s WHERE s.id = ? AND {later}"
    return bool(job.db.one(query, sounding.id))


def add(job: Job, name: str, method: str, details: Mapping[str, Any]) -> StoredSounding:
    """Add an empty sounding under a free name, and return its entry."""
    with job.transaction():
        values = {"name": job.free_name(name), "method": method, "details": json.dumps(details)}
        return entry(job, job.insert("soundings", **values, created=now()))


def details(job: Job, id_: int) -> dict[str, Any]:
    """Return the layout and other details that were stored when the sounding was added."""
    return job.details(id_, "soundings")


def store(job: Job, id_: int, readings: Sequence[Mapping[Any, Any]]) -> None:
    """Append points, sweeps or records to a sounding, in one transaction. It then counts again."""
    rows = ((id_, now(), json.dumps(reading)) for reading in readings)
    with job.transaction():
        job.db.write_many("INSERT INTO sounding_readings VALUES (NULL, ?, ?, ?)", rows)
        take_back(job, id_)


def take_back(job: Job, id_: int) -> None:
    """Let a sounding count again, if it was set aside."""
    which = "sounding = ? AND kind = 'set-aside' AND undone IS NULL"
    job.db.write(f"UPDATE sounding_decisions SET undone = ? WHERE {which}", now(), id_)


def stored(job: Job, id_: int) -> list[dict[str, Any]]:
    """Return a sounding's raw points, sweeps or records, oldest first."""
    rows = job.db.all("SELECT data FROM sounding_readings WHERE sounding = ? ORDER BY id", id_)
    with job.db.translating_errors():
        return [dict(json.loads(data)) for (data,) in rows]


def decide(job: Job, id_: int, kind: Kind, row: int | None = None, text: str = "") -> None:
    """Store a decision about a sounding. ``row`` counts from 1; options are JSON in ``text``."""
    job.insert("sounding_decisions", sounding=id_, kind=kind, row=row, text=text, time=now())


def _decisions(job: Job, id_: int) -> Sequence[tuple[int, Kind, int | None, str]]:
    return job.db.all(
        "SELECT id, kind, row, text FROM sounding_decisions "
        "WHERE sounding = ? AND undone IS NULL ORDER BY id",
        id_,
    )


def undo(job: Job, id_: int) -> Kind | None:
    """Mark a sounding's latest decision as undone, and return its kind. It is not deleted."""
    with job.transaction():
        for last, kind, _, _ in _decisions(job, id_)[-1:]:
            job.db.write("UPDATE sounding_decisions SET undone = ? WHERE id = ?", now(), last)
            return kind
    return None


def _add_records(job: Job, sounding: WaveSounding) -> StoredSounding:
    """Add new records to the sounding of their spread, or to a new one if that is set aside."""
    with job.transaction():
        station = sounding.station
        same = [each for each in entries(job) if details(job, each.id).get("spread") == station]
        known = {row["digest"]: each for each in same for row in stored(job, each.id)}
        rows = {row["digest"]: row for row in map(record_row, sounding.records)}
        if rows.keys() <= known.keys():
            return known[next(iter(rows))]
        current = next((each for each in same if not each.set_aside), None)
        about = {"spread": station, "warnings": sounding.warnings}
        id_ = (current or add(job, sounding.name, "sasw", about)).id
        store(job, id_, [row for digest, row in rows.items() if digest not in known])
        return entry(job, id_)


def _systems(sounding: Sounding) -> tuple[System, ...]:
    return sounding.systems if isinstance(sounding, TransientSounding) else ()


def digest_of(sounding: Sounding) -> str:
    """Return a key that is equal for two copies of a file's sounding."""
    values = sounding.readings.drop(columns=["file", "line"]).to_json(double_precision=15)
    text = f"{sounding.name} {_systems(sounding)} {values}"
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def stored_copy(job: Job, sounding: Sounding) -> StoredSounding | None:
    """Return the entry that holds this sounding, or has it as a moment. Hits are not looked up."""
    if isinstance(sounding, WaveSounding):
        return None
    known = job.db.one("SELECT id FROM soundings WHERE instr(details, ?)", digest_of(sounding))
    return entry(job, known[0]) if known else None


def add_sounding(
    job: Job, sounding: Sounding, device: str = "", parts: Sequence[str] = ()
) -> StoredSounding:
    """Store a sounding from a file, and return its entry.

    One that the job already has is not stored again, so an export can be reopened as it grows.
    ``parts`` holds the digests of the moments that it was joined from.
    """
    if isinstance(sounding, WaveSounding):
        return _add_records(job, sounding)
    with job.transaction():
        if known := stored_copy(job, sounding):
            return known
        about = {
            name: getattr(sounding, name)
            for name in ("along", "problem", "warnings", "notes", "column_account")
        }
        about |= {"place": sounding.place and asdict(sounding.place), "device": device}
        about |= {"systems": list(map(asdict, _systems(sounding))), "digest": digest_of(sounding)}
        about |= {"station": sounding.station, "parts": parts} if sounding.station else {}
        added = add(job, sounding.name, sounding.method, about)
        store(job, added.id, sounding.readings.to_dict("records"))
        return entry(job, added.id)


def _frozen(value: Any) -> Any:
    """Convert the nested lists of JSON to tuples."""
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def system_from(fields: Mapping[str, Any]) -> System:
    """Return a TDEM system, given its stored fields."""
    layout = Layout(**{name: _frozen(value) for name, value in fields["layout"].items()})
    others = {name: _frozen(value) for name, value in fields.items() if name != "layout"}
    return System(layout, **others)


def _place(readings: Sequence[Mapping[str, Any]]) -> Place | None:
    """Return the median GPS position, which is robust against a receiver being carried away."""
    if not (stamps := [each for each in readings if "longitude" in each]):
        return None
    names = "longitude", "latitude", "height", "fix_accuracy"
    values = [[stamp[name] for name in names] for stamp in stamps]
    x, y, z, accuracy = np.median(values, axis=0).tolist()
    return Place(x, y, z, WGS84, stamps[0]["fix"], accuracy, stamps[0]["fix_time"])


def sounding_of(job: Job, item: StoredSounding) -> Sounding:
    """Return a sounding with the crew's decisions applied. It may have no readings yet."""
    sounding = _sounding_alone(job, item)
    return _among_others(job, {item.id: sounding})[item.id] if item.method == "tdem" else sounding


_decays: dict[tuple[object, ...], Sounding] = {}
"""The transients of the last job, since each check needs all the others. Only their voltages and
layouts are used, which no decision changes."""


def _transients(job: Job, known: Sequence[StoredSounding]) -> dict[int, Sounding]:
    """Return the job's readable transients by their id. Their decisions may be out of date."""
    global _decays
    created, found = dict(job.db.all("SELECT id, created FROM soundings")), {}
    kept: dict[tuple[object, ...], Sounding] = {}
    for each in (each for each in known if each.method == "tdem"):
        key = job.path, each.id, created[each.id], each.count
        with suppress(LastlookError):  # An unreadable one is reported by its own check.
            found[each.id] = kept[key] = _decays.get(key) or _sounding_alone(job, each)
    _decays = kept
    return found


def _among_others(job: Job, wanted: Mapping[int, Sounding]) -> dict[int, Sounding]:
    """Give the ``wanted`` soundings their repeats and neighbours. The job's transients come too.

    Any transient may be a repeat, even if it is set aside. Neighbours are among those that count.
    """
    known = entries(job)
    found = dict(sorted({**_transients(job, known), **wanted}.items()))
    aside = {each.id for each in known if each.set_aside} - wanted.keys()
    counted = {id_: each for id_, each in found.items() if id_ not in aside}
    others = [each for id_, each in found.items() if id_ in aside]
    return dict(zip(counted, with_evidence(list(counted.values()), others), strict=True))


def with_other_evidence(job: Job, checked: Mapping[int, Sounding]) -> list[int]:
    """Return the ids of the checked transients whose repeats or neighbours have since changed."""
    present = _among_others(job, {})
    return [
        id_
        for id_, sounding in checked.items()
        if id_ in present and not has_same_evidence(sounding, present[id_])
    ]


def _sounding_alone(job: Job, item: StoredSounding) -> Sounding:
    about, rows = details(job, item.id), stored(job, item.id)
    with job.db.translating_errors():
        records = tuple(map(record_of, rows)) if item.method == "sasw" else ()
        if records:
            table = record_table(records)
        elif "gates" in about:
            table = gates_of(np.array(about["gates"]), rows)
        else:
            columns = ["time", "voltage", "moment"] if item.method == "tdem" else PLACES
            # Sweeps mean nothing without their gates, which a repaired job may have lost.
            is_table = rows and "values" not in rows[0]
            table = pd.DataFrame(rows) if is_table else pd.DataFrame(columns=columns, dtype=float)
        if "row" not in table:
            numbers = np.arange(1, len(table) + 1)
            table = table.assign(row=numbers, file=job.path.name, line=numbers)
        notes, options, wave_options = list(about.get("notes", [])), Options(), WaveOptions()
        for _, kind, row, text in _decisions(job, item.id):
            if kind in ("keep", "reject"):
                for name, marked in (("kept", kind == "keep"), ("rejected", kind == "reject")):
                    table[name] = np.where(table["row"] == row, marked, table.get(name, False))
            elif kind == "note":
                notes.append(text)
            elif kind == "options":
                options = Options.from_json(text)
            elif kind == "waves":
                wave_options = wave_options_of(text)
        warnings = [*about.get("warnings", []), *loss_warnings(job, sounding=item.id)]
        if SIMULATED in about.get("instrument", ""):
            warnings.append(simulator_warning(item.name))
        fields = {
            "name": item.name,
            "format": "job",
            "readings": table,
            "place": Place(**about["place"]) if about.get("place") else _place(rows),
            "along": about.get("along", np.nan),
            "problem": about.get("problem", ""),
            "warnings": tuple(warnings),
            "notes": tuple(notes),
            "column_account": about.get("column_account", ""),
            "sources": (job.path,),
            "asked": options,
        }
        if records:
            return WaveSounding(records=records, chosen=wave_options, **fields)
        if item.method == "tdem":
            return TransientSounding(systems=tuple(map(system_from, about["systems"])), **fields)
        return ResistivitySounding(plan=_frozen(about.get("plan", [])), **fields)


def read_soundings_of(job: Job, name: str | None = None) -> list[Sounding]:
    """Return the named sounding, or else all that are not set aside, leaving out empty ones."""
    wanted = [each for each in entries(job) if each.name == name or not (name or each.set_aside)]
    compared = _among_others(job, {each.id: _sounding_alone(job, each) for each in wanted})
    found = [compared[each.id] for each in wanted]
    return [sounding for sounding in found if len(sounding.readings) or sounding.problem]
