"""What each reading says about itself."""

from collections.abc import Callable

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.geometry import cancellation, geometric_factor
from lastlook.ert.survey import Survey, ip_windows
from lastlook.quality import Flags

VOLTAGE_FLOOR = 10e-6
"""V. Field meters resolve about this at best; readings under it are noise."""
WEAK_VOLTAGE = 50e-6
STACKING_SUSPECT, STACKING_BAD = 0.03, 0.10
"""Crews usually accept 2 to 3 %."""
STACKING_HOPELESS = 0.20
"""Up to here, the mean of scattered stacks is often right, and the model may vouch for it."""
CONTACT_SUSPECT, CONTACT_BAD = 20e3, 300e3
"""Ohm from A to B. Under 5 kOhm is fine; a Terrameter gives an electrode up at 200 to 300."""
SET_ASIDE = ("marked-invalid", "stray", "rejected", "before-repair")
"""Someone has said that these readings do not count."""
MOST_CANCELLATION = 1000.0
"""Dipole-dipole reaches this at n = 21, where a thousandth of any one term is the whole signal."""
K_DOUBT_SUSPECT, K_DOUBT_BAD = 0.10, 0.30
K_CHANGE = 3.0
"""A factor by which a bend changes k only near a null, where the ground's shape counts as much."""
IP_RISE = 1.0
"""mV/V by which a curve must end above its start, so that a flat one near zero is not flagged."""


def check_each(survey: Survey) -> Flags:
    cancelling = cancellation(survey.positions, survey.quadrupoles, survey.layout.surface)
    flags = check_values(survey.column, ip_windows(survey.readings), survey.k, cancelling)
    flags.mark("unstable-k", *unstable_factors(survey))
    return flags


def unstable_factors(survey: Survey) -> tuple[BoolArray, BoolArray]:
    """Readings that surveyed positions make suspect, and those that they make bad."""
    if (correction := survey.correction) is None:
        return np.zeros(len(survey.k), dtype=bool), np.zeros(len(survey.k), dtype=bool)
    ratio = survey.k / geometric_factor(correction.nominal.positions, survey.quadrupoles)
    doubt = np.where(np.isfinite(survey.k), correction.uncertainty(survey.quadrupoles), 0)
    bad = (ratio < 0) | (doubt > K_DOUBT_BAD)
    return bad | (doubt > K_DOUBT_SUSPECT) | (ratio > K_CHANGE) | (ratio < 1 / K_CHANGE), bad


def check_values(
    column: Callable[[str], FloatArray], windows: list[str], k: FloatArray, cancelling: FloatArray
) -> Flags:
    """``column`` gives values by the names that a survey has for them, and NaN if unknown."""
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

    flags.mark("extreme-k", np.isfinite(k) & (cancelling > MOST_CANCELLATION))
    voltage = np.where(measured, np.abs(column("voltage")), np.nan)
    flags.mark("weak-signal", voltage < WEAK_VOLTAGE, voltage < VOLTAGE_FLOOR)
    stacking = np.abs(column("stacking_error"))
    flags.mark("stacking", stacking > STACKING_SUSPECT, stacking > STACKING_BAD)
    contact = column("contact_resistance")
    flags.mark("contact", contact > CONTACT_SUSPECT, contact > CONTACT_BAD)
    if len(windows) >= 3:
        curves = np.column_stack([column(name) for name in windows])
        flags.mark("ip-decay", measured & _does_not_decay(np.abs(curves)))
    return flags


def _does_not_decay(curves: FloatArray) -> BoolArray:
    """The curve's last third is further from zero than its first. A negative decay is sound."""
    third = curves.shape[1] // 3
    early, late = curves[:, :third].mean(axis=1), curves[:, -third:].mean(axis=1)
    return np.asarray((late > early + IP_RISE) | ((late >= early) & (early > 5 * IP_RISE)))
