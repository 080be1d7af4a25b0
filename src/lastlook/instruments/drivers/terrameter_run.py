"""A run on a Terrameter LS: the files that describe it, and its readings in the meter's projects.

The console cannot open an old project, so each start measures the rest of the sequence into a new
one. A record on the meter ties these parts together, for any computer that connects later.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InstrumentError
from lastlook.ert.survey import ip_windows
from lastlook.formats.ert.build_survey import POSITION_COLUMNS
from lastlook.formats.ert.vendors.terrameter_tables import Task
from lastlook.formats.sequences.abem_cables import Cables
from lastlook.gps.tape import gaps_of
from lastlook.instruments.drivers.base import Reading
from lastlook.instruments.drivers.terrameter_console import HOME, NAME
from lastlook.instruments.profile import IP_DELAY, Settings
from lastlook.protocols.protocol import Protocol

RECORD_FILE = f"{HOME}/lastlook-run.txt"
RESISTIVITY_MODE, IP_MODE = 2, 6
IP_WINDOWS = 10
LEAST_CURRENT, TEST_CURRENT = 0.001, 0.02
"""Amperes, as in the meter's default settings."""
_VALUES = "resistance", "voltage", "current", "self_potential", "ip"
Step = Annotated[int, Field(ge=1)]


class Sequence(BaseModel):
    """A protocol that was uploaded, and the step from which it is to be measured."""

    token: str
    name: str
    first: Step
    points: Annotated[list[tuple[FiniteFloat, FiniteFloat, FiniteFloat]], Field(min_length=4)]
    quadrupoles: Annotated[list[tuple[Step, Step, Step, Step]], Field(min_length=1)]

    @property
    def protocol(self) -> Protocol:
        return Protocol(self.name, np.array(self.points), np.array(self.quadrupoles))


class Part(BaseModel):
    """One start: its project, the steps that it was given, and its number of IP windows."""

    project: Annotated[str, Field(pattern=f"^{NAME}$")]
    first: Step
    last: Step
    windows: int


class Record(BaseModel):
    """What lastlook keeps on the meter. Each line of the file adds to the lines before it."""

    sequence: Sequence | None = None
    cables: Cables | None = None
    """The cables that the crew last named for this meter."""
    parts: list[Part] = []
    saved: int = 0

    def line(self) -> bytes:
        return b"\n" + self.model_dump_json(exclude_defaults=True).encode()

    def add(self, later: "Record") -> None:
        self.sequence, self.cables = self.sequence or later.sequence, later.cables or self.cables
        self.parts, self.saved = self.parts + later.parts, max(self.saved, later.saved)

    @classmethod
    def parse(cls, data: bytes) -> "Record":
        """Read the file. A line that a lost link has cut short is passed over."""
        record = cls()
        for line in data.splitlines():
            with suppress(ValidationError):
                record.add(cls.model_validate_json(line))
        held = record.sequence
        if held is None or max(map(max, held.quadrupoles)) > len(held.points):
            return cls(cables=record.cables)
        return record


def whole_places(points: FloatArray) -> tuple[IntArray, float]:
    """Return x, y and z of each electrode in whole spacings, and the spacing in metres.

    The meter's tables seem to hold whole numbers only. Electrodes that are on no even grid are
    therefore just counted, and only the job has their true positions.
    """
    spacing = max(round(float(np.median(gaps_of(points))), 4), 1e-4)
    for origin in (0, points[0]):
        places = (points - origin) / spacing
        is_whole = np.allclose(places, places.round(), 0, 0.01) and np.abs(places).max() < 1e4
        if is_whole and len(np.unique(places.round(), axis=0)) == len(points):
            return places.round().astype(int), spacing
    return np.outer(np.arange(len(points)), [1, 0, 0]), spacing


def last_step(held: Sequence, first: int) -> int:
    """Return the last step that a task from ``first`` can take. It holds each quadrupole once."""
    seen = set()
    for step, quadrupole in enumerate(held.quadrupoles[first - 1 :], first):
        if quadrupole in seen:
            return step - 1
        seen.add(quadrupole)
    return len(held.quadrupoles)


def on_time(settings: Settings) -> float:
    """Return the seconds for which the current flows in one pulse."""
    return (settings.delay or 0) + (settings.pulse or 0)


