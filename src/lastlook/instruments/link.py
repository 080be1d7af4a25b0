"""Moves bytes over a serial port, a socket:// or an rfc2217:// address. Knows no commands."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import get_args

import serial

from lastlook.errors import InputError, LinkError
from lastlook.instruments.ports import address_mistake, why_not_open, without_password
from lastlook.instruments.profile import Handshake, LinkSettings
from lastlook.instruments.traffic import Traffic

LONGEST_REPLY = 4096
"""Bytes that are kept while waiting for a reply's end. Older ones are only in the log."""
TICK = 0.02
"""Seconds for which one read blocks."""
WRITE_TIMEOUT = 2.0
DSR_WAIT = 2.0
"""Seconds for which a command waits for DSR. It is then sent anyway, as it may be a stop."""
_HANDSHAKE = re.compile(r"[?&]handshake=([^&]*)$")
_COM_PORT = re.compile(r"(?i)(?:\\\\\.\\)?(com[0-9]+):?")


class Link:
    """A connection to a port. ``?handshake=NAME`` after it overrides the profile's handshake."""

    def __init__(self, port: str, settings: LinkSettings, traffic: Traffic) -> None:
        self.port = without_password(port)
        if chosen := _HANDSHAKE.search(self.port):
            if chosen[1] not in get_args(Handshake):
                raise InputError(f"the handshake is one of {', '.join(get_args(Handshake))}")
            self.port = self.port[: chosen.start()]
            settings = settings.model_copy(update={"handshake": chosen[1]})
        if named := _COM_PORT.fullmatch(self.port):
            self.port = named[1].upper()  # A job knows a meter that may be live by this name.
        self.settings = settings
        self.traffic = traffic
        self.heard = 0
        """Bytes received since the port was opened."""
        self.only_fetches = False
        """True if no current is ordered over this link, so that its loss need not stop a meter."""
        self.is_recorded = False
        """True if a replay must find the same bytes, so that no request gets a random number."""
        self._serial: serial.Serial | None = None
        self._buffer = b""
        self._dsr_is_wired = False

    def what_to_check(self) -> str:
        """Return what to check when the port opens but the instrument does not identify itself."""
        check = "--device" if self.heard else "the cable, the port, that the instrument is on"
        return f"{check}, and the baud rate ({self.settings.baud})"

    def open(self) -> None:
        """Open or reopen the port. Raises ``LinkError``, which names the cause."""
        self.close()
        settings = self.settings
        if mistake := address_mistake(self.port):
            raise LinkError(f"{self.port} cannot be opened: {mistake}")
        try:
            self._serial = serial.serial_for_url(
                self.port,
                baudrate=settings.baud,
                bytesize=settings.data_bits,
                parity=settings.parity[0].upper(),
                stopbits=settings.stop_bits,
                xonxoff=settings.handshake == "xon-xoff",
                rtscts=settings.handshake == "rts-cts",
                dsrdtr=False,  # pyserial obeys DSR on Windows only, so ``send`` waits for it.
                timeout=TICK,
                write_timeout=None if self.port.startswith("rfc2217:") else WRITE_TIMEOUT,
                exclusive=True,
            )
        except Exception as error:  # Each of pyserial's back ends has errors of its own.
            raise LinkError(why_not_open(self.port, error)) from None
        self._buffer, self.heard, self._dsr_is_wired = b"", 0, False
        self.traffic.remark(f"opened {self.port} at {settings.baud} baud")

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            with suppress(OSError):  # An adapter that was pulled out cannot be closed either.
                port.close()
            self.traffic.remark("closed")

    @contextmanager
    def _port(self) -> Iterator[serial.Serial]:
        """Yield the open port. An ``OSError`` closes it, and is raised as ``LinkError``."""
        lost = f"{self.port}: the link is lost; the cable or the adapter may be out"
        if self._serial is None:
            raise LinkError(lost)
        try:
            yield self._serial
        except OSError as error:
            self.traffic.remark(str(error))
            self.close()
            raise LinkError(lost) from None

    def _wait_for_dsr(self, port: serial.Serial) -> None:
        """Wait while the instrument holds DSR low, if this cable has ever shown it high."""
        deadline = time.monotonic() + DSR_WAIT
        with suppress(OSError):  # Some ports have no such line. A lost one fails in the write.
            while not (is_ready := port.dsr) and self._dsr_is_wired and time.monotonic() < deadline:
                time.sleep(TICK)
            self._dsr_is_wired |= is_ready

    def send(self, data: bytes) -> None:
        """Write and log the bytes. Raises ``LinkError`` if the link is lost."""
        with self._port() as port:
            if self.settings.handshake == "dtr-dsr":
                self._wait_for_dsr(port)
            port.write(data)
        self.traffic.record(">", data)

    def receive(self) -> bytes:
        """Return the bytes that have arrived, after waiting ``TICK`` seconds at most."""
        with self._port() as port:
            data = port.read(1)
            if data and self.port.startswith("socket:"):
                port.timeout = 0  # A socket tells only whether anything waits, and not how much.
                with suppress(OSError):  # A lost link fails again in the next call.
                    data += port.read(LONGEST_REPLY)
                port.timeout = TICK
            else:
                while data and len(data) < LONGEST_REPLY and (waiting := port.in_waiting):
                    data += port.read(min(waiting, LONGEST_REPLY))
        if data:
            self.heard += len(data)
            self.traffic.record("<", data)
        return data

    def read_until(
        self, end: re.Pattern[bytes], timeout: float, quiet: float | None = None
    ) -> bytes | None:
        """Return the bytes before ``end``, or None if it does not arrive in ``timeout`` seconds.

        If ``quiet`` is given, that many seconds of silence also end a reply. With a time-out of 0,
        only the bytes that have already been received are searched.
        """
        last = time.monotonic()
        deadline = last + timeout
        while not (found := end.search(self._buffer)):
            now = time.monotonic()
            if quiet is not None and self._buffer and now - last > quiet:
                reply, self._buffer = self._buffer, b""
                return reply
            if now >= deadline:
                return None
            if data := self.receive():
                self._buffer, last = self._buffer[-LONGEST_REPLY:] + data, time.monotonic()
        reply, self._buffer = self._buffer[: found.start()], self._buffer[found.end() :]
        return reply

    def discard(self) -> None:
        """Drop the bytes received so far, so that they are not taken for the next reply."""
        with self._port() as port:
            waiting = port.in_waiting
        if waiting:
            self.receive()
        self._buffer = b""
