"""Grids and boreholes with models that are made by hand, so that their pictures are known."""

from dataclasses import replace

import numpy as np

from lastlook.ert.check import check_survey
from lastlook.ert.frame import Frame
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.quality import Fit
from tests import earths

FIT = Fit(1.0, 2.0, 3, 0.1)
BLOCK = (14, 18), (2, 6), (1, 3)
"""The x, y and depth of a body of 1,000 ohm-m, in ground of 10 ohm-m."""


def _survey(points, per_cable, name):
    """Dipole-dipole readings along each cable, over 100 ohm-m."""
    along = earths.array("dipole", per_cable)
    quadrupoles = np.vstack([along + first for first in range(0, len(points), per_cable)])
    survey = earths.survey_of(points[:, 0], quadrupoles, 1.0, name=name).with_positions(points)
    return earths.changed(survey, resistance=100 / survey.k)


def grid(frame=None, slope=0.0):
    """Six cables of 11 electrodes, 20 m by 10 m. The ground rises along the cables by ``slope``."""
    y, x = 2.0 * np.indices((6, 11)).reshape(2, -1)
    plan = (frame or Frame()).to_survey(np.column_stack([x, y]))
    return _survey(np.column_stack([plan, slope * x]), 11, "grid")


def boreholes(frame=None):
    """Two holes 5 m apart, each with 11 electrodes from 20 to 30 m deep."""
    hole, step = np.indices((2, 11)).reshape(2, -1)
    plan = (frame or Frame()).to_survey(np.column_stack([5.0 * hole, 0 * hole]))
    return _survey(np.column_stack([plan, -20.0 - step]), 11, "holes")


def unmodelled(survey, faulty=()):
    result = check_survey(survey, invert=False)
    faults = np.where(result.electrodes.index.isin(faulty), "dead-electrode", "")
    return replace(result, electrodes=result.electrodes.assign(fault=faults))


def with_volume(frame=None, slope=0.0, faulty=()):
    """The grid over ``BLOCK``, on uneven cells. Coverage is best at y = 4.5 m, and ends at 6 m."""
    x, y = np.r_[-6, -2, 0:21, 22, 26], np.r_[-6, -2, 0:11, 12, 16]
    depth = np.array([0, 0.5, 1, 2, 3, 4.5, 6, 9])
    at = np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in (x, y, depth)), indexing="ij")
    in_block = np.all([(a > low) & (a < high) for a, (low, high) in zip(at, BLOCK, strict=True)], 0)
    under = (np.abs(at[0] - 10) < 10) & (np.abs(at[1] - 5) < 5)
    coverage = under * np.where(at[1] == 4.5, 1, 0.8) * np.array([1, 1, 1, 1, 0.5, 0.08, 0.01])
    result = unmodelled(grid(frame, slope), faulty)
    surface, predicted = np.outer(slope * x, np.ones(len(y))), result.survey.resistance
    model = np.where(in_block, 1000.0, 10.0), coverage, predicted, FIT, 1.0
    volume = Volume(frame or Frame(), 1.0 * x, 1.0 * y, surface, depth, *model)
    return replace(result, volume=volume, readings=result.readings.assign(predicted=predicted))


def with_section(frame=None, faulty=()):
    """The boreholes in 10 ohm-m, with 1,000 ohm-m below 25 m. Coverage starts at 19 m."""
    x, depth = np.arange(-1.0, 7), np.r_[0.0, 10, 19:32]
    tops = np.tile(depth[:-1], (len(x) - 1, 1))
    result = unmodelled(boreholes(frame), faulty)
    predicted = result.survey.resistance
    model = np.where(tops >= 25, 1000.0, 10.0), 1.0 * (tops >= 19), predicted, FIT, 1.0
    section = Inversion(x, 0 * x, depth, *model, frame=frame or Frame())
    return replace(result, inversion=section, readings=result.readings.assign(predicted=predicted))


def small_grid():
    """The points of five cables of five electrodes, 2 m apart, and readings along x and y."""
    y, x = 2.0 * np.indices((5, 5)).reshape(2, -1)
    numbers = np.arange(1, 26).reshape(5, 5)
    shapes = [(1, 0, 2, 3), (2, 1, 3, 4), (1, 0, 3, 4), (0, 3, 1, 2), (1, 4, 2, 3)]
    rows = [each[list(shape)] for each in (*numbers, *numbers.T) for shape in shapes]
    for cables in (numbers, numbers.T):  # A dipole on one cable, and one on each of the next two.
        pairs = np.stack([cables[:, :-1], cables[:, 1:]], axis=-1)
        rows += [*np.concatenate([pairs[:-1], pairs[1:]], axis=-1).reshape(-1, 4)]
        rows += [*np.concatenate([pairs[:-2], pairs[2:]], axis=-1).reshape(-1, 4)]
    return np.column_stack([x, y, 0 * x]), np.array(rows)


def small_holes():
    """The points of two holes 4 m apart, 1 to 10 m deep, and readings in and between them."""
    hole, step = np.indices((2, 10)).reshape(2, -1)
    along = earths.array("dipole", 10)[:18]
    across = [
        (a, 10 + b, a + 1, 11 + b) for a in range(1, 10) for b in range(1, 10) if abs(a - b) < 5
    ]
    return np.column_stack([4.0 * hole, 0 * hole, -1.0 - step]), np.vstack(
        [along, along + 10, across]
    )


def over_a_sphere(points, quadrupoles, centre, radius, ratio, name="visit", seed=0):
    """A survey of 100 ohm-m around a sphere of ``ratio`` times that, with 0.3 % of noise.

    The sphere is its dipole term with a mirror image, which holds while electrodes keep clear.
    """
    mirror, every = np.array([1, 1, -1]), np.vstack([np.full(3, np.nan), points])
    source, receiver = every[quadrupoles[:, [0, 1, 0, 1]]], every[quadrupoles[:, [2, 2, 3, 3]]]

    def field(at):
        offsets = at - centre, at * mirror - centre
        return sum(d / np.linalg.norm(d, axis=-1, keepdims=True) ** 3 for d in offsets)

    poles = sum(1 / np.linalg.norm(source - receiver * m, axis=-1) for m in (1, mirror))
    poles += (ratio - 1) / (2 * ratio + 1) * radius**3 * (field(source) * field(receiver)).sum(-1)
    exact = 100 / (4 * np.pi) * poles @ [1, -1, -1, 1]
    noisy = exact * (1 + 0.003 * np.random.default_rng(seed).normal(size=len(exact)))
    return earths.survey_of(points[:, 0], quadrupoles, noisy, name=name).with_positions(points)


def line_between(start, end, name, count=9, sphere=((8.0, 2.0, -2.0), 1.2, 0.05)):
    """A line of dipole-dipole and Wenner readings between two points, near a conductive sphere."""
    points = np.linspace((*start, 0.0), (*end, 0.0), count)
    quadrupoles = np.vstack([earths.array("dipole", count), earths.array("wenner", count)])
    return over_a_sphere(points, quadrupoles, np.array(sphere[0]), *sphere[1:], name)


def parallel_lines(*ys):
    return [line_between((0, y), (16, y), f"y{y}") for y in ys]
