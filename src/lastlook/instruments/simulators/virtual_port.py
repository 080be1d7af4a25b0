"""The instrument's end of a port: a pseudo-terminal, or a loopback socket where there is none."""

import os
import select
import shutil
import socket
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from lastlook.instruments.ports import SIMULATOR_FOLDER


class FarEnd(ABC):
    """The instrument's end of a port. The host is the program at the other end."""

    port: str
    """The name that a host opens. It stays the same after the port is unplugged."""

    def plug(self) -> None:  # noqa: B027
        """Make the port available, if ``unplug`` has removed it."""

    @abstractmethod
    def unplug(self) -> None:
        """Cut the host off, as if the cable were pulled out."""

    @abstractmethod
    def exchange(self, output: bytearray, wait: float) -> bytes | None:
        """Send and remove what fits of ``output``, and return what arrives within ``wait`` seconds.

        Returns None if no host has the port open.
        """

    def close(self) -> None:
        self.unplug()


def _transfer(
    end: int | socket.socket,
    write: Callable[[bytearray], int],
    read: Callable[[int], bytes],
    output: bytearray,
    wait: float,
) -> bytes | None:
    """Do ``FarEnd.exchange`` on a non-blocking file descriptor or socket."""
    readable, writable, _ = select.select([end], [end] if output else [], [], wait)
    try:
        if writable:
            del output[: write(output)]
        return (read(4096) or None) if readable else b""
    except OSError as error:
        return b"" if isinstance(error, BlockingIOError) else None


class Terminal(FarEnd):
    """A pseudo-terminal. The port is a link to it, as its name changes when it is plugged in."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix=SIMULATOR_FOLDER))
        self.port = str(self._folder / "tty")
        self._master: int | None = None

    def plug(self) -> None:
        if self._master is None and sys.platform != "win32":
            import tty

            self._master, slave = os.openpty()
            tty.setraw(slave)
            os.symlink(os.ttyname(slave), self.port)
            os.close(slave)
            os.set_blocking(self._master, False)

    def unplug(self) -> None:
        if self._master is not None:
            Path(self.port).unlink(missing_ok=True)
            os.close(self._master)
            self._master = None

    def exchange(self, output: bytearray, wait: float) -> bytes | None:
        assert self._master is not None
        write, read = partial(os.write, self._master), partial(os.read, self._master)
        if (data := _transfer(self._master, write, read, output, wait)) is None:
            time.sleep(wait)  # With no host at the other end, select returns without waiting.
        return data

    def close(self) -> None:
        super().close()
        shutil.rmtree(self._folder, ignore_errors=True)


class Loopback(FarEnd):
    """A socket that keeps its address while unplugged, so that a host's retries reach no other."""

    def __init__(self, ending: str = "") -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}{ending}"
        self._host: socket.socket | None = None

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None

    def unplug(self) -> None:
        self._hang_up()
        with suppress(OSError):  # No host is trying to connect.
            self._listener.accept()[0].close()

    def exchange(self, output: bytearray, wait: float) -> bytes | None:
        if host := self._host:
            if (data := _transfer(host, host.send, host.recv, output, wait)) is None:
                self._hang_up()
            return data
        select.select([self._listener], [], [], wait)
        with suppress(OSError):  # No host is trying to connect.
            self._host = self._listener.accept()[0]
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return b"" if self._host else None

    def close(self) -> None:
        super().close()
        self._listener.close()


def far_end(use_socket: bool) -> FarEnd:
    """Return a pseudo-terminal, or a socket if that is asked for or no terminal can be made."""
    if not use_socket and hasattr(os, "openpty"):
        terminal = Terminal()
        with suppress(OSError):
            terminal.plug()
            return terminal
        terminal.close()
    # In place of a terminal it has the same mark in its name, by which readings count as simulated.
    return Loopback("" if use_socket else f"/{SIMULATOR_FOLDER}1")
