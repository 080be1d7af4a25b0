"""What a check of a sounding returns, and the steps that every method's check ends with."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.base_result import Result
from lastlook.inversion.robust import spread
from lastlook.layered.model import LayeredModel, appraise
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem
from lastlook.layered.schemes import few_layers
from lastlook.layered.sounding import Sounding
from lastlook.quality import Fault, Fit, Verdict

SUSPECT, BAD = 3.0, 5.0
"""Errors by which a reading misses the model."""
POOR_FIT, POOR_RMS = 9.0, 8.0
"""Chi2 and per cent from which no layered ground is said to fit."""


@dataclass(frozen=True, eq=False)
class SoundingResult(Result):
    """The verdict on one sounding, and the evidence for it.

    ``readings`` is the sounding's table with ``observed``, ``predicted`` (NaN without a model),
    ``apparent_resistivity``, ``error`` (a fraction), ``status`` and ``reasons``. TDEM adds
    ``noise``; a resistivity sounding adds ``spacing``, ``k``, ``shift`` and ``superseded``.
    """

    sounding: Sounding
    verdict: Verdict
    faults: tuple[Fault, ...]
    advice: tuple[str, ...]
    """Each fault's advice, then what would improve a sounding that is good enough."""
    warnings: tuple[str, ...]
    readings: pd.DataFrame
    model: LayeredModel | None = None
    fit: Fit | None = None

    @property
    def dataset(self) -> Sounding:
        return self.sounding

    def layers(self) -> pd.DataFrame:
        """The model's table, which is empty without a model."""
        return self.model.table() if self.model else pd.DataFrame()

    @classmethod
    def unjudged(cls, sounding: Sounding) -> "SoundingResult":
        return cls(sounding, Verdict.UNUSABLE, (), (), sounding.warnings, sounding.readings)

    def refused(self) -> "SoundingResult":
        """For a sounding whose header does not allow a model."""
        words = f"{self.sounding.problem[0].upper()}{self.sounding.problem[1:]}."
        return replace(self, faults=(Fault("header", (), words),), advice=(words,))


def final_model(problem: Problem, options: Options, guide: Fitted) -> Fitted:
    return guide if options.scheme == "occam" else few_layers(problem, options, guide)


def misses(problem: Problem, fitted: Fitted, most_spread: float = np.inf) -> FloatArray:
    """Signed residuals, in errors, or in their own spread where that is clearly wider."""
    residuals = problem.residuals(fitted.predicted)
    scaled = residuals / np.clip(spread(residuals[problem.use]) / 1.25, 1, most_spread)
    return np.where(problem.use, scaled, 0.0)


def concluded(
    problem: Problem,
    fitted: Fitted,
    guide: Fitted,
    trusted: BoolArray,
    options: Options,
    started: float,
) -> tuple[LayeredModel, Fit]:
    model = appraise(problem, fitted, guide, trusted, options.scheme)
    observed, predicted = problem.observed[trusted], fitted.predicted[trusted]
    return model, Fit(
        float(np.mean(problem.residuals(fitted.predicted)[trusted] ** 2)),
        100 * float(np.sqrt(np.mean((1 - predicted / np.where(observed, observed, 1)) ** 2))),
        guide.solution.iterations + (fitted is not guide) * fitted.solution.iterations,
        time.perf_counter() - started,
    )


def poor_fit(result: SoundingResult, options: Options, remedy: str) -> Iterator[Fault]:
    if result.fit and result.fit.chi2 > POOR_FIT and result.fit.rms_percent > POOR_RMS:
        asked = options.layers or options.fixed
        what = "The layers that were asked for do not fit" if asked else "No layered ground fits"
        remedy = "Leave them free, and compare." if asked else remedy
        yield Fault("misfit", (), f"{what} (RMS {result.fit.rms_percent:.0f} %). {remedy}")


def runs(where: BoolArray) -> list[range]:
    """The stretches of consecutive True."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], where.astype(int), [0]]))).tolist()
    return [range(*pair) for pair in zip(edges[::2], edges[1::2], strict=True)]
