"""Links to a GPS receiver over the network: to its own TCP port, or to gpsd."""

import json
import re
import socket
from contextlib import suppress

from lastlook.errors import InputError, LinkError
from lastlook.instruments.link import LONGEST_REPLY, TICK, Link
from lastlook.instruments.profile import LinkSettings
from lastlook.instruments.traffic import Traffic

CONNECTING = 3.0
"""Seconds allowed for a connection."""
GPSD_PORT = 2947
_ADDRESS = re.compile(
    r"\w+://(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[\da-f:.]+\])(?::(?P<port>\d{1,5}))?"
    r"(?:/|:?(?P<device>/[!-~]{1,120}))?",
    re.IGNORECASE | re.ASCII,
)


class TcpLink(Link):
    """A connection to a receiver that serves NMEA on a TCP port. Nothing is sent to it."""

    FORM = "tcp://HOST:PORT, with the port number that is set in the receiver"
    USUAL_PORT = 0
    TAKES_DEVICE = False

    def __init__(self, port: str, settings: LinkSettings, traffic: Traffic) -> None:
        super().__init__(port, settings, traffic)
        found = _ADDRESS.fullmatch(self.port)
        number = int(found["port"] or self.USUAL_PORT) if found else 0
        if not found or not 0 < number < 65_536 or (found["device"] and not self.TAKES_DEVICE):
            raise InputError(f"{self.port} is no GPS address; write it as {self.FORM}")
        self.address = found["host"].strip("[]"), number
        self._device = found["device"]
        self._socket: socket.socket | None = None
        self._greeting = b""

    @property
    def is_gpsd(self) -> bool:
        """True once the other end has greeted as gpsd does."""
        return re.search(rb'"class": ?"VERSION"', self._greeting) is not None

    def open(self) -> None:
        self.close()
        try:
            self._socket = socket.create_connection(self.address, CONNECTING)
        except socket.gaierror:
            raise LinkError(f"{self.port}: no host of that name is known") from None
        except ConnectionRefusedError:
            raise LinkError(f"{self.port}: nothing listens on that port") from None
        except OSError as error:
            cause = error.strerror or "no answer"
            raise LinkError(f"{self.port}: the host is not reached ({cause})") from None
        self._socket.settimeout(TICK)
        self._greeting, self.heard = b"", 0

    def close(self) -> None:
        connection, self._socket = self._socket, None
        if connection is not None:
            connection.close()

    def _lost(self) -> LinkError:
        self.close()
        return LinkError(f"{self.port}: the link is lost; the network or the other end is down")

    def receive(self) -> bytes:
        try:
            data = self._socket.recv(LONGEST_REPLY) if self._socket else b""
        except TimeoutError:
            return b""
        except OSError:
            raise self._lost() from None
        if not data:
            raise self._lost()
        self.heard += len(data)
        self._greeting += data[: 256 - len(self._greeting)]
        return data


class GpsdLink(TcpLink):
    """A connection to gpsd, which reports nothing until it is asked to watch."""

    FORM = "gpsd://HOST or gpsd://HOST:PORT"
    USUAL_PORT = GPSD_PORT
    TAKES_DEVICE = True

    def receive(self) -> bytes:
        """Return what has arrived. The request goes only to what has greeted as gpsd."""
        had_greeted, data = self.is_gpsd, super().receive()
        if self._socket and self.is_gpsd and not had_greeted:
            # "raw" passes a receiver's own NMEA on. "nmea" would add sentences that gpsd makes for
            # a binary receiver, which are rounded to 0.0001 minute, or 18 cm.
            watch: dict[str, object] = {"enable": True, "json": True, "raw": 1}
            watch |= {"device": self._device} if self._device else {}
            request = f"?WATCH={json.dumps(watch, separators=(',', ':'))}\n"
            with suppress(OSError):  # The next read finds that the link is lost.
                self._socket.sendall(request.encode())
        return data


def network_link(port: str) -> type[TcpLink] | None:
    """Return the kind of link for a GPS address, or None for a serial port."""
    scheme = re.match(r"(tcp|gpsd):", port.strip().lower())
    return {"tcp": TcpLink, "gpsd": GpsdLink}[scheme[1]] if scheme else None
