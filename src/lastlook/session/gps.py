"""The positions' side of a field day: the receiver, walking the line, and files of points."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from lastlook.acquisition.gps_receiver import STALE, USUAL_RECEIVER, Receiver, refuse_same_port
from lastlook.acquisition.simulate import simulate
from lastlook.errors import InputError
from lastlook.ert.position_correction import correct_survey
from lastlook.formats.parsing.text import read_bytes
from lastlook.formats.positions.registry import parse_positions
from lastlook.gps.fixes import Fix, average
from lastlook.gps.placement import place
from lastlook.gps.positions import Positions
from lastlook.gps.tape import Tape
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.simulators.server import Simulator
from lastlook.job.positions import WALK, mark_text, positions_of, positions_text, spacing_of
from lastlook.job.surveys import SIMULATED, survey_of
from lastlook.session.instrument import InstrumentSession
from lastlook.validation import check_spacing

AVERAGED = 5
"""Fixes at each electrode."""
WRONG_GAP = 0.25
"""In spacings. It is what the check calls a misplaced electrode."""
SIMULATOR_SPEED = 10.0


def gap_warning(tape: Tape, marks: dict[int, Fix], electrode: int) -> str:
    """Words if an electrode's fix and its nearest surveyed neighbour's disagree with the tape."""
    along = dict(zip(tape.order.tolist(), tape.along.tolist(), strict=True))
    others = [number for number in marks if number != electrode and number in along]
    if not others:
        return ""
    other = min(others, key=lambda number: abs(along[number] - along[electrode]))
    one, two, taped = marks[electrode], marks[other], abs(along[other] - along[electrode])
    level = math.hypot(*one.offset(two))
    slope = math.hypot(level, np.nan_to_num(one.height - two.height))
    gap = min(level, slope, key=lambda each: abs(each - taped))
    doubt = 3 * math.hypot(one.accuracy, two.accuracy)
    if abs(gap - taped) <= max(WRONG_GAP * tape.spacing, 0.1 * taped, doubt):
        return ""
    cause = "check it with the tape"
    if gap < WRONG_GAP * tape.spacing:
        cause = f"is this {other} again?"
    elif abs(gap - taped - tape.spacing) < WRONG_GAP * tape.spacing:
        cause = "was one skipped?"
    return f"electrode {electrode} is {gap:.2f} m from {other}, and not {taped:.2f} m: {cause}"


class GpsSession:
    def __init__(self, station: InstrumentSession) -> None:
        self._station, self._day = station, station.day
        self.simulator: Simulator | None = None
        self.averaged: int | None = None
        """Fixes so far, while an electrode is being surveyed."""
        self._refused: tuple[object, Positions, bytes] | None = None
        """A line, and a file that did not fit it, for another try with other settings."""

    @property
    def receiver(self) -> Receiver | None:
        return self._station.receiver

    def connect(self, port: str | None) -> None:
        """With no port, to a simulator."""
        station = self._station
        if port and station.meter:
            refuse_same_port(port, station.meter.link.port)
        self.disconnect()
        if port is None:
            self.simulator = simulate(USUAL_RECEIVER, speed=SIMULATOR_SPEED)
            port = self.simulator.port
        profile = find_profile(USUAL_RECEIVER)
        station.receiver = Receiver(
            profile, port, lambda: self._day.job, station.warn, station.inform
        )

    def disconnect(self) -> None:
        closing = self.receiver, self.simulator
        self._station.receiver = self.simulator = None
        for each in closing:
            if each:
                each.close()

    def _average(self, receiver: Receiver) -> Fix:
        # A fix is passed on when the next moment begins, so the first is from before the key.
        began, fixes = time.monotonic(), list[Fix]()
        try:
            while len(fixes) <= AVERAGED:
                self.averaged = max(len(fixes) - 1, 0)
                time.sleep(0.02)
                if receiver.fix is None and time.monotonic() - began > STALE * (
                    receiver.state == "waiting"
                ):
                    raise InputError("the GPS has no fix, so this electrode was not surveyed")
                fixes = [fix for came, fix in receiver.recent.copy() if came > began]
        finally:
            self.averaged = None
        return average(fixes[2:])

    def mark(self, electrode: int) -> bool:
        """Survey an electrode of the current line. Returns whether its gap looks right."""
        state, job = self._day.state, self._day.open_job
        if (receiver := self.receiver) is None:
            raise InputError("connect a GPS receiver first (c)")
        tape = state.tape
        if self.simulator:
            self.simulator.walk_to(tape.along[tape.order.tolist().index(electrode)])
        fix = self._average(receiver)
        runs = job.runs(state.line.id)
        if fix.simulated and any(run.done and SIMULATED not in run.instrument for run in runs):
            raise InputError("this line has real readings, so a simulated GPS cannot survey it")
        job.decide(state.line.id, "mark", electrodes=[electrode], text=mark_text(fix))
        self._day.decided(state)
        if words := gap_warning(tape, state.marks, electrode):
            self._station.warn(words)
        return not words

    @property
    def file(self) -> Positions | None:
        """The current line's file of points, whether it fitted or not."""
        state = self._day.current
        if state and self._refused and self._refused[0] == state.line:
            return self._refused[1]
        stored = positions_of(state.decisions) if state else None
        return stored if stored and stored.name != WALK else None

    def open(self, path: Path) -> None:
        data = read_bytes(path)
        self.use(replace(parse_positions(data, path), source=None), data)

    def use(self, positions: Positions, data: bytes = b"") -> None:
        """Make these the current line's positions, if they fit it."""
        state, job = self._day.state, self._day.open_job
        data = data or (self._refused[2] if self._refused else b"")
        self._refused = state.line, positions, data
        try:
            if state.taken:
                placement = correct_survey(survey_of(job, state.line), positions).placement
            else:
                placement = place(positions, state.tape)
        except InputError as error:
            raise InputError(f"{error}. e has these settings") from None
        with job.together():
            job.decide(state.line.id, "positions", text=positions_text(positions))
            if data:
                job.add_capture(positions.name, data, [])
        self._refused = None
        self._day.decided(state)
        if placement.warnings:
            self._station.warn("; ".join(placement.warnings))

    def settle(self, spacing: float | None, positions: Positions | None) -> None:
        """The true spacing, and the file with the crew's settings."""
        state = self._day.state
        check_spacing(spacing)
        if spacing is not None and spacing != spacing_of(state.decisions):
            self._day.open_job.decide(state.line.id, "spacing", text=repr(spacing))
            self._day.decided(state)
        if positions:
            self.use(positions)
