"""A link to an OhmPi through its MQTT broker.

A received message is handed on as the last word of its topic, a space, and its payload.
"""

import json
import os
import queue
import re
import secrets
import ssl
import threading
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

from lastlook.errors import InputError, InstrumentError, LinkError
from lastlook.instruments.link import TICK, Link
from lastlook.instruments.profile import LinkSettings
from lastlook.instruments.tls import client_context, why_refused
from lastlook.instruments.traffic import Traffic

if TYPE_CHECKING:
    from paho.mqtt.client import Client, MQTTMessage

PASSWORD = "LASTLOOK_MQTT_PASSWORD"
FORM = "mqtt://[USER@]HOST[:PORT]/ID, or mqtts:// for TLS, where ID is the OhmPi's own"
INSTALL = "OhmPi needs lastlook's extra of that name: pip install '.[ohmpi]' in the checkout"
KEEP_ALIVE, CONNECTING = 5, 5.0
"""Both in seconds. A broker drops a client that is silent for 1.5 times ``KEEP_ALIVE``."""
WILL = "lastlook-has-gone"
"""The id of the interrupt that the broker sends to the OhmPi if lastlook's connection is lost."""
LONGEST_LOGGED = 2000
PLAIN_PORT, TLS_PORT, WEB_PORT = 1883, 8883, 8000
_NAME = r"[\w-]{1,63}(?:\.[\w-]{1,63})*\.?"
_HOST = rf"(?P<host>{_NAME}|\[[\da-f:]+\])(?::(?P<port>\d{{1,5}}))?"
_ADDRESS = re.compile(
    rf"mqtt(?P<secure>s)?://(?:(?P<user>[^:@/]*)(?::(?P<password>.*))?@)?{_HOST}"
    r"/(?:ohmpi_)?(?P<id>[\w.-]+)/?(?:\?(?P<options>.*))?",
    re.IGNORECASE,
)
_WEB = re.compile(rf"http(?P<secure>s)?://{_HOST}/?", re.IGNORECASE)
OPTIONS = {
    "ca": "a certificate's file",
    "name": "the host name in the certificate",
    "web": "http://HOST:PORT or https://HOST:PORT",
    "day": "a date such as 2025-08-25, or all",
}
"""What each option after an address's "?" takes."""


def _is_valid(name: str, value: str) -> bool:
    if name == "web":
        return bool((found := _WEB.fullmatch(value)) and 0 < int(found["port"] or 1) < 65_536)
    if name == "day" and value != "all":
        try:
            return date.fromisoformat(value).isoformat() == value
        except ValueError:
            return False
    return bool(re.fullmatch(_NAME, value, re.ASCII) if name == "name" else value)


def _options(text: str) -> dict[str, str]:
    pairs = (option.partition("=") for option in text.split("&") if option)
    options = {name: unquote(value) for name, _, value in pairs}
    for name, value in options.items():
        if name not in OPTIONS:  # It is not quoted, as it may be part of a password.
            raise InputError(f"an OhmPi's address takes only the options {', '.join(OPTIONS)}")
        if not _is_valid(name, value):
            raise InputError(f"in an OhmPi's address, {name}= takes {OPTIONS[name]}")
    return options


