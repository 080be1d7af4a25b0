"""The last steps that the checks of all kinds of sounding share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem
from lastlook.layered.result import SoundingResult, final_model, scaled_residuals
from lastlook.quality import Fault, FaultKind, Verdict

_Result = TypeVar("_Result", bound=SoundingResult)


def model_and_misfits(
    problem: Problem, options: Options, guide: Fitted, most_spread: float = np.inf
) -> tuple[Fitted, FloatArray]:
    """Return the final model, and the size of each reading's residual in units of its error.

    The smaller of the residuals from the final and the smooth model counts, because too few layers
    are not the fault of a reading. Errors are scaled up by at most ``most_spread``.
    """
    fitted = final_model(problem, options, guide)
    misfits = (np.abs(scaled_residuals(problem, model, most_spread)) for model in (fitted, guide))
    return fitted, np.minimum(*misfits)


def too_shallow(
    result: SoundingResult, options: Options, remedy: Callable[[float, float], str]
) -> Iterator[Fault]:
    """Yield a fault if the depth of investigation is less than the depth that was asked for.

    ``remedy`` takes the wanted and the reached depth in metres, and says what the crew should do.
    """
    if result.model and (wanted := options.depth or 0) > result.model.depth_of_investigation:
        reached = result.model.depth_of_investigation
        advice = f"It sees to {reached:.0f} m, and {wanted:g} m is wanted"
        yield Fault(FaultKind.TOO_SHALLOW, (), f"{advice}: {remedy(wanted, reached)}.")


def with_verdict(
    result: _Result, faults: Iterable[Fault], usable: bool, tips: Iterable[str] = ()
) -> _Result:
    """Return the result with its faults, verdict and advice. The ``tips`` come last."""
    faults = tuple(faults)
    verdict = Verdict.UNUSABLE if not usable else Verdict.REMEASURE if faults else Verdict.OK
    advice = (*(fault.advice for fault in faults), *tips)
    return replace(result, verdict=verdict, faults=faults, advice=advice)
