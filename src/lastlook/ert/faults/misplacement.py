"""Finds an electrode that is not at its recorded position.

A stone or a wet patch beside an electrode changes its readings in much the same way. So the
readings of the electrode are left out and predicted from the rest, with the full uncertainty of
the ground around it. A shift is accepted only if it explains them far better than that ground can.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lastlook import threads
from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.hypothesis import Diagnosis, Hypothesis, NotTestableError
from lastlook.ert.faults.wording import place
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.geometry import superpose
from lastlook.ert.inversion.fit import LineFit, fit_line, log_residual
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import SHIFT_EXPLAINED, SIDEWAYS_EXPLAINED
from lastlook.inversion.robust import cauchy_weights
from lastlook.progress import Progress
from lastlook.quality import FaultKind

ALONG = np.arange(-17, 18) / 20
"""Shifts tried along the line, as shares of the gap that they move into."""
ASIDE = np.arange(4, 21) / 10
"""Shifts tried across the line, in spacings."""
MOST_READINGS = 400
"""At most this many readings of an electrode are tested, which limits the size of a matrix."""


@dataclass(frozen=True, eq=False)
class Misplacement(Hypothesis):
    """One electrode that stands away from its recorded position."""

    along: float
    """The shift along the line, in metres."""
    aside: float
    """The shift across the line, in metres. The readings cannot tell to which side."""

    kinds = (FaultKind.MISPLACED_ELECTRODE,)
    check = "positions"
    mend_verb = "moved"
    most_rounds = thresholds.MOST_MENDS
    effort = 3

    @property
    def distance(self) -> float:
        return float(np.hypot(self.along, self.aside))

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        if (fit := diagnosis.require_fit()).is_hopeless:
            raise NotTestableError("the model does not explain the readings")
        found = _best_shift(fit, progress)
        moved = [cause.electrodes for cause in diagnosis.causes if isinstance(cause, cls)]
        if found is None or found[0].electrodes in moved:
            return diagnosis
        return diagnosis.with_causes(found[0], fit=found[1])

    def undo(self, evidence: Evidence, survey: Survey) -> Survey:
        return survey.with_positions(self.apply(survey.positions, evidence.survey.layout.order)[1:])

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        (electrode,), order = self.electrodes, evidence.survey.layout.order.tolist()
        ahead = order.index(electrode) + (1 if self.along > 0 else -1)
        if self.aside:
            way = "to one side of the line"
        elif 0 <= ahead < len(order):
            way = f"towards electrode {order[ahead]}"
        else:
            way = "beyond the end of the line"
        return (
            f"Electrode {electrode} ({place(evidence.survey, electrode)}) seems to stand about "
            f"{float(f'{self.distance:.2g}'):g} m {way}. Check it with the tape. Move it and "
            f"measure its {affected.sum()} readings again, or note where it really is."
        )

    def apply(self, positions: FloatArray, order: IntArray) -> FloatArray:
        """Return the positions with this electrode moved. ``order`` is that along the line."""
        (electrode,) = self.electrodes
        index = int(np.flatnonzero(order == electrode)[0])
        ahead = index + 1 < len(order) and (self.along > 0 or index == 0)
        start, end = order[[index, index + 1] if ahead else [index - 1, index]]
        direction = positions[end] - positions[start]
        direction = direction / np.hypot(*direction[:2])
        moved = positions.copy()
        moved[electrode] += self.along * direction
        moved[electrode, :2] += self.aside * np.array([-direction[1], direction[0]])
        return moved


@dataclass(frozen=True)
class _Trial:
    """The best shift of the electrode at ``index`` along the line.

    ``evidence`` is the fall in the chi-squared sum of its readings, and ``explained`` is that fall
    as a share of the sum.
    """

    shift: Misplacement
    index: int
    evidence: float
    explained: float


class _Screen:
    """Scores shifts of single electrodes without inverting again."""

    def __init__(self, fit: LineFit) -> None:
        self._fit = fit
        self._order, self._x = fit.line.order, fit.line.mesh.electrode_x
        # Resistance times distance changes slowly along the line, so it can be interpolated.
        distance = np.abs(self._x - self._x[:, None])
        smooth = fit.early_poles[np.ix_(self._order, self._order)] * distance
        beside = np.diagonal(smooth, 1)
        np.fill_diagonal(smooth, (np.append(beside[0], beside) + np.append(beside, beside[-1])) / 2)
        self._smooth = smooth

    def _effects(self, index: int, quadrupoles: IntArray, shifts: FloatArray) -> FloatArray:
        """Return the change of each log reading, as (shifts, readings). Shift 0 must be zero."""
        x, electrode = self._x, self._order[index]
        role = (quadrupoles == electrode).argmax(axis=1)
        partners = np.where(role[:, None] < 2, quadrupoles[:, 2:], quadrupoles[:, :2])
        others = np.flatnonzero(np.isin(self._order, partners))
        offset = x[index] + shifts[:, :1] - x[others]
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
        _ = fit.validation  # Compute it once, before the threads need it.
        trials = threads.each(partial(self.test, fit=fit), range(len(self._order)))
        return [trial for trial in trials if trial]

    def test(self, index: int, fit: LineFit, applied: Misplacement | None = None) -> _Trial | None:
        """Return the best shift of one electrode. ``applied`` is its shift within ``fit``."""
        electrode = int(self._order[index])
        quadrupoles = fit.solution.prediction.quadrupoles
        rows = np.flatnonzero(quadrupoles.ravel() == electrode)[:MOST_READINGS] // 4
        if len(rows) < thresholds.FEWEST_SHIFT_READINGS:
            return None
        spacing = fit.line.mesh.spacing
        gaps = np.minimum(np.pad(np.diff(self._x), 1, "edge"), spacing)
        along = ALONG * np.where(ALONG < 0, gaps[index], gaps[index + 1])
        now = (applied.along, applied.aside) if applied else (0, 0)
        shifts = np.array(
            [(0, 0), now, *((s, 0) for s in along), *((0, s * spacing) for s in ASIDE)]
        )
        effects = self._effects(index, quadrupoles[rows], shifts)
        residual, covariance = fit.validation.without(rows)
        shifted = residual - effects + effects[1]
        floor = variance = fit.validation.noise[rows] ** 2
        for _ in range(3):  # Down-weight outliers equally for all trial shifts.
            precision = np.linalg.inv(covariance + np.diag(variance))
            weighted = shifted @ precision
            squares = np.einsum("sr,sr->s", weighted, shifted)
            best = int(squares.argmin())
            conditional = 1 / np.diag(precision)
            deviation = np.sqrt(np.maximum(conditional - variance, 0) + floor)
            variance = floor / cauchy_weights(weighted[best] * conditional / deviation)
        evidence = float(squares[0] - squares[best])
        remaining = float(squares[best] + np.log(variance / floor).sum())
        shift = Misplacement((electrode,), float(shifts[best, 0]), float(shifts[best, 1]))
        return _Trial(shift, index, evidence, evidence / max(evidence + remaining, 1e-9))


def _refit(fit: LineFit, trial: _Trial, progress: Progress) -> LineFit:
    """Invert again with the electrode moved."""
    line = fit.line
    chainage = line.mesh.electrode_x.copy()
    chainage[trial.index] += trial.shift.along
    positions = trial.shift.apply(line.positions, line.order)
    mesh = line.mesh.with_electrodes_at(chainage, positions[line.order, 2])
    return fit_line(LineModel(positions, line.order, mesh), fit.observations, fit.trusted, progress)


def _background(trials: list[_Trial]) -> float:
    """Return the evidence for a shift that the ground alone gives at a typical electrode."""
    return float(np.quantile([trial.evidence for trial in trials], 0.75)) if trials else 0.0


def _best_shift(fit: LineFit, progress: Progress) -> tuple[Misplacement, LineFit] | None:
    """Return the shift that best explains an electrode's readings, and the fit with it moved."""
    screen = _Screen(fit)
    spacing = fit.line.mesh.spacing
    trials = screen.test_all(fit)
    # The model has absorbed a part of any shift, so the limits for a first trial are low.
    worth_trying = thresholds.SHIFT_EVIDENCE + 4 * _background(trials)
    promising = [
        trial
        for trial in trials
        if trial.evidence > worth_trying
        and trial.explained > (SIDEWAYS_EXPLAINED if trial.shift.aside else 0.3 * SHIFT_EXPLAINED)
        and trial.shift.distance > 0.3 * thresholds.LEAST_SHIFT * spacing
    ]
    if not promising:
        return None
    best = max(promising, key=lambda trial: trial.evidence)
    for _ in range(3):
        applied, moved = best.shift, _refit(fit, best, progress)
        if _gain(fit, moved) < 0.2 * thresholds.SHIFT_GAIN:
            return None
        best = screen.test(best.index, moved, applied) or best
        change = np.hypot(best.shift.along - applied.along, best.shift.aside - applied.aside)
        if change < 0.04 * spacing:
            break
    least_explained = SIDEWAYS_EXPLAINED if applied.aside else SHIFT_EXPLAINED
    is_large = applied.distance > 0.99 * thresholds.LEAST_SHIFT * spacing
    if not (is_large and best.explained > least_explained):
        return None
    extra = thresholds.SHIFT_GAIN_PER_BACKGROUND * _background(screen.test_all(moved))
    least_gain = min(thresholds.SHIFT_GAIN + extra, thresholds.AMPLE_SHIFT_GAIN)
    return (applied, moved) if _gain(fit, moved) > least_gain else None


def _gain(fit: LineFit, moved: LineFit) -> float:
    """Return the fall of the whole objective. The linear test can mislead at a sharp contact."""
    noise = moved.validation.scale * fit.observations.error
    return fit.validation.cost(noise[fit.fitted]) - moved.validation.cost(noise[moved.fitted])
