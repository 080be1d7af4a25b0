"""Decides why plain ground does not explain a decay: polarisation, a wire, or neither.

Three more parameters fit many a spoiled decay. So polarisation is accepted only if it fits all the
gates within their errors, and clearly better than plain ground does with any one disturbance.
"""

from dataclasses import dataclass, replace

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.options import Options
from lastlook.layered.result import BAD, POOR_FIT, SUSPECT, true_ranges
from lastlook.layered.schemes import FINEST
from lastlook.layered.verdict import MANY_DISCARDED
from lastlook.tdem import rivals
from lastlook.tdem.noise import is_drift
from lastlook.tdem.polarised import Polarised, refit, search
from lastlook.tdem.trials import GOOD_FIT, LEAST_RUN, Decay, Trial, misses_a_run

CLEARLY = 16.0
"""The fall of the misfit, in variances, that makes one cause clearly better than another. Two or
three idle parameters gain as much about once in a thousand decays."""
SLOWEST = 1.5
"""The power of time below which late gates ask for ever more conductive ground. Uniform ground
gives 2.5."""
LEAST_BULGE = 4
"""A wire must give over half of the signal in this many gates."""
WIRE_SHARE = 0.06
"""The share of a gate from which the wire spoils it: twice the usual error."""
LEAST_EXPLAINED = 10
"""The fewest strong gates on which a cause is tried. Two layers with one have up to 6 unknowns."""
LEAST_LEAD = 2
"""The fewest positive gates that must precede the negative ones. Only they give the resistivity."""
_WIRE, _HEADER, _OFFSET = (
    "a grounded wire nearby",
    "a wrong loop size, current or ramp",
    "an offset in the receiver",
)
_ALSO_CHARGEABLE = "If the bulge stays when the loop is moved, the ground is polarisable."


@dataclass(frozen=True, eq=False)
class Cause:
    """What the trials found. Each mask has an entry for each gate of the decay."""

    polarised: Polarised | None = None
    """The polarisable ground, if it is accepted."""
    wire: BoolArray | None = None
    """The gates that a grounded wire spoils, if one is found."""
    remark: str = ""
    """What else the crew should know about a misfit, in full sentences."""
    could_be_chargeable: bool = False
    """Polarisation fits clearly better than plain ground, but is not the only cause that does."""


def lacks_a_signal(residuals: FloatArray) -> bool:
    """Return whether a model misses its gates smoothly. Spikes and noise are no such misfit."""
    if misses_a_run(residuals):
        return True
    usual = residuals[np.abs(residuals) <= BAD]
    return is_drift(usual) and bool(np.mean(usual**2) > GOOD_FIT)


def _steepest(time: FloatArray, values: FloatArray) -> float:
    """Return the time at which the size of these values falls with the highest power."""
    steps = np.log(time[2:] / time[:-2])
    powers = np.log(np.abs(values[:-2] / values[2:])) / np.where(steps > 0.05, steps, np.inf)
    return float(time[1 + powers.argmax()])


def _beyond_the_limit(decay: Decay, plain: Trial) -> str:
    """Say if the late gates fall too slowly for the most conductive ground that is modelled."""
    least, strong = decay.problem.values[0], np.flatnonzero(decay.strong)
    late = strong[np.argsort(decay.time[strong])[-5:]]
    values = decay.problem.observed[late]
    if values.min() <= 0 or np.exp(plain.parameters.min()) > 1.5 * least:
        return ""
    if -np.polyfit(np.log(decay.time[late]), np.log(values), 1)[0] > SLOWEST:
        return ""
    return (
        f"The late gates fall so slowly that they ask for ground under {least:g} ohm-m, the least "
        "that is modelled: graphite, sulphides or buried metal. Magnetic soil can look the same."
    )


def _inliers(trial: Trial) -> FloatArray:
    return trial.residuals[np.abs(trial.residuals) <= BAD]


def _fits(trial: Trial, most_chi2: float = GOOD_FIT) -> bool:
    """Return whether a trial explains the gates, but for spikes too far apart to be a swing."""
    spikes = np.flatnonzero(np.abs(trial.residuals) > BAD)
    if len(spikes) > MANY_DISCARDED * len(trial.residuals) or (np.diff(spikes) <= 2).any():
        return False
    return not misses_a_run(trial.residuals) and bool(np.mean(_inliers(trial) ** 2) <= most_chi2)


def _is_better(trial: Trial, other: Trial) -> bool:
    """Return whether ``trial`` fits clearly better, at the variance of its own residuals."""
    inliers = _inliers(trial)
    variance = max(float(np.sum(inliers**2)) / max(len(inliers) - 6, 1), FINEST**2)
    return other.misfit - trial.misfit > CLEARLY * variance


