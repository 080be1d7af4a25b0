"""Estimates the noise of a decay from its error bars, its late gates, or a model's residuals.

Times are in seconds, and voltages and noise in V/(A m2).
"""

from collections.abc import Callable

import numpy as np
import scipy

from lastlook.array_types import FloatArray
from lastlook.inversion.robust import spread

LOST, WEAK = 2.0, 3.0
"""The signal-to-noise ratios below which a gate is bad and suspect."""
SPIKES = 0.1
"""The fraction of gates that are expected to be outliers at any level of noise."""
LEAST_DRIFT = 4
"""The fewest gates that can show a drift."""
BY_CHANCE, LEAST_EXCESS = 1e-4, 3.0
"""Error bars are reduced if true ones would give such quiet late gates less often than this, and if
they are over this many times too large."""
ROUGH_GATES = 11
"""The number of late gates whose roughness gives the noise."""


def error_bar_excess(voltage: FloatArray, stated: FloatArray) -> float:
    """Return how many times too large the error bars are, or 1 if nothing shows that they are.

    Some instruments state the spread of single sweeps, and not the error of their stack. The last
    gates then lie far closer to zero than their error bars allow. Their RMS holds any signal and
    offset that is left, so it never understates the noise. The gates must be in order of time.
    """
    known = np.isfinite(stated) & (stated > 0)
    count = np.arange(1, known.sum() + 1)
    squares = np.cumsum((voltage[known] / stated[known])[::-1] ** 2)
    # The largest noise, in error bars, that could give such small gates by chance.
    most = np.sqrt(squares / (2 * scipy.special.gammaincinv(count / 2, BY_CHANCE)))
    most[: LEAST_DRIFT - 1] = np.inf
    if not most.min(initial=np.inf) < 1:
        return 1.0
    excess = float(np.sqrt(count / squares)[most.argmin()])
    return excess if excess > LEAST_EXCESS else 1.0


def reduced_error_bars(stated: FloatArray, width: FloatArray, excess: float) -> FloatArray:
    """Return error bars divided by the ``excess`` that the last gates show.

    A narrower gate averages less of the noise, so it keeps at least 1 / sqrt(width) of theirs.
    """
    reduced, last = stated / excess, np.flatnonzero(stated > 0)[-LEAST_DRIFT:]
    level = np.median(reduced[last] * np.sqrt(width[last]))
    white = np.divide(level, np.sqrt(width), out=np.zeros(len(width)), where=width > 0)
    return np.asarray(np.clip(white, reduced, stated))


def roughness_noise(time: FloatArray, voltage: FloatArray) -> FloatArray:
    """Return the noise that the last gates show about a smooth curve, whatever their sign.

    The fourth divided differences in log time remove the signal. The gates must be in order.
    """
    x, level = np.log(time[-ROUGH_GATES:]), (voltage * np.sqrt(time))[-ROUGH_GATES:]
    if len(x) < 7 or not (np.diff(x) > 0).all():
        return np.zeros(len(time))
    x, level = (np.lib.stride_tricks.sliding_window_view(each, 5) for each in (x, level))
    weights = 1 / (x[:, :, None] - x[:, None, :] + np.eye(5)).prod(axis=2)
    differences = (weights * level).sum(axis=1) / np.linalg.norm(weights, axis=1)
    return np.asarray(spread(differences) / np.sqrt(time))


def stated_noise(time: FloatArray, stated: FloatArray) -> FloatArray:
    """Return the error bars, smoothed and limited to a background that falls as 1 / sqrt(t).

    The limit is needed because early error bars are proportional to the signal.
    """
    known = np.isfinite(stated) & (stated > 0)
    if known.sum() < 3:
        return np.zeros(len(time))
    level = scipy.ndimage.median_filter((stated * np.sqrt(time))[known], 5, mode="nearest")
    level = np.minimum(level, 2 * np.minimum.accumulate(level[::-1])[::-1])
    return np.asarray(np.interp(time, time[known], level) / np.sqrt(time))


def _scatter(time: FloatArray, voltage: FloatArray) -> FloatArray:
    """Return the noise that late gates of changing sign show, or zero if there are none."""
    # Negative gates before the first positive one are the signal of a receiver outside the loop.
    negative = (voltage < 0) & (np.cumsum(voltage > 0) > 0)
    share = np.cumsum(negative[::-1])[::-1] / np.arange(len(voltage), 0, -1)
    tail = np.flatnonzero(negative & (share >= 0.2))
    if not len(tail):
        return np.zeros(len(time))
    return np.asarray(spread((voltage * np.sqrt(time))[tail[0] :]) / np.sqrt(time))


def with_scatter(time: FloatArray, voltage: FloatArray, stated: FloatArray) -> FloatArray:
    """Return the stated noise, or the scatter of the late gates if that is far larger."""
    scatter = _scatter(time, voltage)
    return np.where(scatter[-1] > 3 * stated[-1], scatter, stated)


def hidden_noise(
    time: FloatArray, observed: FloatArray, predicted: FloatArray, error: FloatArray
) -> Callable[[FloatArray], FloatArray] | None:
    """Return extra noise as a function of time, if it makes the residuals far more likely.

    The noise is level * t^power, fitted by maximum likelihood with a normal distribution plus
    outliers. ``error`` is absolute. The result is None if no extra noise is needed.
    """
    size = np.abs(predicted)
    outlier = SPIKES / (4 * np.maximum(size, np.abs(observed)))

    def cost(power: float, level: float) -> float:
        sigma = np.hypot(error, level * time**power)
        usual = np.exp(-0.5 * ((observed - predicted) / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)
        return float(-2 * np.log((1 - SPIKES) * usual + outlier).sum())

    tried = [
        (power, level * float(np.min(size / time**power)))
        for power in (0.0, -0.5, -1.0)
        for level in np.geomspace(0.03, 300, 21)
    ]
    # Noise lasts to the final gate. A disturbance that ends earlier is a signal.
    last = np.argsort(time)[-max(len(time) // 4, 3) :]
    residual = np.abs(observed - predicted)[last]
    tried = [(p, level) for p, level in tried if spread(residual / time[last] ** p) > 0.4 * level]
    power, level = min([(0.0, 0.0), *tried], key=lambda each: cost(*each))
    return (lambda at: level * at**power) if cost(0, 0) - cost(power, level) > 10 else None


def is_drift(residuals: FloatArray) -> bool:
    """Return True if consecutive residuals, in units of their errors, are too smooth for noise.

    The test is von Neumann's ratio of the mean squared step to the mean square, which is 2 for
    white noise. Its limit rises with the number of gates, so that about 2 % of white noise passes.
    """
    if len(residuals) < LEAST_DRIFT:
        return False
    limit = 2 - 4.2 / np.sqrt(len(residuals) + 2)
    return bool(np.mean(np.diff(residuals) ** 2) < limit * np.mean(residuals**2))
