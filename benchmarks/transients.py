"""Count how often the disturbance of a TDEM sounding is named, on random earths and loops."""

from collections import Counter

import numpy as np
import pandas as pd

from lastlook.layered.options import Options
from lastlook.tdem.check import check_transient
from lastlook.tdem.forward import transient
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.system import Layout, System, rectangle

CASES = 100
TIME = np.geomspace(2e-5, 8e-3, 30)


def spikes(signal, random):
    signal[random.choice(20, 3, replace=False)] *= random.uniform(1.7, 3, 3) ** random.choice(
        [-1, 1], 3
    )
    return signal


def swing(signal, random):
    """Add a damped oscillation, as a fence causes."""
    period = random.uniform(1e-4, 3e-4)
    size = random.uniform(2, 8) * np.interp(period, TIME, signal)
    return signal + size * np.exp(-2 * TIME / period) * np.sin(2 * np.pi * TIME / period)


def bulge(signal, random):
    """Add the exponential decay of the current in a grounded wire."""
    constant = random.uniform(1e-4, 4e-4)
    return signal + 10 * np.interp(constant, TIME, signal) * np.exp(-TIME / constant)


def polarisation(signal, random):
    turn = random.uniform(1e-4, 4e-4)
    return signal - np.interp(turn, TIME, signal) * (turn / TIME) ** 1.2


TROUBLES = {
    "none": lambda signal, _: signal,
    "three spikes": spikes,
    "swing": swing,
    "bulge": bulge,
    "polarisation": polarisation,
    "saturation": lambda signal, _: np.minimum(signal, signal[7]),
    "no signal": lambda signal, _: 0 * signal,
}


def check(trouble, seed, with_errors):
    random = np.random.default_rng(seed)
    system = System(Layout(rectangle(*[random.choice([40, 60, 100])] * 2)), 5e-6)
    earth = np.exp(random.uniform(np.log(5), np.log(200), 3)), random.uniform(10, 60, 2)
    signal = trouble(transient(system, TIME, 0 * TIME)(*earth).values.copy(), random)
    noise = 3e-10 * (TIME / 1e-3) ** -0.5
    wander = 0.02 * (trouble is not TROUBLES["saturation"])
    voltage = signal * (1 + wander * random.normal(size=30)) + noise * random.normal(size=30)
    table = pd.DataFrame({"row": np.arange(1, 31), "moment": 0, "time": TIME, "voltage": voltage})
    table["stated_error"] = noise if with_errors else np.nan
    sounding = TransientSounding(name="", format="", readings=table, systems=(system,))
    return check_transient(sounding, Options())


if __name__ == "__main__":
    for name, trouble in TROUBLES.items():
        for with_errors in (True, False):
            results = (check(trouble, seed, with_errors) for seed in range(CASES))
            named = Counter(result.faults[0].kind if result.faults else "ok" for result in results)
            print(
                f"{name:14}{'with' if with_errors else 'without':8} error bars:",
                dict(named.most_common()),
                flush=True,
            )
