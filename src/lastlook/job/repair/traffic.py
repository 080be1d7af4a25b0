"""Recovering readings from a job's log of the traffic with its instruments."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from lastlook.instruments.drivers.base import Sweep
from lastlook.instruments.drivers.ohmpi_messages import Message
from lastlook.instruments.drivers.open_ert import FIELDS
from lastlook.instruments.drivers.open_protocol import finite
from lastlook.instruments.framing import unframe

_ENTRY = re.compile(rb"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}) ([<>]) (.*?)\r?\n")
_LONGEST_LINE = 4096
_LOCAL = slice(23)
"""The part of a job's time without its zone, which is what the log has."""


@dataclass(frozen=True)
class Logged:
    """A reading as the meter sent it. Its values are in SI units."""

    time: str
    quadrupole: list[int]
    values: dict[str, float]


class TrafficLog:
    """The readings of open-ert, OhmPi and open-tdem in some log files, oldest file first.

    The files are read when first needed. One that is missing, and a damaged line, are skipped.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths

    def _entries(self) -> Iterator[tuple[str, bytes, bytes]]:
        """Yield the time, the direction and the bytes of all that was sent or received."""
        for path in self._paths:
            with suppress(OSError), path.open("rb") as file:
                for entry in filter(None, map(_ENTRY.fullmatch, file)):
                    with suppress(ValueError):
                        time = datetime.fromisoformat(entry[1].decode()).astimezone()
                        data = entry[3].decode("unicode_escape").encode("latin-1")
                        yield time.isoformat(timespec="milliseconds"), entry[2], data

    def _lines(self) -> Iterator[tuple[str, bytes, bytes]]:
        """Yield the entries as whole lines. A serial port delivers a line in pieces."""
        pending = {b"<": b"", b">": b""}
        for time, direction, data in self._entries():
            line = pending[direction] + data
            pending[direction] = b"" if line.endswith(b"\n") else line[-_LONGEST_LINE:]
            if line.endswith(b"\n"):
                yield time, direction, line

    @cached_property
    def _numbered(self) -> dict[str, dict[int, Logged]]:
        """The readings of open-ert, by the run's token and then by step."""
        runs: dict[str, dict[int, Logged]] = defaultdict(dict)
        for time, direction, line in self._lines():
            if direction == b"<" and len(words := unframe(line)) > 7 and words[:2] == ["0", "R"]:
                with suppress(ValueError):
                    step, *quadrupole = map(int, words[3:8])
                    pairs = (word.split("=") for word in words[8:])
                    given = {FIELDS[key]: float(value) for key, value in pairs if key in FIELDS}
                    values = {name: value for name, value in given.items() if math.isfinite(value)}
                    if "resistance" not in values and values.get("current") and "voltage" in values:
                        values["resistance"] = values["voltage"] / values["current"]
                    runs[words[2]][step] = Logged(time, quadrupole, values)
        return runs

    @cached_property
    def _unnumbered(self) -> dict[tuple[int, ...], list[Logged]]:
        """The readings of an OhmPi, which numbers no steps, by quadrupole."""
        readings = defaultdict(list)
        for time, direction, line in self._entries():
            message = Message.parse(line) if line.startswith(b"data ") else None
            if direction == b"<" and message and (quadrupole := message.quadrupole):
                readings[tuple(quadrupole)].append(Logged(time, quadrupole, message.values))
        return readings

    @cached_property
    def _sweeps(self) -> list[tuple[str, list[str]]]:
        """The time and the fields of the first reply that open-tdem gave for each sweep."""
        asked: dict[str, list[str]] = {}
        replies: dict[str, tuple[str, list[str]]] = {}
        for time, direction, line in self._lines():
            tag, *words = unframe(line) or [""]
            request = asked.get(tag, [])
            if direction == b">":
                asked[tag] = words
            elif request[:1] == ["READ"] and words[:1] == ["OK"] and words[1:2] != ["busy"]:
                replies.setdefault(request[-1], (time, words[1:]))
        return list(replies.values())

    def numbered(self, token: str) -> dict[int, Logged]:
        """Return an open-ert run's readings by step. Of a step sent twice, the later counts."""
        return self._numbered.get(token, {})

    def of_quadrupole(
        self, quadrupole: Sequence[int] | None, since: str, until: str | None
    ) -> list[Logged]:
        """Return an OhmPi's readings of one quadrupole between two of the job's times."""
        return [
            reading
            for reading in self._unnumbered.get(tuple(quadrupole or ()), [])
            if since[_LOCAL] <= reading.time[_LOCAL] <= (until or reading.time)[_LOCAL]
        ]

    def sweeps(self, gates: int, since: str) -> list[tuple[str, dict[str, Any]]]:
        """Return the time and the stored form of each open-tdem sweep after a time of the job."""
        sweeps = []
        for time, words in self._sweeps if gates else ():
            if time[_LOCAL] >= since[_LOCAL] and len(words) > gates:
                with suppress(ValueError):
                    values = [finite(word.removesuffix("!")) for word in words[1 : gates + 1]]
                    overloaded = [word.endswith("!") for word in words[1 : gates + 1]]
                    sweeps.append((time, asdict(Sweep(finite(words[0]), values, overloaded))))
        return sweeps
