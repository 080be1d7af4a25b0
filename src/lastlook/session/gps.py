"""The app's positions: the GPS receiver, surveying electrodes, and files of points."""

import math
import time
from collections.abc import Sequence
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
from lastlook.gps.positions import AXES, Part, Positions
from lastlook.gps.tape import Tape
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.simulators.server import Simulator
from lastlook.job.positions import WALK, mark_text, positions_of, positions_text, spacing_of
from lastlook.job.surveys import SIMULATED, survey_of
from lastlook.job.visits import first_visit
from lastlook.session import preferences
from lastlook.session.instrument import InstrumentSession
from lastlook.session.wording import options_in
from lastlook.validation import check_spacing

AVERAGED = 5
"""The number of fixes that are averaged at each electrode."""
WRONG_GAP = 0.25
"""The error, in electrode spacings, from which the check calls an electrode misplaced."""
SIMULATOR_SPEED = 10.0
TYPED = "the typed ends"


def gap_warning(tape: Tape, marks: dict[int, Fix], electrode: int) -> str:
    """Warn if the distance to the nearest surveyed electrode disagrees with the tape.

    ``marks`` holds the fix of each surveyed electrode. The result is empty if the distance agrees.
    """
    along = dict(zip(tape.order.tolist(), tape.along.tolist(), strict=True))
    others = [number for number in marks if number != electrode and number in along]
    if not others:
        return ""
    other = min(others, key=lambda number: abs(along[number] - along[electrode]))
    fix, other_fix, taped = marks[electrode], marks[other], abs(along[other] - along[electrode])
    level = math.hypot(*fix.offset(other_fix))
    slope = math.hypot(level, np.nan_to_num(fix.height - other_fix.height))
    gap = min(level, slope, key=lambda distance: abs(distance - taped))
    uncertainty = 3 * math.hypot(fix.accuracy, other_fix.accuracy)
    if abs(gap - taped) <= max(WRONG_GAP * tape.spacing, 0.1 * taped, uncertainty):
        return ""
    cause = "check it with the tape"
    if gap < WRONG_GAP * tape.spacing:
        cause = f"is this {other} again?"
    elif abs(gap - taped - tape.spacing) < WRONG_GAP * tape.spacing:
        cause = "was one skipped?"
    return f"electrode {electrode} is {gap:.2f} m from {other}, and not {taped:.2f} m: {cause}"


def typed_ends(tape: Tape, east: Sequence[float], north: Sequence[float], crs: str) -> Positions:
    """Return the positions of a line's first and last electrode, as the crew has typed them.

    Raise ``InputError`` if they do not fit the tape.
    """
    if not np.isfinite([east, north]).all():
        raise InputError("each coordinate must be a number")
    labels = [str(number) for number in tape.order[[0, -1]]]
    part = Part.of(TYPED, "points", named_axes=True, east=east, north=north, label=labels)
    positions = Positions(TYPED, (part,), crs=crs or None, axes=AXES[0], reverse=False)
    place(positions, tape)
    return positions


