"""The app's instrument. Its tasks run one at a time, in a worker thread."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from lastlook.acquisition.acquire import check_line, settings_of
from lastlook.acquisition.callbacks import MessageKind, OperatorCallbacks, StoredReading
from lastlook.acquisition.connection import LIVE, PATIENCE, InstrumentConnection, link_to, require
from lastlook.acquisition.contact_test import contact_advice, measure_contacts, poor_electrodes
from lastlook.acquisition.download import capture, download_memory, import_file
from lastlook.acquisition.gps_receiver import Receiver
from lastlook.acquisition.measure_line import Measurement, measure
from lastlook.acquisition.measure_sounding import (
    SoundingSetup,
    measure_sounding,
    setup_of,
    spread_protocol,
    start_sounding,
)
from lastlook.acquisition.runs import (
    add_run,
    last_run,
    line_of,
    new_run,
    prepare_meter,
    repeat_protocol,
    time_for,
)
from lastlook.acquisition.settle import close_interrupted, plan_settling, require_settling
from lastlook.acquisition.simulate import simulate
from lastlook.acquisition.upload import proof_of_upload
from lastlook.acquisition.wiring_test import require_switching, run_wiring_test
from lastlook.errors import InputError, InstrumentError, TransmitterError
from lastlook.ert.result import CheckResult
from lastlook.formats.parsing.text import read_bytes
from lastlook.formats.registry import contents_of
from lastlook.instruments.catalogue import settings_for
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Profile, Settings
from lastlook.instruments.simulators.server import Simulator
from lastlook.instruments.traffic import Traffic, traffic_log
from lastlook.job.database import is_job
from lastlook.job.records import StoredSounding
from lastlook.job.soundings import add_sounding
from lastlook.job.surveys import SIMULATED
from lastlook.layered.result import SoundingResult
from lastlook.protocols.protocol import Protocol
from lastlook.report.summaries.sasw import latest_hit
from lastlook.sasw.result import WaveResult
from lastlook.session.job import JobSession
from lastlook.session.line import LineState
from lastlook.session.live_cables import UnconfirmedMeters
from lastlook.ves.spreads import schlumberger
from lastlook.workflows.watch import Watcher

SIMULATOR_SPEED = 10.0


class InstrumentSession(OperatorCallbacks):
    """Connects to a meter, measures into the open job, and tracks whether the cables are live."""

    receiver: Receiver | None = None

    def __init__(self, session: JobSession) -> None:
        self.session = session
        self.meter: InstrumentConnection | None = None
        self.simulator: Simulator | None = None
        self.unconfirmed = UnconfirmedMeters()
        self.cable: int | None = None
        """The take-outs on a cable, for the wiring test, if the crew has given them."""
        self.asked: dict[str, float | None] = {}
        """Settings that the crew has changed."""
        self.stage: tuple[str, float] | None = None
        self.prompt: str | None = None
        """Where the operator is to put the electrodes."""
        self.doubt = ""
        """Why the last point of a sounding looks wrong, until the crew has answered."""
        self.last_setup = SoundingSetup()
        self.patience = PATIENCE
        self._placed = threading.Event()
        self._again = False
        """The crew has just said to measure the same point again."""
        self._pace = 0.0, 0, 0.0
        """When measuring last began, the readings taken by then, and the seconds per reading."""
        self._line: LineState | None = None

    def say(self, kind: MessageKind, text: str) -> None:
        self.session.say(kind, text)

    def progress(self, stage: str, share: float) -> None:
        self.stage = stage, share

    @property
    def live(self) -> bool:
        """Whether current may be on the cables, from this meter or from an earlier one."""
        meter = self.meter
        return bool(meter and (meter.live or meter.running)) or bool(self.unconfirmed.labels)

    @property
    def _not_confirmed_off(self) -> list[str]:
        meter, labels = self.meter, self.unconfirmed.labels
        failed = meter and meter.switch_off_failed and meter.label not in labels
        return [*labels, meter.label] if meter and failed else labels

    @property
    def danger(self) -> str:
        """The alarm for transmitters that should be off and may not be; empty if there are none."""
        if not (labels := self._not_confirmed_off):
            return ""
        return f"The transmitter could NOT be switched off ({', '.join(labels)}). {LIVE}."

    def log_transmitter(self, label: str, state: str) -> None:
        # The app's own simulator ends with the app, so it cannot be left on.
        if not (self.simulator and self.meter and self.meter.label == label):
            super().log_transmitter(label, state)

    def follow_job(self) -> None:
        """Log to the job that is open now, and take over the live meters that it records."""
        if self.job is not (job := self.session.job):
            self.job = job
            if job:
                self.unconfirmed.add_from(job)

    @property
    def simulated(self) -> bool:
        return self.meter is not None and SIMULATED in self.meter.identity.model

    @property
    def switches(self) -> bool:
        """Whether the connected meter switches between electrodes by itself."""
        return self.meter is not None and isinstance(self.meter.driver, SequenceDriver)

    @property
    def sounding_method(self) -> str:
        """The kind of sounding that the meter measures: "tdem", "ves", or empty for none."""
        if self.meter is None or self.switches:
            return ""
        return "tdem" if self.meter.profile.method == "tdem" else "ves"

    def settings(self, profile: Profile) -> Settings:
        """Return the settings of the current run, with the crew's changes."""
        state = self.session.current
        return settings_of(state.run if state else None, profile, self.asked)

    def connect(
        self,
        profile: Profile,
        port: str | None,
        baud: int | None = None,
        faults: Sequence[str] = (),
        speed: float | None = None,
    ) -> None:
        """Connect to the meter on ``port``, after disconnecting any other.

        If ``port`` is None, start a simulator with these ``faults``, which runs ``speed`` times
        faster than real time.
        """
        require(profile, "measure")
        self.job = self.session.open_job
        if self.meter and self.meter.profile.id != profile.id:
            self.asked = {}
        with suppress(TransmitterError):  # The alarm stays, and the new port may reach the meter.
            self.disconnect()
        try:
            if port is None:
                self.simulator = simulate(profile.id, speed=speed or SIMULATOR_SPEED, faults=faults)
                port = self.simulator.port
            self.meter = InstrumentConnection(
                profile, port, traffic_log(self.job.path), baud, self.patience
            ).__enter__()
        except BaseException:
            self.disconnect()
            raise
        self.inform(f"connected to {self.meter.identity.model}")
        # Only a meter that runs sequences says whether another program has left it on.
        if self.unconfirmed.labels or not self.switches:
            self.meter.live |= self.meter.label in self.unconfirmed.labels
            self._switch_off(self.meter)

    def disconnect(self) -> None:
        """Switch off and close the link. If ``TransmitterError`` is raised, the alarm stays."""
        meter, simulator = self.meter, self.simulator
        try:
            if meter and (meter.live or meter.running):
                self._switch_off(meter)
        finally:
            if meter and (meter.live or meter.running):
                # The address of a closed simulator may be given to another program.
                self.unconfirmed.add(meter.label, None if simulator else meter)
            self.meter = self.simulator = None
            if meter:
                meter.close()
            if simulator:
                simulator.close()

    def _switch_off(self, meter: InstrumentConnection) -> None:
        meter.switch_off()
        self._record_off(meter.label, "confirmed off")

    def _record_off(self, label: str, state: str) -> None:
        self.log_transmitter(label, state)
        self.unconfirmed.remove(label)

    def switch_off(self) -> bool:
        """Tell every meter to switch off, whatever its state is believed to be.

        Return True if a meter is connected, it confirms that it is off, and no other may be on.
        """
        confirmed = False
        if meter := self.meter:
            try:
                self._switch_off(meter)
                confirmed = True
            except TransmitterError:
                self.warn(f"{meter.label} does not answer, so it could not be told to stop")
        self._retry_unconfirmed()
        return confirmed and not self.live

    def _retry_unconfirmed(self) -> None:
        for label in self.unconfirmed.retry(self.meter.link.port if self.meter else None):
            self._record_off(label, "confirmed off")
            self.inform(f"{label} answers again, and confirms that it is off")

    def switched_off_by_hand(self) -> None:
        """End the alarm, on the crew's word that they have switched the instrument off."""
        for label in self._not_confirmed_off:
            self._record_off(label, "switched off by hand")
        if self.meter and self.meter.switch_off_failed:
            self.meter.record_off()

    def poll(self) -> None:
        """While idle, refresh the battery and the link's state, and retry a failed switch-off."""
        if meter := self.meter:
            try:
                if meter.live:
                    self._switch_off(meter)
                    self.inform(f"the link is back, and {meter.profile.id} confirms that it is off")
                elif meter.connected:
                    meter.poll()
                else:
                    meter.connect()
            except InstrumentError:
                meter.connected = False
                meter.live |= meter.running
        self._retry_unconfirmed()

    def _ready(self) -> InstrumentConnection:
        """Return the meter, connected and off. Refuse while any other meter may be live."""
        if self.meter is None:
            raise InputError("connect an instrument first (2)")
        self.job = self.session.open_job
        self.meter.link.traffic.move_to(traffic_log(self.job.path))
        if not self.meter.connected:
            self.meter.connect()
        if self.meter.live:
            self._switch_off(self.meter)
        if labels := self.unconfirmed.labels:
            raise InputError(f"switch off {labels[0]} by hand first, and then press h")
        return self.meter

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

    def upload(self, protocol: Protocol, overwrite: bool = False) -> None:
        """Plan a run of this protocol, and load it if the meter takes one."""
        meter, job = self._for_lines(), self.session.open_job
        if self.switches:
            meter.retry(meter.sequence_driver.refresh, self)
        run = new_run(job, protocol, None, meter, self.settings(meter.profile), overwrite)
        for state in list(self.session.lines.values()):
            if state.run and job.run(state.run.id).given_up:
                self.session.reload(state.line)
        self.session.reload(line_of(job, run))
        if self.switches:
            self.session.expect_readings()
            prepare_meter(job, run, meter, overwrite, self)
            self.inform(f"uploaded {run.count:,} quadrupoles, {proof_of_upload(meter.profile)}")

    def contact(self, electrode: int, ohm: float) -> None:
        if self._line:
            self._line.contacts = self._line.contacts | {electrode: ohm}

    def measure_contacts(self, electrodes: Sequence[int] | None = None) -> None:
        """Test the contacts of these electrodes, or of the whole current line. Current flows."""
        meter, self._line = self._ready(), self.session.state
        if not self.switches or "contact-test" not in meter.profile.can:
            raise InputError("this meter has no test of a whole line")
        chosen = electrodes or self._line.plan.survey.used.tolist()
        measure_contacts(self.session.open_job, self._line.line.id, meter, chosen, self)
        self.inform(contact_advice(self._line.contacts) or "the contacts are good")

    def test_spread(self, overwrite: bool = False) -> None:
        """Test all contacts, and then the wiring if that is due. Current flows.

        After a poor contact the wiring waits, because the crew will go to that electrode.
        """
        self.measure_contacts()
        state = self.session.state
        if state.wiring_is_due and not (self.stop_request or poor_electrodes(state.contacts)):
            self.test_wiring(overwrite)

    def test_wiring(self, overwrite: bool = False) -> None:
        """Run the wiring test on the current line. Current flows."""
        meter, job, state = self._for_lines(), self.session.open_job, self.session.state
        require_switching(meter.profile)
        if (run := state.run or last_run(job, state.line.name)) is None:
            raise InputError("choose a protocol first (3)")
        self._refuse_mixed_data(state.line.id)
        if self.simulator and meter.profile.is_networked:
            self.simulator.lay_out(job.protocol(run))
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
            state.latest.extend(readings)
            state.taken = readings[-1].row
            self.session.check(state, final=False)

    def _wait_for_crew(self, prompt: str) -> None:
        self._placed.clear()
        self.prompt = prompt
        while not (self.stop_request or self._placed.wait(0.02)):
            continue
        self.prompt = None

    def odd_point(self, text: str) -> bool:
        self.warn(text)
        self.doubt = text
        self._wait_for_crew(text)
        self._again, self.doubt = bool(self.doubt) and self.stop_request is None, ""
        return self._again

    def accept_point(self) -> None:
        """Accept the doubtful point of a sounding, and go on to the next."""
        self.doubt = ""
        self.electrodes_placed()

    def move_electrodes(self, quadrupole: tuple[int, ...], text: str) -> bool:
        if not self._again:
            self._wait_for_crew(text)
        self._again = False
        if self.simulator:
            self.simulator.place(*quadrupole)
        return self.stop_request is None

    def electrodes_placed(self) -> None:
        """Let the measurement go on, because the crew has placed the electrodes."""
        if self.prompt:
            self.prompt = None
            self._placed.set()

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
                self.simulator.lay_out(job.protocol(state.run))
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

    def sounding_stored(self, sounding: StoredSounding, count: int, text: str) -> None:
        self.session.soundings.reload(sounding.id).latest = text

    def new_sounding(
        self, name: str, setup: SoundingSetup, replaces: StoredSounding | None = None
    ) -> None:
        """Measure a new sounding. Current flows."""
        meter, soundings = self._ready(), self.session.soundings
        stored = start_sounding(
            self.session.open_job, name, setup, meter, self.settings(meter.profile), self, replaces
        )
        soundings.current, self.last_setup = soundings.reload(stored.id), setup
        try:
            self.continue_sounding()
        finally:
            if replaces:
                soundings.reload(replaces.id)

    def continue_sounding(self, again: bool = False) -> None:
        """Continue the current sounding.

        With ``again``, measure its bad points again, or for TDEM a new sounding that replaces it.
        Current flows.
        """
        meter, job, soundings = self._ready(), self.session.open_job, self.session.soundings
        state = soundings.state
        setup, stored = setup_of(job, state.stored)
        if self.sounding_method == "tdem" and again:
            return self.new_sounding("", setup, state.stored)
        settings = self.settings(meter.profile)
        if self.sounding_method == "tdem":  # All sweeps of a stack need the same waveform.
            settings = settings_for(meter.profile, stored)
        if self.simulator and self.sounding_method == "tdem":
            self.simulator.walk_to(setup.along or 0)
        elif self.simulator and setup.longest:
            self.simulator.lay_out(spread_protocol(schlumberger(setup.longest)))
        state.measuring, state.settled, state.latest, self._again = True, False, "", False
        try:
            return measure_sounding(job, state.stored, meter, settings, self)
        finally:
            state.measuring = False
            soundings.reload(state.stored.id)

    def download(self) -> None:
        """Copy the meter's memory into the job."""
        meter, self._line = self._ready(), None
        require(meter.profile, "download")
        self.session.show_added([download_memory(self.session.open_job, meter, self)])

    def capture(self, profile: Profile, port: str, baud: int | None) -> None:
        """Listen on a port, and put what the instrument sends into the job."""
        self.job = self.session.open_job
        link = link_to(profile, port, Traffic(), baud)
        self.session.show_added(capture(self.job, profile, link, self))

    def watch(self, path: Path) -> None:
        """Show an export as it grows. When the crew stops that, it goes into the job."""
        self.job, before = self.session.open_job, self.session.current
        watcher = Watcher(path, progress=lambda stage, _: self.say("note", stage))
        try:
            for update in watcher.follow(stop=lambda: self.stop_request):
                if update.remark:
                    self.warn(update.remark)
                if isinstance(update.result, SoundingResult):
                    self.session.show_added([add_sounding(self.job, update.result.sounding)])
                    if isinstance(update.result, WaveResult):
                        self.inform(latest_hit(update.result))
                elif isinstance(update.result, CheckResult):
                    state = LineState.watched(update.result)
                    state.alarms = watcher.alarms(update.path)
                    self.session.current = state
                for fault in update.alarms:
                    self.alarm(fault)
        finally:
            self.session.current = before
        for file in watcher.followed:
            if not is_job(file):
                data = read_bytes(file)
                contents = contents_of(data, file, partial=True)
                self.session.show_added(import_file(self.job, contents, file.name, data))
