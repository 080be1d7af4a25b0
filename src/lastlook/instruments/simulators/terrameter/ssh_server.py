"""A real SSH and SFTP server on 127.0.0.1, for a simulated Terrameter.

It runs no command: lines go to the simulator as text. SFTP reaches one folder, where it can only
list, read and write files. Import this only after ``load_library``.
"""

import queue
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, Protocol

import asyncssh
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from lastlook.instruments.ports import SIMULATOR_FOLDER
from lastlook.instruments.simulators.virtual_port import FarEnd
from lastlook.instruments.ssh import EventLoop

LONGEST_LINE = 1000


class Machine(Protocol):
    """What the server needs of the simulated meter. Its methods run in the simulator's thread."""

    password: str
    refused: list[str]
    """The file operations that a host has tried and the server does not allow."""

    def has_fault(self, *kinds: str) -> bool: ...
    def logged_in(self, shell: "Session") -> None: ...
    def typed(self, shell: "Session", line: str) -> None: ...
    def hung_up(self, shell: "Session") -> None: ...
    def run(self, command: str) -> tuple[int, str]: ...


def host_key(number: int = 0) -> asyncssh.SSHKey:
    """Return a key that is no secret. It is fixed, because simulators reuse each other's ports."""
    key = Ed25519PrivateKey.from_private_bytes(bytes([number]) * 32)
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    return asyncssh.import_private_key(key.private_bytes(*form, serialization.NoEncryption()))


class Session:
    """A shell, or a single command."""

    def __init__(self, port: "SshPort", process: asyncssh.SSHServerProcess[str]) -> None:
        self._port, self._process = port, process
        self.environment: set[str] = set()

    async def serve(self) -> None:
        """Pass the host's command, or its lines, to the machine."""
        machine, events, process = self._port.machine, self._port.events, self._process

        def run(command: str) -> None:
            status, text = machine.run(command)
            self.write(text, status)

        if process.command is not None or process.subsystem:
            events.put(partial(run, process.command or ""))
            return await process.wait_closed()
        events.put(partial(machine.logged_in, self))
        rest = ""
        with suppress(Exception):  # Any error, signal or break ends the shell.
            while text := await process.stdin.read(LONGEST_LINE):
                *lines, rest = (rest[-LONGEST_LINE:] + text.replace("\r", "\n")).split("\n")
                for line in lines:
                    events.put(partial(machine.typed, self, line))
        events.put(partial(machine.hung_up, self))
        return process.close()

    def write(self, text: str, status: int | None = None) -> None:
        """Print a text, from any thread. An exit status ends the session."""

        def write() -> None:
            with suppress(OSError):  # The host has gone.
                self._process.stdout.write(text)
                if status is not None:
                    self._process.exit(status)

        self._port.thread.loop.call_soon_threadsafe(write)


class _Files(asyncssh.SFTPServer):
    """The meter's files. No link can be made, so no path leads out of the folder."""

    def __init__(self, port: "SshPort", channel: asyncssh.SSHServerChannel[bytes]) -> None:
        super().__init__(channel, chroot=bytes(port.folder))
        self._refused = port.machine.refused

    def _refuse(self, *arguments: Any, **_: Any) -> NoReturn:
        self._refused.append(str(arguments))
        raise asyncssh.SFTPPermissionDenied("the simulator only lists, reads and writes files")

    remove = rmdir = mkdir = rename = posix_rename = symlink = link = readlink = _refuse
    setstat = lsetstat = fsetstat = open56 = _refuse

    def map_path(self, path: bytes) -> bytes:
        if b"\\" in path or b":" in path:  # On Windows these could name a parent or a drive.
            raise asyncssh.SFTPNoSuchFile("no such file")
        return super().map_path(path)


class _Login(asyncssh.SSHServer):
    """One connection. The base class refuses every kind of forwarding."""

    def __init__(self, port: "SshPort") -> None:
        self._port = port

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self._connection = conn
        self._port.connections.add(conn)
        if self._port.machine.has_fault("unplugged", "silence"):
            self._port.thread.loop.call_soon(conn.abort)

    def connection_lost(self, exc: Exception | None) -> None:
        self._port.connections.discard(self._connection)

    def password_auth_supported(self) -> bool:
        return True

    def validate_password(self, username: str, password: str) -> bool:
        return username == "root" and self._port.machine.password in ("", password)


class SshPort(FarEnd):
    """Serves a machine's shell, and the files in ``folder``."""

    def __init__(self, machine: Machine, folder: Path, clean_up: Callable[[], None]) -> None:
        self.machine, self.folder, self._clean_up = machine, folder, clean_up
        self.events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self.connections: set[asyncssh.SSHServerConnection] = set()
        self.thread = EventLoop()
        self.server = self.thread.run(self._listen())
        self.port = f"ssh://root@127.0.0.1:{self.server.get_port()}"

    async def _listen(self) -> asyncssh.SSHAcceptor:
        return await asyncssh.listen(
            "127.0.0.1",
            0,
            family=socket.AF_INET,
            server_factory=partial(_Login, self),
            server_host_keys=[host_key()],
            server_version=f"{SIMULATOR_FOLDER}1",
            process_factory=lambda process: Session(self, process).serve(),
            sftp_factory=partial(_Files, self),
            config=None,
            gss_host=None,
            agent_forwarding=False,
            line_editor=False,
            errors="replace",
        )

    def _cut_off_hosts(self) -> None:
        for connection in self.connections.copy():
            self.thread.loop.call_soon_threadsafe(connection.abort)

    def unplug(self) -> None:
        self._cut_off_hosts()
        self.exchange(bytearray(), 0)

    def exchange(self, output: bytearray, wait: float) -> bytes | None:
        """Hand the hosts' events to the machine, which writes to its sessions itself."""
        with suppress(queue.Empty):
            event = self.events.get(timeout=wait)
            while True:
                event()
                event = self.events.get_nowait()
        return b""

    def close(self) -> None:
        self.thread.loop.call_soon_threadsafe(self.server.close)
        self._cut_off_hosts()
        self.thread.close()
        self._clean_up()