class GpsSession:
    """Gives the current line its positions, from a receiver or from a file."""

    def __init__(self, instrument: InstrumentSession) -> None:
        self._instrument, self._session = instrument, instrument.session
        self.simulator: Simulator | None = None
        self.averaged: int | None = None
        """The number of fixes so far, while an electrode is being surveyed."""
        self._refused: tuple[object, Positions, bytes] | None = None
        """A line and a file that did not fit it, kept so that other settings can be tried."""
        self.refusal = ""
        """Why that file did not fit, if another setting may help."""

    @property
    def receiver(self) -> Receiver | None:
        return self._instrument.receiver

    def connect(self, port: str | None) -> None:
        """Connect to the receiver on ``port``, or to a simulator if that is None."""
        instrument = self._instrument
        if port and instrument.meter:
            refuse_same_port(port, instrument.meter.link.port)
        self.disconnect()
        if port is None:
            self.simulator = simulate(USUAL_RECEIVER, speed=SIMULATOR_SPEED)
            port = self.simulator.port
        profile = find_profile(USUAL_RECEIVER)
        instrument.receiver = Receiver(
            profile, port, lambda: self._session.job, instrument.warn, instrument.inform
        )
        self._remember(SIMULATED if self.simulator else port)

    @property
    def _job_name(self) -> str:
        return str(self._session.job.path.resolve()) if self._session.job else ""

    def _remember(self, port: str) -> None:
        preferences.remember(receiver=port, receiver_job=self._job_name)

    def restore(self) -> None:
        """Connect the receiver that this computer last used for the open job, if there is none."""
        port, meter = preferences.recall("receiver"), self._instrument.meter
        if self.receiver:  # It may have been connected before the job was opened.
            self._remember(SIMULATED if self.simulator else port)
        if self.receiver or not port or preferences.recall("receiver_job") != self._job_name:
            return
        # Simulated positions must not get into real readings.
        if meter and (port != SIMULATED or self._instrument.simulated):
            self.connect(None if port == SIMULATED else port)

    def forget(self) -> None:
        """Disconnect the receiver, and do not connect it again when the job is resumed."""
        self.disconnect()
        self._remember("")

    def disconnect(self) -> None:
        devices = self.receiver, self.simulator
        self._instrument.receiver = self.simulator = None
        for device in devices:
            if device:
                device.close()

    def _average(self, receiver: Receiver) -> Fix:
        # A fix arrives when the next epoch begins, so the first was taken before the key press.
        began, fixes = time.monotonic(), list[Fix]()
        try:
            while len(fixes) <= AVERAGED:
                self.averaged = max(len(fixes) - 1, 0)
                time.sleep(0.02)
                grace = STALE if receiver.state == "waiting" else 0
                if receiver.fix is None and time.monotonic() - began > grace:
                    raise InputError("the GPS has no fix, so this electrode was not surveyed")
                fixes = [fix for arrival, fix in receiver.recent.copy() if arrival > began]
        finally:
            self.averaged = None
        return average(fixes[2:])

    def mark(self, electrode: int) -> bool:
        """Survey an electrode of the current line. Return True if its gap agrees with the tape."""
        state, job = self._session.state, self._session.open_job
        if (receiver := self.receiver) is None:
            raise InputError("connect a GPS receiver first (c)")
        tape = state.tape
        if self.simulator:
            firsts = [line for line in job.lines() if first_visit(job, line) == line]
            along = tape.along[tape.order.tolist().index(electrode)]
            self.simulator.walk_to(along, firsts.index(first_visit(job, state.line)))
        fix = self._average(receiver)
        runs = job.runs(state.line.id)
        if fix.simulated and any(run.done and SIMULATED not in run.instrument for run in runs):
            raise InputError("this line has real readings, so a simulated GPS cannot survey it")
        job.decide(state.line.id, "mark", electrodes=[electrode], text=mark_text(fix))
        self._session.reload_decisions(state)
        if warning := gap_warning(tape, state.marks, electrode):
            self._instrument.warn(warning)
        return not warning

    @property
    def file(self) -> Positions | None:
        """The current line's file of points, even if it did not fit the line."""
        state = self._session.current
        if state and self._refused and self._refused[0] == state.line:
            return self._refused[1]
        stored = positions_of(state.decisions) if state else None
        return stored if stored and stored.name != WALK else None

    def open(self, path: Path, columns: str = "") -> None:
        """Read a file of points or a track, and use it for the current line."""
        data = read_bytes(path)
        self.use(replace(parse_positions(data, path, columns), source=None), data)

    def use(self, positions: Positions, data: bytes = b"") -> None:
        """Store the current line's positions, and the ``data`` of the file that they came from.

        Raise ``InputError`` if they do not fit the line.
        """
        state, job = self._session.state, self._session.open_job
        data = data or (self._refused[2] if self._refused else b"")
        self._refused = state.line, positions, data
        try:
            if state.taken:
                placement = correct_survey(survey_of(job, state.line), positions).placement
            else:
                placement = place(positions, state.tape)
        except InputError as error:
            self.refusal = error.cause if options_in([error.cause]) else ""
            raise
        with job.transaction():
            job.decide(state.line.id, "positions", text=positions_text(positions))
            if data:
                job.add_capture(positions.name, data, [])
        self._refused = None
        self._session.reload_decisions(state)
        if placement.warnings:
            self._instrument.warn("; ".join(placement.warnings))

    def apply_settings(self, spacing: float | None, positions: Positions | None) -> None:
        """Store the true spacing in metres, and the positions with the crew's settings."""
        state = self._session.state
        check_spacing(spacing)
        if spacing is not None and spacing != spacing_of(state.decisions):
            self._session.open_job.decide(state.line.id, "spacing", text=repr(spacing))
            self._session.reload_decisions(state)
        if positions:
            self.use(positions)
