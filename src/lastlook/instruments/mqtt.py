"""A link to an OhmPi through its MQTT broker. A message is a line, led by its topic's last word."""

import json
import os
import queue
import re
import secrets
import threading
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from lastlook.errors import InputError, InstrumentError, LinkError
from lastlook.instruments.link import TICK, Link
from lastlook.instruments.profile import LinkSettings
from lastlook.instruments.traffic import Traffic

if TYPE_CHECKING:
    from paho.mqtt.client import Client, MQTTMessage

PASSWORD = "LASTLOOK_MQTT_PASSWORD"
FORM = "mqtt://[USER@]HOST[:PORT]/ID, where ID is the OhmPi's own"
INSTALL = "OhmPi needs lastlook's extra of that name: pip install '.[ohmpi]' in the checkout"
KEEP_ALIVE, CONNECTING = 5, 5.0
"""Seconds. A broker gives a silent client up after one and a half times the first."""
WILL = "lastlook-has-gone"
"""Names the interrupt that the broker sends for us if we vanish."""
LONGEST_LOGGED = 2000
_ADDRESS = re.compile(
    r"mqtt://(?:(?P<user>[^:@/]*)(?::(?P<password>.*))?@)?(?P<host>[\w.-]+|\[[\da-f:]+\])"
    r"(?::(?P<port>\d{1,5}))?/(?:ohmpi_)?(?P<id>[\w.-]+)/?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    id: str
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, text: str) -> "Address":
        found = _ADDRESS.fullmatch(text.strip())
        if not found or not 0 < (port := int(found["port"] or 1883)) < 65_536:
            raise InputError(f"an OhmPi's port is {FORM}")
        password = unquote(found["password"] or "") or os.environ.get(PASSWORD)
        user = unquote(found["user"] or "") or None
        return cls(found["host"].strip("[]"), port, found["id"], user, password)

    def topic(self, last: str) -> str:
        return f"ohmpi_{self.id}/{last}"


def command(name: str, cmd_id: str, **arguments: Any) -> bytes:
    """A method sees its ``cmd_id``, and so can answer with it, only among its arguments."""
    message = {"cmd_id": cmd_id, "cmd": name, "kwargs": {**arguments, "cmd_id": cmd_id}}
    return json.dumps(message).encode()


def new_client(name: str) -> "Client":
    try:
        from paho.mqtt import client, enums
    except ImportError:
        raise InputError(INSTALL) from None
    return client.Client(
        enums.CallbackAPIVersion.VERSION2,
        f"{name}-{secrets.token_hex(4)}",
        reconnect_on_failure=False,
    )


def hang_up(client: "Client") -> None:
    client.disconnect()
    client.loop_stop()
    client.on_connect = client.on_subscribe = client.on_message = None


class BrokerLink(Link):
    def __init__(self, port: str, settings: LinkSettings, traffic: Traffic) -> None:
        super().__init__(port, settings, traffic)
        self._address = Address.parse(port)
        self._client: Client | None = None
        self._messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def what_to_check(self) -> str:
        return f"that the OhmPi's program is running, and that its id is {self._address.id}"

    def open(self) -> None:
        self.close()
        address, client = self._address, new_client("lastlook")
        settled, refusals = threading.Event(), list[str]()
        messages = self._messages = queue.SimpleQueue()

        def connected(own: "Client", _: Any, __: Any, reason: Any, ___: Any) -> None:
            if reason.is_failure:
                refusals.append(str(reason).lower())
                settled.set()
            else:
                own.subscribe([(address.topic(last), 2) for last in ("data", "exec")])

        def heard(_: "Client", __: Any, message: "MQTTMessage") -> None:
            if not message.retain:  # What a broker kept is of an earlier time.
                messages.put(message.topic.rpartition("/")[2].encode() + b" " + message.payload)

        client.on_connect, client.on_message = connected, heard
        client.on_subscribe = client.on_disconnect = lambda *_: settled.set()
        client.connect_timeout = CONNECTING
        client.will_set(address.topic("ctrl"), command("interrupt", WILL), qos=2)
        if address.user:
            client.username_pw_set(address.user, address.password)
        try:
            client.connect(address.host, address.port, KEEP_ALIVE)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "no answer"
            raise LinkError(f"{self.port}: no broker is reached there ({cause})") from None
        client.loop_start()
        if not (settled.wait(CONNECTING) and client.is_connected()):
            hang_up(client)
            if refusals:
                login = f"Put the user into the address, and the password into {PASSWORD}"
                raise InstrumentError(f"{self.port}: the broker refuses ({refusals[0]}). {login}")
            raise LinkError(f"{self.port}: no MQTT broker answers there")
        self._client, self.heard = client, 0
        self.traffic.record("=", f"opened {self.port}".encode(errors="replace"))

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            hang_up(client)
            self.traffic.record("=", b"closed")

    def _connected(self) -> "Client":
        if self._client is None or not self._client.is_connected():
            self.close()
            raise LinkError(f"{self.port}: the link is lost; the network or the broker is down")
        return self._client

    def send(self, data: bytes) -> None:
        self._connected().publish(self._address.topic("ctrl"), data, qos=2)
        self.traffic.record(">", data)

    def receive(self) -> bytes:
        """One message, if any comes within a tick."""
        try:
            message = self._messages.get(timeout=TICK)
        except queue.Empty:
            self._connected()
            return b""
        self.heard += len(message)
        if self._address.password:
            shown = message.replace(self._address.password.encode(errors="replace"), b"***")
        else:
            shown = message
        # OhmPi's debugging output holds its whole configuration, with the broker's login.
        if not re.match(rb"exec .{0,60}\| DEBUG:", message):
            self.traffic.record("<", shown[:LONGEST_LOGGED])
        return message
