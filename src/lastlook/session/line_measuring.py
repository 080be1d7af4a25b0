"""Measuring resistivity lines from the app."""

import time
from collections.abc import Sequence
from dataclasses import replace

from lastlook.acquisition.acquire import check_line, settings_of
from lastlook.acquisition.callbacks import StoredReading
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.contact_test import contact_advice, measure_contacts, poor_electrodes
from lastlook.acquisition.measure_line import Measurement, measure
from lastlook.acquisition.roll import Roll, fits_spread, make_roll, plan_roll, usual_roll
from lastlook.acquisition.run_choice import Intent, Options, measured_line, new_run, options_for
from lastlook.acquisition.runs import (
    add_run,
    last_run,
    line_of,
    line_protocol,
    prepare_meter,
    repeat_protocol,
    time_for,
)
from lastlook.acquisition.settle import close_interrupted, plan_settling, require_settling
from lastlook.acquisition.upload import proof_of_upload
from lastlook.acquisition.wiring_test import require_switching, run_wiring_test
from lastlook.errors import InputError
from lastlook.instruments.profile import Settings
from lastlook.job.records import Line
from lastlook.job.spreads import meter_protocol
from lastlook.job.surveys import SIMULATED
from lastlook.protocols.protocol import Protocol
from lastlook.session.job import JobSession
from lastlook.session.line import LineState
from lastlook.session.meter import MeterSession


