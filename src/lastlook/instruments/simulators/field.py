"""What a simulated meter is connected to: electrodes in an earth, or a recorded survey."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.survey import Survey, ip_windows
from lastlook.instruments.simulators.decays import Decays
from lastlook.instruments.simulators.earths import Earth, charged, responder
from lastlook.instruments.simulators.faults import MISWIRINGS, Faults
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.protocol import Protocol

Values = dict[str, float]
NOISE, NOISE_FLOOR = 0.01, 5e-6
"""The noise of a voltage: a fraction of it, and a floor in volts."""
POOR_NOISE = 0.25
"""The relative noise of a reading that uses an electrode with a poor contact."""
USUAL_CONTACT, POOR_CONTACT = 600.0, 80e3
FULL_BATTERY, LOW_BATTERY, FLAT_BATTERY = 12.6, 11.2, 10.5
SAG = 0.005
"""Volts that a low battery loses with each reading."""
_REPLAYED = (
    *("resistance", "current", "voltage", "stacking_error", "stated_error", "contact_resistance"),
    *("self_potential", "overload", "invalid"),
)


class Recording:
    """The readings of a survey, looked up by quadrupole."""

    def __init__(self, survey: Survey) -> None:
        names = [*_REPLAYED]
        if survey.polarisation.unit == "mV/V":
            names += ["ip", *ip_windows(survey.readings)]
        self._table = survey.readings.filter(names).astype(float).to_dict("records")
        keys = quadrupole_keys(survey.quadrupoles)
        self._sign, self._points = keys.sign, survey.positions[1:]
        self._rows: dict[int, list[int]] = defaultdict(list)
        for row, key in enumerate(keys.same_way.tolist()):
            self._rows[key].append(row)

    def rolled(self, protocol: Protocol) -> int:
        """Return how many of the survey's electrodes come before those of a protocol."""
        first = int(np.linalg.norm(self._points - protocol.points[0], axis=1).argmin())
        is_part = protocol.has_points(self._points[first : first + len(protocol.points)])
        return first if is_part else 0

    def values(self, quadrupole: list[int], occurrence: int) -> Values:
        """Return the values of a quadrupole's reading, or none if it was not measured.

        ``occurrence`` chooses among repeats, from 0. A reversed pair changes the sign.
        """
        keys = quadrupole_keys(np.array([quadrupole]))
        rows = self._rows.get(int(keys.same_way[0]))
        if not rows:
            return {}
        row = rows[min(occurrence, len(rows) - 1)]
        sign = float(keys.sign[0] * self._sign[row])
        return {
            str(name): value * (sign if name in ("resistance", "voltage") else 1)
            for name, value in self._table[row].items()
            if math.isfinite(value)
        }


