"""What each reading says about itself."""

import numpy as np

from lastlook.arrays import BoolArray
from lastlook.ert.geometry import cancellation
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
MOST_CANCELLATION = 1000.0
"""Dipole-dipole reaches this at n = 21, where a thousandth of any one term is the whole signal."""
IP_RISE = 1.0
"""mV/V by which a curve must end above its start, so that a flat one near zero is not flagged."""


def check_each(survey: Survey) -> Flags:
    flags = Flags(len(survey.readings))
    unreadable = survey.column("unreadable") == 1
    resistance, current = survey.resistance, survey.column("current")
    failed = ~unreadable & (~np.isfinite(resistance) | (resistance == 0) | (current == 0))
    measured = ~unreadable & ~failed
    flags.mark("unreadable", False, unreadable)
    flags.mark("failed", False, failed)
    flags.mark("marked-invalid", False, survey.column("invalid") == 1)
    flags.mark("geometry", False, ~unreadable & np.isnan(survey.k))
    flags.mark("overload", False, np.nan_to_num(survey.column("overload")) != 0)
    flags.mark("negative", False, measured & (survey.apparent_resistivity < 0))

    cancelling = cancellation(survey.positions, survey.quadrupoles, survey.layout.surface)
    flags.mark("extreme-k", np.isfinite(survey.k) & (cancelling > MOST_CANCELLATION))
    voltage = np.where(measured, np.abs(survey.column("voltage")), np.nan)
    flags.mark("weak-signal", voltage < WEAK_VOLTAGE, voltage < VOLTAGE_FLOOR)
    stacking = np.abs(survey.column("stacking_error"))
    flags.mark("stacking", stacking > STACKING_SUSPECT, stacking > STACKING_BAD)
    contact = survey.column("contact_resistance")
    flags.mark("contact", contact > CONTACT_SUSPECT, contact > CONTACT_BAD)
    flags.mark("ip-decay", measured & _ip_does_not_decay(survey))
    return flags


def _ip_does_not_decay(survey: Survey) -> BoolArray:
    """The curve's last third is further from zero than its first. A negative decay is sound."""
    windows = np.abs(survey.readings[ip_windows(survey.readings)].to_numpy(float))
    third = windows.shape[1] // 3
    if third == 0:
        return np.zeros(len(windows), dtype=bool)
    early, late = windows[:, :third].mean(axis=1), windows[:, -third:].mean(axis=1)
    return np.asarray((late > early + IP_RISE) | ((late >= early) & (early > 5 * IP_RISE)))
