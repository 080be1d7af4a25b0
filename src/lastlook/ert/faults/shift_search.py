"""Searches for the move of electrodes that best explains a line's readings.

The model absorbs a wrong position as false structure, so the misfit does not show it. A screen
proposes moves of one electrode and changes of one gap, and the best are inverted again. They are
compared with each other, and with a noisy electrode, by the fall of the whole objective: misfit
and roughness at equal smoothing. A move must gain more than the ground of that line could.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.shift_objective import objectives
from lastlook.ert.faults.shift_screen import SHARED_STAKE, Match, Move, ShiftScreen, Trials
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.inversion.fit import LineFit, Start, fit_line
from lastlook.progress import Progress

ALONG = np.array([-0.75, -0.5, -0.3, 0.3, 0.5, 0.75])
"""Shifts that are tried first along the line, as shares of the gap that they move into."""
FIRST_SHARE = 0.5
"""The least such share that is inverted first. The screen underrates a shift on rough ground."""
FINE_ALONG = np.arange(-17, 18) / 20
ASIDE, FINE_ASIDE = np.array([0.6, 1.0, 1.6]), np.arange(4, 21) / 10
"""Shifts that are tried across the line, in spacings."""
GAP_CHANGES = np.array([-1.0, 1.0, 2.0])
"""In spacings: an overlap of cables, and one or two skipped stakes."""
SLACK, FINE_SLACK = 6.0, 2.0
"""Factors on the noise in the screen. False structure is too strong to be undone in one linear
step, and that error counts as noise. Once the move is roughly right, the step is small."""
MOST_INVERTED, MOST_REFINEMENTS = 3, 2
RIVAL_SHARE = 0.25
"""Share of the best candidate's merit that another needs to be inverted too."""
PROMISING_SHARE = 0.5
"""Share of the needed gain, and of the best move's, from which a move is examined further."""
NOISE_OUTWEIGHS = 6.0
"""A move is not inverted if a noisy electrode gains this many times its squared score."""
MOST_READINGS = 400
"""At most this many readings of an electrode are tested for noise, which limits a matrix."""
NARROWEST_GAP = 0.03
"""In spacings. The mesh keeps this much room between two take-outs on one stake."""


@dataclass(frozen=True)
class Outcome:
    """A move, the fit with it made, and the fall of the objective that it brings."""

    move: Move
    fit: LineFit
    gain: float
    needed: float
    """The gain that the ground could bring, judging by the roughness that remains."""


