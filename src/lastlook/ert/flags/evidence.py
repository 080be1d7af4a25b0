"""All that can be said of a survey without a model of the ground."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.flags.error_model import ErrorModel, reading_errors
from lastlook.ert.flags.per_reading import SET_ASIDE, STACKING_HOPELESS, check_each
from lastlook.ert.flags.reciprocals import PAIR_BAD, PAIR_SUSPECT, Pairs, compare_pairs, keys_of
from lastlook.ert.survey import Survey
from lastlook.quality import Flags


@dataclass(frozen=True)
class Evidence:
    survey: Survey
    flags: Flags
    pairs: Pairs
    error_model: ErrorModel
    error: FloatArray
    """Relative, per reading."""
    current: BoolArray
    """No later run has measured it again."""
    to_model: BoolArray
    """Current, and with nothing against it that a model could not help to judge."""


def gather_evidence(survey: Survey, error: float | None) -> Evidence:
    flags = check_each(survey)
    has_value = ~flags.bad("unreadable", "failed", "geometry", *SET_ASIDE)
    run = survey.readings["run"].to_numpy(int)
    pairs = compare_pairs(survey.quadrupoles, survey.resistance, run, has_value)
    # Where one of a pair is bad on its own account, their disagreement says little of the other.
    key = keys_of(survey.quadrupoles).either_way
    spared = np.isin(key, key[flags.bad() & has_value & ~pairs.superseded]) & ~flags.bad()
    flags.soften("stacking", pairs.confirmed)
    sound = ~flags.bad(but=("negative", "stacking")) & ~(
        survey.column("stacking_error") > STACKING_HOPELESS
    )
    for reason, differs in (("repeat", pairs.repeat_error), ("reciprocal", pairs.reciprocal_error)):
        flags.mark(reason, differs > PAIR_SUSPECT, (differs > PAIR_BAD) & ~spared)
    flags.mark("replaced", False, pairs.change > PAIR_BAD)
    model, errors = reading_errors(survey, pairs.table, error)
    return Evidence(
        survey, flags, pairs, model, errors, ~pairs.superseded, sound & ~pairs.superseded
    )
