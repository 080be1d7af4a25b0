"""Updates a rough section while a line is measured, with one step for each batch of readings."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.array_types import IntArray
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.fem.model import Response
from lastlook.ert.flags.evidence import gather_evidence
from lastlook.ert.inversion.fit import has_usual_sign, log_residual
from lastlook.ert.inversion.preparation import NotInvertibleError, prepare
from lastlook.ert.inversion.section import Inversion, section_of, starting_point
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.position_correction import with_surveyed_positions
from lastlook.ert.survey import ROLES, Survey
from lastlook.inversion.banded import Banded, BandedEquations
from lastlook.inversion.robust import INLIER_LIMIT, cauchy_weights, spread
from lastlook.quality import Fit

SMOOTHING = 8.0
LARGEST_STEP = 1.0
"""The largest change of log resistivity. Steps are shown untested, so they are kept short."""
AHEAD = 64
"""The readings still to come whose derivatives are computed ahead: those of a few injections."""


class IncrementalInversion:
    """Keeps a rough section up to date. It does not look for faults, or judge readings."""

    def __init__(self) -> None:
        self._section: Inversion | Volume | None = None
        self._response: Response | None = None
        self._model = np.empty(0)
        self._expected = np.empty((0, 4), dtype=int)
        """The quadrupoles of the last update, and those that should come next."""
        self._jacobian: Banded | None = None
        """Their derivatives, if those were computed ahead."""

    def update(self, survey: Survey, plan: IntArray | None = None) -> Inversion | Volume | None:
        """Take one Gauss-Newton step, and return the section, or None if there can be none yet.

        Its predictions and its misfit assume that the problem is linear over the step. ``plan``
        holds the quadrupoles of the whole survey, with those that are still to be measured.
        """
        started, survey = time.perf_counter(), with_surveyed_positions(survey)
        evidence, response = gather_evidence(survey, None), self._latest_response()
        planned = (
            None if plan is None else replace(survey, readings=pd.DataFrame(plan, columns=ROLES))
        )
        try:
            line, observed = prepare(evidence, response.line if response else None, True, planned)
        except NotInvertibleError:
            return None
        rows = has_usual_sign(line, observed)
        quadrupoles = observed.quadrupoles[rows]
        ohms, error = observed.resistance[rows], observed.error[rows]
        if response is None or response.line is not line:
            uniform = np.full(line.cell_count, np.median(ohms / line.uniform(quadrupoles)))
            start = starting_point(self._section, line) if self._section else None
            response = line.simulate(start.resistivity if start else uniform)
        residual = log_residual(ohms, response.resistances(quadrupoles))
        scale = max(1.0, spread(residual / error))
        weights = cauchy_weights(residual / (scale * error)) / (scale * error) ** 2
        index, count = np.flatnonzero(evidence.to_model)[rows], len(survey.readings)
        is_expected = np.array_equal(self._expected[:count], survey.quadrupoles)
        if self._jacobian and response is self._response and is_expected:
            jacobian = self._jacobian.take(index)
        else:
            jacobian = line.log_jacobian(response, quadrupoles)
        model = np.log(response.resistivity)
        penalty = (SMOOTHING * line.roughness.T @ line.roughness).tocoo()
        step = BandedEquations(jacobian, weights, penalty).step(residual, model)
        step = step.clip(-LARGEST_STEP, LARGEST_STEP)
        self._response, self._model = response, model + step
        self._jacobian, self._expected = None, self._expected[:0]
        if plan is not None and isinstance(line, LineModel):
            self._expected = plan[: count + AHEAD]

        left = residual - jacobian @ step
        inliers = np.abs(left / error) < INLIER_LIMIT * max(1.0, spread(left / error))
        predicted = np.full(count, np.nan)
        predicted[index] = ohms * np.exp(-left)
        chi2, rms = np.mean((left / error)[inliers] ** 2), np.sqrt(np.mean(left[inliers] ** 2))
        fit = Fit(float(chi2), 100 * float(rms), 1, time.perf_counter() - started)
        self._section = section_of(
            line, np.exp(self._model), jacobian.coverage(inliers), predicted, fit, SMOOTHING
        )
        return self._section

    def prepare_next_step(self) -> Response | None:
        """Compute the last section's response and derivatives. Call it between updates."""
        if (response := self._latest_response()) and len(self._expected) and not self._jacobian:
            self._jacobian = response.line.log_jacobian(response, self._expected)
        return response

    def _latest_response(self) -> Response | None:
        if self._response and len(self._model):
            self._response = self._response.line.simulate(np.exp(self._model))
            self._model = np.empty(0)
        return self._response
