"""Checks a TDEM sounding: flags its gates, inverts them and gives a verdict."""

import time as clock
from copy import deepcopy
from dataclasses import replace
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.layered.model import LayeredModel
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem
from lastlook.layered.refit import steered_fit
from lastlook.layered.result import (
    BAD,
    SUSPECT,
    SoundingResult,
    model_and_fit,
    scaled_residuals,
    true_ranges,
)
from lastlook.layered.schemes import half_space, smooth
from lastlook.layered.verdict import model_and_misfits
from lastlook.quality import Fit, Flags
from lastlook.tdem.advice import LEAST_GATES, Findings, judge
from lastlook.tdem.appraisal import polarised_model
from lastlook.tdem.causes import LEAST_EXPLAINED, explain, lacks_a_signal
from lastlook.tdem.forward import RESISTIVITIES, Moments, transient
from lastlook.tdem.gates import after_turn_off, screen
from lastlook.tdem.moments import disagreeing
from lastlook.tdem.neighbours import wire_among_neighbours
from lastlook.tdem.noise import (
    LOST,
    WEAK,
    error_bar_excess,
    hidden_noise,
    is_drift,
    reduced_error_bars,
)
from lastlook.tdem.polarised import Polarised
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.system import MU0
from lastlook.tdem.trials import Decay

USUAL_ERROR = 0.03
FROM_THE_GROUND = "below-noise", "sign-reversal", "coupling", "misfit", "spike"
"""The reasons that hold for plain ground only. Another model may explain those gates."""
MOST_SPREAD = 2.0
"""The most that errors are scaled up. An oscillation over many gates must not pass for noise."""
LEAST_BUMP = 4
"""This many consecutive gates that miss the model show coupling. Fewer are spikes."""
LEAST_NEGATIVE = 3
"""This many gates that are negative beyond their error bars make a drift a reversal of sign."""