class Field:
    """The ground, the electrodes and the battery of a simulated instrument, with their faults."""

    def __init__(self, source: Earth | Recording, faults: Faults, seed: int) -> None:
        self.faults = faults
        self._source = source
        self._random = np.random.default_rng(seed)
        self._contacts = USUAL_CONTACT * self._random.lognormal(0, 0.4, MOST_ELECTRODES + 1)
        self._respond: Callable[[list[int]], float] | None = None
        self._respond_charged: Callable[[list[int]], float] | None = None
        """The response of the charged ground. It is modelled when IP is first measured."""
        self._decays = Decays(faults, np.random.default_rng([seed, 1]))
        self._protocol: Protocol | None = None
        self._occurrences: list[int] = []
        self._sagged = 0.0
        self._moved = 0
        """The electrodes by which the spread lies beyond the positions that it was given."""
        self._rolled = 0
        """The electrodes of a recording that come before those positions."""
        self._scale: float | None = None

    def lay_out(self, protocol: Protocol) -> None:
        """Place the protocol's electrodes, and model the ground under them."""
        self._decays.rest()
        seen: Counter[int] = Counter()
        self._occurrences = []
        for key in quadrupole_keys(protocol.quadrupoles).same_way.tolist():
            self._occurrences.append(seen[key])
            seen[key] += 1
        # A list of repeats is measured on the same ground as the line that it came from.
        old, used = self._protocol, protocol.survey.used
        if old and old.has_points(protocol.points) and np.isin(used, old.survey.used).all():
            return
        if old is None or not old.has_points(protocol.points[: len(old.points)]):
            self._scale = None
        elif len(protocol.points) > len(old.points):  # More cable does not stretch the ground.
            self._scale = self._scale or float(np.hypot(*np.ptp(old.points[:, :2], axis=0)))
        self._protocol = protocol
        self._find_ground(protocol)

    def roll(self, electrodes: int) -> None:
        """Move the spread along the line, without any change to the positions it was given."""
        self._moved += electrodes
        if self._protocol:
            self._find_ground(self._protocol)

    def _find_ground(self, protocol: Protocol) -> None:
        if isinstance(self._source, Recording):
            self._rolled = self._source.rolled(protocol)
        else:
            self._respond = responder(self._source, protocol.survey, self._moved, self._scale)
            self._respond_charged = None

    @property
    def is_recording(self) -> bool:
        return isinstance(self._source, Recording)

    @property
    def battery(self) -> float:
        """The battery's voltage."""
        if not self.faults.active("low-battery"):
            self._sagged = 0.0
            return FULL_BATTERY
        return LOW_BATTERY - self._sagged

    @property
    def battery_is_flat(self) -> bool:
        return self.battery <= FLAT_BATTERY

    def contact(self, electrode: int) -> float:
        """Return an electrode's contact resistance in ohms."""
        for fault in self.faults.active("dead-electrode", "poor-contact"):
            if electrode in fault.electrodes:
                return math.inf if fault.kind == "dead-electrode" else POOR_CONTACT
        return float(self._contacts[electrode])

    def loop_resistance(self, electrodes: list[int]) -> float:
        """Return the ohms between the first two electrodes, which carry the current."""
        return self.contact(electrodes[0]) + self.contact(electrodes[1])

    def _true_electrodes(self, quadrupole: list[int]) -> list[int]:
        """Return the electrodes that these take-outs are really clipped to."""
        for fault in self.faults.active(*MISWIRINGS):
            if self._protocol and fault.electrodes[-1] <= len(self._protocol.points):
                quadrupole = [fault.rewired(take_out) for take_out in quadrupole]
        return quadrupole

    def measure(
        self, quadrupole: list[int], row: int | None, current: float, voltage: float
    ) -> Values:
        """Return a reading with at most these amperes and volts. ``row`` is its step, from 0."""
        contacts = [self.contact(electrode) for electrode in quadrupole]
        noise = POOR_NOISE if max(contacts) >= POOR_CONTACT else 0.0
        if isinstance(self._source, Recording):
            on_line = [each and each + self._rolled + self._moved for each in quadrupole]
            values = self._source.values(on_line, 0 if row is None else self._occurrences[row])
        else:
            values = self._modelled(quadrupole, current, voltage)
        factor = 1 + noise * self._random.normal()
        for fault in self.faults.active("spikes"):
            if 100 * self._random.random() < fault.numbers[0]:
                factor *= self._random.uniform(1.6, 4) ** self._random.choice([-1, 1])
        for name in values.keys() & {"resistance", "voltage"}:
            values[name] *= float(factor)
        if noise and values.keys() & {"resistance", "voltage"}:
            values["stacking_error"] = abs(noise * float(self._random.normal()) / 2)
        self.count_reading()
        return values

    def decay(self, quadrupole: list[int], reading: Values, times: FloatArray) -> Values:
        """Return the IP of a reading in mV/V, with a window at each of these times in s.

        A recording has its own IP, or none.
        """
        earth, protocol, respond = self._source, self._protocol, self._respond
        if isinstance(earth, Recording) or not (protocol and respond and reading.get("voltage")):
            return {}
        if self._respond_charged is None:
            place = self._moved, self._scale
            self._respond_charged = responder(charged(earth), protocol.survey, *place)
        true = self._true_electrodes(quadrupole)
        mean = 1000 * (1 - respond(true) / (self._respond_charged(true) or math.inf))
        windows = self._decays.windows(quadrupole, reading, mean, times).round(3).tolist()
        values = {f"ip_{i}": value for i, value in enumerate(windows, 1)}
        return {"ip": round(sum(windows) / len(windows), 3), **values}

    def count_reading(self) -> None:
        """Count a reading, which brings delayed faults nearer and drains a low battery."""
        self.faults.taken += 1
        self._sagged += SAG

    def layers(self, along: float, length: float) -> tuple[FloatArray, FloatArray]:
        """Return the earth's layers at one place, as ``Earth.layers`` does."""
        assert isinstance(self._source, Earth)
        return self._source.layers(along, length)

    def _modelled(self, quadrupole: list[int], most_current: float, voltage: float) -> Values:
        """Return a noisy reading of the modelled earth, rounded to six digits."""
        loop = self.loop_resistance(quadrupole)
        current = min(most_current, voltage / loop)
        if current == 0 or self._respond is None:
            return {"current": 0.0}
        # An open receiver picks up noise alone.
        is_open = any(math.isinf(self.contact(electrode)) for electrode in quadrupole)
        signal = 0.0 if is_open else self._respond(self._true_electrodes(quadrupole)) * current
        scatter = math.hypot(NOISE * signal, NOISE_FLOOR)
        measured = signal + scatter * float(self._random.normal())
        values = {
            "current": current,
            "voltage": measured,
            "stacking_error": min(abs(scatter * float(self._random.normal()) / 2 / measured), 9.99),
            "contact_resistance": loop,
            "self_potential": float(self._random.normal(0, 0.01)),
        }
        return {name: float(f"{value:.6g}") for name, value in values.items()}
