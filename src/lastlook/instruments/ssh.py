"""A link over SSH: a shell, single commands, and files by SFTP.

It reads no SSH configuration or keys of the user's, and uses no agent, proxy or forwarding.
"""

import asyncio
import os
import queue
import re
import threading
import warnings
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import unquote

from lastlook.errors import InputError, InstrumentError, LinkError
from lastlook.instruments.link import TICK, Link
from lastlook.instruments.profile import LinkSettings
from lastlook.instruments.state import state_folder
from lastlook.instruments.traffic import Traffic
from lastlook.limits import MOST_BYTES

if TYPE_CHECKING:
    import asyncssh

PASSWORD = "LASTLOOK_SSH_PASSWORD"
FORM = "ssh://USER@HOST[:PORT], perhaps with ?cables=NAME or ?project=NAME"
INSTALL = "a Terrameter LS needs lastlook's extra: pip install '.[terrameter]' in the checkout"
ANSWER, TRANSFER = 10.0, 120.0
"""Seconds allowed for a login or a command, and for copying a file."""
KEEP_ALIVE = 2
"""Seconds between signs of life. The link counts as lost when three go unanswered."""
_ADDRESS = re.compile(
    r"ssh://(?:(?P<user>[^:@/?]+)(?::(?P<password>.*))?@)?(?P<host>[\w.-]+|\[[\da-f:]+\])"
    r"(?::(?P<port>\d{1,5}))?/?(?:\?(?P<option>cables|project)=(?P<value>.+))?",
    re.IGNORECASE,
)
T = TypeVar("T")


@dataclass(frozen=True)
class Address:
    """A meter's address and login, and any option that follows them."""

    host: str
    port: int
    user: str
    password: str = field(repr=False)
    options: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Read an address. The password may come from the environment. Raises ``InputError``."""
        found = _ADDRESS.fullmatch(text.strip())
        if not found or not 0 < (port := int(found["port"] or 22)) < 65_536:
            raise InputError(f"a Terrameter's port is {FORM}")
        password = unquote(found["password"] or "") or os.environ.get(PASSWORD, "")
        options = {found["option"].lower(): unquote(found["value"])} if found["option"] else {}
        return cls(found["host"].lower(), port, unquote(found["user"] or "root"), password, options)

    def __str__(self) -> str:
        """The address alone, which is the same however a meter's options are given."""
        return f"ssh://{self.user}@{self.host}{'' if self.port == 22 else f':{self.port}'}"


def load_library() -> None:
    """Import asyncssh. Raises ``InputError`` if it is not installed."""
    try:
        with warnings.catch_warnings(action="ignore"):  # It names ciphers that are deprecated.
            import asyncssh  # noqa: F401
    except ImportError:
        raise InputError(INSTALL) from None


class EventLoop:
    """An asyncio loop in a thread of its own."""

    def __init__(self) -> None:
        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever, name="ssh", daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, T], seconds: float | None = None) -> T:
        """Wait for the result of ``work``. Raises ``TimeoutError`` after ``seconds``."""
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, seconds), self.loop).result()

    def close(self) -> None:
        async def end_tasks() -> None:
            await asyncio.sleep(0.001)  # Connections that were just aborted close their sockets.
            while others := asyncio.all_tasks() - {asyncio.current_task()}:
                for task in others:
                    task.cancel()
                await asyncio.wait(others, timeout=0.05)

        self.run(end_tasks())
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()


class KnownHost:
    """The key that a meter showed at its first login, kept in lastlook's own folder."""

    def __init__(self, address: Address) -> None:
        self.path = state_folder() / "known_hosts"
        self.name = f"[{address.host.strip('[]')}]:{address.port}"
        self.shown = ""
        try:
            text = self.path.read_text("utf-8", "replace") if self.path.exists() else ""
        except OSError as error:
            raise InstrumentError(f"{self.path} cannot be read: {error.strerror}") from None
        rows = (line.split() for line in text.splitlines())
        self._keys = [" ".join(row[1:3]) for row in rows if row[:1] == [self.name]]

    def accepts(self, key: str) -> bool:
        self.shown = key
        return not self._keys or key in self._keys

    def remember(self) -> None:
        """Store the key that was shown, if this was the first login."""
        if self._keys:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="utf-8") as file:
                file.write(f"\n{self.name} {self.shown}")
        except OSError as error:
            raise InstrumentError(f"{self.path} cannot be written: {error.strerror}") from None


