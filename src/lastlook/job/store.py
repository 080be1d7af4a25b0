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
from typing import Any, Self

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.formats.parsing.text import without_keys
from lastlook.gps.fixes import Fix
from lastlook.job.database import Database
from lastlook.job.records import Decision, DecisionKind, Line, Purpose, Run
from lastlook.protocols.protocol import Protocol

PAGE = 2000
"""Rows read at a time, so that a reader never holds up the writer for long."""


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def _text(text: str) -> str:
    """A name from the file system may hold bytes that are no characters. Zero bytes are
    replaced too, because in a stored text they are a sign of damage."""
    return text.encode(errors="replace").decode().replace("\0", "?")


class Job:
    def __init__(self, path: Path, write: bool = False) -> None:
        self.path = path
        self.db = Database(path, write)

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def together(self) -> AbstractContextManager[object]:
        """Make several writes one."""
        return self.db.transaction()

    def insert(self, table: str, **values: object) -> int:
        values = {name: _text(v) if isinstance(v, str) else v for name, v in values.items()}
        query = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({', '.join('?' * len(values))})"
        with self.db.transaction() as connection:
            return connection.execute(query, list(values.values())).lastrowid or 0

    def log(self, kind: str, text: str) -> None:
        self.insert("events", time=now(), kind=kind, text=text)

    def events(self) -> Sequence[tuple[str, str, str]]:
        return self.db.all("SELECT time, kind, text FROM events ORDER BY id")

    def lines(self) -> list[Line]:
        return [Line(*row) for row in self.db.all("SELECT id, name FROM lines ORDER BY id")]

    def line(self, name: str) -> Line:
        for line in self.lines():
            if line.name == name:
                return line
        names = ", ".join(self._names()) or "none"
        raise InputError(f"no line is called {name!r}; the job has: {names}", self.path)

    def _names(self) -> list[str]:
        return [
            name
            for (name,) in self.db.all(
                "SELECT name FROM lines UNION ALL SELECT name FROM soundings"
            )
        ]

    def free_name(self, name: str) -> str:
        """A name that a line or a sounding has taken gets a number."""
        taken, name = set(self._names()), _text(name)
        names = (name, *(f"{name} ({i})" for i in range(2, len(taken) + 2)))
        return next(each for each in names if each not in taken)

    def add_line(
        self, name: str, points: FloatArray, details: Mapping[str, Any] | None = None
    ) -> Line:
        with self.db.transaction() as connection:
            name = self.free_name(name)
            line = self.insert(
                "lines", name=name, method="ert", details=json.dumps(details or {}), created=now()
            )
            rows = ((line, number, *point) for number, point in enumerate(points.tolist(), 1))
            connection.executemany("INSERT INTO positions VALUES (?, ?, ?, ?, ?)", rows)
        return Line(line, name)

    def details(self, line: int) -> dict[str, Any]:
        with self.db.explained():
            return dict(json.loads(self.db.one("SELECT details FROM lines WHERE id = ?", line)[0]))

    def points(self, line: int) -> FloatArray:
        query = "SELECT x, y, z FROM positions WHERE line = ? ORDER BY electrode"
        with self.db.explained():
            return np.array(self.db.all(query, line), dtype=float).reshape(-1, 3)

    def runs(self, line: int | None = None) -> list[Run]:
        rows = self.db.all(
            "SELECT id, line, purpose, protocol, token, device, instrument, settings, given_up, "
            "coalesce((SELECT max(step) FROM steps WHERE run = runs.id), 0), "
            "coalesce((SELECT max(step) FROM readings WHERE run = runs.id), 0) "
            "FROM runs WHERE line = coalesce(?, line) ORDER BY id",
            line,
        )
        with self.db.explained():
            return [replace(Run(*row), settings=json.loads(row[7])) for row in rows]

    def run(self, run: int) -> Run:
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
    ) -> Run:
        with self.db.transaction() as connection:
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
            )
            rows = ((run, step, *row) for step, row in enumerate(protocol.quadrupoles.tolist(), 1))
            connection.executemany("INSERT INTO steps VALUES (?, ?, ?, ?, ?, ?)", rows)
        return self.run(run)

    def note_instrument(self, run: Run, instrument: str) -> None:
        """A run may be resumed on another instrument, and keeps the names of both."""
        names = "; ".join(dict.fromkeys([*run.instrument.split("; "), _text(instrument)]))
        with self.db.transaction() as connection:
            connection.execute("UPDATE runs SET instrument = ? WHERE id = ?", (names, run.id))

    def give_up(self, run: Run) -> None:
        """The rest of this run will not be measured."""
        with self.db.transaction() as connection:
            connection.execute("UPDATE runs SET given_up = 1 WHERE id = ?", (run.id,))
            self.log("run", f"gave up {run.protocol} after {run.done} of {run.count}")

    def protocol(self, run: Run) -> Protocol:
        rows = self.db.all("SELECT a, b, m, n FROM steps WHERE run = ? ORDER BY step", run.id)
        with self.db.explained():
            return Protocol(run.protocol, self.points(run.line), np.array(rows, dtype=int))

    def add_readings(
        self, run: int, readings: Iterable[tuple[int, Mapping[str, Any]]]
    ) -> list[int]:
        """Steps with their values. Returns their ids."""
        time, ids = now(), []
        with self.db.transaction() as connection:
            for step, values in readings:
                more = {
                    k: v for k, v in values.items() if not isinstance(v, float) or math.isfinite(v)
                }
                row = run, step, time, more.pop("resistance", None), json.dumps(more)
                cursor = connection.execute(
                    "INSERT INTO readings VALUES (NULL, ?, ?, ?, ?, ?)", row
                )
                ids.append(cursor.lastrowid or 0)
        return ids

    def reading_ids(self, line: int) -> list[int]:
        """In the order of the line's rows."""
        query = (
            "SELECT r.id FROM readings r JOIN runs ON run = runs.id WHERE line = ? ORDER BY r.id"
        )
        return [id_ for (id_,) in self.db.all(query, line)]

    def readings(self, line: int) -> list[Any]:
        """Rows of id, run, time, a, b, m, n, resistance, and the other values as JSON."""
        rows: list[Any] = []
        while page := self.db.all(
            "SELECT r.id, run, time, a, b, m, n, resistance, more "
            "FROM readings r CROSS JOIN steps USING (run, step) CROSS JOIN runs ON run = runs.id "
            "WHERE line = ? AND r.id > ? ORDER BY r.id LIMIT ?",
            *(line, rows[-1][0] if rows else 0, PAGE),
        ):
            rows += page
        return rows

    def set_flags(
        self, ids: Iterable[int], statuses: Iterable[str], reasons: Iterable[Sequence[str]]
    ) -> None:
        rows = zip(ids, statuses, map(" ".join, reasons), strict=False)
        with self.db.transaction() as connection:
            connection.executemany("INSERT OR REPLACE INTO flags VALUES (?, ?, ?)", rows)

    def add_contact(self, line: int, electrode: int, ohm: float) -> None:
        known = ohm if math.isfinite(ohm) else None
        self.insert("contacts", line=line, electrode=electrode, ohm=known, time=now())

    def contacts(self, line: int) -> dict[int, float]:
        """Each electrode's latest test, in ohm; infinite for an open circuit."""
        rows = self.db.all("SELECT electrode, ohm FROM contacts WHERE line = ? ORDER BY id", line)
        return {electrode: math.inf if ohm is None else ohm for electrode, ohm in rows}

    def decide(
        self,
        line: int,
        kind: DecisionKind,
        reading: int | None = None,
        electrodes: Sequence[int] = (),
        text: str = "",
    ) -> None:
        if kind in ("relabel", "repair"):
            reading = self.db.one("SELECT max(id) FROM readings")[0]
        listed = json.dumps(list(electrodes))
        self.insert(
            "decisions",
            line=line,
            kind=kind,
            reading=reading,
            electrodes=listed,
            text=text,
            time=now(),
        )

    def decisions(self, line: int) -> list[Decision]:
        """Those that stand, oldest first."""
        rows = self.db.all(
            "SELECT id, kind, reading, electrodes, text, time FROM decisions "
            "WHERE line = ? AND undone IS NULL ORDER BY id",
            line,
        )
        with self.db.explained():
            return [
                Decision(id_, kind, reading, tuple(json.loads(electrodes)), text, time)
                for id_, kind, reading, electrodes, text, time in rows
            ]

    def undo(self, line: int) -> Decision | None:
        """Take back the latest decision. It stays on record."""
        with self.db.transaction() as connection:
            for last in self.decisions(line)[-1:]:
                connection.execute("UPDATE decisions SET undone = ? WHERE id = ?", (now(), last.id))
                return last
        return None

    def add_track(self, fixes: Iterable[Fix]) -> None:
        with self.db.transaction() as connection:
            connection.executemany(
                "INSERT INTO track VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", map(astuple, fixes)
            )

    def track(self) -> list[Fix]:
        rows = self.db.all(
            "SELECT time, longitude, latitude, height, quality, accuracy, satellites, simulated "
            "FROM track ORDER BY id"
        )
        fixes = [Fix(*row) for row in rows]
        return [replace(fix, height=math.nan) if fix.height is None else fix for fix in fixes]

    def lines_from(self, data: bytes) -> list[Line]:
        """The lines that were read from exactly these bytes."""
        rows = self.db.all(
            "SELECT lines FROM captures WHERE bytes IN (?, ?)", data, without_keys(data)
        )
        return [line for line in self.lines() for (ids,) in rows if str(line.id) in ids.split()]

    def has_capture(self, data: bytes) -> bool:
        return bool(self.db.one("SELECT 1 FROM captures WHERE bytes = ?", data))

    def add_capture(self, source: str, data: bytes, lines: Sequence[Line]) -> None:
        ids = " ".join(str(line.id) for line in lines)
        data = without_keys(data)
        self.insert(
            "captures", time=now(), source=source, lines=ids, bytes=data, checksum=zlib.crc32(data)
        )
