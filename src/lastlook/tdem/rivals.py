"""Plain ground with one disturbance: a grounded wire, a wrong header, or a receiver's offset.

Each is fitted together with a smooth model, which can imitate any plain ground.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.inversion.solver import Prediction
from lastlook.tdem.polarised import Ground
from lastlook.tdem.trials import Decay, Trial, minimise

LAYERS = 16
SMOOTHING = 0.1
"""So weak that a thin conductor, which gives the steepest decay of plain ground, costs little."""
EVALUATIONS = 30
MOST_GAIN = 20.0
"""The factor by which a wrong loop size, current or number of turns may scale a decay."""

_Parts = tuple[FloatArray, FloatArray, FloatArray]
Disturbance = Callable[[FloatArray, FloatArray], _Parts]
"""Takes the ground's gates and its own parameters. Returns a factor on those gates, the disturbed
gates, and their derivatives by its parameters, one in each row."""


@dataclass(frozen=True, eq=False)
class _Disturbed:
    values: FloatArray
    factor: FloatArray
    derivatives: FloatArray
    ground: Prediction

    @property
    def jacobian(self) -> FloatArray:
        return np.hstack(
            [self.factor[:, None] * self.ground.jacobian[:, :LAYERS], self.derivatives.T]
        )


def _fit(
    decay: Decay,
    disturb: Disturbance,
    ranges: list[tuple[float, float, float]],
    like: Ground | None = None,
) -> Trial:
    """Fit smooth ground and a disturbance. ``ranges`` has each parameter's low, start and high.

    The ground starts uniform, or with the resistivities of ``like``.
    """
    top, bottom = decay.problem.depths
    thickness = np.diff(np.append(0, np.geomspace(top, bottom, LAYERS - 1)))

    def predict(parameters: FloatArray) -> _Disturbed:
        ground = decay.forward(np.exp(parameters[:LAYERS]), thickness)
        factor, values, derivatives = disturb(ground.values, parameters[LAYERS:])
        return _Disturbed(values, factor, derivatives, ground)

    lowest, highest = decay.problem.values
    low, start, high = np.array([*[np.log([lowest, decay.uniform, highest])] * LAYERS, *ranges]).T
    if like:
        middles = np.append(np.cumsum(thickness) - thickness / 2, bottom)
        start[:LAYERS] = np.log(like.resistivity)[np.searchsorted(like.thickness.cumsum(), middles)]
    steps = np.sqrt(SMOOTHING) * np.diff(np.eye(len(start))[:LAYERS], axis=0)
    prior = steps, np.zeros(len(steps))
    return minimise(decay.problem, predict, start, (low, high), prior, EVALUATIONS)


def plain(decay: Decay, like: Ground | None = None) -> Trial:
    """Fit plain ground alone, from uniform ground or from the resistivities of ``like``."""
    ones = np.ones_like(decay.time)
    return _fit(decay, lambda ground, _: (ones, ground, np.empty((0, len(ones)))), [], like)


def wire_current(time: FloatArray, parameters: FloatArray) -> FloatArray:
    """Return a wire's part of the gates. The last two ``parameters`` are ln(size) and ln(tau)."""
    return np.asarray(np.exp(parameters[-2] - time / np.exp(parameters[-1])))


def with_wire(decay: Decay, constants: list[float]) -> Trial:
    """Fit the ground and the current in a grounded wire, which decays as exp(-t / tau).

    ``constants`` are the values of tau to start from, in seconds.
    """
    time, strong = decay.time, decay.strong
    logs = np.log(np.abs(decay.problem.observed[strong]))

    def disturb(ground: FloatArray, parameters: FloatArray) -> _Parts:
        wire = wire_current(time, parameters)
        return (
            np.ones_like(time),
            ground + wire,
            np.array([wire, wire * time / np.exp(parameters[1])]),
        )

    def from_constant(tau: float) -> Trial:
        size = float(np.quantile(logs + time[strong] / tau, 0.1)) - 0.3
        limits = np.log([tau / 10, tau, tau * 10])
        return _fit(decay, disturb, [(size - 10, size, size + 10), tuple(limits)])

    return min(map(from_constant, constants), key=lambda trial: trial.cost)


def with_wrong_header(decay: Decay, sign: float) -> Trial:
    """Fit the ground with a factor of this ``sign`` on all gates, and an error in their times.

    The factor stands for a wrong loop size or current. The time stands for a wrong ramp, and acts
    as it does on a decay of t^-2.5.
    """
    first = decay.time[decay.problem.use].min()
    share = first / np.maximum(decay.time, first)

    def disturb(ground: FloatArray, parameters: FloatArray) -> _Parts:
        stretch = 1 + share * np.expm1(parameters[1])
        factor = sign * np.exp(parameters[0]) * stretch**-2.5
        values, by_time = factor * ground, -2.5 * share * np.exp(parameters[1]) / stretch
        return factor, values, np.array([values, values * by_time])

    most = float(np.log(MOST_GAIN))
    trials = (_fit(decay, disturb, [(-most, gain, most), (-3, 0, 2)]) for gain in (-1.0, 1.0))
    return min(trials, key=lambda trial: trial.cost)


def with_offset(decay: Decay) -> Trial:
    """Fit the ground and a constant voltage."""
    problem, ones = decay.problem, np.ones_like(decay.time)
    last = problem.observed[decay.strong][np.argsort(decay.time[decay.strong])[-3:]]
    level = float(np.median(last))

    def disturb(ground: FloatArray, parameters: FloatArray) -> _Parts:
        return ones, ground + level * parameters[0], level * ones[None]

    return _fit(decay, disturb, [(-5, 1, 5)])
