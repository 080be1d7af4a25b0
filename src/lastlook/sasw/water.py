"""Detects saturated ground, where a dry Poisson's ratio would make Vs 10 % too high."""

from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from lastlook.array_types import FloatArray
from lastlook.sasw.hits import Shot
from lastlook.sasw.ridge import LEAST_CHANNELS

IN_WATER = 800.0, 2200.0
"""The range of P velocity in wet soil, in m/s. It allows for a path partly through dry topsoil."""
LEAST_RATIO, MOST_POISSON = 3.0, 0.48


def _first_swing(slope: FloatArray) -> tuple[int, int] | None:
    """Return the sample of the first arrival's peak and its rise time in samples, or None."""
    size = np.abs(slope)
    level = max(6 * float(slope[1:13].std()), 1e-3 * float(size.max()))
    inner = size[1:-1]
    peaks = 1 + np.flatnonzero((inner > level) & (inner >= size[:-2]) & (inner > size[2:]))
    if not len(peaks):
        return None
    rise = peaks[0] - np.flatnonzero(size[: peaks[0]] < size[peaks[0]] / 5).max(initial=0)
    return int(peaks[0]), max(int(rise), 3)


def first_arrival(shot: Shot) -> float:
    """Return the first arrival's velocity in m/s over the nearer half of the spread.

    It is NaN unless the times lie on a line. The first peak is followed from channel to channel by
    correlation of the traces' derivatives, which suppress low-frequency noise.
    """
    order, interval = np.argsort(shot.offsets), shot.hits[0].interval
    order = order[shot.working[order]][: max(len(order) // 2, LEAST_CHANNELS)]
    stacked = np.sum(shot.traces * shot.sound[..., None], axis=0)[order]
    slopes, offsets = np.diff(scipy.ndimage.uniform_filter1d(stacked, 3)), shot.offsets[order]
    if len(order) < LEAST_CHANNELS or not np.ptp(offsets) or not (first := _first_swing(slopes[0])):
        return np.nan
    (at, rise), samples = first, np.arange(slopes.shape[1])
    around = np.linspace(-rise, rise / 2, 12)
    lags = np.linspace(-0.3, 1, 53) * rise
    times = [float(at)]
    for one, other in pairwise(slopes):
        wavelet = np.interp(times[-1] + around, samples, one)
        moved = np.interp(times[-1] + lags[:, None] + around, samples, other)
        norms = np.linalg.norm(moved, axis=1) * np.linalg.norm(wavelet)
        alike = moved @ wavelet / np.maximum(norms, 1e-300)
        if alike.max() < 0.8:
            break
        times.append(times[-1] + lags[alike.argmax()])
    if len(times) < LEAST_CHANNELS or not np.ptp(offsets := offsets[: len(times)]):
        return np.nan
    slowness, start = np.polyfit(offsets, times, 1)
    straight = np.std(times - slowness * offsets - start) < 0.08 * slowness * np.ptp(offsets)
    return float(1 / (slowness * interval)) if straight else np.nan


def wet_poisson(shot: Shot, curve: pd.DataFrame) -> tuple[float, float] | None:
    """Return Poisson's ratio and the P velocity in m/s if only water explains it, or else None.

    Rock is ruled out if the dispersion curve is slow down to the depth of the refractor.
    """
    vp, vs = first_arrival(shot), 1.1 * float(curve["observed"].max())
    reaches = curve["wavelength"].max() / 2 >= shot.offsets.min()
    if not (reaches and IN_WATER[0] < vp < IN_WATER[1] and vp > LEAST_RATIO * vs):
        return None
    ratio = (vp / vs) ** 2
    return round(min((ratio - 2) / (2 * ratio - 2), MOST_POISSON), 2), vp
