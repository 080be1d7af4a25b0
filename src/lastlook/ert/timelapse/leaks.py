"""Finds where smoothing in time has hidden a change, or has moved it to another visit."""

from collections.abc import Sequence

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.timelapse.result import DEVIATIONS, LEAST_CHANGE, OF_THE_PEAK, Change, averaged


def _unmatched(
    base: Inversion | Volume, change: FloatArray, other: FloatArray, noise: FloatArray
) -> str | None:
    """Describe the main part of a change of which ``other`` has less than half, if there is one."""
    # The average is over about two spacings, so that a sharper edge is no disagreement.
    change, other = (averaged(base, each * (base.opacity > 0.5)) for each in (change, other))
    size, missing = np.abs(change), (change - other) * np.sign(change)
    limit = np.maximum(np.maximum(DEVIATIONS * noise, LEAST_CHANGE), size / 2)
    found = size * ((missing > limit) & (size > max(OF_THE_PEAK * size.max(), LEAST_CHANGE)))
    if not found.any():
        return None
    cell = np.unravel_index(found.argmax(), found.shape)
    place, depth = f"{base.x[cell[0]]:.4g} m", base.depth[cell[-1] : cell[-1] + 2].mean()
    if isinstance(base, Volume):
        place = f"x {place}, y {base.y[cell[1]]:.4g} m"
    return f"{100 * np.expm1(change[cell]):+.0f} % at {place}, {depth:.2g} m deep"


def leak_warnings(
    base: Inversion | Volume,
    alone: Sequence[Change],
    estimates: Sequence[FloatArray],
    together: Sequence[Change],
) -> list[str]:
    """Return a warning for each visit whose joint section contradicts its pair with the base.

    ``estimates`` are the pairs' changes of log resistivity, filled in where readings are missing.
    """
    joint = [np.log1p(change.percent / 100) for change in together]
    steps, joint_steps = (np.diff(each, axis=0, prepend=0) for each in (estimates, joint))
    noise = np.array([change.noise_percent / 100 for change in alone])
    warnings = []
    for index, pair in enumerate(alone):
        step_noise = noise[max(index - 1, 0) : index + 1].max(axis=0)
        if hidden := _unmatched(base, steps[index], joint_steps[index], step_noise):
            warnings.append(
                f"smoothing in time hides most of a step of {hidden}, which {pair.name} shows by "
                "itself; compare the surveys in pairs too"
            )
        if lent := _unmatched(base, joint[index], np.log1p(pair.percent / 100), noise[index]):
            warnings.append(
                f"{pair.name} shows {lent}, mostly because of other surveys; "
                "it may have happened at another time"
            )
    return warnings
