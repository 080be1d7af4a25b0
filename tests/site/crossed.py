"""Lines that cross at a map's point (500000, 4400000), over grounds with an exact response."""

from dataclasses import replace

import numpy as np

from tests import earths

CENTRE = np.array([500_000.0, 4_400_000.0])


def layers(top, bottom, thickness):
    """Pole-pole resistance between points, which are east + 1j * north of the centre."""
    potential = earths.two_layers(top, bottom, thickness)
    return lambda source, receiver: potential(np.abs(source - receiver), 0)


def contact(west, east, at):
    """A vertical contact that runs north, `at` metres east of the centre, by its image."""

    def potential(source, receiver):
        here = np.where(source.real < at, west, east)
        reflection = (west + east - 2 * here) / (west + east)
        direct = 1 / np.abs(source - receiver)
        image = 1 / np.maximum(np.abs(2 * at - source.conj() - receiver), 1e-12)
        same_side = (source.real < at) == (receiver.real < at)
        return here / (2 * np.pi) * (direct + reflection * np.where(same_side, image, direct))

    return potential


def line(ground, heading, kind="dipole", gain=1.0, count=24, before=23.0, seed=0, name=None):
    """A taped line at 2 m with its ends on the map. It starts `before` metres from the centre."""
    x = 2.0 * np.arange(count)
    points = (x - before) * np.exp(1j * np.radians(90 - heading))
    quadrupoles = earths.array(kind, count)
    noise = 1 + 0.015 * np.random.default_rng(seed).normal(size=len(quadrupoles))
    values = gain * noise * earths.resistances(ground, points, quadrupoles)
    survey = earths.survey_of(x, quadrupoles, values, name=name or f"line{heading}")
    ends = np.column_stack([x, points.real + CENTRE[0], points.imag + CENTRE[1]])[[0, -1]]
    return replace(survey, map_points=ends)
