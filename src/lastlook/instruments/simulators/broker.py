"""The port of a simulated OhmPi: a real MQTT broker on the loopback, and the meter's client."""

import asyncio
import logging
import queue
import shutil
import ssl
import tempfile
import threading
from collections.abc import Callable, Coroutine
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from lastlook.errors import InputError
from lastlook.instruments.mqtt import INSTALL, Address, hang_up, new_client, with_options
from lastlook.instruments.ports import SIMULATOR_FOLDER
from lastlook.instruments.simulators.ohmpi_servers import WebServer, self_signed
from lastlook.instruments.simulators.virtual_port import FarEnd

_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class Broker:
    """Runs amqtt in a thread. The meter has a separate port, so that hosts alone can be cut off.

    With ``tls``, the port for hosts is encrypted.
    """

    def __init__(self, tls: ssl.SSLContext | None = None) -> None:
        try:
            import amqtt.broker  # noqa: F401
        except ImportError:
            raise InputError(INSTALL) from None
        for name in ("amqtt", "transitions"):  # They report every client that leaves.
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.refusing = False
        self._hosts: set[asyncio.StreamWriter] = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="broker", daemon=True)
        self._thread.start()
        self._servers = self._run(self._start(tls))
        self.port, self.meter_port = (int(s.sockets[0].getsockname()[1]) for s in self._servers)

    def _run(self, work: Coroutine[Any, Any, Any]) -> Any:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _start(self, tls: ssl.SSLContext | None) -> list[asyncio.Server]:
        from amqtt.broker import Broker

        self._broker = Broker(_CONFIG)
        await self._broker.start()
        for_hosts = await asyncio.start_server(self._serve_host, "127.0.0.1", 0, ssl=tls)
        return [for_hosts, await asyncio.start_server(self._serve, "127.0.0.1", 0)]

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # Any error means that the client has gone.
        with closing(writer), suppress(Exception, asyncio.CancelledError):
            await self._broker.stream_connected(reader, writer, "default")

    async def _serve_host(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self.refusing:
            writer.close()
            return
        self._hosts.add(writer)
        await self._serve(reader, writer)
        self._hosts.discard(writer)

    def cut_off_hosts(self) -> None:
        for writer in self._hosts.copy():
            self._loop.call_soon_threadsafe(writer.transport.abort)

    async def _stop(self) -> None:
        for server in self._servers:
            server.close()
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in others:
                task.cancel()
            await asyncio.wait(others, timeout=0.05)
        await asyncio.sleep(0)

    def close(self) -> None:
        self._run(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class Brokered(FarEnd):
    """Carries a simulator's lines through the broker, one MQTT message for each line.

    Args:
        archive: Returns the archive that the meter's web server hands out, or no bytes.
        is_secure: Whether hosts connect with TLS. The port then names a new certificate.
        has_expired: Whether that certificate is out of date.
    """

    def __init__(self, archive: Callable[[], bytes], is_secure: bool, has_expired: bool) -> None:
        self._client = new_client("simulator")
        self._folder = Path(tempfile.mkdtemp(prefix=SIMULATOR_FOLDER)) if is_secure else None
        certificate = self._folder / "broker.pem" if self._folder else None
        self._broker = Broker(self_signed(certificate, has_expired) if certificate else None)
        self._web = WebServer(archive)
        scheme = "mqtts" if is_secure else "mqtt"
        self.port = with_options(
            f"{scheme}://127.0.0.1:{self._broker.port}/{SIMULATOR_FOLDER}1",
            ca=str(certificate or ""),
            web=f"http://127.0.0.1:{self._web.port}",
        )
        self._address = Address.parse(self.port)
        self._commands: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        listening, client = threading.Event(), self._client
        client.on_connect = lambda caller, *_: caller.subscribe(self._address.topic("ctrl"), 2)
        client.on_subscribe = lambda *_: listening.set()
        client.on_message = lambda _, __, sent: self._commands.put(b" ".join(sent.payload.split()))
        client.connect("127.0.0.1", self._broker.meter_port)
        client.loop_start()
        listening.wait(10)

    def plug(self) -> None:
        self._broker.refusing = False

    def unplug(self) -> None:
        self._broker.refusing = True
        self._broker.cut_off_hosts()

    def exchange(self, output: bytearray, wait: float) -> bytes | None:
        for line in bytes(output).splitlines():
            topic, _, message = line.partition(b" ")
            self._client.publish(self._address.topic(topic.decode()), message, qos=2)
        output.clear()
        try:
            return self._commands.get(timeout=wait) + b"\n"
        except queue.Empty:
            return b""

    def close(self) -> None:
        hang_up(self._client)
        self._broker.close()
        self._web.close()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
