"""Exact responses, and surveys made from them. Nothing here uses lastlook's forward model."""

import numpy as np
import pandas as pd

from lastlook.ert.survey import ROLES, Survey, electrode_table


def two_layers(top, bottom, thickness):
    """Pole-pole resistance by the image series, as a function of source and receiver x."""
    reflection = (bottom - top) / (bottom + top)
    order = np.arange(1, 1200)

    def potential(source, receiver):
        distances, where = np.unique(np.abs(source - receiver), return_inverse=True)
        images = reflection**order / np.hypot(distances[:, None], 2 * order * thickness)
        return (top / (2 * np.pi) * (1 / distances + 2 * images.sum(axis=1)))[where]

    return potential


def on_the_bed(water, ground, depth):
    """The same for electrodes on the bed of a flat layer of water."""
    reflection = (ground - water) / (ground + water)
    order = np.arange(1, 6000)

    def potential(source, receiver):
        distances, where = np.unique(np.abs(source - receiver), return_inverse=True)
        images = reflection ** (order - 1) / np.hypot(distances[:, None], 2 * order * depth)
        total = 1 / distances + (1 + reflection) * images.sum(axis=1)
        return (water * (1 + reflection) / (4 * np.pi) * total)[where]

    return potential


def vertical_contact(left, right, at):
    def potential(source, receiver):
        at_source = np.where(source < at, left, right)
        reflection = (left + right - 2 * at_source) / (left + right)
        direct = 1 / np.abs(source - receiver)
        image = 1 / np.maximum(np.abs(2 * at - source - receiver), 1e-12)
        same_side = (source < at) == (receiver < at)
        return at_source / (2 * np.pi) * (direct + reflection * np.where(same_side, image, direct))

    return potential


def half_space(resistivity):
    return lambda source, receiver: resistivity / (2 * np.pi * np.abs(source - receiver))


def resistances(earth, x, quadrupoles):
    """`x` is indexed from electrode 1; electrode 0 is remote."""
    total = np.zeros(len(quadrupoles))
    for source, receiver, sign in ((0, 2, 1), (1, 2, -1), (0, 3, -1), (1, 3, 1)):
        one, other = quadrupoles[:, source], quadrupoles[:, receiver]
        near = (one > 0) & (other > 0)
        if near.any():
            total[near] += sign * earth(x[one[near] - 1], x[other[near] - 1])
    return total


def array(name, count):
    shapes = {
        "wenner": [(0, 3 * a, a, 2 * a) for a in range(1, count // 3 + 1)],
        "dipole": [(a, 0, a * (n + 1), a * (n + 2)) for a in (1, 2) for n in range(1, 7)],
        "schlumberger": [
            (0, (2 * n + 1) * a, n * a, n * a + a) for a in (1, 2) for n in range(1, 7)
        ],
        "gradient": [(0, 9 * a, n * a, n * a + a) for a in (1, 2, 3) for n in range(1, 8)],
        "pole-dipole": [(0, -999, n * a, n * a + a) for a in (1, 2) for n in range(1, 7)],
        "pole-pole": [(0, -999, n, -999) for n in range(1, 10)],
    }[name]
    rows = [np.add(shape, first) for shape in shapes for first in range(1, count - max(shape) + 1)]
    return np.maximum(rows, 0)


def survey_of(x, quadrupoles, resistance, z=0.0, name="line", **columns):
    rows = np.arange(1, len(quadrupoles) + 1)
    readings = pd.DataFrame(np.asarray(quadrupoles), columns=ROLES).assign(
        **{"row": rows, "file": name, "line": rows, "run": 0, "resistance": resistance, **columns}
    )
    points = np.column_stack([x, np.zeros(len(x)), np.broadcast_to(z, len(x))])
    return Survey(name, "unified", electrode_table(points), readings)


def measure(
    earth, kind="dipole", count=24, spacing=2.0, really=None, moved=None, noise=0.015, seed=0
):
    """A noisy survey. `really` maps labels to the electrodes that they were wired to, and `moved`
    maps electrodes to their shift in metres."""
    x = np.arange(count) * spacing
    quadrupoles = array(kind, count) if isinstance(kind, str) else kind
    wired, true_x = np.arange(count + 1), x.copy()
    for label, electrode in (really or {}).items():
        wired[label] = electrode
    for electrode, shift in (moved or {}).items():
        true_x[electrode - 1] += shift
    exact = resistances(earth, true_x, wired[quadrupoles])
    scatter = np.random.default_rng(seed).normal(size=len(exact))
    return survey_of(x, quadrupoles, exact * (1 + noise * scatter))


def changed(survey, **columns):
    return Survey(survey.name, survey.format, survey.electrodes, survey.readings.assign(**columns))


def using(survey, *electrodes):
    return np.isin(survey.quadrupoles, electrodes).any(axis=1)


def with_reciprocals(quadrupoles):
    return np.vstack([quadrupoles, quadrupoles[:, [2, 3, 0, 1]]])
