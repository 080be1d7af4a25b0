"""Reading and writing a job. Every method that writes is one transaction."""

import json
import math
import secrets
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import astuple, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.formats.parsing.text import without_keys
from lastlook.gps.fixes import Fix
from lastlook.job.database import Database
from lastlook.job.records import Decision, DecisionKind, Line, Purpose, Run, reason_to_set_aside
from lastlook.protocols.protocol import Protocol

PAGE = 2000
"""The number of rows read at a time, so that a reader never blocks the writer for long."""


def now() -> str:
    """Return the local time with its zone, in the ISO format that a job stores."""
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def is_missing(value: object) -> bool:
    """Return True for NaN and infinity, which a job stores as no value."""
    return isinstance(value, float) and not math.isfinite(value)


def storable(text: str) -> str:
    """Replace the characters that a job cannot store with "?".

    These are the undecodable bytes of a file name, and zero bytes, which would look like damage.
    """
    return text.encode(errors="replace").decode().replace("\0", "?")


class Job:
    """An open job. ``Database`` describes the arguments. Lines and runs are named by their id."""

    def __init__(self, path: Path, write: bool = False, verify: bool = True) -> None:
        self.path = path
        self.db = Database(path, write, verify)

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def transaction(self) -> AbstractContextManager[object]:
        """Return a context in which all writes form one transaction."""
        return self.db.transaction()

    def insert(self, table: str, **values: object) -> int:
        """Insert a row with these column values, and return its id."""
        query = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({', '.join('?' * len(values))})"
        row = [storable(value) if isinstance(value, str) else value for value in values.values()]
        return self.db.write(query, *row)

    def log(self, kind: str, text: str) -> None:
        """Add an entry to the event log."""
        self.insert("events", time=now(), kind=kind, text=text)

    def events(self) -> Sequence[tuple[str, str, str]]:
        """Return the time, the kind and the text of each logged event, oldest first."""
        return self.db.all("SELECT time, kind, text FROM events ORDER BY id")

    def lines(self) -> list[Line]:
        """Return the lines, oldest first."""
        return [Line(*row) for row in self.db.all("SELECT id, name FROM lines ORDER BY id")]

    def line(self, name: str) -> Line:
        """Return the line of this name. Raise InputError if there is none."""
        for line in self.lines():
            if line.name == name:
                return line
        names = ", ".join(self.names()) or "none"
        raise InputError(f"no line is called {name!r}; the job has: {names}", self.path)

    def names(self) -> list[str]:
        """Return the names of the lines, and then those of the soundings."""
        rows = self.db.all("SELECT name FROM lines UNION ALL SELECT name FROM soundings")
        return [name for (name,) in rows]

    def free_name(self, name: str) -> str:
        """Return the name, with a number added if a line or a sounding already has it."""
        taken, name = set(self.names()), storable(name)
        names = (name, *(f"{name} ({i})" for i in range(2, len(taken) + 2)))
        return next(each for each in names if each not in taken)

    def add_line(
        self, name: str, points: FloatArray, details: Mapping[str, Any] | None = None
    ) -> Line:
        """Add a line with electrodes at ``points`` (x, y, z in m), under a free name."""
        with self.transaction():
            name = self.free_name(name)
            line = self.insert(
                "lines", name=name, method="ert", details=json.dumps(details or {}), created=now()
            )
            rows = ((line, number, *point) for number, point in enumerate(points.tolist(), 1))
            self.db.write_many("INSERT INTO positions VALUES (?, ?, ?, ?, ?)", rows)
        return Line(line, name)

    def details(self, id_: int, table: Literal["lines", "soundings"] = "lines") -> dict[str, Any]:
        """Return the details that were stored when a line or a sounding was added."""
        with self.db.translating_errors():
            (text,) = self.db.one(f"SELECT details FROM {table} WHERE id = ?", id_)
            return dict(json.loads(text))

    def points(self, line: int) -> FloatArray:
        """Return x, y and z in metres of each of a line's electrodes."""
        query = "SELECT x, y, z FROM positions WHERE line = ? ORDER BY electrode"
        with self.db.translating_errors():
            return np.array(self.db.all(query, line), dtype=float).reshape(-1, 3)

    def runs(self, line: int | None = None) -> list[Run]:
        """Return the runs of a line, or of the whole job, oldest first."""
        rows = self.db.all(
            "SELECT id, line, purpose, protocol, token, device, instrument, settings, given_up, "
            "coalesce((SELECT max(step) FROM steps WHERE run = runs.id), 0), "
            "coalesce((SELECT max(step) FROM readings WHERE run = runs.id), 0), rolled "
            "FROM runs WHERE line = coalesce(?, line) ORDER BY id",
            line,
        )
        with self.db.translating_errors():
            return [replace(Run(*row), settings=json.loads(row[7])) for row in rows]

    def survey_runs(self, line: int | None = None) -> list[Run]:
        """Return the runs that give a line its readings, which are all but the wiring tests."""
        return [run for run in self.runs(line) if run.purpose != "wiring"]

    def run(self, run: int) -> Run:
        """Return the current state of the run with this id."""
        return next(each for each in self.runs() if each.id == run)

    def add_run(
        self,
        line: int,
        protocol: Protocol,
        purpose: Purpose,
        device: str = "",
        instrument: str = "",
        settings: Mapping[str, float] | None = None,
        token: str | None = None,
        rolled: int = 0,
    ) -> Run:
        """Add a run and the steps of its protocol to a line. ``Run`` describes the arguments."""
        with self.transaction():
            self.take_back(line)
            run = self.insert(
                "runs",
                line=line,
                purpose=purpose,
                protocol=protocol.name,
                token=token or secrets.token_hex(4),
                device=device,
                instrument=instrument,
                settings=json.dumps(settings or {}),
                started=now(),
                rolled=rolled,
            )
            rows = ((run, step, *row) for step, row in enumerate(protocol.quadrupoles.tolist(), 1))
            self.db.write_many("INSERT INTO steps VALUES (?, ?, ?, ?, ?, ?)", rows)
        return self.run(run)

    def note_instrument(self, run: Run, instrument: str) -> None:
        """Add an instrument's name to those of a run, which may be resumed on another meter."""
        names = "; ".join(dict.fromkeys([*run.instrument.split("; "), storable(instrument)]))
        self.db.write("UPDATE runs SET instrument = ? WHERE id = ?", names, run.id)

    def give_up(self, run: Run) -> None:
        """Record that the rest of a run will not be measured."""
        with self.transaction():
            self.db.write("UPDATE runs SET given_up = 1 WHERE id = ?", run.id)
            self.log("run", f"gave up {run.protocol} after {run.done} of {run.count}")

    def protocol(self, run: Run) -> Protocol:
        """Return the whole protocol of a run, on its line's electrodes."""
        rows = self.db.all("SELECT a, b, m, n FROM steps WHERE run = ? ORDER BY step", run.id)
        with self.db.translating_errors():
            return Protocol(run.protocol, self.points(run.line), np.array(rows, dtype=int))

    def add_readings(
        self, run: int, readings: Iterable[tuple[int, Mapping[str, Any]]]
    ) -> list[int]:
        """Store readings, each a step and its values in SI units. Return their ids."""
        time, ids = now(), []
        with self.transaction():
            for step, values in readings:
                more = {name: value for name, value in values.items() if not is_missing(value)}
                row = run, step, time, more.pop("resistance", None), json.dumps(more)
                ids.append(self.db.write("INSERT INTO readings VALUES (NULL, ?, ?, ?, ?, ?)", *row))
        return ids

    def reading_ids(self, line: int) -> list[int]:
        """Return the ids of a line's readings, in the order of its rows."""
        query = (
            "SELECT r.id FROM readings r JOIN runs ON run = runs.id "
            "WHERE line = ? AND purpose != 'wiring' ORDER BY r.id"
        )
        return [id_ for (id_,) in self.db.all(query, line)]

    def readings(self, line: int, test: Run | None = None) -> list[Any]:
        """Return rows of id, run, time, a, b, m, n, resistance, and the other values as JSON.

        They are the line's readings, or with ``test`` those of that wiring test.
        """
        rows: list[Any] = []
        while page := self.db.all(
            "SELECT r.id, run, time, a, b, m, n, resistance, more "
            "FROM readings r CROSS JOIN steps USING (run, step) CROSS JOIN runs ON run = runs.id "
            "WHERE line = ? AND coalesce(run = ?, purpose != 'wiring') AND r.id > ? "
            "ORDER BY r.id LIMIT ?",
            *(line, test and test.id, rows[-1][0] if rows else 0, PAGE),
        ):
            rows += page
        return rows

    def set_flags(
        self, ids: Iterable[int], statuses: Iterable[str], reasons: Iterable[Sequence[str]]
    ) -> None:
        """Replace the status and the reasons of the readings with these ids."""
        rows = zip(ids, statuses, map(" ".join, reasons), strict=False)
        self.db.write_many("INSERT OR REPLACE INTO flags VALUES (?, ?, ?)", rows)

    def add_contact(self, line: int, electrode: int, ohm: float) -> None:
        """Store the contact resistance of an electrode; infinite for an open circuit."""
        stored = ohm if math.isfinite(ohm) else None
        self.insert("contacts", line=line, electrode=electrode, ohm=stored, time=now())

    def contacts(self, line: int, after: int = 0) -> dict[int, float]:
        """Return each electrode's latest contact resistance in ohm; infinite if open.

        Only the tests whose id is over ``after`` count.
        """
        query = "SELECT electrode, ohm FROM contacts WHERE line = ? AND id > ? ORDER BY id"
        rows = self.db.all(query, line, after)
        return {electrode: math.inf if ohm is None else ohm for electrode, ohm in rows}

    def decide(
        self,
        line: int,
        kind: DecisionKind,
        reading: int | None = None,
        electrodes: Sequence[int] = (),
        text: str = "",
    ) -> None:
        """Store a decision about a line. ``Decision`` describes the arguments."""
        if kind in ("relabel", "repair"):
            reading = self.db.one("SELECT max(id) FROM readings")[0]
        subject = {"line": line, "reading": reading, "electrodes": json.dumps(list(electrodes))}
        self.insert("decisions", **subject, kind=kind, text=text, time=now())

    def decisions(self, line: int) -> list[Decision]:
        """Return a line's decisions that have not been undone, oldest first."""
        return [decision for decision, undone in self.every_decision(line) if undone is None]

    def every_decision(self, line: int) -> list[tuple[Decision, str | None]]:
        """Return all of a line's decisions, oldest first, each with the time it was undone."""
        rows = self.db.all(
            "SELECT id, kind, reading, electrodes, text, time, undone FROM decisions "
            "WHERE line = ? ORDER BY id",
            line,
        )
        with self.db.translating_errors():
            return [
                (Decision(id_, kind, reading, tuple(json.loads(electrodes)), text, time), undone)
                for id_, kind, reading, electrodes, text, time, undone in rows
            ]

    def undo(self, line: int) -> Decision | None:
        """Mark a line's latest decision as undone, and return it. It is not deleted."""
        with self.transaction():
            for last in self.decisions(line)[-1:]:
                self.db.write("UPDATE decisions SET undone = ? WHERE id = ?", now(), last.id)
                return last
        return None

    def why_set_aside(self, line: int) -> str:
        """Return the crew's reason for setting a line aside, or an empty text if it counts."""
        return reason_to_set_aside(self.decisions(line))

    def take_back(self, line: int) -> None:
        """Let a line count again, if it was set aside."""
        which = "line = ? AND kind = 'set-aside' AND undone IS NULL"
        self.db.write(f"UPDATE decisions SET undone = ? WHERE {which}", now(), line)

    def add_track(self, fixes: Iterable[Fix]) -> None:
        """Append fixes to the GPS track."""
        query = "INSERT INTO track VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)"
        self.db.write_many(query, map(astuple, fixes))

    def track(self) -> list[Fix]:
        """Return the GPS track, oldest fix first."""
        rows = self.db.all(
            "SELECT time, longitude, latitude, height, quality, accuracy, satellites, simulated "
            "FROM track ORDER BY id"
        )
        fixes = [Fix(*row) for row in rows]
        return [replace(fix, height=math.nan) if fix.height is None else fix for fix in fixes]

    def lines_from(self, data: bytes) -> list[Line]:
        """Return the lines that were imported from exactly these bytes."""
        rows = self.db.all(
            "SELECT lines FROM captures WHERE bytes IN (?, ?)", data, without_keys(data)
        )
        return [line for line in self.lines() for (ids,) in rows if str(line.id) in ids.split()]

    def has_capture(self, data: bytes) -> bool:
        """Return True if the job holds a copy of a file with these bytes."""
        return bool(self.db.one("SELECT 1 FROM captures WHERE bytes = ?", data))

    def add_capture(self, source: str, data: bytes, lines: Sequence[Line]) -> None:
        """Store a copy of an imported file, without licence keys, and the lines it gave."""
        ids = " ".join(str(line.id) for line in lines)
        data = without_keys(data)
        self.insert(
            "captures", time=now(), source=source, lines=ids, bytes=data, checksum=zlib.crc32(data)
        )
