"""The instrument's side of a field day. One task at a time, in a worker thread."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from lastlook.acquisition.acquire import prepare_meter, settings_of
from lastlook.acquisition.callbacks import MessageKind, OperatorCallbacks, StoredReading
from lastlook.acquisition.connection import LIVE, PATIENCE, InstrumentConnection, link_to, require
from lastlook.acquisition.contact_test import contact_advice, try_contacts
from lastlook.acquisition.download import capture, download_memory, import_file
from lastlook.acquisition.measure_line import measure
from lastlook.acquisition.measure_sounding import (
    SoundingSetup,
    begin,
    measure_sounding,
    setup_of,
    spread_protocol,
)
from lastlook.acquisition.runs import add_run, line_of, new_run, repeat_protocol
from lastlook.acquisition.simulate import simulate
from lastlook.acquisition.upload import proof_of_upload
from lastlook.errors import InputError, InstrumentError, TransmitterError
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
from lastlook.protocols.injections import injections
from lastlook.protocols.protocol import Protocol
from lastlook.report.summaries.sasw import latest_hit
from lastlook.sasw.result import WaveResult
from lastlook.session.job import JobSession
from lastlook.session.line import LineState
from lastlook.session.live_cables import UnconfirmedMeters
from lastlook.ves.spreads import schlumberger
from lastlook.workflows.design import seconds_per_injection
from lastlook.workflows.watch import Watcher

SIMULATOR_SPEED = 10.0


def time_for(
    protocol: Protocol, profile: Profile, settings: Settings | None, first: int = 0
) -> float | None:
    """Seconds of injection from row ``first`` on; None if the profile does not tell."""
    each = seconds_per_injection(profile, settings)
    if each is None or profile.channels is None:
        return None
    rule = profile.channels.count, profile.channels.rule
    return each * sum(1 for _ in injections(protocol.quadrupoles.tolist(), *rule, first))


class InstrumentSession(OperatorCallbacks):
    def __init__(self, day: JobSession) -> None:
        self.day = day
        self.meter: InstrumentConnection | None = None
        self.simulator: Simulator | None = None
        self.unconfirmed = UnconfirmedMeters()
        self.asked: dict[str, float | None] = {}
        """Settings that the crew has changed."""
        self.stage: tuple[str, float] | None = None
        self.prompt: str | None = None
        """Where the operator is to put the electrodes."""
        self.doubt = ""
        """Why a sounding's last point is queried."""
        self.last_setup = SoundingSetup()
        self.patience = PATIENCE
        self._placed = threading.Event()
        self._again = False
        """The crew has just said to measure the same point again."""
        self._pace = 0.0, 0, 0.0
        """When this stint began, the readings taken by then, and the seconds expected for each."""
        self._line: LineState | None = None

    def say(self, kind: MessageKind, text: str) -> None:
        self.day.say(kind, text)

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
        if self.job is not (job := self.day.job):
            self.job = job
            if job:
                self.unconfirmed.add_from(job)

    @property
    def simulated(self) -> bool:
        return self.meter is not None and SIMULATED in self.meter.identity.model

    @property
    def switches(self) -> bool:
        return self.meter is not None and isinstance(self.meter.driver, SequenceDriver)

    @property
    def sounds(self) -> str:
        """The method of the soundings that the instrument measures, if it does."""
        if self.meter is None or self.switches:
            return ""
        return "tdem" if self.meter.profile.method == "tdem" else "ves"

    def settings(self, profile: Profile) -> Settings:
        return settings_of(self.day.current.run if self.day.current else None, profile, self.asked)

    def connect(
        self,
        profile: Profile,
        port: str | None,
        baud: int | None = None,
        faults: Sequence[str] = (),
        speed: float | None = None,
    ) -> None:
        """With no port, to a simulator."""
        require(profile, "measure")
        self.job = self.day.open_job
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

    def look_in(self) -> None:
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
        if self.meter is None:
            raise InputError("connect an instrument first (2)")
        self.job = self.day.open_job
        self.meter.link.traffic.move_to(traffic_log(self.job.path))
        if not self.meter.connected:
            self.meter.connect()
        if self.meter.live:
            self._switch_off(self.meter)
        if labels := self.unconfirmed.labels:
            raise InputError(f"switch off {labels[0]} by hand first, and then press h")
        return self.meter

    def _for_lines(self) -> InstrumentConnection:
        if self.sounds == "tdem":
            raise InputError("a TDEM instrument measures soundings (0), and no line")
        return self._ready()

    def _keep_apart(self, line: int) -> None:
        """The simulator is one key away, and its readings must never join field data."""
        kinds = {SIMULATED in run.instrument for run in self.day.open_job.runs(line) if run.done}
        if kinds - {self.simulated}:
            own, other = (
                ("real", "a simulator") if self.simulated else ("simulated", "a real meter")
            )
            raise InputError(f"this line has {own} readings, so {other} cannot add to it")

    def upload(self, protocol: Protocol, overwrite: bool = False) -> None:
        """Plan a run of this protocol, and load it if the meter takes one."""
        meter, job = self._for_lines(), self.day.open_job
        if self.switches:
            meter.retry(meter.switching.refresh, self)
        run = new_run(job, protocol, None, meter, self.settings(meter.profile), overwrite)
        for state in list(self.day.lines.values()):
            if state.run and job.run(state.run.id).given_up:
                self.day.reload(state.line)
        self.day.reload(line_of(job, run))
        if self.switches:
            self.day.expect_readings()
            prepare_meter(job, run, meter, overwrite, self)
            self.inform(f"uploaded {run.count:,} quadrupoles, {proof_of_upload(meter.profile)}")

    def contact(self, electrode: int, ohm: float) -> None:
        if self._line:
            self._line.contacts = self._line.contacts | {electrode: ohm}

    def try_contacts(self, electrodes: Sequence[int] | None = None) -> None:
        meter, self._line = self._ready(), self.day.state
        if not self.switches or "contact-test" not in meter.profile.can:
            raise InputError("this meter has no test of a whole line")
        chosen = electrodes or self._line.plan.survey.used.tolist()
        try_contacts(self.day.open_job, self._line.line.id, meter, chosen, self)
        self.inform(contact_advice(self._line.contacts) or "the contacts are good")

    def stored(self, readings: list[StoredReading]) -> None:
        if state := self._line:
            for each in readings:
                state.picture.take(each.row - 1, each.apparent_resistivity, each.status)
            state.latest.extend(readings)
            state.taken = readings[-1].row
            self.day.check(state, final=False)

    def _wait_for_crew(self, words: str) -> None:
        self._placed.clear()
        self.prompt = words
        while not (self.stop_request or self._placed.wait(0.02)):
            continue
        self.prompt = None

    def odd_point(self, words: str) -> bool:
        self.warn(words)
        self.doubt = words
        self._wait_for_crew(words)
        self._again, self.doubt = bool(self.doubt) and self.stop_request is None, ""
        return self._again

    def accept_point(self) -> None:
        self.doubt = ""
        self.electrodes_placed()

    def move_electrodes(self, quadrupole: tuple[int, ...], words: str) -> bool:
        if not self._again:
            self._wait_for_crew(words)
        self._again = False
        if self.simulator:
            self.simulator.place(*quadrupole)
        return self.stop_request is None

    def electrodes_placed(self) -> None:
        if self.prompt:
            self.prompt = None
            self._placed.set()

    @property
    def seconds_left(self) -> float | None:
        """From the pace so far, once there is one."""
        if self._line is None or not self._line.measuring:
            return None
        began, taken, each = self._pace
        if (done := self._line.taken - taken) >= 3:
            each = (time.monotonic() - began) / done
        return each * self._line.to_come

    def measure(self, overwrite: bool = False) -> None:
        """Start or resume the current line's run. Current flows."""
        meter, job, state = self._for_lines(), self.day.open_job, self.day.state
        if state.run is None:
            raise InputError("this line has nothing left to measure; choose a protocol (3)")
        self._keep_apart(state.line.id)
        settings, self._line = self.settings(meter.profile), None
        try:
            if self.switches:
                prepare_meter(job, job.run(state.run.id), meter, overwrite, self)
            if self.simulator and (meter.profile.is_networked or not self.switches):
                self.simulator.lay_out(job.protocol(state.run))
            self._line = state = self.day.reload(state.line)
            if state.run:
                seconds = time_for(state.plan, meter.profile, settings, state.taken) or 0
                self._pace = time.monotonic(), state.taken, seconds / state.to_come
                state.measuring, self.stage = True, None
                measure(job, state.run, meter, settings, self)
        finally:
            state.measuring, self._line = False, None
            self.day.check(self.day.reload(state.line))

    def repeat_flagged(self, overwrite: bool = False) -> None:
        """Measure the current line's flagged readings again. Current flows."""
        meter, job, state = self._for_lines(), self.day.open_job, self.day.state
        if state.run and state.run.purpose == "repeat":
            return self.measure(overwrite)
        if state.run:
            raise InputError("finish the run first (s on Measure), or give up its rest (7)")
        if not (state.result and state.to_repeat):
            raise InputError(
                "no reading needs repeating" if state.settled else "the check is not finished"
            )
        self._keep_apart(state.line.id)
        add_run(
            job,
            state.line,
            repeat_protocol(state.result, job.points(state.line.id)),
            "repeat",
            meter,
            self.settings(meter.profile),
        )
        self.day.reload(state.line)
        return self.measure(overwrite)

    def sounded(self, sounding: StoredSounding, count: int, words: str) -> None:
        self.day.soundings.renew(sounding.id).latest = words

    def sound(
        self, name: str, setup: SoundingSetup, replaces: StoredSounding | None = None
    ) -> None:
        """Measure a new sounding. Current flows."""
        meter, book = self._ready(), self.day.soundings
        own = begin(
            self.day.open_job, name, setup, meter, self.settings(meter.profile), self, replaces
        )
        book.current, self.last_setup = book.renew(own.id), setup
        try:
            self.sound_on()
        finally:
            if replaces:
                book.renew(replaces.id)

    def sound_on(self, again: bool = False) -> None:
        """Go on with the current sounding, or measure what is wrong with it ``again``."""
        meter, job, book = self._ready(), self.day.open_job, self.day.soundings
        state = book.state
        setup, stored = setup_of(job, state.filed)
        if self.sounds == "tdem" and again:
            return self.sound("", setup, state.filed)
        settings = self.settings(meter.profile)
        if self.sounds == "tdem":  # A stack is of one waveform.
            settings = settings_for(meter.profile, stored)
        if self.simulator and self.sounds == "tdem":
            self.simulator.walk_to(setup.along or 0)
        elif self.simulator and setup.longest:
            self.simulator.lay_out(spread_protocol(schlumberger(setup.longest)))
        state.measuring, state.settled, state.latest, self._again = True, False, "", False
        try:
            return measure_sounding(job, state.filed, meter, settings, self)
        finally:
            state.measuring = False
            book.renew(state.filed.id)

    def download(self) -> None:
        meter, self._line = self._ready(), None
        require(meter.profile, "download")
        self.day.arrived([download_memory(self.day.open_job, meter, self)])

    def capture(self, profile: Profile, port: str, baud: int | None) -> None:
        self.job = self.day.open_job
        self.day.arrived(capture(self.job, profile, link_to(profile, port, Traffic(), baud), self))

    def watch(self, path: Path) -> None:
        """Show an export as it grows. When the crew stops that, it goes into the job."""
        self.job, before = self.day.open_job, self.day.current
        watcher = Watcher(path, progress=lambda stage, _: self.say("note", stage))
        try:
            for update in watcher.follow(stop=lambda: self.stop_request):
                if update.remark:
                    self.warn(update.remark)
                if isinstance(update.result, SoundingResult):
                    self.day.arrived([add_sounding(self.job, update.result.sounding)])
                    if isinstance(update.result, WaveResult):
                        self.inform(latest_hit(update.result))
                elif update.result:
                    state = LineState.watched(update.result)
                    state.alarms = watcher.alarms(update.path)
                    self.day.current = state
                for fault in update.alarms:
                    self.alarm(fault)
        finally:
            self.day.current = before
        for file in watcher.followed:
            if not is_job(file):
                data = read_bytes(file)
                self.day.arrived(
                    import_file(self.job, contents_of(data, file, partial=True), file.name, data)
                )