def ip_times(settings: Settings) -> list[float]:
    """Return the IP delay and the widths of the windows, which are whole periods of the mains."""
    delay, mains = settings.ip_delay or IP_DELAY, settings.mains or 50
    periods = int((on_time(settings) - delay) * mains / IP_WINDOWS + 1e-9)
    return [delay, *[periods / mains] * IP_WINDOWS]


def settings_xml(settings: Settings) -> str:
    """Return a settings file. What it leaves out stays as it is set on the meter."""
    current = settings.current or 0
    values = {
        "BaseFreqHz": settings.mains,
        "Acq_DelaySec": settings.delay,
        "Acq_TimeSec": settings.pulse,
        "MeasureMode": IP_MODE if settings.ip else RESISTIVITY_MODE,
        "StackLimitsLow": settings.stacks,
        "StackLimitsHigh": settings.stacks,
        "CurrentLimitLowAmpere": min(LEAST_CURRENT, current),
        "CurrentLimitHighAmpere": current,
        "VoltageLimitLowVolt": 0,
        "VoltageLimitHighVolt": settings.voltage,
        "ElectrodeTest": 1,
        "ElectrodeTestCurrentAmpere": min(TEST_CURRENT, current),
    }
    texts = {name: f"{value or 0:g}" for name, value in values.items()}
    if settings.ip:
        texts["IP_OffTimeSec"] = f"{on_time(settings):g}"
        texts["IP_WindowSecList"] = " ".join(f"{each:g}" for each in ip_times(settings))
    body = "".join(f"<{name}>{text}</{name}>" for name, text in texts.items())
    return f'<?xml version="1.0" encoding="utf-8"?>\n<Settings>{body}</Settings>\n'


class PartReadings:
    """What a part's task holds, by the steps of the sequence and the numbers of the take-outs."""

    def __init__(self, held: Sequence, part: Part, task: Task) -> None:
        places = whole_places(np.array(held.points))[0].tolist()
        numbers = {tuple(place): number for number, place in enumerate(places, 1)}
        self.contacts = {numbers[at]: ohm for at, ohm in task.contacts.items() if at in numbers}
        self.part, self.task, self._quadrupoles = part, task, held.quadrupoles
        given = held.quadrupoles[part.first - 1 : part.last]
        steps = {quadrupole: step for step, quadrupole in enumerate(given, part.first)}
        table, self.values = task.readings, dict[int, dict[str, float]]()
        rows = table.filter([*_VALUES, *ip_windows(table)]).to_dict("records")
        is_open = (table["measure"] == table["measure"].max()) & (not task.is_done)
        positions = table[POSITION_COLUMNS].to_numpy().reshape(-1, 4, 3).tolist()
        for row, at, may_grow in zip(rows, positions, is_open, strict=True):
            a, b, m, n = (numbers.get(tuple(place), 0) for place in at)
            if (a, b, m, n) not in steps:
                raise InstrumentError(f"the meter measured at {at}, which is not in the sequence")
            row["contact_resistance"] = sum(self.contacts.get(each, math.nan) for each in (a, b))
            values = {str(name): x for name, x in row.items() if math.isfinite(x)}
            has_all = values.keys() >= {*_VALUES[:3]} and len(ip_windows(values)) >= part.windows
            if has_all or not may_grow:  # The meter stores an injection value by value.
                self.values[steps[a, b, m, n]] = values

    def in_order(self, until: int | None, is_measuring: bool) -> Iterator[Reading]:
        """Yield the readings up to the first that may still come, or up to step ``until``.

        The meter may take them in another order, and it skips electrodes that fail its test.
        """
        latest = max(self.values, default=0)
        failed = {number for number, ohm in self.contacts.items() if math.isinf(ohm)}
        failed -= {number for step in self.values for number in self._quadrupoles[step - 1]}
        for step in range(self.part.first, (self.part.last if until is None else until) + 1):
            is_excluded = not failed.isdisjoint(self._quadrupoles[step - 1])
            if step in self.values:
                yield Reading(step, self.values[step])
            elif is_excluded and (step < latest or not is_measuring or self.task.is_done):
                yield Reading(step, {})
            elif self.task.is_done or until is not None:
                yield Reading(step, {}, "the meter left it out")
            else:
                return
