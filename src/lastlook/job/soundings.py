"""A job's soundings: imported ones, sweeps and points as they are measured, and the crew's word."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from lastlook.gps.positions import WGS84
from lastlook.job.losses import loss_warnings
from lastlook.job.records import StoredSounding
from lastlook.job.store import Job, now
from lastlook.job.surveys import SIMULATED
from lastlook.job.waves import choices_of, record_of, record_row
from lastlook.layered.options import Options
from lastlook.layered.sounding import Place, Sounding
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import WaveSounding, record_table
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.stacking import gates_of
from lastlook.tdem.system import Layout, System
from lastlook.ves.sounding import PLACES, ResistivitySounding

Kind = Literal["keep", "reject", "note", "options", "waves", "set-aside"]


def filed(job: Job) -> list[StoredSounding]:
    rows = job.db.all(
        "SELECT id, name, method, EXISTS (SELECT 1 FROM sounding_decisions d "
        "WHERE d.sounding = s.id AND kind = 'set-aside' AND undone IS NULL), "
        "(SELECT count(*) FROM sounding_readings r WHERE r.sounding = s.id) "
        "FROM soundings s ORDER BY id"
    )
    return [
        StoredSounding(id_, name, method, bool(aside), count)
        for id_, name, method, aside, count in rows
    ]


def entry(job: Job, id_: int) -> StoredSounding:
    return next(each for each in filed(job) if each.id == id_)


def has_line_since(job: Job, own: StoredSounding) -> bool:
    query = (
        "SELECT 1 FROM runs, soundings s WHERE s.id = ? AND julianday(started) > julianday(created)"
    )
    return bool(job.db.one(query, own.id))


def add(job: Job, name: str, method: str, details: Mapping[str, Any]) -> StoredSounding:
    with job.together():
        values = {"name": job.free_name(name), "method": method, "details": json.dumps(details)}
        return entry(job, job.insert("soundings", **values, created=now()))


def details(job: Job, id_: int) -> dict[str, Any]:
    with job.db.explained():
        return dict(json.loads(job.db.one("SELECT details FROM soundings WHERE id = ?", id_)[0]))


def store(job: Job, id_: int, readings: Sequence[Mapping[Any, Any]]) -> None:
    with job.db.transaction() as connection:
        rows = [(id_, now(), json.dumps(reading)) for reading in readings]
        connection.executemany("INSERT INTO sounding_readings VALUES (NULL, ?, ?, ?)", rows)


def stored(job: Job, id_: int) -> list[dict[str, Any]]:
    rows = job.db.all("SELECT data FROM sounding_readings WHERE sounding = ? ORDER BY id", id_)
    with job.db.explained():
        return [dict(json.loads(data)) for (data,) in rows]


def decide(job: Job, id_: int, kind: Kind, row: int | None = None, text: str = "") -> None:
    """``row`` counts from 1. Options are JSON in ``text``."""
    job.insert("sounding_decisions", sounding=id_, kind=kind, row=row, text=text, time=now())


def _decisions(job: Job, id_: int) -> Sequence[tuple[int, Kind, int | None, str]]:
    return job.db.all(
        "SELECT id, kind, row, text FROM sounding_decisions "
        "WHERE sounding = ? AND undone IS NULL ORDER BY id",
        id_,
    )


def undo(job: Job, id_: int) -> Kind | None:
    """Take back the latest decision. It stays on record."""
    with job.db.transaction() as connection:
        for last, kind, _, _ in _decisions(job, id_)[-1:]:
            connection.execute(
                "UPDATE sounding_decisions SET undone = ? WHERE id = ?", (now(), last)
            )
            return kind
    return None


def _add_records(job: Job, sounding: WaveSounding) -> StoredSounding:
    """To the sounding of their spread, unless that is set aside."""
    with job.together():
        same = [own for own in filed(job) if details(job, own.id).get("spread") == sounding.station]
        known = {row["digest"]: own for own in same for row in stored(job, own.id)}
        rows = {row["digest"]: row for row in map(record_row, sounding.records)}
        if rows.keys() <= known.keys():
            return known[next(iter(rows))]
        about = {"spread": sounding.station, "warnings": sounding.warnings}
        own = next((own for own in same if not own.set_aside), None) or add(
            job, sounding.name, "sasw", about
        )
        store(job, own.id, [row for digest, row in rows.items() if digest not in known])
        return entry(job, own.id)


def add_sounding(job: Job, sounding: Sounding, device: str = "") -> StoredSounding:
    """Unless the job has it already, as from an export that has grown since."""
    if isinstance(sounding, WaveSounding):
        return _add_records(job, sounding)
    systems = sounding.systems if isinstance(sounding, TransientSounding) else ()
    values = sounding.readings.drop(columns=["file", "line"]).to_json(double_precision=15)
    digest = hashlib.sha256(f"{sounding.name} {systems} {values}".encode(errors="replace"))
    with job.together():
        query = "SELECT id FROM soundings WHERE instr(details, ?)"
        if known := job.db.one(query, digest.hexdigest()):
            return entry(job, known[0])
        about = {
            name: getattr(sounding, name) for name in ("along", "problem", "warnings", "notes")
        }
        about |= {"place": sounding.place and asdict(sounding.place), "device": device}
        about |= {"systems": [asdict(each) for each in systems], "digest": digest.hexdigest()}
        own = add(job, sounding.name, sounding.method, about)
        store(job, own.id, sounding.readings.to_dict("records"))
        return entry(job, own.id)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def system_from(kept: Mapping[str, Any]) -> System:
    layout = Layout(**{name: _frozen(value) for name, value in kept["layout"].items()})
    return replace(System(**{name: _frozen(value) for name, value in kept.items()}), layout=layout)


def _place(readings: Sequence[Mapping[str, Any]]) -> Place | None:
    """The median of the stamps, which a receiver that was carried off does not move."""
    if not (stamps := [each for each in readings if "longitude" in each]):
        return None
    names = "longitude", "latitude", "height", "fix_accuracy"
    x, y, z, accuracy = np.median(
        [[each[name] for name in names] for each in stamps], axis=0
    ).tolist()
    return Place(x, y, z, WGS84, stamps[0]["fix"], accuracy, stamps[0]["fix_time"])


def sounding_of(job: Job, own: StoredSounding) -> Sounding:
    """As it now stands; it may have no reading yet."""
    about, rows = details(job, own.id), stored(job, own.id)
    with job.db.explained():
        records = tuple(map(record_of, rows)) if own.method == "sasw" else ()
        if records:
            table = record_table(records)
        elif "gates" in about:
            table = gates_of(np.array(about["gates"]), rows)
        else:
            least = ["time", "voltage", "moment"] if own.method == "tdem" else PLACES
            # Sweeps mean nothing without their gates, which a repaired job may have lost.
            is_table = rows and "values" not in rows[0]
            table = pd.DataFrame(rows) if is_table else pd.DataFrame(columns=least, dtype=float)
        if "row" not in table:
            numbers = np.arange(1, len(table) + 1)
            table = table.assign(row=numbers, file=job.path.name, line=numbers)
        notes, asked, chosen = list(about.get("notes", [])), Options(), WaveOptions()
        for _, kind, row, text in _decisions(job, own.id):
            if kind in ("keep", "reject"):
                for name, said in (("kept", kind == "keep"), ("rejected", kind == "reject")):
                    table[name] = np.where(table["row"] == row, said, table.get(name, False))
            elif kind == "note":
                notes.append(text)
            elif kind == "options":
                asked = Options(**json.loads(text))
            elif kind == "waves":
                chosen = choices_of(text)
        warnings = [*about.get("warnings", []), *loss_warnings(job, sounding=own.id)]
        if SIMULATED in about.get("instrument", ""):
            warnings.append(f"{own.name} was measured with a simulator; these are not field data")
        fields = {
            "name": own.name,
            "format": "job",
            "readings": table,
            "place": Place(**about["place"]) if about.get("place") else _place(rows),
            "along": about.get("along", np.nan),
            "problem": about.get("problem", ""),
            "warnings": tuple(warnings),
            "notes": tuple(notes),
            "sources": (job.path,),
            "asked": asked,
        }
        if records:
            return WaveSounding(records=records, chosen=chosen, **fields)
        if own.method == "tdem":
            return TransientSounding(systems=tuple(map(system_from, about["systems"])), **fields)
        sounding = ResistivitySounding(**fields)
        if "plan" not in about:
            return sounding
        return replace(sounding, plan=tuple(map(tuple, about["plan"])))


def read_soundings_of(job: Job, name: str | None = None) -> list[Sounding]:
    """Those that have readings and count, or the one named."""
    own = [each for each in filed(job) if each.name == name or not (name or each.set_aside)]
    found = [sounding_of(job, each) for each in own]
    return [sounding for sounding in found if len(sounding.readings) or sounding.problem]
