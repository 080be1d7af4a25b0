"""Count how often the disturbance of a TDEM sounding is named, on random earths and loops.

Every second case has error bars. Words on the command line choose the rows, and a number limits
the cases in each.
"""

import sys
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lastlook.layered.options import Options
from lastlook.tdem.check import check_transient
from lastlook.tdem.forward import transient
from lastlook.tdem.neighbours import with_neighbours
from lastlook.tdem.pelton import Polarisation
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.system import Layout, System, rectangle

TIME = np.geomspace(2e-5, 8e-3, 30)
NOISE = 3e-10 * (TIME / 1e-3) ** -0.5


@dataclass(frozen=True)
class Site:
    """A loop on three layers."""

    side: float
    resistivity: np.ndarray
    thickness: np.ndarray
    ramp: float = 5e-6
    offset: float = 0.0

    @classmethod
    def drawn(cls, random):
        side = random.choice([40, 60, 100])
        resistivity = np.exp(random.uniform(np.log(5), np.log(200), 3))
        return cls(side, resistivity, random.uniform(10, 60, 2))

    @property
    def system(self):
        return System(Layout(rectangle(self.side, self.side), coil=(self.offset, 0.0)), self.ramp)

    def signal(self, polarisation=None):
        forward = transient(self.system, TIME, 0 * TIME)
        return forward(self.resistivity, self.thickness, polarisation).values.copy()

    def changed(self, random, step):
        """Return the ground one station on, where each parameter differs by about ``step``."""
        factors = np.exp(step * random.normal(size=5))
        resistivity, thickness = self.resistivity * factors[:3], self.thickness * factors[3:]
        return replace(self, resistivity=resistivity, thickness=thickness)


def none(site, _):
    return site.signal()


def outside(site, _):
    """Leave the ground plain. ``alone`` puts the receiver outside the loop for this row."""
    return site.signal()


def spikes(site, random):
    signal, gates = site.signal(), random.choice(20, 3, replace=False)
    signal[gates] *= random.uniform(1.7, 3, 3) ** random.choice([-1, 1], 3)
    return signal


def spoiled_run(site, random):
    """Lower three to six gates in a row, which looks most like the dip of polarisation."""
    signal, first = site.signal(), random.integers(4, 16)
    signal[first : first + random.integers(3, 7)] /= random.uniform(1.4, 3)
    return signal


def swing(site, random):
    """Add a damped oscillation, as a fence causes."""
    signal, period = site.signal(), random.uniform(1e-4, 3e-4)
    size = random.uniform(2, 8) * np.interp(period, TIME, signal)
    return signal + size * np.exp(-2 * TIME / period) * np.sin(2 * np.pi * TIME / period)


def wire(site, random, size=10):
    """Add the exponential decay of the current in a grounded wire."""
    signal, constant = site.signal(), random.uniform(1e-4, 4e-4)
    return signal + size * np.interp(constant, TIME, signal) * np.exp(-TIME / constant)


def weak_wire(site, random):
    return wire(site, random, 2)


def wrong_loop(site, random):
    return replace(site, side=site.side * random.choice([0.5, 2])).signal()


def wrong_ramp(site, random):
    return replace(site, ramp=random.choice([12e-6, 18e-6])).signal()


def polarised(site, random, reverses):
    """Make one layer chargeable, until at least three gates are clearly negative or none is."""
    for _ in range(200):
        pelton = random.uniform(0.2, 0.8), 10 ** random.uniform(-4.5, -2), random.uniform(0.4, 0.9)
        signal = site.signal(Polarisation.of_layer(3, random.integers(3), *pelton))
        negative = np.sum(signal < -3 * NOISE)
        if negative >= 3 if reverses else negative == 0:
            return signal
    return None


def saturation(site, _):
    return np.minimum(site.signal(), site.signal()[7])


TROUBLES = {
    "none": (100, none),
    "receiver outside": (30, outside),
    "three spikes": (30, spikes),
    "polarised, with negative gates": (50, lambda *given: polarised(*given, reverses=True)),
    "polarised, without": (50, lambda *given: polarised(*given, reverses=False)),
    "no signal": (100, lambda *_: 0 * TIME),
    "saturation": (30, saturation),
    "swing": (50, swing),
    "wire": (60, wire),
    "weak wire": (40, weak_wire),
    "spoiled run": (30, spoiled_run),
    "wrong loop": (30, wrong_loop),
    "wrong ramp": (30, wrong_ramp),
    "reversed leads": (20, lambda site, _: -site.signal()),
}


def measured(site, signal, random, with_errors, wander=0.02):
    voltage = signal * (1 + wander * random.normal(size=30)) + NOISE * random.normal(size=30)
    table = pd.DataFrame({"row": np.arange(1, 31), "moment": 0, "time": TIME, "voltage": voltage})
    table["stated_error"] = NOISE if with_errors else np.nan
    return TransientSounding(name="", format="", readings=table, systems=(site.system,))


def outcome(sounding, invert=True):
    result = check_transient(sounding, Options(), invert)
    if result.faults:
        return result.faults[0].kind
    return "ok" if not result.model or result.model.chargeability is None else "chargeable"


def alone(trouble, seed):
    random, signal = np.random.default_rng(seed), None
    while signal is None:
        site = replace(Site.drawn(random), offset=120.0 if trouble is outside else 0.0)
        signal = trouble(site, random)
    return outcome(measured(site, signal, random, seed % 2, 0.02 * (trouble is not saturation)))


def gradual(step):
    def ground(site, random):
        before, after = site.changed(random, step), site.changed(random, step)
        return [before.changed(random, step), before, site, after, after.changed(random, step)]

    return ground


def contact(site, random):
    """Put wholly different ground on one side."""
    other = replace(Site.drawn(random), side=site.side)
    return [*gradual(0.15)(site, random)[:3], other, other.changed(random, 0.15)]


def lens(site, random):
    """Make one of the upper layers 3 to 10 times as conductive, under the middle station alone."""
    line, factors = gradual(0.15)(site, random), np.ones(3)
    factors[random.integers(2)] = random.uniform(3, 10)
    line[2] = replace(site, resistivity=site.resistivity / factors)
    return line


LINES = {
    "line, weak wire": (40, gradual(0.15), weak_wire),
    "line, 15 % change": (200, gradual(0.15), none),
    "line, 40 % change": (200, gradual(0.4), none),
    "line, contact": (200, contact, none),
    "line, contact at its end": (200, lambda *given: contact(*given)[:1:-1], none),
    "line, lens": (200, lens, none),
}


def in_line(ground, trouble, seed):
    """Check the third sounding of a line. On a sound line, only the comparison is run."""
    random = np.random.default_rng(seed)
    site = Site.drawn(random)
    disturbed = None if trouble is none else trouble(site, random)
    sites = ground(site, random)
    signals = [each.signal() for each in sites]
    signals[2] = signals[2] if disturbed is None else disturbed
    line = [measured(site, signal, random, seed % 2) for signal in signals]
    return outcome(with_neighbours(line)[2], invert=trouble is not none)


if __name__ == "__main__":
    words = [word for word in sys.argv[1:] if not word.isdigit()]
    most = min([int(word) for word in sys.argv[1:] if word.isdigit()], default=1000)
    for run, rows in ((alone, TROUBLES), (in_line, LINES)):
        for name, (cases, *given) in rows.items():
            if not words or any(name.startswith(word) for word in words):
                named = Counter(run(*given, seed) for seed in range(min(cases, most)))
                print(f"{name:32}of {named.total():3}:", dict(named.most_common()), flush=True)