class ShiftSearch:
    """The search on one fit. It leaves alone the places of the ``earlier`` moves."""

    def __init__(
        self, fit: LineFit, earlier: Collection[Move], progress: Progress, is_validated: bool = True
    ) -> None:
        """Unless it ``is_validated``, the screen judges the readings by their plain residuals."""
        self._fit, self._earlier, self._progress = fit, earlier, progress
        self._is_validated = is_validated
        self._order, self._x = fit.line.order, fit.surface_line.mesh.electrode_x
        self._spacing = fit.surface_line.mesh.spacing

    def run(self) -> tuple[Outcome, float] | None:
        """Return the best move with its strength, or None if none is even worth a doubt.

        The strength is its gain over the gain that puts it beyond doubt.
        """
        tried = [
            self._invert(self._enlarged(match.move))
            for match in self._candidates()
            if match.move.closes_gap(self._x)  # Its shorted readings look like noise.
            or NOISE_OUTWEIGHS * match.score**2 > self._gain_if_noisy(match.move)
        ]
        tried += [self._invert(self._enlarged(move)) for move in self._rivals_of_gap(tried)]
        best = max((outcome.gain for outcome in tried), default=0.0)
        outcomes = [
            self._refined(each)
            for each in tried
            if each.gain > PROMISING_SHARE * max(best, each.needed, self._gain_if_noisy(each.move))
        ]
        outcomes.sort(key=lambda outcome: outcome.needed - outcome.gain)
        doubted = []
        for rank, outcome in enumerate(outcomes):
            if any(outcome.move.is_near(better.move) for better in outcomes[:rank]):
                continue
            if (strength := self._strength(outcome)) >= 1:
                return outcome, strength
            if strength >= thresholds.DOUBTFUL_SHIFT:
                doubted.append((outcome, strength))
        return max(doubted, key=lambda pair: pair[1], default=None)

    def likely_places(self) -> list[int]:
        """Return the indices along the line at which a move is worth an inversion, best first."""
        matches = sorted(chain(*self._screened), key=lambda match: -match.merit)
        return [
            match.move.first
            for match in matches
            if match.merit > 0
            and match.score
            > thresholds.SHIFT_SCORE * (thresholds.SIDEWAYS_FACTOR if match.move.aside else 1)
        ]

    def _candidates(self) -> list[Match]:
        """Return the moves that are worth an inversion, best first."""
        along, aside = (
            sorted(
                (m for m in matches if m.score > thresholds.SHIFT_SCORE and m.merit > 0),
                key=lambda match: -match.merit,
            )
            for matches in self._screened
        )
        # Any local anomaly resembles a sideways shift, so those must not crowd out the others.
        least = along[0].merit if along else 0.0
        chosen = [match for match in along[:MOST_INVERTED] if match.merit > RIVAL_SHARE * least]
        clear = thresholds.SIDEWAYS_FACTOR * thresholds.SHIFT_SCORE
        if not aside or aside[0].merit <= least or aside[0].score <= clear:
            return chosen
        # In layered ground a long gap matches its signature poorly, and shows as such an anomaly.
        beside = [
            match
            for match in self._screened[0]
            if match.move.is_gap
            and match.move.along > 0
            and aside[0].move.first in (match.move.first, match.move.last)
            and match.score > thresholds.SHIFT_SCORE / 2
        ]
        return [*chosen, *(match for match in beside if match not in chosen), aside[0]]

    def _rivals_of_gap(self, tried: list[Outcome]) -> list[Move]:
        """If a gap is best so far, return the untried moves of its two electrodes alone."""
        best = max(tried, key=lambda outcome: outcome.gain, default=None)
        if not best or not best.move.is_gap or best.gain < PROMISING_SHARE * best.needed:
            return []
        done = {(each.move.first, each.move.last) for each in tried if not each.move.aside}
        directions = {best.move.first: -best.move.along, best.move.last: best.move.along}
        return [
            match.move
            for match in self._screened[0]
            if not match.move.is_gap
            and (match.move.first, match.move.last) not in done
            and match.move.along * directions.get(match.move.first, 0) > 0
            and match.score > thresholds.SHIFT_SCORE / 2
        ]

    def _enlarged(self, move: Move) -> Move:
        """Return a move of one electrode along the line with at least the size ``FIRST_SHARE``."""
        if move.is_gap or move.aside:
            return move
        (least,) = self._along(move.first, np.sign([move.along]) * FIRST_SHARE)
        return replace(move, along=max(move.along, float(least), key=abs))

    @cached_property
    def _screened(self) -> tuple[list[Match], list[Match]]:
        """The best match at each place, along the line and across it."""
        screen = ShiftScreen(self._fit, SLACK, self._is_validated)
        in_use = screen.in_use.tolist()
        places = {*zip(in_use, in_use, strict=True), *pairwise(in_use)}
        for move in self._earlier:
            places -= {(move.first, move.last)}
            if self._x[move.last] - self._x[move.first] < SHARED_STAKE * self._spacing:
                places -= {(move.first, move.first), (move.last, move.last)}
        along = [self._first_trials(*place) for place in sorted(places)]
        across = ASIDE * self._spacing
        aside = [Trials(i, j, 0 * across, across) for i, j in sorted(places) if i == j]
        return screen.matches(along), screen.matches(aside)

    def _strength(self, outcome: Outcome) -> float:
        """Return a move's gain over what the ground there, or a noisy electrode, could gain."""
        move, moved = outcome.move, outcome.fit
        is_small = move.distance < 0.99 * thresholds.LEAST_SHIFT * self._spacing
        if is_small or outcome.gain <= (if_noisy := self._gain_if_noisy(move)):
            return 0.0
        remainder = ShiftSearch(moved, self._earlier, self._progress)._remainder(move) ** 2
        needed = (thresholds.SIDEWAYS_FACTOR if move.aside else 1) * max(
            outcome.needed,
            thresholds.GAIN_PER_REMAINDER * remainder,
        )
        if outcome.gain < thresholds.DOUBTFUL_SHIFT * needed:
            return outcome.gain / needed
        # At a sharp contact one inversion may stall and the other not. Start both at one model.
        start = Start(moved.response.resistivity, moved.solution.smoothing)
        recorded, made = (
            fit_line(each.line, each.observations, each.trusted, self._progress, start)
            for each in (self._fit, moved)
        )
        gain = min(outcome.gain, _gain(recorded, made, move))
        return gain / needed if gain > if_noisy else 0.0

    def _remainder(self, move: Move) -> float:
        """Return the highest score that counts against a move, once it has been made.

        The true position leaves no evidence for a move of that electrode or its neighbours. A score
        a little further away shows rough ground, but only as far as the rest of the line agrees.
        """
        beside = near = elsewhere = 0.0
        for match in chain(*self._screened):
            if abs(match.move.first - move.first) <= 1:
                beside = max(beside, match.score)
            elif move.is_near(match.move):
                near = max(near, match.score)
            else:
                elsewhere = max(elsewhere, match.score)
        return max(beside, min(near, elsewhere))

    def _gain_if_noisy(self, move: Move) -> float:
        """Return the fall of the objective if an electrode there is noisy instead."""
        quadrupoles, validation = self._fit.solution.prediction.quadrupoles, self._fit.validation
        electrodes = np.unique(self._order[[move.first, move.last]])
        rows = (np.flatnonzero((quadrupoles == each).any(axis=1)) for each in electrodes)
        return max(validation.gain_if_noisy(each[:MOST_READINGS]) for each in rows)

    def _step(self, first: int) -> float:
        """Return the usual horizontal gap near an electrode. On a slope it is under the spacing."""
        return float(np.median(np.diff(self._x)[max(first - 3, 0) : first + 4]))

    def _along(self, index: int, shares: FloatArray) -> FloatArray:
        """Return shifts of one electrode in metres, from shares of the gaps beside it."""
        gaps = np.minimum(np.pad(np.diff(self._x), 1, "edge"), self._spacing)
        return np.asarray(shares * np.where(shares < 0, gaps[index], gaps[index + 1]))

    def _first_trials(self, first: int, last: int) -> Trials:
        if first == last:
            return Trials(first, last, self._along(first, ALONG), 0 * ALONG)
        gap, changes = self._x[last] - self._x[first], GAP_CHANGES * self._step(first)
        if gap + changes[0] < SHARED_STAKE * self._spacing:
            changes[0] = -gap
            changes = changes if self._may_share_stake(first, last) else changes[1:]
        return Trials(first, last, changes, 0 * changes)

    @cached_property
    def _is_absurd(self) -> BoolArray:
        """Which observations are far from the line's usual apparent resistivity, or negative."""
        observations = self._fit.observations
        with np.errstate(divide="ignore"):  # A dipole on one stake has no length.
            apparent = observations.resistance / self._fit.line.uniform(observations.quadrupoles)
        ratio = apparent / np.median(apparent[self._fit.fitted])
        return np.asarray(np.abs(np.log(np.maximum(ratio, 1e-9))) > thresholds.SHORTED_RESIDUAL)

    def _may_share_stake(self, first: int, last: int) -> bool:
        """Return whether the readings that use both take-outs are spoilt, as by a short."""
        both = _uses_both(self._fit.observations.quadrupoles, self._order[[first, last]])
        is_absurd = self._is_absurd[both]
        return bool(2 * is_absurd.sum() >= len(is_absurd))

    def _invert(self, move: Move) -> Outcome:
        """Invert again with the move made."""
        fit = self._fit
        line, is_shorted = with_moves(fit.surface_line, [move], fit.observations.quadrupoles)
        moved = fit_line(line, fit.observations, fit.trusted & ~is_shorted, self._progress)
        before, after = objectives(fit, moved)
        near = after.roughness_near(move.first, move.last)
        roughness = near + thresholds.USUAL_ROUGHNESS_SHARE * after.usual_roughness
        needed = thresholds.SHIFT_GAIN + thresholds.GAIN_PER_ROUGHNESS * roughness
        gain = before.value_near(move.first, move.last) - after.value_near(move.first, move.last)
        return Outcome(move, moved, gain, needed)

    def _refined(self, outcome: Outcome) -> Outcome:
        """Adjust the size of a move. The screen underrates it, as the model absorbed some."""
        for _ in range(MOST_REFINEMENTS):
            move = outcome.move
            along, aside = self._finer(move)
            trials = Trials(move.first, move.last, along - move.along, aside, move.aside)
            matches = ShiftScreen(outcome.fit, FINE_SLACK).matches([trials])
            if not matches or matches[0].gain < 1:
                break
            step = matches[0].move
            better = self._invert(replace(step, along=move.along + step.along))
            if _gain(outcome.fit, better.fit, move) <= 0:
                break
            outcome = better
        return outcome

    def _finer(self, move: Move) -> tuple[FloatArray, FloatArray]:
        """Return the shifts along and across the line among which a move is adjusted."""
        if move.is_gap:
            along = self._step(move.first) * np.arange(1.0, 5) if move.along > 0 else [move.along]
            return np.array(along), np.zeros(len(along))
        if move.aside:
            return 0 * FINE_ASIDE, FINE_ASIDE * self._spacing
        return self._along(move.first, FINE_ALONG), 0 * FINE_ALONG