@dataclass(frozen=True)
class Address:
    """The broker's address and login, the OhmPi's id, and the options."""

    host: str
    port: int
    id: str
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    is_secure: bool = False
    options: dict[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Read an address. The password may come from the environment. Raises ``InputError``."""
        if re.search(rf"/.*[?&]({'|'.join(OPTIONS)})=.*@", text):  # It would end the login.
            raise InputError("in the options of an OhmPi's address, write each @ as %40")
        found = _ADDRESS.fullmatch(text.strip())
        is_secure = bool(found and found["secure"])
        usual = TLS_PORT if is_secure else PLAIN_PORT
        if not found or not 0 < (port := int(found["port"] or usual)) < 65_536:
            raise InputError(f"an OhmPi's port is {FORM}")
        password = unquote(found["password"] or "") or os.environ.get(PASSWORD)
        user, options = unquote(found["user"] or "") or None, _options(found["options"] or "")
        if not is_secure and options.keys() & {"ca", "name"}:
            raise InputError("mqtt:// is not encrypted, and checks no certificate; write mqtts://")
        return cls(found["host"].strip("[]"), port, found["id"], user, password, is_secure, options)

    def option(self, name: str) -> str:
        return self.options.get(name, "")

    @property
    def web(self) -> tuple[bool, str, int]:
        """Whether the OhmPi's web server has TLS, and its host and port."""
        if not (found := _WEB.fullmatch(self.option("web"))):
            return False, self.host, WEB_PORT
        usual = 443 if found["secure"] else WEB_PORT
        return bool(found["secure"]), found["host"].strip("[]"), int(found["port"] or usual)

    def topic(self, last: str) -> str:
        return f"ohmpi_{self.id}/{last}"


def with_options(port: str, **changes: str) -> str:
    """Return an address that has no password with these options set. An empty one is left out."""
    base, _, given = port.partition("?")
    options = (_options(given) | changes).items()
    written = "&".join(f"{name}={quote(value, safe='/:[]')}" for name, value in options if value)
    return f"{base}?{written}" if written else base


def command(name: str, cmd_id: str, **arguments: Any) -> bytes:
    """Return an OhmPi command as JSON.

    ``cmd_id`` is repeated among the arguments, because the called method can quote it only then.
    """
    message = {"cmd_id": cmd_id, "cmd": name, "kwargs": {**arguments, "cmd_id": cmd_id}}
    return json.dumps(message).encode()


def is_debugging(message: bytes) -> bool:
    """Return True for OhmPi's debugging output, which holds the broker's login. Never log that."""
    return re.match(rb"exec .{0,60}\| DEBUG:", message) is not None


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
        self.address = Address.parse(port)
        self.port = self.port.partition("?")[0]  # The options do not make it another meter.
        self._tls = self.trust if self.address.is_secure else None
        self._client: Client | None = None
        self._messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    @cached_property
    def trust(self) -> ssl.SSLContext:
        """The settings for TLS. The file is read once, so a reconnection does not depend on it."""
        return client_context(self.address.option("ca"), self.address.option("name"))

    def what_to_check(self) -> str:
        return f"that the OhmPi's program is running, and that its id is {self.address.id}"

    def _connect(self, client: "Client") -> None:
        """Reach the broker. With TLS, the login is sent only once its certificate has passed."""
        address = self.address
        if self._tls:
            client.tls_set_context(self._tls)
        try:
            client.connect(address.host, address.port, KEEP_ALIVE)
            return
        except ssl.SSLCertVerificationError as error:
            cause = why_refused(error, address.option("ca"), address.option("name") or address.host)
            failure = InstrumentError(f"{self.port}: {cause}")
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "no answer"
            cause = f"no broker is reached there ({cause})"
            is_cut = isinstance(error, ssl.SSLError | ConnectionResetError)
            if self._tls and (is_cut or "handshake" in str(error)):
                cause = "no TLS connection comes about. Check that the broker has TLS on that port"
            failure = LinkError(f"{self.port}: {cause}")
        raise failure

    def open(self) -> None:
        self.close()
        address, client = self.address, new_client("lastlook")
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
        if not self.only_fetches:
            client.will_set(address.topic("ctrl"), command("interrupt", WILL), qos=2)
        if address.user:
            client.username_pw_set(address.user, address.password)
        self._connect(client)
        client.loop_start()
        if not (answered.wait(CONNECTING) and client.is_connected()):
            hang_up(client)
            if refusals:
                login = f"Put the user into the address, and the password into {PASSWORD}"
                raise InstrumentError(f"{self.port}: the broker refuses ({refusals[0]}). {login}")
            hint = "If it uses TLS, write mqtts://"
            if address.is_secure:
                hint = "If it asks for a client's certificate, lastlook has none to give"
            raise LinkError(f"{self.port}: no MQTT broker answers there. {hint}")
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
        self._connected().publish(self.address.topic("ctrl"), data, qos=2)
        self.traffic.record(">", data)

    def receive(self) -> bytes:
        """Return one message, or no bytes if none arrives within ``TICK`` seconds."""
        try:
            message = self._messages.get(timeout=TICK)
        except queue.Empty:
            self._connected()
            return b""
        self.heard += len(message)
        password = (self.address.password or "").encode(errors="replace")
        shown = message.replace(password, b"***") if password else message
        if not is_debugging(message):
            self.traffic.record("<", shown[:LONGEST_LOGGED])
        return message
