"""Fits the course of a line to inaccurate fixes, and lays the taped spacing along it."""

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander

from lastlook.array_types import FloatArray
from lastlook.gps.tape import Marks, Tape, interpolate

BEND_COST = 24.0
"""The fall in chi-squared that justifies a bend. Random scatter hardly ever gives so much."""
MOST_BENDS = 5
MOST_CORNERS_TRIED = 120


def _basis(along: FloatArray, length: float, degree: int, corners: list[float]) -> FloatArray:
    """Return Legendre polynomials up to ``degree``, and a hinge function for each corner."""
    hinges = np.maximum(along[:, None] - np.array(corners), 0) / length
    return np.hstack([legvander(2 * along / length - 1, degree), hinges])


def simplest_course(marks: Marks, tape: Tape, noise: float) -> FloatArray | None:
    """Return east and north of each electrode on the simplest curve that fits the fixes.

    The result is None if that curve is straight. ``noise`` is the error of a fix in metres.
    """
    plan, length = marks.points[:, :2], tape.length

    def fit(degree: int, corners: list[float]) -> tuple[float, FloatArray, float]:
        """Return the total cost, the curve, and the part of the cost that is for its bends."""
        basis = _basis(marks.along, length, degree, corners)
        weights = np.linalg.lstsq(basis, plan)[0]
        misfit = float(np.sum((basis @ weights - plan) ** 2)) / noise**2
        bends = BEND_COST * (degree - 1 + 1.2 * len(corners))
        return misfit + bends, _basis(tape.along, length, degree, corners) @ weights, bends

    most = min(MOST_BENDS, len(plan) - 2)
    fits = [fit(degree, []) for degree in range(1, min(most + 1, (len(plan) + 1) // 2) + 1)]
    places = marks.along[1:-1][:: 1 + len(plan) // MOST_CORNERS_TRIED].tolist()
    corners: list[float] = []

    def best_beside(others: list[float]) -> float:
        return float(min(places, key=lambda place: fit(1, [*others, place])[0]))

    for _ in range(most):
        corners.append(best_beside(corners))
        for index in range(len(corners) - 1):
            corners[index] = best_beside(corners[:index] + corners[index + 1 :])
        fits.append(fit(1, corners))
        if fits[-1][0] > min(cost for cost, *_ in fits) + 2 * BEND_COST:
            break

    def as_laid(index: int) -> float:
        """Return the cost at the taped spacing, which removes false bends from a receiver's lag."""
        laid = at_tape_spacing(fits[index][1], tape, tape.points[:, 2])
        at_marks = interpolate(marks.along, tape.along, laid)
        misses = align_in_plan(at_marks, at_marks, marks.points)[:, :2] - plan
        return float(np.sum(misses**2)) / noise**2 + fits[index][2]

    best = min(range(len(fits)), key=as_laid)
    return fits[best][1] if best else None


def at_tape_spacing(
    course: FloatArray, tape: Tape, heights: FloatArray, blur: float = 0.0
) -> FloatArray:
    """Return points with the course's directions and centre, and the tape's distances.

    A corner at the wrong electrode does more harm than none, so turns are spread over ``blur`` m.
    """
    heading = np.unwrap(np.angle(np.diff(course[:, 0] + 1j * course[:, 1])))
    if blur:
        heading = scipy.ndimage.gaussian_filter1d(heading, blur / tape.spacing, mode="nearest")
    slope = np.diff(tape.along)
    steps = np.sqrt(np.maximum(slope**2 - np.diff(heights) ** 2, (0.3 * slope) ** 2))
    laid = np.append(0, np.cumsum(steps * np.exp(1j * heading)))
    plan = np.column_stack([laid.real, laid.imag])
    return np.column_stack([plan - plan.mean(axis=0) + course.mean(axis=0), heights])


def align_in_plan(points: FloatArray, these: FloatArray, those: FloatArray) -> FloatArray:
    """Return ``points``, rotated and shifted in plan as best maps ``these`` to ``those``."""
    plan, source, target = (each[:, 0] + 1j * each[:, 1] for each in (points, these, those))
    turn = np.exp(1j * np.angle(np.vdot(source - source.mean(), target - target.mean())))
    moved = (plan - source.mean()) * turn + target.mean()
    return np.column_stack([moved.real, moved.imag, points[:, 2]])
