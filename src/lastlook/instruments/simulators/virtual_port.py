"""The far end of a port: a pseudo-terminal, or a loopback socket where there is none."""

import os
import select
import shutil
import socket
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

from lastlook.instruments.ports import SIMULATOR_FOLDER


class FarEnd(ABC):
    port: str
    """What a host gives to pyserial. It stays the same when the plug goes out and in."""

    @abstractmethod
    def plug(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def exchange(self, output: bytearray, wait: float) -> bytes | None:
        """Send what fits, and return what has come; None if no host has the port open."""

    def close(self) -> None:
        self.unplug()


class Terminal(FarEnd):
    """The port is a link to the terminal, whose own name changes each time it is plugged in."""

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
        readable, writable, _ = select.select(
            [self._master], [self._master] * bool(output), [], wait
        )
        try:
            if writable:
                del output[: os.write(self._master, output)]
            if not readable:
                return b""
            data = os.read(self._master, 4096)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:  # Nobody has the other side open, and select says so without waiting.
            time.sleep(wait)
        return data or None

    def close(self) -> None:
        super().close()
        shutil.rmtree(self._folder, ignore_errors=True)


class Loopback(FarEnd):
    """Keeps its address while unplugged, so that a host's retries reach nothing else."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._host: socket.socket | None = None

    def plug(self) -> None:
        """It listens all the time."""

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None

    def unplug(self) -> None:
        self._hang_up()
        with suppress(OSError):  # Nobody is calling.
            self._listener.accept()[0].close()

    def exchange(self, output: bytearray, wait: float) -> bytes | None:
        host = self._host
        readable, writable, _ = select.select(
            [host or self._listener], [host] if host and output else [], [], wait
        )
        try:
            if host is None:
                self._host = self._listener.accept()[0]
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return b""
            if writable:
                del output[: host.send(output)]
            if not readable:
                return b""
            data = host.recv(4096)
        except BlockingIOError:
            return b"" if host else None
        except OSError:
            data = b""
        if not data:
            self._hang_up()
        return data or None

    def close(self) -> None:
        super().close()
        self._listener.close()


def far_end(use_socket: bool) -> FarEnd:
    if not use_socket and hasattr(os, "openpty"):
        terminal = Terminal()
        try:
            terminal.plug()
        except OSError:
            terminal.close()
        else:
            return terminal
    return Loopback()
