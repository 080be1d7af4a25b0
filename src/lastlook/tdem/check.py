"""Checks a TDEM sounding: flags its gates, inverts them and gives a verdict."""

import time as clock
from dataclasses import replace
from functools import cached_property

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.layered.model import LayeredModel
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem
from lastlook.layered.refit import steered_fit
from lastlook.layered.result import BAD, SUSPECT, SoundingResult, model_and_fit
from lastlook.layered.schemes import half_space, smooth
from lastlook.layered.verdict import model_and_misfits
from lastlook.quality import Fit
from lastlook.tdem.advice import Findings, judge
from lastlook.tdem.appraisal import polarised_model
from lastlook.tdem.causes import LEAST_EXPLAINED, explain, lacks_a_signal
from lastlook.tdem.flagging import FROM_THE_GROUND, FlaggedGates
from lastlook.tdem.forward import RESISTIVITIES, Moments, transient
from lastlook.tdem.gates import after_turn_off
from lastlook.tdem.noise import WEAK
from lastlook.tdem.polarised import Polarised
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.system import MU0
from lastlook.tdem.trials import Decay

MOST_SPREAD = 2.0
"""The most that errors are scaled up. An oscillation over many gates must not pass for noise."""


class _Inversion:
    """Finds the model of a sounding, and revises the flags of its ``gates`` on the way."""

    def __init__(self, gates: FlaggedGates, options: Options) -> None:
        self.gates, self.sounding, self.options = gates, gates.sounding, options

    @cached_property
    def _modelled(self) -> tuple[Moments, IntArray]:
        """The forward model and its rows. Gates within the turn-off are left out."""
        gates = self.gates
        forwards, parts = [], []
        for system, rows in self.sounding.moments():
            after = after_turn_off(system, gates.time[rows], gates.width[rows])
            if len(rows := rows[after]):
                forwards.append(transient(system, gates.time[rows], gates.width[rows]))
                parts.append(rows)
        return Moments(forwards), np.concatenate(parts)

    def _problem(self, use: BoolArray, noise: FloatArray) -> Problem:
        """Return the inverse problem for the gates to ``use``."""
        forward, rows = self._modelled
        data = np.nan_to_num(self.gates.voltage[rows]), self.gates.error[rows], noise[rows]
        problem = Problem(forward, *data, use[rows], (1.0, 10.0), RESISTIVITIES)
        return replace(problem, depths=self._depths(problem, rows[problem.use]))

    def _decay(self) -> Decay | None:
        """Return all gates that could be signal, or None if too few of them are strong."""
        gates = self.gates
        use = ~gates.flags.bad(but=FROM_THE_GROUND)
        strong = use & (np.abs(gates.voltage) > WEAK * gates.model_free_noise)
        if strong.sum() < LEAST_EXPLAINED:
            return None
        (forward, rows), systems = self._modelled, self.sounding.systems
        is_inside = all(system.layout.kind != "offset" for system in systems)
        inductive = strong.copy()
        if is_inside and (negative := strong & (gates.voltage < 0)).any():
            inductive &= gates.time < gates.time[negative].min()
        problem = self._problem(inductive if inductive.any() else strong, gates.model_free_noise)
        # The depths and the half-space come from the gates before any change of sign.
        uniform = half_space(problem)
        later = gates.time[strong].max() / gates.time[rows[problem.use]].max()
        depths = problem.depths[0], problem.depths[1] * float(np.sqrt(later))
        problem = replace(problem, use=use[rows], depths=depths)
        return Decay(problem, forward, gates.since[rows], is_inside, uniform)

    def _depths(self, problem: Problem, rows: IntArray) -> tuple[float, float]:
        """Return the model's depth range in metres, from the first and the last gate.

        Each is a fraction of the diffusion depth, sqrt(2 t rho / mu0).
        """
        gates = self.gates
        rows, uniform = rows[np.argsort(gates.time[rows])], half_space(problem)
        apparent = np.abs(self.sounding.apparent_resistivity(gates.voltage)[rows])
        late = np.median(np.nan_to_num(apparent[-3:], nan=uniform))
        late = np.clip(late, uniform / 5, 3 * uniform)
        top = 0.15 * np.sqrt(2 * gates.time[rows[0]] * np.fmin(uniform, apparent[0]) / MU0)
        bottom = 0.8 * np.sqrt(2 * gates.time[rows[-1]] * late / MU0)
        return float(min(top, bottom / 10)), float(bottom)

    def _guide(self) -> tuple[Problem, Fitted] | None:
        """Fit the smooth plain model and revise the flags by it, unless too few gates are left."""
        gates = self.gates
        if not gates.has_enough:
            return None
        problem, rows = self._problem(~gates.flags.bad(), gates.noise), self._modelled[1]
        guide = smooth(problem, self.options)
        for revise in (gates.mark_moments, gates.mark_ringing, gates.noise_from_residuals):
            if revise(problem, guide, rows):
                if not gates.has_enough:
                    return None
                problem = replace(problem, use=~gates.flags.bad()[rows], noise=gates.noise[rows])
                guide = smooth(problem, self.options)
        return problem, guide

    def _doubts(self, problem: Problem, guide: Fitted) -> bool:
        """Return whether the plain model is in doubt, if no gate is left out for missing it."""
        rows = self._modelled[1]
        use = ~self.gates.flags.bad(but=FROM_THE_GROUND)[rows]
        whole = replace(problem, use=use, noise=self.gates.model_free_noise[rows])
        return lacks_a_signal(whole.residuals(guide.predicted)[use])

    def _adopt(
        self, result: SoundingResult, decay: Decay, found: Polarised, started: float
    ) -> SoundingResult:
        """Return the result with polarisable ground as its model."""
        gates = self.gates
        rows, predicted = self._modelled[1], found.trial.predicted
        gates.forget_plain_ground(rows, predicted)
        misfit = np.abs(decay.problem.residuals(predicted)) * ~gates.flags.bad()[rows]
        gates.mark("spike", rows, misfit > SUSPECT, misfit > BAD)
        trusted = ~gates.flags.bad()[rows]
        model, fit, gates.predicted[rows] = polarised_model(
            decay, found, trusted, self.options, started
        )
        if self.options.scheme != model.scheme:
            gates.warnings += (
                f"{self.sounding.name}: polarisable ground is fitted with a few layers and the "
                f"robust scheme, and not with {self.options.scheme}",
            )
        return self._with(result, model, fit)

    def _with(self, result: SoundingResult, model: LayeredModel, fit: Fit) -> SoundingResult:
        """Return the result with this model, whose Jacobian then has a row for every gate."""
        jacobian = np.full((len(self.gates.time), model.jacobian.shape[1]), np.nan)
        jacobian[self._modelled[1]] = model.jacobian
        return replace(result, model=replace(model, jacobian=jacobian), fit=fit)

    def invert(self, result: SoundingResult) -> SoundingResult:
        """Return the result with a model, unless too few gates are left for one."""
        gates = self.gates
        started, plain = clock.perf_counter(), self._guide()
        if (plain is None or self._doubts(*plain)) and (decay := self._decay()):
            cause, rows = explain(decay, self.options, gates.was_turned), self._modelled[1]
            if cause.polarised:
                return self._adopt(result, decay, cause.polarised, started)
            gates.findings = Findings("", cause.remark, cause.could_be_chargeable)
            if cause.wire is not None:
                gates.forget_plain_ground(rows, gates.voltage[rows])
                gates.mark("coupling", rows, cause.wire, cause.wire)
                gates.findings = replace(gates.findings, wire="fitted")
                plain = self._guide()
        if plain is None:
            return result
        (problem, guide), rows = plain, self._modelled[1]
        fitted, misfit = model_and_misfits(problem, self.options, guide, MOST_SPREAD)
        gates.mark_misfits(misfit[problem.use], rows[problem.use])
        fitted = steered_fit(problem, self.options, fitted)
        gates.predicted[rows] = fitted.predicted
        if not gates.has_enough:
            return result
        trusted = ~gates.flags.bad()[rows]
        return self._with(
            result, *model_and_fit(problem, fitted, guide, trusted, self.options, started)
        )


def check_transient(
    sounding: TransientSounding, options: Options, invert: bool = True
) -> SoundingResult:
    """Return the flags, the verdict and, if ``invert`` is set, the model of a sounding."""
    gates = FlaggedGates(sounding, options)
    result = SoundingResult.unjudged(sounding)
    if sounding.problem:
        gates.flags.mark("not-modelled", False, ~gates.flags.bad())
    else:
        gates.screen()
        if invert:
            result = _Inversion(gates, options).invert(result)
        if not (result.model and result.model.chargeability is not None):
            gates.compare_with_neighbours()
    return judge(gates.table(result), sounding, gates.flags, options, gates.findings)
