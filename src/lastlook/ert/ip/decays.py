"""Compares each decay with the line's typical one (after Flores Orozco and others 2018).

The typical shape comes from the readings, so the times of the windows need not be known.
"""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.ip import thresholds

FEWEST_WINDOWS = 6
"""Windows needed to tell the early part of a decay from the rest."""


@dataclass(frozen=True)
class DecayShapes:
    """What the shape of each decay shows. All is zero for a reading without windows."""

    scatter: FloatArray
    """The RMS in mV/V of the windows about the closest decay of a usual shape."""
    rises: BoolArray
    """Which curves do not decay."""
    early_excess: FloatArray
    """The mV/V that a fast transient in the first windows adds to the mean of the windows."""


def decay_shapes(windows: FloatArray, signal: FloatArray) -> DecayShapes:
    """Judge decays, given as (readings, windows). ``signal`` ranks the readings by strength."""
    count, width = windows.shape
    scatter, rises, excess = np.zeros(count), np.zeros(count, dtype=bool), np.zeros(count)
    rows = np.flatnonzero(np.isfinite(windows).all(axis=1) & windows.any(axis=1) & (signal > 0))
    if width < 2 or not len(rows):
        return DecayShapes(scatter, rises, excess)
    curves = windows[rows]
    # The shortest arrays have the least noise and the least coupling.
    typical = np.median(curves[np.argsort(-signal[rows])[: 1 + len(rows) // 3]], axis=0)
    # Ground with another time constant tilts the decay.
    tilt = typical * np.log(np.arange(width) + 1.5)
    shapes = np.column_stack([typical, tilt] if width > 3 else [typical])
    scatter[rows] = _rms(curves - _fitted(curves, shapes, 0), shapes.shape[1])
    if width >= 3:
        rises[rows] = _does_not_decay(np.abs(curves))
    if width >= FEWEST_WINDOWS:
        # A tilt can be extended too far, and without one other ground would stand out.
        plain, tilted = (_early_excess(curves, shapes[:, :count]) for count in (1, 2))
        smaller = np.where(np.abs(plain) < np.abs(tilted), plain, tilted)
        excess[rows] = np.where(plain * tilted > 0, smaller, 0)
    return DecayShapes(scatter, rises, excess)


def _fitted(curves: FloatArray, shapes: FloatArray, first: int) -> FloatArray:
    """Return the sums of ``shapes`` that best fit the curves from window ``first`` on."""
    return np.asarray(curves[:, first:] @ np.linalg.pinv(shapes[first:]).T @ shapes.T)


def _rms(residuals: FloatArray, parameters: int) -> FloatArray:
    return np.asarray(np.sqrt(np.sum(residuals**2, axis=1) / (residuals.shape[1] - parameters)))


def _does_not_decay(curves: FloatArray) -> BoolArray:
    """Return which curves are no smaller in their last third than in their first."""
    third, rise = curves.shape[1] // 3, thresholds.RISE
    early, late = curves[:, :third].mean(axis=1), curves[:, -third:].mean(axis=1)
    return np.asarray((late > early + rise) | ((late >= early) & (early > 5 * rise)))


def _early_excess(curves: FloatArray, shapes: FloatArray) -> FloatArray:
    """Return the mean excess of curves whose first windows hold a transient that then dies out."""
    first = max(2, curves.shape[1] // 4)
    smooth = _fitted(curves, shapes, first)
    left = curves - smooth
    size, scatter = np.abs(left[:, 0]), _rms(left[:, first:], shapes.shape[1])
    falling = left[:, :first] * np.sign(left[:, :1])
    dies_out = (np.diff(falling) < 2 * scatter[:, None]).all(axis=1)
    has_transient = dies_out & (size > thresholds.COUPLING_DEVIATIONS * scatter)
    is_clear = has_transient & (size > thresholds.COUPLING_EXCESS * np.abs(smooth[:, 0]))
    # On a line that is clearly coupled, a smaller transient is coupling too.
    counted = has_transient if is_clear.mean() > thresholds.COUPLED_LINE else is_clear
    return np.where(counted, left[:, :first].sum(axis=1) / curves.shape[1], 0.0)