def _uses_both(quadrupoles: IntArray, electrodes: IntArray) -> BoolArray:
    a, b, m, n = quadrupoles.T
    one, other = ((a == each) | (b == each) | (m == each) | (n == each) for each in electrodes)
    return np.asarray(one & other)


def with_moves(
    line: LineModel, moves: Collection[Move], quadrupoles: IntArray
) -> tuple[LineModel, BoolArray]:
    """Return the line with these moves made, and which readings have two take-outs on one stake."""
    positions, chainage = line.positions, line.mesh.electrode_x
    is_shorted = np.zeros(len(quadrupoles), dtype=bool)
    for move in moves:
        positions = move.apply(positions, line.order)
        if move.closes_gap(chainage):
            is_shorted |= _uses_both(quadrupoles, line.order[[move.first, move.last]])
            move = replace(move, along=move.along + NARROWEST_GAP * line.mesh.spacing)
        chainage = chainage + move.displacements(chainage)
    if moves:
        mesh = line.mesh.with_electrodes_at(chainage, positions[line.order, 2])
        line = LineModel(positions, line.order, mesh, line.remotes)
    return line, is_shorted


def _gain(fit: LineFit, moved: LineFit, move: Move) -> float:
    """Return the fall of the objective near a move, from one fit to the other."""
    before, after = objectives(fit, moved)
    return before.value_near(move.first, move.last) - after.value_near(move.first, move.last)
