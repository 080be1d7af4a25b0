"""A whole instrument in one module: the driver, the simulator and the profile of a toy meter.

It takes ID, OFF, and READ with a current in amperes. Each command and each reply is one line.
"""

from lastlook.errors import LinkError
from lastlook.instruments.drivers.base import Identity, ManualDriver, Reading
from lastlook.instruments.framing import LINE_END
from lastlook.instruments.simulators.device import ManualDevice

PROFILE = """
name = "Toy meter"
can = ["measure"]
verified = "simulator"
link = { baud = 9600, source = "Invented." }
transmitter = { max_current = 0.05, source = "Invented." }
defaults = { current = 0.02 }
"""


class ToyDriver(ManualDriver):
    ABILITIES = frozenset({"measure"})
    SETTINGS = frozenset({"current"})

    @staticmethod
    def seconds_per_injection(settings):
        return 1.0

    def _ask(self, command):
        self.link.send(f"{command}\n".encode())
        if (reply := self.link.read_until(LINE_END, 10)) is None:
            raise LinkError(f"no reply to {command}")
        return reply.decode()

    def identify(self):
        return Identity(self._ask("ID"))

    def configure(self, settings):
        self._current = settings.current

    def measure(self, step, stopped=bool):
        amperes, volts = map(float, self._ask(f"READ {self._current}").split())
        return Reading(step, {"current": amperes, "voltage": volts, "resistance": volts / amperes})

    def switch_off(self):
        self._ask("OFF")


class ToySimulator(ManualDevice):
    _line = b""

    def _receive(self, data):
        *lines, self._line = (self._line + data).split(b"\n")
        for line in lines:
            self.send(f"{self._reply(*line.decode().split())}\n".encode())

    def _reply(self, command, amperes=None):
        self.transmitting = command == "READ"
        if command == "READ":
            values = self.measure(float(amperes), 400)
            return f"{values['current']} {values['voltage']}"
        return "toy" if command == "ID" else "off"
