"""An electrode that stands off its mark.

A stone or a wet patch beside an electrode bends its readings in much the same way. So the
electrode's readings are left out and predicted from the rest, with all the doubt that the ground
around it then allows, and a shift has to explain them far better than such ground can.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lastlook import threads
from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.geometry import superpose
from lastlook.ert.inversion.fit import LineFit, fit_line, log_residual
from lastlook.inversion.robust import cauchy_weights
from lastlook.progress import Progress

ALONG = np.arange(-17, 18) / 20
"""Shifts tried along the line, as shares of the gap that they move into."""
ASIDE = np.arange(4, 21) / 10
"""Shifts tried across the line, in spacings."""
LEAST_SHIFT = 0.25
"""In spacings. Less than this is within what a tape and ordinary ground do."""
LEAST_EVIDENCE = 12.0
"""Evidence is the fall in the left-out readings' squared deviations that a shift brings."""
LEAST_GAIN, OVER_ORDINARY, AMPLE_GAIN = 30.0, 15.0, 150.0
"""Gain is the fall in the inversion's objective. Patchy ground yields evidence at every electrode,
so the bar rises with what the line's other electrodes show."""
LEAST_EXPLAINED = 0.4
"""The share of the squared deviations that must go."""
SIDEWAYS_EXPLAINED = 0.75
"""A sideways shift changes only the shortest readings, as a wet patch does, so it needs more."""
FEWEST_ROWS, MOST_ROWS = 6, 400


@dataclass(frozen=True)
class Shift:
    """Where an electrode really is, in metres from its mark. ``aside`` could be either side."""

    electrode: int
    along: float
    aside: float

    @property
    def distance(self) -> float:
        return float(np.hypot(self.along, self.aside))

    def apply(self, positions: FloatArray, order: IntArray) -> FloatArray:
        place = int(np.flatnonzero(order == self.electrode)[0])
        ahead = place + 1 < len(order) and (self.along > 0 or place == 0)
        start, end = order[[place, place + 1] if ahead else [place - 1, place]]
        direction = positions[end] - positions[start]
        direction = direction / np.hypot(*direction[:2])
        moved = positions.copy()
        moved[self.electrode] += self.along * direction
        moved[self.electrode, :2] += self.aside * np.array([-direction[1], direction[0]])
        return moved


@dataclass(frozen=True)
class _Trial:
    shift: Shift
    place: int
    evidence: float
    explained: float


class _Screen:
    def __init__(self, fit: LineFit) -> None:
        self._fit = fit
        self._order, self._x = fit.line.order, fit.line.mesh.electrode_x
        # Resistance times distance changes slowly along the line, so it can be interpolated.
        smooth = fit.early_poles[np.ix_(self._order, self._order)] * np.abs(
            self._x - self._x[:, None]
        )
        beside = np.diagonal(smooth, 1)
        np.fill_diagonal(smooth, (np.append(beside[0], beside) + np.append(beside, beside[-1])) / 2)
        self._smooth = smooth

    def _effects(self, place: int, quadrupoles: IntArray, shifts: FloatArray) -> FloatArray:
        """Change in the log of each reading, as (shifts, readings). The first shift is none."""
        x, electrode = self._x, self._order[place]
        role = (quadrupoles == electrode).argmax(axis=1)
        partners = np.where(role[:, None] < 2, quadrupoles[:, 2:], quadrupoles[:, :2])
        others = np.flatnonzero(np.isin(self._order, partners))
        offset = x[place] + shifts[:, :1] - x[others]
        distance = np.maximum(np.hypot(offset, shifts[:, 1:]), 1e-9)
        where = np.interp(x[others] + np.sign(offset) * distance, x, np.arange(len(x)))
        left = np.minimum(where.astype(int), len(x) - 2)
        low, high = self._smooth[others, left], self._smooth[others, left + 1]
        poles = self._fit.early_poles
        moved = (low + (where - left) * (high - low)) / distance
        change = np.zeros((len(shifts), len(poles)))
        change[:, self._order[others]] = moved - moved[0]
        difference = (change[:, partners[:, 0]] - change[:, partners[:, 1]]) * (1 - 2 * (role % 2))
        unshifted = superpose(poles, quadrupoles)
        return log_residual(unshifted + difference, unshifted)

    def test_all(self, fit: LineFit) -> list[_Trial]:
        _ = fit.validation  # Worked out once, before the threads want it.
        return list(
            filter(None, threads.each(partial(self.test, fit=fit), range(len(self._order))))
        )

    def test(self, place: int, fit: LineFit, made: Shift | None = None) -> _Trial | None:
        """The best shift of one electrode. ``fit`` had it on its mark, or moved by ``made``."""
        electrode = int(self._order[place])
        quadrupoles = fit.solution.prediction.quadrupoles
        rows = np.flatnonzero(quadrupoles.ravel() == electrode)[:MOST_ROWS] // 4
        if len(rows) < FEWEST_ROWS:
            return None
        spacing = fit.line.mesh.spacing
        gaps = np.minimum(np.pad(np.diff(self._x), 1, "edge"), spacing)
        along = ALONG * np.where(ALONG < 0, gaps[place], gaps[place + 1])
        now = (made.along, made.aside) if made else (0, 0)
        shifts = np.array(
            [(0, 0), now, *((s, 0) for s in along), *((0, s * spacing) for s in ASIDE)]
        )
        effects = self._effects(place, quadrupoles[rows], shifts)
        residual, doubt = fit.validation.without(rows)
        left = residual - effects + effects[1]
        floor = variance = fit.validation.noise[rows] ** 2
        for _ in range(3):  # Spikes among the readings lose their say, under every shift alike.
            precision = np.linalg.inv(doubt + np.diag(variance))
            pull = left @ precision
            squares = np.einsum("sr,sr->s", pull, left)
            best = int(squares.argmin())
            own = 1 / np.diag(precision)
            deviation = np.sqrt(np.maximum(own - variance, 0) + floor)
            variance = floor / cauchy_weights(pull[best] * own / deviation)
        evidence = float(squares[0] - squares[best])
        remaining = float(squares[best] + np.log(variance / floor).sum())
        shift = Shift(electrode, float(shifts[best, 0]), float(shifts[best, 1]))
        return _Trial(shift, place, evidence, evidence / max(evidence + remaining, 1e-9))