def _without_spikes(decay: Decay, trial: Trial) -> Decay | None:
    """Return the decay without the gates that stand far off a trial, or None if there are none."""
    use = decay.problem.use.copy()
    use[use] = fitted = np.abs(trial.residuals) <= BAD
    return None if fitted.all() else replace(decay, problem=replace(decay.problem, use=use))


def _reversed_decay(decay: Decay, turn: float, options: Options) -> Cause:
    """Return the cause of gates that are negative from the time ``turn``, inside the loop.

    No grounded wire or wrong header gives those.
    """
    if np.sum(decay.strong & (decay.time < turn) & (decay.problem.observed > 0)) < LEAST_LEAD:
        return Cause(
            remark="Too few positive gates precede the negative ones to fit a chargeable layer. "
            "Check that the receiver is connected the right way round."
        )
    found = search(decay, options, turn)
    if not _fits(found.trial, POOR_FIT):
        asked = " among the layers that were asked for" if options.layers or options.fixed else ""
        return Cause(remark=f"A chargeable layer was tried{asked}, and does not fit either.")
    if not _is_better(found.trial, rivals.with_offset(decay)):
        remark = f"A chargeable layer would fit, but so would {_OFFSET}."
        return Cause(remark=remark, could_be_chargeable=True)
    cleaned = _without_spikes(decay, found.trial)
    return Cause(refit(cleaned, found.ground, options) if cleaned else found)


def _wire_gates(decay: Decay, wire: Trial) -> BoolArray | None:
    """Return the gates that a fitted wire spoils, or None if it is too weak to be one."""
    share = rivals.wire_current(decay.time, wire.parameters) / np.abs(wire.predicted)
    if np.sum(decay.strong & (share > 0.5)) < LEAST_BULGE:
        return None
    return np.asarray(decay.strong & (share > WIRE_SHARE))


def _doubt(decay: Decay, polarised: Trial, wire: Trial, header: Trial, steepest: float) -> str:
    """Say why polarisation is not accepted although it fits, or return nothing if it is.

    However quiet the gates are, a rival must also be worse by three of their stated errors.
    ``steepest`` is the time in seconds at which the decay falls fastest.
    """
    others = {_WIRE: wire, _HEADER: header, _OFFSET: rivals.with_offset(decay)}
    close = [
        name
        for name, other in others.items()
        if not _is_better(polarised, other) or other.misfit < polarised.misfit + SUSPECT**2
    ]
    if close:
        return f"A chargeable layer would fit, but so would {', or '.join(close)}."
    # It can fit any loss of the last gates. Its mark is what follows: a reversal or a recovery.
    if np.sum(decay.problem.use & (decay.time > steepest)) < LEAST_RUN:
        return (
            "A chargeable layer would fit, but the gates end too early to show that. With a longer "
            "time range, such a decay turns negative or levels off."
        )
    return ""


def explain(decay: Decay, options: Options, was_turned: bool) -> Cause:
    """Compare the causes that could give a decay.

    ``was_turned`` says that its sign was changed, so that it cannot show polarisation.
    """
    problem, strong = decay.problem, decay.strong
    if strong.sum() < LEAST_EXPLAINED:
        return Cause()
    negative = strong & (problem.observed < 0)
    runs = [run for run in true_ranges(negative[strong]) if len(run) >= LEAST_RUN]
    if decay.is_inside and runs and not was_turned:
        return _reversed_decay(decay, float(decay.time[strong][runs[0].start]), options)
    plain = rivals.plain(decay)
    if (remark := _beyond_the_limit(decay, plain)) or not lacks_a_signal(plain.residuals):
        return Cause(remark=remark)
    turn = _steepest(decay.time[strong], problem.observed[strong])
    wire = rivals.with_wire(decay, [turn / 5, turn / 10])
    spoiled = _wire_gates(decay, wire) if _fits(wire) and _is_better(wire, plain) else None
    headers = [rivals.with_wrong_header(decay, sign) for sign in (1, -1)[: 1 + negative.any()]]
    header = min(headers, key=lambda trial: trial.misfit)
    found = None if was_turned else search(decay, options, turn)
    # From a uniform start, the plain fit may have stopped short, above all outside the loop.
    if found and not (
        _fits(found.trial)
        and _is_better(found.trial, plain)
        and _is_better(found.trial, rivals.plain(decay, found.ground))
    ):
        found = None
    doubt = _doubt(decay, found.trial, wire, header, turn) if found else ""
    if found and not doubt:
        # Spikes pull on every trial, so the comparison must hold without them.
        cleaned = _without_spikes(decay, found.trial)
        return explain(cleaned, options, was_turned) if cleaned else Cause(found)
    if spoiled is not None and wire.misfit <= header.misfit:
        is_open = found and not _is_better(wire, found.trial)
        return Cause(wire=spoiled, remark=_ALSO_CHARGEABLE if is_open else "")
    return Cause(remark=doubt, could_be_chargeable=bool(doubt))
