"""Gathers all that is known about a survey before it is inverted."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.flags.error_model import ErrorModel, reading_errors
from lastlook.ert.flags.per_reading import SET_ASIDE, check_each
from lastlook.ert.flags.reciprocals import Pairs, compare_pairs, quadrupole_keys
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import (
    CLEAR_SIGNAL,
    EXCUSABLE_MISFIT,
    PAIR_BAD,
    PAIR_SUSPECT,
    STACKING_HOPELESS,
)
from lastlook.quality import Flags


@dataclass(frozen=True)
class Evidence:
    """A survey with its flags, its pairs and its errors. Later steps add to ``flags``."""

    survey: Survey
    flags: Flags
    pairs: Pairs
    error_model: ErrorModel
    error: FloatArray
    """The relative error of each reading."""
    current: BoolArray
    """Which readings no later run has replaced."""
    to_model: BoolArray
    """Which readings are inverted: the current ones, unless they are bad whatever a model says."""

    @property
    def attributable(self) -> BoolArray:
        """Which readings count for or against their electrodes. Failed readings do."""
        return self.current & ~self.flags.bad("unreadable", "geometry", *SET_ASIDE)

    @property
    def picked(self) -> BoolArray:
        """Which readings were taken to settle a doubt. Their pairs are no sample of the line."""
        return np.asarray(self.survey.column("settling") == 1)

    def table(self) -> pd.DataFrame:
        """Return the survey's readings with their present flags and their errors."""
        survey = self.survey
        return survey.readings.assign(
            k=survey.k,
            apparent_resistivity=survey.apparent_resistivity,
            status=self.flags.statuses(),
            reasons=pd.Series(self.flags.reasons(), index=survey.readings.index, dtype=object),
            error=self.error,
            reciprocal_error=self.pairs.reciprocal_error,
        )

    def per_reading(self, of_model: BoolArray) -> BoolArray:
        """Expand a mask over the inverted readings to all readings. The others get False."""
        full = np.zeros(len(self.to_model), dtype=bool)
        full[self.to_model] = of_model
        return full

    def excused(self, residual: FloatArray) -> BoolArray:
        """Return which readings agree with their reciprocal, and misfit only as 3-D ground can.

        ``residual`` holds the log residuals of the inverted readings. A large one is not excused,
        because leaks between wires obey reciprocity too.
        """
        return self.pairs.confirmed & self.per_reading(np.abs(residual) < EXCUSABLE_MISFIT)

    def lacks_signal(self, predicted: FloatArray) -> BoolArray:
        """Return which readings are lost in the noise, where the model expects a clear signal.

        Their relative errors are so large that no misfit stands out. ``predicted`` holds the
        resistances of the inverted readings.
        """
        size = np.abs(self.survey.resistance[self.to_model])
        return self.per_reading(
            np.abs(predicted) > CLEAR_SIGNAL * np.maximum(size, self.error_model.absolute)
        )


def gather_evidence(survey: Survey, error: float | None) -> Evidence:
    """Run the tests that need no model. A relative ``error`` replaces the error model."""
    flags = check_each(survey)
    has_value = ~flags.bad("unreadable", "failed", "geometry", *SET_ASIDE)
    run = survey.readings["run"].to_numpy(int)
    pairs = compare_pairs(survey.quadrupoles, survey.resistance, run, has_value)
    if (picked := survey.column("settling") == 1).any():
        # The worst readings were picked for these pairs, so they would inflate the errors.
        sample = compare_pairs(survey.quadrupoles, survey.resistance, run, has_value & ~picked)
        pairs = replace(pairs, table=sample.table)
    # If one of a pair is bad for another reason, their disagreement says little about the other.
    key = quadrupole_keys(survey.quadrupoles).either_way
    spared = np.isin(key, key[flags.bad() & has_value & ~pairs.superseded]) & ~flags.bad()
    flags.soften("stacking", pairs.confirmed)
    hopeless = survey.column("stacking_error") > STACKING_HOPELESS
    to_model = ~flags.bad(but=("negative", "stacking")) & ~hopeless & ~pairs.superseded
    for reason, differs in (("repeat", pairs.repeat_error), ("reciprocal", pairs.reciprocal_error)):
        flags.mark(reason, differs > PAIR_SUSPECT, (differs > PAIR_BAD) & ~spared)
    flags.mark("replaced", False, pairs.change > PAIR_BAD)
    model, errors = reading_errors(survey, pairs.table, error)
    return Evidence(survey, flags, pairs, model, errors, ~pairs.superseded, to_model)
