"""The connection to a meter, which reconnects after a lost link and always switches off."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Self, TypeVar

from lastlook import windows
from lastlook.acquisition.callbacks import MAY_BE_ON, TRANSMITTER_EVENT, OperatorCallbacks
from lastlook.errors import InputError, InstrumentError, LinkError, TransmitterError
from lastlook.instruments.drivers.base import Identity, SequenceDriver
from lastlook.instruments.link import Link
from lastlook.instruments.ports import SIMULATOR_FOLDER
from lastlook.instruments.profile import LinkSettings, Profile
from lastlook.instruments.registry import driver_class
from lastlook.instruments.traffic import Traffic
from lastlook.job.store import Job
from lastlook.job.surveys import SIMULATED
from lastlook.validation import in_range

PATIENCE = 20.0
"""Seconds to wait for a lost link. A USB adapter takes about 5 to come back, and current should
not start again long after the crew has turned to the cables."""
USUAL_BAUD = 9600
LIVE = "Treat the cables as live until the instrument is switched off by hand"
OFF = "the transmitter is off"
"""Show this message only when the meter has just confirmed it."""
_DOING = {
    "measure": "measure",
    "upload": "take a protocol over its port",
    "download": "hand over its memory",
}
T = TypeVar("T")


def unconfirmed_in(job: Job) -> list[str]:
    """Return the labels of the meters that the job's log last shows as live."""
    changes = (text.partition(": ") for _, kind, text in job.events() if kind == TRANSMITTER_EVENT)
    latest = {label: state for state, _, label in changes}
    return [label for label, state in latest.items() if state == MAY_BE_ON]


def meter_label(profile: Profile, port: str) -> str:
    """Return the profile and the port, which is all that tells two meters apart."""
    return f"{profile.id} on {port}"


def require(profile: Profile, ability: str) -> None:
    """Raise InputError unless the instrument can "measure", "upload" or "download"."""
    if ability not in profile.can:
        raise InputError(
            f"lastlook cannot make {profile.id} {_DOING[ability]}. {profile.notes}".strip()
        )


def link_to(
    profile: Profile, port: str, traffic: Traffic, baud: int | None, plain: bool = False
) -> Link:
    """Return an unopened link with the profile's settings. ``baud`` overrides its baud rate.

    A ``plain`` link is a serial one, whatever the driver uses.
    """
    in_range(baud, "the baud rate", 50, 12_000_000, "baud")
    settings = profile.link or LinkSettings(baud=USUAL_BAUD, source="a guess")
    link_class = driver_class(profile.driver).LINK if profile.driver and not plain else Link
    return link_class(port, settings.model_copy(update={"baud": baud or settings.baud}), traffic)


