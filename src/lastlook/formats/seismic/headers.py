"""Checks and geometry that the readers of seismic records share."""

import math
from pathlib import Path

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.limits import MOST_CHANNELS, MOST_SAMPLES


def cut_off(path: Path, cause: str) -> InputError:
    return InputError(f"the file is cut off: {cause}. Copy it again", path)


def refuse_size(channels: int, samples: int, path: Path) -> None:
    if channels > MOST_CHANNELS or channels * samples > MOST_SAMPLES:
        limit = f"the limit is {MOST_CHANNELS} channels and {MOST_SAMPLES:,} samples in all"
        raise InputError(f"{channels:,} channels of {samples:,} samples; {limit}", path)


def along_the_spread(plan: FloatArray) -> tuple[float, FloatArray]:
    """Project the source and the receivers onto the line of the spread.

    ``plan`` has rows of x and y in metres, with the source first. Returns the positions of the
    source and of the receivers along the line, or NaN if the file gives no geometry.
    """
    plan = np.where(np.abs(plan) < 1e8, plan, np.nan)
    source, receivers = plan[0], plan[1:]
    if not np.isfinite(receivers).all() or not np.ptp(receivers, axis=0).any():
        return math.nan, np.full(len(receivers), np.nan)
    if not np.ptp(receivers[:, 1]) and not abs(source[1] - receivers[0, 1]) > 0:
        return float(source[0]), receivers[:, 0]
    ends = receivers[np.linalg.norm(receivers - receivers[0], axis=1).argmax()] - receivers[0]
    direction = ends / np.linalg.norm(ends)
    return float((source - receivers[0]) @ direction), (receivers - receivers[0]) @ direction
