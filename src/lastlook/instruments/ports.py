"""Lists the serial ports, and explains why one does not open."""

import errno
import os
import re
import socket
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

from serial.tools import list_ports

SIMULATOR_FOLDER = "lastlook-simulator-"
"""The start of the name of the folder that holds a simulator's port."""
_NETWORK_OPTIONS = {
    "socket": {"logging"},
    "rfc2217": {"logging", "ign_set_control", "poll_modem", "timeout"},
}
"""The options that pyserial takes after a network address, by its scheme."""
_OPTION_VALUES = {"logging": "debug|info|warning|error", "timeout": r"\d+\.?\d*|\.\d+"}


@dataclass(frozen=True)
class Port:
    """A serial port of this computer."""

    name: str
    description: str
    usb: bool


def find_ports() -> list[Port]:
    """Return the serial ports, with USB adapters first.

    None is opened, because a probe could start an unknown instrument.
    """
    ports = [
        Port(each.device, "" if each.description == "n/a" else each.description, bool(each.vid))
        for each in list_ports.comports()
    ]
    return sorted(ports, key=lambda port: (not port.usb, port.name))


def without_password(port: str) -> str:
    """Return a port's address without its password, so that it may be shown and stored."""
    return re.sub(r"^((?:\w*://)?[^:@/]*):(?!//).*@", r"\1@", port.strip(), flags=re.DOTALL)


def address_mistake(port: str) -> str | None:
    """Return what is wrong with the form of a network address, or None. Nothing is contacted."""
    scheme = re.split("[:/]", port)[0].lower()
    if scheme == "gpsd" and "://" in port:
        return "gpsd gives positions; it is no meter's port"
    if scheme in ("mqtt", "mqtts") and "://" in port:
        return "only an OhmPi is reached through a broker; check the device"
    if scheme == "ssh" and "://" in port:
        return "only a Terrameter LS is reached over SSH; check the device"
    if scheme not in _NETWORK_OPTIONS:
        looks_networked = scheme in ("tcp", "telnet") and "://" in port
        if looks_networked or re.fullmatch(r"[\w.-]{2,}:\d+", port):
            return "write a network address as socket://HOST:PORT or rfc2217://HOST:PORT"
        return None
    form = f"write it as {scheme}://HOST:PORT"
    try:
        address = urlsplit(port)
        (address.hostname or "").encode("idna")
    except ValueError:
        return f"its host is no name or address; {form}"
    if not address.netloc or re.search(r"\s", address.netloc):
        return form
    number = re.search(r":([0-9]{1,5})$", address.netloc)
    if not number or not 0 < int(number[1]) < 65_536:
        return f"it needs a port number from 1 to 65535; {form}"
    if not re.fullmatch(r"(\[.*\]|[^:]*):\d+", address.netloc):
        return f"{form}, with an IPv6 address in square brackets"
    for name, value in parse_qsl(address.query, keep_blank_values=True):
        is_valid = re.fullmatch(_OPTION_VALUES.get(name, ".*"), value)
        if name not in _NETWORK_OPTIONS[scheme] or not is_valid:
            return f"it cannot take the option {name}={value}; {form}"
    return None


def why_not_open(port: str, error: Exception) -> str:
    """Return a message that names why pyserial could not open the port."""
    if isinstance(error.__context__, socket.gaierror):
        return f"{port} cannot be opened: no host of that name is known"
    if isinstance(error.__context__, TimeoutError):
        return f"{port} cannot be opened: the host does not answer"
    if os.path.isdir(port):
        return f"{port} is not a serial port"
    number = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
    # On Windows pyserial keeps the cause only as text, and a port in use is "denied".
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in str(error):
        return f"{port} is in use by another program; close that first"
    if number in (errno.EACCES, errno.EPERM):
        advice = "join the group that owns it (often dialout) and log in again"
        return f"{port}: no permission; {advice}"
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        present = ", ".join(each.name for each in find_ports()[:6]) or "none"
        return f"{port}: no such port. Is the adapter plugged in? Ports present: {present}"
    if re.search("(Could not|Cannot) configure port", str(error)):
        return f"{port} is not a serial port"
    if isinstance(error.__context__, OSError) and error.__context__.strerror:
        # os.strerror does not know the numbers of Windows' network errors.
        return f"{port} cannot be opened: {error.__context__.strerror}"
    return f"{port} cannot be opened: {os.strerror(number) if number and number > 0 else error}"