class _Check:
    """The state of one check. Its arrays have one entry for each gate of the sounding."""

    def __init__(self, sounding: TransientSounding, options: Options) -> None:
        self.sounding, self.options, self.warnings = sounding, options, sounding.warnings
        self.time, self.voltage = sounding.column("time"), sounding.column("voltage")
        self.width = np.nan_to_num(sounding.column("width"))
        present = (self.voltage != 0) & np.isfinite(self.time)
        self.flags: Flags = sounding.first_flags(np.where(present, self.voltage, np.nan))
        self.noise, self.early = np.zeros(len(present)), np.zeros(len(present), dtype=bool)
        self.error = np.full(len(present), options.error or USUAL_ERROR)
        self.stated, self.model_free_noise = sounding.column("stated_error"), self.noise.copy()
        self.predicted, self.since = np.full((2, len(present)), np.nan)
        self.was_turned, self.findings = False, Findings()

    def _mark(self, reason: str, rows: IntArray, suspect: BoolArray, bad: BoolArray) -> None:
        levels = np.zeros((2, len(self.time)), dtype=bool)
        levels[:, rows] = suspect, bad
        self.flags.mark(reason, *levels)

    def screen(self) -> None:
        """Set the flags and the noise that need no model, for each moment."""
        for system, rows in self.sounding.moments():
            self.since[rows] = self.time[rows] - system.turn_off_ends
            if not len(rows := rows[~self.flags.bad()[rows]]):
                continue
            if system.layout.kind != "offset" and _is_upside_down(self.voltage[rows]):
                self.voltage[rows] *= -1
                self.was_turned = True
                self.warnings += (
                    f"{self.sounding.name}: the whole decay is negative, as from a receiver that "
                    "is connected the wrong way round; its sign was turned",
                )
            self._reduce_error_bars(rows)
            gates = self.time[rows], self.width[rows], self.voltage[rows], self.stated[rows]
            found = screen(system, *gates)
            self.noise[rows], self.early[rows] = found.noise, found.early
            self.model_free_noise[rows] = found.model_free_noise
            for reason, bad in found.bad.items():
                self._mark(reason, rows, found.suspect.get(reason, bad), bad)
        valued = ~self.flags.bad("failed", "unreadable", "in-ramp") & np.isfinite(self.voltage)
        self.flags.keep(self.sounding.marked("kept") & valued)

    def _reduce_error_bars(self, rows: IntArray) -> None:
        """Scale one moment's error bars down, if its last gates show that they are too large."""
        if (excess := error_bar_excess(self.voltage[rows], self.stated[rows])) > 1:
            self.stated[rows] = reduced_error_bars(self.stated[rows], self.width[rows], excess)
            self.warnings += (
                f"{self.sounding.name}: the error bars are {excess:.0f} times the scatter of the "
                "last gates, as when they give the spread of single sweeps; they were scaled down",
            )

    @cached_property
    def _modelled(self) -> tuple[Moments, IntArray]:
        """The forward model and its rows. Gates within the turn-off are left out."""
        forwards, parts = [], []
        for system, rows in self.sounding.moments():
            after = after_turn_off(system, self.time[rows], self.width[rows])
            if len(rows := rows[after]):
                forwards.append(transient(system, self.time[rows], self.width[rows]))
                parts.append(rows)
            # If an instrument does not state its ramp, its earliest times are uncertain.
            self.error[rows] = np.hypot(self.error[rows], 0.15 * system.dead_time / self.time[rows])
        return Moments(forwards), np.concatenate(parts)

    def _problem(self, use: BoolArray, noise: FloatArray) -> Problem:
        """Return the inverse problem for the gates to ``use``."""
        forward, rows = self._modelled
        data = np.nan_to_num(self.voltage[rows]), self.error[rows], noise[rows]
        problem = Problem(forward, *data, use[rows], (1.0, 10.0), RESISTIVITIES)
        return replace(problem, depths=self._depths(problem, rows[problem.use]))

    def _decay(self) -> Decay | None:
        """Return all gates that could be signal, or None if too few of them are strong."""
        use = ~self.flags.bad(but=FROM_THE_GROUND)
        strong = use & (np.abs(self.voltage) > WEAK * self.model_free_noise)
        if strong.sum() < LEAST_EXPLAINED:
            return None
        (forward, rows), systems = self._modelled, self.sounding.systems
        is_inside = all(system.layout.kind != "offset" for system in systems)
        inductive = strong.copy()
        if is_inside and (negative := strong & (self.voltage < 0)).any():
            inductive &= self.time < self.time[negative].min()
        problem = self._problem(inductive if inductive.any() else strong, self.model_free_noise)
        # The depths and the half-space come from the gates before any change of sign.
        uniform, later = (
            half_space(problem),
            self.time[strong].max() / self.time[rows[problem.use]].max(),
        )
        depths = problem.depths[0], problem.depths[1] * float(np.sqrt(later))
        problem = replace(problem, use=use[rows], depths=depths)
        return Decay(problem, forward, self.since[rows], is_inside, uniform)

    def _depths(self, problem: Problem, rows: IntArray) -> tuple[float, float]:
        """Return the model's depth range in metres, from the first and the last gate.

        Each is a fraction of the diffusion depth, sqrt(2 t rho / mu0).
        """
        rows, uniform = rows[np.argsort(self.time[rows])], half_space(problem)
        apparent = np.abs(self.sounding.apparent_resistivity(self.voltage)[rows])
        late = np.median(np.nan_to_num(apparent[-3:], nan=uniform))
        late = np.clip(late, uniform / 5, 3 * uniform)
        top = 0.15 * np.sqrt(2 * self.time[rows[0]] * np.fmin(uniform, apparent[0]) / MU0)
        bottom = 0.8 * np.sqrt(2 * self.time[rows[-1]] * late / MU0)
        return float(min(top, bottom / 10)), float(bottom)

    def _noise_from_residuals(self, problem: Problem, guide: Fitted, rows: IntArray) -> bool:
        """Raise the noise if late gates scatter more than stated, or flag them if they drift.

        Return True if either was done.
        """
        use, time = problem.use, self.time[rows]
        # Gates below the noise count too: if they are quiet, an earlier oscillation is not noise.
        rated = use | self.flags.bad("below-noise")[rows]
        error = np.hypot(problem.error * guide.predicted, problem.noise)
        columns = time, problem.observed, guide.predicted, error
        extra_noise = hidden_noise(*(column[rated] for column in columns))
        if extra_noise is None:
            return False
        if self._mark_drift(problem, guide, rows, error, extra_noise(time)):
            return True
        self.noise[rows] = np.hypot(problem.noise, extra_noise(time))
        ratio = np.minimum(np.abs(guide.predicted), 2 * np.abs(problem.observed)) / self.noise[rows]
        self._mark("below-noise", rows, use & (ratio < WEAK), use & (ratio < LOST))
        return True

    def _mark_drift(
        self, problem: Problem, guide: Fitted, rows: IntArray, error: FloatArray, extra: FloatArray
    ) -> bool:
        """Flag late gates that leave the model smoothly. Return True if there are any.

        Such a misfit is a signal, so the ``extra`` noise that would hide it must not be added to
        the absolute ``error``.
        """
        time, residual = self.time[rows], problem.observed - guide.predicted
        late = np.flatnonzero(problem.use & (extra > error))
        late = late[np.argsort(time[late], kind="stable")]
        missed = late[np.abs(residual[late]) > SUSPECT * error[late]]
        if not len(missed) or not is_drift((residual / np.hypot(error, extra))[late]):
            return False
        stated = self.stated[rows]
        rated = problem.use | self.flags.bad("below-noise")[rows]
        tail = rated & (time >= time[missed[0]])
        negative = tail & (problem.observed < -WEAK * stated) & (guide.predicted > 0)
        if negative.sum() >= LEAST_NEGATIVE:
            self._mark("sign-reversal", rows, tail, tail)
            faint = ~(np.abs(self.voltage) > WEAK * self.stated)
            self.flags.clear("below-noise", ~faint & self.flags.bad("sign-reversal"))
        else:
            self._mark("misfit", rows, tail & problem.use, tail & problem.use)
        return True

    def _mark_moments(self, problem: Problem, guide: Fitted, rows: IntArray) -> bool:
        """Flag each moment that disagrees with a longer one. Return True if there is one."""
        if len(self.sounding.systems) == 1:
            return False
        moment = self.sounding.column("moment")[rows]
        odd = disagreeing(problem, guide.predicted, self.since[rows], moment)
        self._mark("moment", rows, odd, odd)
        return bool(odd.any())

    def _mark_ringing(self, problem: Problem, guide: Fitted, rows: IntArray) -> bool:
        """Flag all gates up to an early one that misses the model. Return True if there is one."""
        missed = (np.abs(scaled_residuals(problem, guide)) > SUSPECT) & self.early[rows]
        moment = self.sounding.column("moment")[rows]
        for number in np.unique(moment[missed]):
            until = self.time[rows][missed & (moment == number)].max()
            ringing = problem.use & (moment == number) & (self.time[rows] <= until)
            self._mark("ringing", rows, ringing, ringing)
        return bool(missed.any())

    def _mark_misfits(self, misfit: FloatArray, rows: IntArray) -> None:
        """Flag long runs of gates that miss the model as coupling, and the others as spikes."""
        bump = np.zeros(len(rows), dtype=bool)
        wide = misfit > SUSPECT
        for run in true_ranges(wide):
            bump[run] = len(run) >= LEAST_BUMP
        # An oscillation crosses the true decay, so single gates within it fit the model.
        bridged = wide | (np.append(wide[1:], False) & np.append(False, wide[:-1]))
        for run in true_ranges(bridged):
            bump[run] |= wide[run].sum() >= LEAST_BUMP + 1
        self._mark("coupling", rows, bump, bump)
        self._mark("spike", rows, ~bump & (misfit > SUSPECT), ~bump & (misfit > BAD))

    @property
    def has_enough(self) -> bool:
        return bool((~self.flags.bad()).sum() >= LEAST_GATES)

    def _guide(self) -> tuple[Problem, Fitted] | None:
        """Fit the smooth plain model and revise the flags by it, unless too few gates are left."""
        if not self.has_enough:
            return None
        problem, rows = self._problem(~self.flags.bad(), self.noise), self._modelled[1]
        guide = smooth(problem, self.options)
        for revise in (self._mark_moments, self._mark_ringing, self._noise_from_residuals):
            if revise(problem, guide, rows):
                if not self.has_enough:
                    return None
                problem = replace(problem, use=~self.flags.bad()[rows], noise=self.noise[rows])
                guide = smooth(problem, self.options)
        return problem, guide

    def _doubts(self, problem: Problem, guide: Fitted) -> bool:
        """Return whether the plain model is in doubt, if no gate is left out for missing it."""
        rows = self._modelled[1]
        use, noise = ~self.flags.bad(but=FROM_THE_GROUND)[rows], self.model_free_noise[rows]
        whole = replace(problem, use=use, noise=noise)
        return lacks_a_signal(whole.residuals(guide.predicted)[use])

    def _forget_plain_ground(self, predicted: FloatArray) -> None:
        """Set the flags and the noise anew, by a model that explains all the gates."""
        rows, self.noise = self._modelled[1], self.model_free_noise.copy()
        for reason in FROM_THE_GROUND:
            self.flags.clear(reason, np.ones(len(self.time), dtype=bool))
        size, noise = np.abs(self.voltage[rows]), self.noise[rows]
        # Where the model expects nothing, a gate that stands out a little is noise too.
        size = np.where(size < BAD * noise, np.minimum(size, np.abs(predicted)), size)
        use = ~self.flags.bad()[rows]
        faint = (use & (size < limit * noise) for limit in (WEAK, LOST))
        self._mark("below-noise", rows, *faint)

    def _adopt(
        self, result: SoundingResult, decay: Decay, found: Polarised, started: float
    ) -> SoundingResult:
        """Return the result with polarisable ground as its model."""
        rows, predicted = self._modelled[1], found.trial.predicted
        self._forget_plain_ground(predicted)
        misfit = np.abs(decay.problem.residuals(predicted)) * ~self.flags.bad()[rows]
        self._mark("spike", rows, misfit > SUSPECT, misfit > BAD)
        trusted = ~self.flags.bad()[rows]
        model, fit, self.predicted[rows] = polarised_model(decay, found, trusted, self.options, started)
        if self.options.scheme != model.scheme:
            self.warnings += (
                f"{self.sounding.name}: polarisable ground is fitted with a few layers and the "
                f"robust scheme, and not with {self.options.scheme}",
            )
        return self._with(result, model, fit)

    def _with(self, result: SoundingResult, model: LayeredModel, fit: Fit) -> SoundingResult:
        """Return the result with this model, whose Jacobian then has a row for every gate."""
        jacobian = np.full((len(self.time), model.jacobian.shape[1]), np.nan)
        jacobian[self._modelled[1]] = model.jacobian
        return replace(result, model=replace(model, jacobian=jacobian), fit=fit)

    def invert(self, result: SoundingResult) -> SoundingResult:
        """Return the result with a model, unless too few gates are left for one."""
        started, plain = clock.perf_counter(), self._guide()
        if (plain is None or self._doubts(*plain)) and (decay := self._decay()):
            cause, rows = explain(decay, self.options, self.was_turned), self._modelled[1]
            if cause.polarised:
                return self._adopt(result, decay, cause.polarised, started)
            self.findings = Findings("", cause.remark, cause.could_be_chargeable)
            if cause.wire is not None:
                self._forget_plain_ground(self.voltage[rows])
                self._mark("coupling", rows, cause.wire, cause.wire)
                self.findings, plain = replace(self.findings, wire="fitted"), self._guide()
        if plain is None:
            return result
        (problem, guide), rows = plain, self._modelled[1]
        fitted, misfit = model_and_misfits(problem, self.options, guide, MOST_SPREAD)
        self._mark_misfits(misfit[problem.use], rows[problem.use])
        fitted = steered_fit(problem, self.options, fitted)
        self.predicted[rows] = fitted.predicted
        if not self.has_enough:
            return result
        trusted = ~self.flags.bad()[rows]
        return self._with(
            result, *model_and_fit(problem, fitted, guide, trusted, self.options, started)
        )

    def compare_with_neighbours(self) -> None:
        """Flag a bulge that the neighbours lack. It is only suspect, since it could be ground."""
        use = ~self.flags.bad(but=("misfit", "below-noise")) & (self.since > 0)
        gates = self.since, self.voltage, self.error, self.model_free_noise, use
        if not self.findings.wire and (bulge := wire_among_neighbours(self.sounding, *gates)).any():
            self.flags.mark("coupling", bulge)
            self.findings = replace(self.findings, wire="neighbours")

    def table(self, result: SoundingResult) -> SoundingResult:
        """Return the result with its table of gates and its warnings."""
        # Whatever hides the ground in such a gate, it is more than the noise that was measured.
        erratic = self.flags.bad("below-noise") & (np.abs(self.voltage) > BAD * self.stated)
        erratic &= self.stated > 0
        flags = deepcopy(self.flags)
        flags.clear("below-noise", erratic)
        flags.mark("erratic", False, erratic)
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.hypot(self.error, self.noise / self.voltage)
        readings = self.sounding.readings.assign(
            observed=self.voltage,
            predicted=self.predicted,
            apparent_resistivity=self.sounding.apparent_resistivity(self.voltage),
            noise=np.where(self.noise > 0, self.noise, np.nan),
            error=np.where(np.isfinite(error), error, np.nan),
            **flags.columns(),
        )
        return replace(result, readings=readings, warnings=self.warnings)


def _is_upside_down(voltage: FloatArray) -> bool:
    """Return True if the receiver's polarity is reversed.

    The decay is then negative from the first gate, over a wider range than polarisation causes.
    """
    leading = voltage[: np.argmax(np.append(voltage > 0, True))]
    is_long = len(leading) >= max(LEAST_GATES, len(voltage) / 2)
    return is_long and leading.min() < 300 * leading.max()


def check_transient(
    sounding: TransientSounding, options: Options, invert: bool = True
) -> SoundingResult:
    """Return the flags, the verdict and, if ``invert`` is set, the model of a sounding."""
    check = _Check(sounding, options)
    result = SoundingResult.unjudged(sounding)
    if sounding.problem:
        check.flags.mark("not-modelled", False, ~check.flags.bad())
    else:
        check.screen()
        if invert:
            result = check.invert(result)
        if not (result.model and result.model.chargeability is not None):
            check.compare_with_neighbours()
    return judge(check.table(result), sounding, check.flags, options, check.findings)
