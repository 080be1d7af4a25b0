"""Tests each reading alone."""

from collections.abc import Callable

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert import thresholds
from lastlook.ert.geometry import cancellation, geometric_factor
from lastlook.ert.survey import Survey
from lastlook.quality import Flags

SET_ASIDE = ("marked-invalid", "stray", "rejected", "before-repair")
"""The reasons by which the meter, the file or the crew has said that a reading does not count."""


def check_each(survey: Survey) -> Flags:
    """Return the flags that each reading of a survey earns by its values and its geometry."""
    cancelling = cancellation(survey.positions, survey.quadrupoles, survey.surface)
    flags = check_values(survey.column, survey.k, cancelling)
    flags.mark("unstable-k", *unstable_factors(survey))
    return flags


def unstable_factors(survey: Survey) -> tuple[BoolArray, BoolArray]:
    """Return which readings the surveyed positions make suspect, and which they make bad."""
    if (correction := survey.correction) is None:
        return np.zeros(len(survey.k), dtype=bool), np.zeros(len(survey.k), dtype=bool)
    ratio = survey.dry.k / geometric_factor(correction.nominal.positions, survey.quadrupoles)
    k_error = np.where(np.isfinite(survey.k), correction.uncertainty(survey.quadrupoles), 0)
    bad = (ratio < 0) | (k_error > thresholds.K_UNCERTAINTY_BAD)
    changed = (ratio > thresholds.MOST_K_CHANGE) | (ratio < 1 / thresholds.MOST_K_CHANGE)
    return bad | changed | (k_error > thresholds.K_UNCERTAINTY_SUSPECT), bad


def check_values(
    column: Callable[[str], FloatArray], k: FloatArray, cancelling: FloatArray
) -> Flags:
    """Return the flags of some readings.

    Args:
        column: Returns the values of a column of ``Survey.readings``, or NaN if there is none.
        k: The geometric factors in metres.
        cancelling: The result of ``geometry.cancellation`` for these readings.
    """
    flags = Flags(len(k))
    unreadable = column("unreadable") == 1
    resistance, current = column("resistance"), column("current")
    failed = ~unreadable & (~np.isfinite(resistance) | (resistance == 0) | (current == 0))
    measured = ~unreadable & ~failed
    flags.keep((column("kept") == 1) & measured & np.isfinite(k))
    flags.mark("unreadable", False, unreadable)
    flags.mark("failed", False, failed)
    flags.mark("marked-invalid", False, column("invalid") == 1)
    flags.mark("stray", False, column("stray") == 1)
    flags.mark("rejected", False, column("rejected") == 1)
    flags.mark("before-repair", False, column("before_repair") == 1)
    flags.mark("geometry", False, ~unreadable & np.isnan(k))
    flags.mark("overload", False, np.nan_to_num(column("overload")) != 0)
    flags.mark("negative", False, measured & (k * resistance < 0))

    flags.mark("extreme-k", np.isfinite(k) & (cancelling > thresholds.MOST_CANCELLATION))
    voltage = np.where(measured, np.abs(column("voltage")), np.nan)
    flags.mark("weak-signal", voltage < thresholds.WEAK_VOLTAGE, voltage < thresholds.VOLTAGE_FLOOR)
    scatter = np.abs(column("stacking_error"))
    flags.mark("stacking", scatter > thresholds.STACKING_SUSPECT, scatter > thresholds.STACKING_BAD)
    contact = column("contact_resistance")
    flags.mark("contact", contact > thresholds.CONTACT_SUSPECT, contact > thresholds.CONTACT_BAD)
    return flags