class SshLink(Link):
    """``send`` and ``receive`` use a shell on a terminal. Each ``open`` starts a new one."""

    def __init__(self, port: str, settings: LinkSettings, traffic: Traffic) -> None:
        self.address = Address.parse(port)
        super().__init__(str(self.address), settings, traffic)
        self.logins = 0
        self.server = ""
        """The name and version that the SSH server gives."""
        self._loop: EventLoop | None = None
        self._connection: asyncssh.SSHClientConnection | None = None
        self._output: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        """What the shell has printed, and None when it has ended."""

    def what_to_check(self) -> str:
        return "the address, and that the meter has finished starting"

    async def _log_in(self, known: KnownHost) -> None:
        import asyncssh

        output = self._output = queue.SimpleQueue()

        class Client(asyncssh.SSHClient):
            def validate_host_public_key(self, host: str, addr: str, port: int, key: Any) -> bool:
                return known.accepts(" ".join(key.export_public_key().decode().split()[:2]))

        class Shell(asyncssh.SSHClientSession[bytes]):
            def data_received(self, data: bytes, datatype: int | None) -> None:
                output.put(data)

            def connection_lost(self, exc: Exception | None) -> None:
                output.put(None)

        connection = self._connection = await asyncssh.connect(
            self.address.host.strip("[]"),
            self.address.port,
            username=self.address.user,
            password=self.address.password,
            client_factory=Client,
            known_hosts=([], [], []),  # So every key goes to ``Client``, before any password.
            config=None,
            client_keys=None,
            agent_path=None,
            gss_host=None,
            x509_trusted_certs=None,
            keepalive_interval=KEEP_ALIVE,
            keepalive_count_max=3,
        )
        known.remember()
        self.server = connection.get_extra_info("server_version", "")
        self._shell, _ = await connection.create_session(Shell, term_type="vt100", encoding=None)
        self._files = await connection.start_sftp_client(path_errors="replace")

    def open(self) -> None:
        self.close()
        load_library()
        import asyncssh

        known, self._loop = KnownHost(self.address), EventLoop()
        try:
            self._loop.run(self._log_in(known), ANSWER)
        except (asyncssh.Error, OSError, ValueError, InstrumentError) as error:
            self.close()
            if isinstance(error, asyncssh.HostKeyNotVerifiable):
                raise InstrumentError(
                    f"{self.port}: its host key has changed, so no password was sent. If this is "
                    f"another meter, or it was updated, delete {known.name} from {known.path}"
                ) from None
            if isinstance(error, asyncssh.PermissionDenied):
                advice = f"Check the user, and put the password into {PASSWORD}"
                raise InstrumentError(f"{self.port}: the login is refused. {advice}") from None
            if isinstance(error, InstrumentError):
                raise
            cause = getattr(error, "strerror", None) or getattr(error, "reason", "no answer")
            raise LinkError(f"{self.port}: no SSH server is reached there ({cause})") from None
        self.heard, self.logins = 0, self.logins + 1
        self.traffic.remark(f"opened {self.port}")

    def close(self) -> None:
        loop, connection = self._loop, self._connection
        self._loop = self._connection = None
        if loop and connection:
            loop.loop.call_soon_threadsafe(connection.abort)
            self.traffic.remark("closed")
        if loop:
            loop.close()

    def lost(self, cause: str = "the network or the meter is down") -> LinkError:
        """Close the link, and return the error to raise."""
        self.close()
        return LinkError(f"{self.port}: the link is lost; {cause}")

    def _call(self, work: Coroutine[Any, Any, T], seconds: float, path: str = "") -> T:
        import asyncssh

        if self._loop is None:
            work.close()
            raise self.lost()
        try:
            return self._loop.run(work, seconds)
        except (asyncssh.SFTPConnectionLost, asyncssh.SFTPNoConnection):
            raise self.lost() from None
        except asyncssh.SFTPError as error:
            raise InstrumentError(f"the meter refuses {path}: {error.reason}") from None
        except (asyncssh.Error, OSError):
            raise self.lost() from None

    def send(self, data: bytes) -> None:
        async def write() -> None:
            self._shell.write(data)

        self._call(write(), ANSWER)
        self.traffic.record(">", data)

    def receive(self) -> bytes:
        """Return what the shell has printed, after waiting ``TICK`` seconds at most."""
        parts = []
        with suppress(queue.Empty):
            parts.append(self._output.get(timeout=TICK))
            while len(parts) < 1000:
                parts.append(self._output.get_nowait())
        if data := b"".join(filter(None, parts)):
            self.heard += len(data)
            self.traffic.record("<", data)
        if None in parts or self._loop is None:
            raise self.lost()
        return data

    def run(self, command: str) -> tuple[int | None, str]:
        """Run a command beside the shell. Return its exit status, and all that it printed."""

        async def run() -> tuple[int | None, str]:
            assert self._connection is not None
            done = await self._connection.run(command, errors="replace")
            return done.exit_status, f"{done.stdout!s}{done.stderr!s}"

        self.traffic.record(">", command.encode())
        status, text = self._call(run(), ANSWER)
        self.traffic.record("<", f"{text[:200].strip()} (status {status})".encode())
        return status, text

    def read_file(self, path: str, size: int = -1) -> bytes:
        """Return a file or its first ``size`` bytes, and no bytes if it does not exist."""
        import asyncssh

        async def read() -> bytes:
            with suppress(asyncssh.SFTPNoSuchFile):
                async with self._files.open(path, "rb") as file:
                    length = (await file.stat()).size or 0
                    return await file.read(min(length, MOST_BYTES if size < 0 else size))
            return b""

        return self._call(read(), TRANSFER, path)

    def write_file(self, path: str, data: bytes, append: bool = False) -> None:
        async def write() -> None:
            async with self._files.open(path, "ab" if append else "wb") as file:
                await file.write(data)

        self._call(write(), TRANSFER, path)
        self.traffic.remark(f"wrote {len(data):,} bytes to {path}")

    def changed_at(self, folder: str, file: str) -> dict[str, int]:
        """Return the subfolders that hold a file of this name, with the time of its last change."""
        import asyncssh

        async def find() -> dict[str, int]:
            found = {}
            for name in await self._files.listdir(folder):
                with suppress(asyncssh.SFTPNoSuchFile):
                    found[name] = (await self._files.stat(f"{folder}/{name}/{file}")).mtime or 0
            return found

        return self._call(find(), TRANSFER, folder)
