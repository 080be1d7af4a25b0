"""The noise floor of a decay: from its error bars, from its tail, or from what a model leaves."""

from collections.abc import Callable

import numpy as np
import scipy

from lastlook.array_types import FloatArray
from lastlook.inversion.robust import spread

LOST, WEAK = 2.0, 3.0
"""Ratios of signal to noise, under which a gate is bad and suspect."""
SPIKES = 0.1
"""The share of gates that is expected to be wild whatever the noise."""


def stated_noise(time: FloatArray, stated: FloatArray) -> FloatArray:
    """Smoothed, and no steeper than background noise: early error bars follow the signal."""
    known = np.isfinite(stated) & (stated > 0)
    if known.sum() < 3:
        return np.zeros(len(time))
    level = scipy.ndimage.median_filter((stated * np.sqrt(time))[known], 5, mode="nearest")
    level = np.minimum(level, 2 * np.minimum.accumulate(level[::-1])[::-1])
    return np.asarray(np.interp(time, time[known], level) / np.sqrt(time))


def _scatter(time: FloatArray, voltage: FloatArray) -> FloatArray:
    """The noise that shows in a tail of changing signs."""
    negative = voltage < 0
    share = np.cumsum(negative[::-1])[::-1] / np.arange(len(voltage), 0, -1)
    tail = np.flatnonzero(negative & (share >= 0.2))
    if not len(tail):
        return np.zeros(len(time))
    own = (voltage * np.sqrt(time))[tail[0] :]
    return np.asarray(spread(own) / np.sqrt(time))


def with_scatter(time: FloatArray, voltage: FloatArray, stated: FloatArray) -> FloatArray:
    """As stated, unless the tail shows that the error bars are far too small."""
    scatter = _scatter(time, voltage)
    return np.where(scatter[-1] > 3 * stated[-1], scatter, stated)


def hidden_noise(
    time: FloatArray, observed: FloatArray, predicted: FloatArray, error: FloatArray
) -> Callable[[FloatArray], FloatArray] | None:
    """The further noise at any time, if the residuals are far likelier with it."""
    size = np.abs(predicted)
    wild = SPIKES / (4 * np.maximum(size, np.abs(observed)))

    def cost(power: float, level: float) -> float:
        sigma = np.hypot(error, level * time**power)
        usual = np.exp(-0.5 * ((observed - predicted) / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)
        return float(-2 * np.log((1 - SPIKES) * usual + wild).sum())

    tried = [
        (power, level * float(np.min(size / time**power)))
        for power in (0.0, -0.5, -1.0)
        for level in np.geomspace(0.03, 300, 21)
    ]
    # Noise goes on to the end. What dies away before it is a signal, wanted or not.
    last = np.argsort(time)[-max(len(time) // 4, 3) :]
    left = np.abs(observed - predicted)[last]
    tried = [(p, level) for p, level in tried if spread(left / time[last] ** p) > 0.4 * level]
    power, level = min([(0.0, 0.0), *tried], key=lambda each: cost(*each))
    return (lambda at: level * at**power) if cost(0, 0) - cost(power, level) > 10 else None
