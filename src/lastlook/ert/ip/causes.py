"""Finds what the readings with lost IP have in common."""

import numpy as np
from scipy import special

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.ip import thresholds
from lastlook.ert.survey import Survey

SIGNAL_CLASSES = 8
WIRE_OFFSET = 1.0
"""m between the current and the potential wires. In one cable they are closer, and couple more."""


def rests(quadrupoles: IntArray, run: IntArray) -> FloatArray:
    """Return how many injections before each reading its M or N carried current, or infinity.

    Readings are taken to be listed as they were measured, and electrodes to rest between runs.
    """
    carried: dict[int, int] = {}
    rest, turn, before = np.full(len(run), np.inf), 0, None
    for index, ((a, b, m, n), number) in enumerate(zip(quadrupoles.tolist(), run, strict=True)):
        if before != (now := (number, {a, b})):
            carried = carried if before and before[0] == number else {}
            turn, before = turn + 1, now
        rest[index] = min((turn - carried[e] for e in (m, n) if e in carried), default=np.inf)
        carried.update({electrode: turn for electrode in (a, b) if electrode})
    return rest


def signal_classes(signal: FloatArray, counted: BoolArray) -> IntArray:
    """Return each reading's class of signal strength. The classes are equally large."""
    shares = np.arange(1, SIGNAL_CLASSES) / SIGNAL_CLASSES
    edges = np.quantile(signal[counted], shares) if counted.any() else shares
    return np.searchsorted(edges, signal)


def _chance(group: BoolArray, others: BoolArray, bad: BoolArray, classes: IntArray) -> float:
    """Return the probability that a group is bad so much more often than others of like signal."""

    def count(rows: BoolArray) -> FloatArray:
        return np.bincount(classes[rows], minlength=SIGNAL_CLASSES).astype(float)

    # A class with few other readings leans on the rate among all readings of that class.
    pooled = (count(bad & (group | others)) + 0.5) / (count(group | others) + 1)
    rate = (count(bad & others) + pooled) / (count(others) + 1)
    size, found, expected = int(group.sum()), int((bad & group).sum()), float(count(group) @ rate)
    if found <= thresholds.CAUSE_RATIO * expected:
        return 1.0
    return float(special.bdtrc(found - 1, size, expected / size))


def unrested(rest: FloatArray, bad: BoolArray, counted: BoolArray, classes: IntArray) -> BoolArray:
    """Return the readings on electrodes that had just carried current, if that spoiled them."""
    found = np.zeros(len(rest), dtype=bool)
    for limit in thresholds.RESTS:
        group = counted & (rest <= limit) & ~found
        if _chance(group, counted & (rest > limit), bad, classes) < thresholds.CAUSE_CHANCE:
            found |= group
    return found


def noisy_electrodes(
    quadrupoles: IntArray, bad: BoolArray, counted: BoolArray, classes: IntArray
) -> tuple[int, ...]:
    """Return the electrodes that spoil the IP of many readings in which they are M or N."""
    found: list[int] = []
    while True:
        numbers, counts = np.unique(quadrupoles[bad & counted, 2:], return_counts=True)
        groups = {
            number: counted & (quadrupoles[:, 2:] == number).any(axis=1)
            for number in numbers[(counts > 3) & (numbers > 0)].tolist()
        }
        chances = {e: _chance(rows, counted & ~rows, bad, classes) for e, rows in groups.items()}
        worst = min(chances, key=lambda number: chances[number], default=0)
        if not worst or chances[worst] * len(groups) > 10 * thresholds.CAUSE_CHANCE:
            return tuple(sorted(found))
        found.append(worst)
        counted = counted & ~groups[worst]


def inductive_phase(survey: Survey, frequency: float) -> FloatArray:
    """Return the size in mrad of the phase that induction between the wires adds to each reading.

    It is 2 pi f L / R, with Neumann's mutual inductance L of two parallel wires along the line.
    It is zero for readings with a remote, whose wire can run anywhere.
    """
    if survey.layout.kind != "line" or not frequency > 0:
        return np.zeros(len(survey.readings))
    a, b, m, n = survey.layout.along(len(survey.electrodes))[survey.quadrupoles].T

    def integral(distance: FloatArray) -> FloatArray:
        return np.asarray(
            distance * np.arcsinh(distance / WIRE_OFFSET) - np.hypot(distance, WIRE_OFFSET)
        )

    henry = 1e-7 * (integral(b - m) - integral(a - m) - integral(b - n) + integral(a - n))
    with np.errstate(divide="ignore", invalid="ignore"):
        phase = 1000 * 2 * np.pi * frequency * np.abs(henry / survey.resistance)
    return np.asarray(np.nan_to_num(phase, posinf=0))