def _refit(fit: LineFit, trial: _Trial, progress: Progress) -> LineFit:
    line = fit.line
    chainage = line.mesh.electrode_x.copy()
    chainage[trial.place] += trial.shift.along
    positions = trial.shift.apply(line.positions, line.order)
    mesh = line.mesh.with_electrodes_at(chainage, positions[line.order, 2])
    return fit_line(LineModel(positions, line.order, mesh), fit.observations, fit.trusted, progress)


def _ordinary(trials: list[_Trial]) -> float:
    """How much evidence for a shift this line's ordinary ground produces."""
    return float(np.quantile([trial.evidence for trial in trials], 0.75)) if trials else 0.0


def find_shift(fit: LineFit, progress: Progress) -> tuple[Shift, LineFit] | None:
    """The electrode whose readings a shift explains best, and the fit with it moved."""
    screen = _Screen(fit)
    spacing = fit.line.mesh.spacing
    trials = screen.test_all(fit)
    # A model that has bent around the electrode hides part of its shift, so weak signs are tried.
    worth_trying = LEAST_EVIDENCE + 4 * _ordinary(trials)
    hopeful = [
        trial
        for trial in trials
        if trial.evidence > worth_trying
        and trial.explained > (SIDEWAYS_EXPLAINED if trial.shift.aside else 0.3 * LEAST_EXPLAINED)
        and trial.shift.distance > 0.3 * LEAST_SHIFT * spacing
    ]
    if not hopeful:
        return None
    best = max(hopeful, key=lambda trial: trial.evidence)
    for _ in range(3):
        made, moved = best.shift, _refit(fit, best, progress)
        if _gain(fit, moved) < 0.2 * LEAST_GAIN:
            return None
        best = screen.test(best.place, moved, made) or best
        if np.hypot(best.shift.along - made.along, best.shift.aside - made.aside) < 0.04 * spacing:
            break
    stands = (
        made.distance > 0.99 * LEAST_SHIFT * spacing
        and best.explained > (SIDEWAYS_EXPLAINED if made.aside else LEAST_EXPLAINED)
        and _gain(fit, moved)
        > min(LEAST_GAIN + OVER_ORDINARY * _ordinary(screen.test_all(moved)), AMPLE_GAIN)
    )
    return (made, moved) if stands else None


def _gain(fit: LineFit, moved: LineFit) -> float:
    """How far the whole objective fell. Beside a sharp contact, the linear test can mislead."""
    noise = moved.validation.scale * fit.observations.error
    return fit.validation.cost(noise[fit.fitted]) - moved.validation.cost(noise[moved.fitted])