class LineMeasuring(MeterSession):
    """Plans, tests and measures the lines of the open job."""

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self.cable: int | None = None
        """The take-outs on a cable, for the wiring test, if the crew has given them."""
        self._pace = 0.0, 0, 0.0
        """When measuring last began, the readings taken by then, and the seconds per reading."""
        self._line: LineState | None = None

    def _for_lines(self) -> InstrumentConnection:
        if self.sounding_method == "tdem":
            raise InputError("a TDEM instrument measures soundings (0), and no line")
        return self._ready()

    def _refuse_mixed_data(self, line: int) -> None:
        """Refuse to put simulated and real readings into one line."""
        runs = self.session.open_job.runs(line)
        if any((SIMULATED in run.instrument) != self.simulated for run in runs if run.done):
            kind, source = (
                ("real", "a simulator") if self.simulated else ("simulated", "a real meter")
            )
            raise InputError(f"this line has {kind} readings, so {source} cannot add to it")

    def _measured_line(self) -> Line | None:
        """Return the current line if it has readings, or else the one that was measured last."""
        state = self.session.current
        is_measured = state and state.line.id and state.taken
        return state.line if state and is_measured else measured_line(self.session.open_job)

    def options_for(self, protocol: Protocol) -> Options:
        """Return what a protocol can be for. If it may belong to a line, that becomes current."""
        meter = self._for_lines()
        options = options_for(self.session.open_job, protocol, self._measured_line(), False, meter)
        if options.line and len(options.intents) > 1:
            self.session.current = self.session.lines[options.line.id]
        return options

    def upload(self, protocol: Protocol, overwrite: bool = False, intent: Intent = "new") -> None:
        """Plan a run of this protocol, and load it if the meter takes one."""
        meter, job = self._for_lines(), self.session.open_job
        if self.switches:
            meter.retry(meter.sequence_driver.refresh, self)
        line = None if intent == "new" else self._measured_line()
        if line:
            self._refuse_mixed_data(line.id)
        settings = self._settings_on(line) if line else self.settings(meter.profile)
        self._show_planned(
            line_of(job, new_run(job, protocol, intent, line, meter, settings, overwrite))
        )
        self.load_run(overwrite)

    def _settings_on(self, line: Line) -> Settings:
        """Return the settings of a line's last run, with the crew's changes."""
        last = last_run(self.session.open_job, line.name)
        return settings_of(last, self._connected.profile, self.asked)

    def _show_planned(self, line: Line) -> None:
        """Make a line with a new run the current one, and check the lines whose plans changed."""
        for state in list(self.session.lines.values()):
            if (
                state.line != line
                and state.run
                and self.session.open_job.run(state.run.id).given_up
            ):
                self.session.reload(state.line).settled = False
        self.session.check(self.session.reload(line))

    def load_run(self, overwrite: bool = False) -> None:
        """Load the current line's run, if there is one and the meter takes it."""
        meter, run = self._for_lines(), self.session.state.run
        if self.switches and run:
            self.session.expect_readings()
            prepare_meter(self.session.open_job, run, meter, overwrite, self)
            self.inform(f"uploaded {run.count:,} quadrupoles, {proof_of_upload(meter.profile)}")

    def measure_again(self, overwrite: bool = False) -> None:
        """Plan a repeat visit to the current line, with its protocol. No current flows."""
        self.upload(
            line_protocol(self.session.open_job, self.session.state.line), overwrite, "visit"
        )

    def usual_roll(self) -> int:
        """Return the likely number of electrodes of the current line's next roll."""
        job, state = self.session.open_job, self.session.state
        rolls = (usual_roll(job, line) for line in (state.line, *reversed(job.lines())))
        return next(filter(None, rolls), self.cable or max(state.spread.take_outs // 4, 1))

    def plan_roll(self, by: int, protocol: Protocol | None = None) -> Roll:
        """Plan a roll of the current line. A protocol for another spread gives way to its own."""
        job, line = self.session.open_job, self.session.state.line
        self._refuse_mixed_data(line.id)
        fits = protocol and fits_spread(protocol, line_protocol(job, line).points)
        return plan_roll(job, line, by, self._connected, protocol if fits else None)

    def record_roll(self, roll: Roll) -> None:
        """Store that the crew has moved the spread. Nothing is sent to the meter."""
        job, meter, state = self.session.open_job, self._connected, self.session.state
        settings = self._settings_on(roll.line)
        with job.transaction():
            run = make_roll(job, roll, meter, settings)
            if run is None and state.result and not roll.replaces:  # It went back for repeats.
                there = replace(state.result, survey=replace(state.result.survey, spread=roll.end))
                if len((repeats := repeat_protocol(there, job.points(roll.line.id))).quadrupoles):
                    add_run(job, roll.line, repeats, "repeat", meter, settings)
        self._show_planned(roll.line)

    def contact(self, electrode: int, ohm: float) -> None:
        if self._line:
            self._line.contacts = self._line.contacts | {electrode: ohm}

    def measure_contacts(self, electrodes: Sequence[int] | None = None) -> None:
        """Test the contacts of these electrodes, or of the whole current line. Current flows."""
        meter, self._line = self._ready(), self.session.state
        if not self.tests_contacts:
            raise InputError("this meter has no test of a whole line")
        chosen = electrodes or self._line.electrodes
        measure_contacts(self.session.open_job, self._line.line.id, meter, chosen, self)
        self.inform(
            contact_advice(self._line.contacts, self._line.spread) or "the contacts are good"
        )

    def test_spread(self, overwrite: bool = False) -> None:
        """Test all contacts, and then the wiring if that is due. Current flows.

        After a poor contact the wiring waits, because the crew will go to that electrode.
        """
        if self.switches and not self.tests_contacts:  # It tests them at each start.
            return self.test_wiring(overwrite)
        self.measure_contacts()
        state = self.session.state
        if state.wiring_is_due and not (self.stop_request or poor_electrodes(state.contacts)):
            self.test_wiring(overwrite)
        return None

    def test_wiring(self, overwrite: bool = False) -> None:
        """Run the wiring test on the current line. Current flows."""
        meter, job, state = self._for_lines(), self.session.open_job, self.session.state
        require_switching(meter.profile)
        if (run := state.run or last_run(job, state.line.name)) is None:
            raise InputError("choose a protocol first (3)")
        self._refuse_mixed_data(state.line.id)
        if self.simulator and meter.profile.is_networked:
            self.simulator.lay_out(meter_protocol(job, run))
        measurement, self._line = Measurement(job, meter, self.settings(meter.profile), self), None
        try:
            result = run_wiring_test(measurement, run, self.cable, overwrite)
        finally:
            self.session.check(self.session.reload(state.line))
        if result:
            self.wiring_tested(result)

    def stored(self, readings: list[StoredReading]) -> None:
        if state := self._line:
            for reading in readings:
                state.picture.set_reading(
                    reading.row - 1, reading.apparent_resistivity, reading.status
                )
                if state.change is not None:
                    state.change[reading.row - 1 : reading.row] = reading.change_percent
            state.latest.extend(readings)
            state.taken = readings[-1].row
            self.session.check(state, final=False)

    @property
    def seconds_left(self) -> float | None:
        """The time that the run still needs. After three readings it follows the measured pace."""
        if self._line is None or not self._line.measuring:
            return None
        began, taken, seconds_per_reading = self._pace
        if (done := self._line.taken - taken) >= 3:
            seconds_per_reading = (time.monotonic() - began) / done
        return seconds_per_reading * self._line.to_come

    def measure(self, overwrite: bool = False) -> None:
        """Start or resume the current line's run. Current flows."""
        meter, job, state = self._for_lines(), self.session.open_job, self.session.state
        if state.run is None:
            raise InputError("this line has nothing left to measure; choose a protocol (3)")
        self._refuse_mixed_data(state.line.id)
        settings, self._line = self.settings(meter.profile), None
        try:
            if self.switches:
                prepare_meter(job, job.run(state.run.id), meter, overwrite, self)
            if self.simulator and (meter.profile.is_networked or not self.switches):
                self.simulator.lay_out(meter_protocol(job, state.run))
            self._line = state = self.session.reload(state.line)
            if state.run:
                seconds = time_for(state.plan, meter.profile, settings, state.taken) or 0
                self._pace = time.monotonic(), state.taken, seconds / state.to_come
                state.measuring, self.stage = True, None
                measure(job, state.run, meter, settings, self)
        finally:
            state.measuring, self._line = False, None
            self.session.check(self.session.reload(state.line))

    def repeat_flagged(self, overwrite: bool = False) -> None:
        """Measure the current line's flagged readings again. Current flows."""
        meter, job, state = self._for_lines(), self.session.open_job, self.session.state
        if state.run and state.run.purpose == "repeat":
            return self.measure(overwrite)
        if state.run:
            raise InputError("finish the run first (s on Measure), or give up its rest (7)")
        if not (state.result and state.to_repeat):
            raise InputError(
                "no reading needs repeating" if state.verdict else "the check is not finished"
            )
        self._refuse_mixed_data(state.line.id)
        protocol = repeat_protocol(state.result, job.points(state.line.id))
        add_run(job, state.line, protocol, "repeat", meter, self.settings(meter.profile))
        self.session.reload(state.line)
        return self.measure(overwrite)

    def settle(self, minutes: float, overwrite: bool = False) -> None:
        """Take the readings that decide the current line's doubts, for so long. Current flows."""
        meter, job, state = self._for_lines(), self.session.open_job, self.session.state
        require_settling(meter.profile, minutes)
        if not state.to_settle:
            raise InputError("no further reading would settle a doubt")
        self._refuse_mixed_data(state.line.id)
        measurement, self._line = Measurement(job, meter, self.settings(meter.profile), self), None
        result = state.result
        try:
            if state.run or result is None:
                close_interrupted(measurement, state.line, overwrite)
                result = check_line(job, state.line, self)
            run = plan_settling(measurement, state.line, result, 60 * minutes)
        finally:
            reloaded = self.session.reload(state.line)
        if run:
            self.measure(overwrite)
        else:
            self.session.check(reloaded)
