"""A link to an OhmPi through its MQTT broker.

A received message is handed on as the last word of its topic, a space, and its payload.
"""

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
"""Both in seconds. A broker drops a client that is silent for 1.5 times ``KEEP_ALIVE``."""
WILL = "lastlook-has-gone"
"""The id of the interrupt that the broker sends to the OhmPi if lastlook's connection is lost."""
LONGEST_LOGGED = 2000
_ADDRESS = re.compile(
    r"mqtt://(?:(?P<user>[^:@/]*)(?::(?P<password>.*))?@)?(?P<host>[\w.-]+|\[[\da-f:]+\])"
    r"(?::(?P<port>\d{1,5}))?/(?:ohmpi_)?(?P<id>[\w.-]+)/?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Address:
    """The broker's address and login, and the OhmPi's id."""

    host: str
    port: int
    id: str
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Read an address. The password may come from the environment. Raises ``InputError``."""
        found = _ADDRESS.fullmatch(text.strip())
        if not found or not 0 < (port := int(found["port"] or 1883)) < 65_536:
            raise InputError(f"an OhmPi's port is {FORM}")
        password = unquote(found["password"] or "") or os.environ.get(PASSWORD)
        user = unquote(found["user"] or "") or None
        return cls(found["host"].strip("[]"), port, found["id"], user, password)

    def topic(self, last: str) -> str:
        return f"ohmpi_{self.id}/{last}"


def command(name: str, cmd_id: str, **arguments: Any) -> bytes:
    """Return an OhmPi command as JSON.

    ``cmd_id`` is repeated among the arguments, because the called method can quote it only then.
    """
    message = {"cmd_id": cmd_id, "cmd": name, "kwargs": {**arguments, "cmd_id": cmd_id}}
    return json.dumps(message).encode()


def new_client(name: str) -> "Client":
    """Return an MQTT client that does not reconnect. Raises ``InputError`` without paho-mqtt."""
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
    """Disconnect a client, and end its thread."""
    client.disconnect()
    client.loop_stop()
    client.on_connect = client.on_subscribe = client.on_message = None


class BrokerLink(Link):
    """A link that publishes commands to an OhmPi, and subscribes to its data and its log."""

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
        answered, refusals = threading.Event(), list[str]()
        messages = self._messages = queue.SimpleQueue()

        def on_connect(caller: "Client", _: Any, __: Any, reason: Any, ___: Any) -> None:
            if reason.is_failure:
                refusals.append(str(reason).lower())
                answered.set()
            else:
                caller.subscribe([(address.topic(last), 2) for last in ("data", "exec")])

        def on_message(_: "Client", __: Any, message: "MQTTMessage") -> None:
            if not message.retain:  # A retained message dates from before this connection.
                messages.put(message.topic.rpartition("/")[2].encode() + b" " + message.payload)

        client.on_connect, client.on_message = on_connect, on_message
        client.on_subscribe = client.on_disconnect = lambda *_: answered.set()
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
        if not (answered.wait(CONNECTING) and client.is_connected()):
            hang_up(client)
            if refusals:
                login = f"Put the user into the address, and the password into {PASSWORD}"
                raise InstrumentError(f"{self.port}: the broker refuses ({refusals[0]}). {login}")
            raise LinkError(f"{self.port}: no MQTT broker answers there")
        self._client, self.heard = client, 0
        self.traffic.remark(f"opened {self.port}")

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            hang_up(client)
            self.traffic.remark("closed")

    def _connected(self) -> "Client":
        if self._client is None or not self._client.is_connected():
            self.close()
            raise LinkError(f"{self.port}: the link is lost; the network or the broker is down")
        return self._client

    def send(self, data: bytes) -> None:
        self._connected().publish(self._address.topic("ctrl"), data, qos=2)
        self.traffic.record(">", data)

    def receive(self) -> bytes:
        """Return one message, or no bytes if none arrives within ``TICK`` seconds."""
        try:
            message = self._messages.get(timeout=TICK)
        except queue.Empty:
            self._connected()
            return b""
        self.heard += len(message)
        password = (self._address.password or "").encode(errors="replace")
        shown = message.replace(password, b"***") if password else message
        # OhmPi's debugging output holds its whole configuration, with the broker's login.
        if not re.match(rb"exec .{0,60}\| DEBUG:", message):
            self.traffic.record("<", shown[:LONGEST_LOGGED])
        return message
