"""The app's connection to a meter, and whether its cables are live."""

import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from lastlook.acquisition.acquire import settings_of
from lastlook.acquisition.callbacks import MAY_BE_ON, MessageKind, OperatorCallbacks
from lastlook.acquisition.connection import (
    LIVE,
    PATIENCE,
    InstrumentConnection,
    meter_label,
    require,
)
from lastlook.acquisition.doctor.contact import FirstContact, examine, transcript_name
from lastlook.acquisition.gps_receiver import Receiver
from lastlook.acquisition.simulate import simulate
from lastlook.errors import InputError, InstrumentError, StoppedError, TransmitterError
from lastlook.formats.atomic_write import write_files
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Profile, Settings
from lastlook.instruments.simulators.server import Simulator
from lastlook.instruments.traffic import traffic_log
from lastlook.job.surveys import SIMULATED
from lastlook.session.job import JobSession
from lastlook.session.live_cables import UnconfirmedMeters

SIMULATOR_SPEED = 10.0


class MeterSession(OperatorCallbacks):
    """Connects to a meter, tracks whether the cables are live, and waits for the crew."""

    receiver: Receiver | None = None

    def __init__(self, session: JobSession) -> None:
        self.session = session
        self.meter: InstrumentConnection | None = None
        self.simulator: Simulator | None = None
        self.unconfirmed = UnconfirmedMeters()
        self._found_on: set[str] = set()
        """Those of the unconfirmed meters that a first contact has found transmitting."""
        self.asked: dict[str, float | None] = {}
        """Settings that the crew has changed."""
        self.stage: tuple[str, float] | None = None
        self.prompt: str | None = None
        """Where the operator is to put the electrodes."""
        self.patience = PATIENCE
        self._placed = threading.Event()
        self._again = False
        """The crew has just said to measure the same point again."""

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
        state = "was found ON" if self._found_on.issuperset(labels) else "could NOT be switched off"
        return f"The transmitter {state} ({', '.join(labels)}). {LIVE}."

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
    def tests_contacts(self) -> bool:
        """Whether the connected meter tests the contacts of a whole line on request."""
        return bool(self.switches and (meter := self.meter) and "contact-test" in meter.profile.can)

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

    def first_contact(
        self, profile: Profile, port: str | None, baud: int | None
    ) -> tuple[FirstContact, Path]:
        """Examine the instrument on ``port``, or a simulator. Return the result and its transcript.

        A meter that is found transmitting counts as live until it is switched off.
        """

        def progress(stage: str, share: float) -> None:
            if self.stop_request:
                raise StoppedError("the first contact was stopped")
            self.progress(f"{stage}; no current flows", share)

        if self.meter:
            raise InputError("disconnect the instrument first (d)")
        self.job = self.session.job
        with ExitStack() as stack:
            port = port or stack.enter_context(simulate(profile.id, speed=SIMULATOR_SPEED)).port
            contact = examine(profile, port, baud, progress=progress)
        if contact.transmitter == "on":
            self._found_on.add(label := meter_label(profile, contact.port))
            self.unconfirmed.add(label, None)
            self.log_transmitter(label, MAY_BE_ON)
        path = (self.job.path.parent if self.job else Path()) / transcript_name(profile)
        write_files({path: contact.transcript})
        return contact, path

    def take_over(self) -> None:
        """End the program that is in the way on the meter. The crew has agreed to that."""
        self._connected.take_over(self)

    def may_take_over(self, message: str) -> bool:
        return True  # The app asks before it calls ``take_over``.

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
        self._found_on.discard(meter.label)
        meter.switch_off()
        self._record_off(meter.label, "confirmed off")

    def _record_off(self, label: str, state: str) -> None:
        self.log_transmitter(label, state)
        self.unconfirmed.remove(label)
        self._found_on.discard(label)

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

    @property
    def _connected(self) -> InstrumentConnection:
        """The meter, whose link may be lost. ``InputError`` is raised if there is none."""
        if self.meter is None:
            raise InputError("connect an instrument first (2)")
        return self.meter

    def _ready(self) -> InstrumentConnection:
        """Return the meter, connected and off. Refuse while any other meter may be live."""
        self.meter = self._connected
        self.job = self.session.open_job
        self.meter.link.traffic.move_to(traffic_log(self.job.path))
        if not self.meter.connected:
            self.meter.connect()
        if self.meter.live:
            self._switch_off(self.meter)
        if labels := self.unconfirmed.labels:
            raise InputError(f"switch off {labels[0]} by hand first, and then press h")
        return self.meter

    def _wait_for_crew(self, prompt: str) -> None:
        self._placed.clear()
        self.prompt = prompt
        while not (self.stop_request or self._placed.wait(0.02)):
            continue
        self.prompt = None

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