class InstrumentConnection:
    """A meter's link and driver, and what is known about its transmitter.

    As a context manager, it connects on entry and closes the link on exit.

    Args:
        profile: The instrument's profile.
        port: A serial port or a URL.
        log: The file for the raw traffic, if that is to be logged.
        baud: A baud rate in place of the profile's.
        patience: Seconds for which to try to get a lost link back.
    """

    def __init__(
        self,
        profile: Profile,
        port: str,
        log: Path | None = None,
        baud: int | None = None,
        patience: float = PATIENCE,
    ) -> None:
        in_range(patience, "the patience", 0, 3600, "s")
        self.profile = profile
        self.link = link_to(profile, port, Traffic(log), baud)
        self.driver = driver_class(profile.driver or "")(self.link)
        self.identity = Identity("")
        self.connected = False
        """The instrument has identified itself correctly. Until then it gets no other command."""
        self.live = False
        """The transmitter may be on, and lastlook must switch it off."""
        self.running = False
        """When last asked, the meter was measuring, perhaps after a start from its own panel."""
        self.switch_off_failed = False
        """The transmitter may be on, and the latest attempt to switch it off failed."""
        self.verified_token: str | None = None
        """The token of the sequence that was last read back and found correct."""
        self._has_confirmed_off = False
        self._patience = patience
        self._give_up: float | None = None

    def __enter__(self) -> Self:
        try:
            self.connect()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the link and the traffic log. This does not switch the transmitter off."""
        try:
            if self.connected:
                with suppress(InstrumentError):
                    self.driver.sign_off()
        finally:
            self.connected = False
            self.link.close()
            self.link.traffic.close()

    def connect(self) -> None:
        """Open the link and identify the meter. Raise LinkError unless it is the right one."""
        self.connected = False
        self.link.open()
        try:
            self.identity = self.driver.identify()
        except LinkError:
            heard = self.link.heard
            self.link.close()
            cause = f"what answers is no {self.profile.name}" if heard else "nothing answers"
            raise LinkError(
                f"{self.link.port}: {cause}. Check {self.link.what_to_check()}"
            ) from None
        if SIMULATOR_FOLDER in self.link.port and SIMULATED not in self.identity.model:
            self.identity = replace(self.identity, model=f"{self.identity.model} {SIMULATED}")
        self.connected = True
        self._note_running()

    def take_over(self, crew: OperatorCallbacks) -> None:
        """End a program on the meter that is in the way, if the crew agrees; else raise."""
        if not (message := self.driver.other_program()):
            return
        if not crew.may_take_over(message):
            raise InputError(f"{message} --take-over lets lastlook end it")
        crew.inform("ending the meter's program; its restart takes up to a minute")
        self.driver.take_over()
        self._note_running()

    def poll(self) -> None:
        """Ask an idle meter for its state and its battery. Raises ``LinkError`` if it is gone."""
        self.driver.identify()
        self._note_running()

    def _note_running(self) -> None:
        driver = self.driver
        self.running = isinstance(driver, SequenceDriver) and driver.memory.state == "RUNNING"

    @property
    def label(self) -> str:
        return meter_label(self.profile, self.link.port)

    @property
    def sequence_driver(self) -> SequenceDriver:
        """The driver of a multi-electrode meter. Use it only with such a meter."""
        assert isinstance(self.driver, SequenceDriver)
        return self.driver

    def progressed(self) -> None:
        """Note that the link has done useful work, so that the next loss gets the full patience."""
        self._give_up = None

    def retry(self, work: Callable[[], T], crew: OperatorCallbacks) -> T:
        """Call ``work`` and return its result, starting it again after each reconnection.

        Raises LinkError if the link does not return within the patience, or if the crew stops.
        """
        while True:
            began = time.monotonic()
            try:
                done = work()
            except LinkError as error:
                if self._give_up is None or time.monotonic() - began > self._patience:
                    self._give_up = time.monotonic() + self._patience
                    danger = " The transmitter may be on." if self.live else ""
                    crew.warn(f"{error}.{danger} Trying again for {self._patience:g} s")
                self._reconnect(error, self._give_up, crew)
                crew.inform("the link is back")
            else:
                self.progressed()
                return done

    def _reconnect(self, error: LinkError, give_up: float, crew: OperatorCallbacks) -> None:
        self.connected, pause = False, 0.1
        while time.monotonic() < give_up and crew.stop_request is None:
            time.sleep(pause)
            try:
                return self.connect()
            except LinkError:
                pause = min(2 * pause, 1.0)
        self.progressed()
        raise error

    @contextmanager
    def energised(self, crew: OperatorCallbacks) -> Iterator[None]:
        """Enclose a block in which current may flow, and switch off however the block ends.

        Raises TransmitterError if the transmitter could not be switched off.
        """
        self.retry(lambda: self.driver.get_ready(crew.progress), crew)
        crew.log_transmitter(self.label, MAY_BE_ON)
        self.live = True
        try:
            with windows.staying_awake():
                yield
        except BaseException as error:
            self.make_safe(f"{error}. " if isinstance(error, Exception) and str(error) else "")
            crew.log_transmitter(self.label, "confirmed off")
            with suppress(OSError):  # The terminal may be what has gone.
                crew.inform(OFF)
            raise
        self.make_safe()
        crew.log_transmitter(self.label, "confirmed off")

    def record_off(self) -> None:
        """Note that the meter or the crew has confirmed that the transmitter is off."""
        self.live = self.running = self.switch_off_failed = False
        self._has_confirmed_off = True

    def make_safe(self, cause: str = "") -> None:
        """Switch off, unless the instrument has confirmed that since current last could flow."""
        if self.live:
            self.switch_off(cause)

    def switch_off(self, cause: str = "") -> None:
        """Switch off, connecting again if need be, and wait for the meter to confirm it.

        Raises ``TransmitterError`` if it does not. ``cause`` is put in front of that message.
        """
        tries = 2 if self.connected else 1
        while tries:
            try:
                if not self.connected:
                    self.connect()
                self.driver.switch_off()
                return self.record_off()
            except InstrumentError:
                self.connected = False
                tries -= 1
            except KeyboardInterrupt:
                continue  # This takes seconds at most, and matters more than leaving at once.
        self.live |= self.running or not self._has_confirmed_off
        self.switch_off_failed = self.live
        raise TransmitterError(f"{cause}The transmitter could NOT be switched off. {LIVE}.")
