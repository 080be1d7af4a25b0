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
from lastlook.quality import Fault, FaultKind, Fit, Status, Verdict

SUSPECT, BAD = 3.0, 5.0
"""The misfits, in units of a reading's error, that make it suspect and bad."""
POOR_FIT, POOR_RMS = 4.0, 8.0
"""The chi2 and the RMS misfit in per cent. If both are exceeded, the model does not fit. The first
is a miss of twice the errors."""
POOR_TYPICAL = 10.0
"""The typical misfit in per cent above which a model does not fit, whatever the errors."""
LOOSE_RMS = 33.0
"""The RMS misfit in per cent above which a model does not fit, even within the errors. It is the
noise of the weakest gate that is good, so a sound decay seldom exceeds it."""
STRONG = 0.03
"""The noise, as a share of the signal, under which a reading counts for the typical misfit."""
MOST_DISCARDED = 0.3
"""The share of the readings that a model may leave out, and still fit. A judgement."""


@dataclass(frozen=True, eq=False)
class SoundingResult(Result):
    """The verdict on one sounding, and the evidence for it.

    ``readings`` is the sounding's table with ``observed``, ``predicted`` (NaN without a model),
    ``apparent_resistivity``, ``error`` (a fraction), ``status`` and ``reasons``. TDEM adds
    ``noise``; a resistivity sounding adds ``spacing``, ``k``, ``shift`` and ``superseded``.

    Attributes:
        sounding: The sounding that was checked.
        verdict: Whether the crew can leave.
        unread: The damaged files that the same check had to skip.
        checks: The tests that the verdict follows from.
        faults: The causes of bad data that the crew can correct on site.
        advice: Each fault's advice, then what would improve a sounding that is good enough.
        warnings: What had to be assumed or left out.
        model: The layered model, or None if there is none.
        fit: How well the model explains the readings, or None without a model.
    """

    sounding: Sounding
    verdict: Verdict
    faults: tuple[Fault, ...]
    advice: tuple[str, ...]
    warnings: tuple[str, ...]
    readings: pd.DataFrame
    model: LayeredModel | None = None
    fit: Fit | None = None

    @property
    def dataset(self) -> Sounding:
        """The sounding that was checked. It is the same as ``sounding``."""
        return self.sounding

    def layers(self) -> pd.DataFrame:
        """Return the model as a table.

        Returns:
            A row for each layer, as ``LayeredModel.table`` gives. It is empty without a model.
        """
        return self.model.table() if self.model else pd.DataFrame()

    @classmethod
    def unjudged(cls, sounding: Sounding) -> "SoundingResult":
        """Return an ``unusable`` result with no findings, which a check then fills in."""
        return cls(sounding, Verdict.UNUSABLE, (), (), sounding.warnings, sounding.readings)

    def refused(self) -> "SoundingResult":
        """Return this result with the problem of the sounding's header as its only fault."""
        sentence = f"{self.sounding.problem[0].upper()}{self.sounding.problem[1:]}."
        return replace(self, faults=(Fault(FaultKind.HEADER, (), sentence),), advice=(sentence,))


def final_model(problem: Problem, options: Options, guide: Fitted) -> Fitted:
    """Return the smooth ``guide`` for the Occam scheme, or else fit a few layers from it."""
    return guide if options.scheme == "occam" else few_layers(problem, options, guide)


def scaled_residuals(problem: Problem, fitted: Fitted, most_spread: float = np.inf) -> FloatArray:
    """Return the signed residuals in units of their errors, and 0 for unused readings.

    Residuals that scatter clearly more than their errors are scaled down to match, by a factor of
    at most ``most_spread``.
    """
    residuals = problem.residuals(fitted.predicted)
    scaled = residuals / np.clip(spread(residuals[problem.use]) / 1.25, 1, most_spread)
    return np.where(problem.use, scaled, 0.0)


def model_and_fit(
    problem: Problem,
    fitted: Fitted,
    guide: Fitted,
    trusted: BoolArray,
    options: Options,
    started: float,
) -> tuple[LayeredModel, Fit]:
    """Return the model with its bounds, and its fit to the ``trusted`` readings.

    ``guide`` is the smooth model. ``started`` is ``time.perf_counter()`` before the inversion.
    """
    model = appraise(problem, fitted, guide, trusted, options.scheme)
    observed, predicted = problem.observed[trusted], fitted.predicted[trusted]
    is_one_fit = fitted is guide or options.steering
    return model, Fit(
        float(np.mean(problem.residuals(fitted.predicted)[trusted] ** 2)),
        100 * float(np.sqrt(np.mean((1 - predicted / np.where(observed, observed, 1)) ** 2))),
        fitted.solution.iterations + (0 if is_one_fit else guide.solution.iterations),
        time.perf_counter() - started,
        fitted.solution.smoothing,
    )


def discarded_share(result: SoundingResult) -> float:
    """Return the share of the fitted readings that were left out because they miss the model."""
    is_bad = result.readings["status"] == Status.BAD
    missed = is_bad & result.readings["reasons"].map(lambda reasons: "misfit" in reasons)
    return float(missed.sum() / max((missed | ~is_bad).sum(), 1))


def _typical_miss(result: SoundingResult) -> float:
    """Return the robust relative misfit, in per cent, of the readings well above the noise."""
    table = result.readings[result.readings["status"] != Status.BAD]
    if "noise" in table:
        table = table[~(table["noise"] > STRONG * table["observed"].abs())]
    return 100 * spread((1 - table["predicted"] / table["observed"]).to_numpy(float))


def poor_fit(result: SoundingResult, options: Options, remedy: str) -> Iterator[Fault]:
    """Yield a fault if the model does not fit. ``remedy`` is the method's advice for that.

    Neither wide errors nor leaving out the readings that it misses can make a model fit.
    """
    if (fit := result.fit) is None:
        return
    discarded, figures = discarded_share(result), f"RMS {fit.rms_percent:.0f} %"
    if discarded > MOST_DISCARDED:
        figures = f"it misses {100 * discarded:.0f} % of the readings"
    elif _typical_miss(result) <= POOR_TYPICAL and fit.rms_percent <= (
        LOOSE_RMS if fit.chi2 <= POOR_FIT else POOR_RMS
    ):
        return
    asked = options.layers or options.fixed
    what = "The layers that were asked for do not fit" if asked else "No layered ground fits"
    remedy = "Leave them free, and compare." if asked else remedy
    yield Fault(FaultKind.MISFIT, (), f"{what} ({figures}). {remedy}")


def true_ranges(where: BoolArray) -> list[range]:
    """Return the index ranges of consecutive True values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], where.astype(int), [0]]))).tolist()
    return [range(*pair) for pair in zip(edges[::2], edges[1::2], strict=True)]
