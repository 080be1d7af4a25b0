"""Which serial ports there are, and why one does not open."""

import errno
import os
import re
from dataclasses import dataclass

from serial.tools import list_ports

SIMULATOR_FOLDER = "lastlook-simulator-"
"""Starts the name of the folder that holds a simulator's port."""


@dataclass(frozen=True)
class Port:
    name: str
    description: str
    usb: bool


def find_ports() -> list[Port]:
    """USB adapters first. Nothing is opened: a probe could set an unknown instrument going."""
    ports = [
        Port(each.device, "" if each.description == "n/a" else each.description, bool(each.vid))
        for each in list_ports.comports()
    ]
    return sorted(ports, key=lambda port: (not port.usb, port.name))


def without_password(port: str) -> str:
    """As it may be shown and stored."""
    return re.sub(r"^((?:\w*://)?[^:@/]*):(?!//).*@", r"\1@", port.strip(), flags=re.DOTALL)


def why_not_open(port: str, error: Exception) -> str:
    number = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
    # On Windows pyserial keeps the cause only as text, and a port in use is "denied".
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in str(error):
        return f"{port} is in use by another program; close that first"
    if number in (errno.EACCES, errno.EPERM):
        return (
            f"{port}: no permission; join the group that owns it (often dialout) and log in again"
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        present = ", ".join(each.name for each in find_ports()[:6]) or "none"
        return f"{port}: no such port. Is the adapter plugged in? Ports present: {present}"
    if number == errno.EISDIR or "Could not configure port" in str(error):
        return f"{port} is not a serial port"
    return f"{port} cannot be opened: {os.strerror(number) if number and number > 0 else error}"
