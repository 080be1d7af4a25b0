"""Exact transients and curves, and files made from them. Nothing here uses lastlook's models."""

import numpy as np
from scipy.special import erf

from tests import earths

MU0 = 4e-7 * np.pi
TIME = np.geomspace(2e-5, 4e-3, 24)


def half_space(time, resistivity, radius):
    """dB/dt at the centre of a circular loop after a step (Ward and Hohmann 1988, eq. 4.98)."""
    x = radius * np.sqrt(MU0 / (4 * resistivity * time))
    whole = 3 * erf(x) - 2 / np.sqrt(np.pi) * x * (3 + 2 * x**2) * np.exp(-(x**2))
    series = 8 / (5 * np.sqrt(np.pi)) * x**5 * (1 - 5 * x**2 / 7)
    return resistivity / radius**3 * np.where(x < 0.05, series, whole)


def decay(resistivity=30.0, side=40.0, noise=0.0, seed=0):
    """Return a half-space decay with 1 % of scatter, and a noise floor of ``noise`` at 1 ms."""
    random = np.random.default_rng(seed)
    signal = half_space(TIME - 1e-6, resistivity, side / np.sqrt(np.pi))
    floor = noise * (TIME / 1e-3) ** -0.5
    return signal * (1 + 0.01 * random.normal(size=len(TIME))) + floor * random.normal(
        size=len(TIME)
    )


def usf_block(voltage, name="A", errors=None, **keys):
    usual = {"ARRAY": "CENTRAL LOOP TEM", "SOUNDING_NAME": name, "LOOP_SIZE": "40, 40"}
    keys = usual | {"VOLTAGE_UNITS": "V/AM2", "SWEEP_NUMBER": 1, "RAMP_TIME": "2.0E-06"} | keys
    columns = [TIME, voltage] + ([] if errors is None else [errors])
    rows = [", ".join(f"{value:.6E}" for value in row) for row in zip(*columns, strict=True)]
    head = [f"/{key}: {value}" for key, value in keys.items() if value is not None]
    names = "TIME, VOLTAGE" if errors is None else "TIME, VOLTAGE, ERROR_BAR"
    return "\n".join([*head, "/END", names, *rows, "/END", ""])


def usf(*blocks):
    return f"//USF: Universal Sounding Format\n//SOUNDINGS: {len(blocks)}\n//END\n" + "".join(
        blocks
    )


def area(stations):
    """Return a USF file of half-spaces. ``stations`` has east, north and resistivity by name."""
    blocks = [
        usf_block(decay(rho), name, LOCATION=f"{500_000 + east}, {4_000_000 + north}")
        for name, (east, north, rho) in stations.items()
    ]
    return usf(*blocks)


def schlumberger(half_ab, half_mn, top=100.0, bottom=20.0, thickness=5.0):
    pole, half_ab, half_mn = (
        earths.two_layers(top, bottom, thickness),
        *np.broadcast_arrays(half_ab, half_mn),
    )
    resistance = 2 * (pole(half_ab, half_mn) - pole(half_ab, -half_mn))
    return np.pi * (half_ab**2 - half_mn**2) / (2 * half_mn) * resistance
