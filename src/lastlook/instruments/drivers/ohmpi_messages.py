"""Parses what an OhmPi publishes: log lines that hold JSON, a Python dict, or plain text."""

import math
import re
from dataclasses import dataclass

from lastlook.formats.ert.vendors.ohmpi import VALUES

_PREFIX = re.compile(r"[^{\n]{0,60}?\b(DEBUG|INFO|WARNING|ERROR|CRITICAL): ")
_ENTRY = re.compile(
    r"""["']([^"']{1,40})["']: ?(?:np\.\w{1,10}\()?["']?([^"',{}()\[\]]{0,80})""",
)
"""A key and a plain value, in either notation. NumPy's numbers may be written as calls."""
_BATTERY = re.compile(r"TX Battery voltage from [^=]{1,40} = (\d+(?:\.\d+)?) V")
_LONGEST = 4000


@dataclass(frozen=True)
class Message:
    """One published line, with the last word of its topic and its log level."""

    topic: str
    level: str
    text: str
    entries: dict[str, str]
    """The values by key, in lower case and without spaces. Nested entries are included."""

    @classmethod
    def parse(cls, line: bytes) -> "Message":
        topic, _, text = line.decode(errors="replace").partition(" ")
        level = prefix[1] if (prefix := _PREFIX.match(text)) else ""
        text = text[prefix.end() :] if prefix else text
        pairs = _ENTRY.findall(text[:_LONGEST])
        entries = {key.lower().replace(" ", ""): value.strip() for key, value in reversed(pairs)}
        return cls(topic, level, text, entries)

    def number(self, name: str) -> float:
        """Return an entry as a number, or NaN if it is missing or is not one."""
        try:
            return float(self.entries[name])
        except (KeyError, ValueError):
            return math.nan

    @property
    def quadrupole(self) -> list[int] | None:
        """A, B, M and N if the message is a reading, or else None."""
        numbers = [self.number(role) for role in "abmn"]
        if self.topic == "data" and all(0 <= number < 1e6 for number in numbers):
            return [int(number) for number in numbers]
        return None

    @property
    def values(self) -> dict[str, float]:
        """The reading's values in SI units, by the names of a survey's columns."""
        values = {
            column: value
            for column, names in VALUES.items()
            for name, factor in names.items()
            if math.isfinite(value := factor * self.number(name))
        }
        # The meter rounds to three decimals, so mV over mA is more exact for a small resistance.
        if abs(values.get("resistance", 0)) < 1 and values.get("current") and "voltage" in values:
            values["resistance"] = values["voltage"] / values["current"]
        return values

    @property
    def output_voltage(self) -> float:
        """The volts between A and B in a reading, or NaN."""
        return self.number("tx[v]" if "tx[v]" in self.entries else "vab_[v]")

    @property
    def supply_battery(self) -> float | None:
        """The battery's volts, if this is the line that ends an adjustable supply's power-up."""
        found = _BATTERY.match(self.text) if self.topic == "exec" else None
        return float(found[1]) if found else None

    def answers(self, cmd_id: str) -> bool:
        """Return whether this is the command's reply. A report on ``exec`` confirms nothing."""
        return self.topic == "data" and self.entries.get("cmd_id") == cmd_id

    def refuses(self, cmd_id: str) -> bool:
        """Return whether this is an error report that quotes ``cmd_id``."""
        return self.level == "ERROR" and cmd_id in self.text
