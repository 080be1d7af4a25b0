"""Gives each IP value its status: alone, against its pairs, and against the model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.per_reading import SET_ASIDE
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.fit import FEWEST_READINGS, LineFit
from lastlook.ert.ip import causes, thresholds
from lastlook.ert.ip.decays import FEWEST_WINDOWS, DecayShapes, decay_shapes
from lastlook.ert.ip.error_model import (
    ASSUMED,
    IpErrorModel,
    error_terms,
    fit_errors,
    weak_signal_error,
)
from lastlook.ert.ip.inversion import ChargeabilityFit, fit_chargeability
from lastlook.ert.ip.neighbours import local_size, nearest_readings, places_on_line, unshared
from lastlook.ert.ip.result import IP_REASONS
from lastlook.ert.ip.thresholds import tolerance
from lastlook.ert.ip.values import IpValues
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import FEWEST_PAIRS
from lastlook.quality import Flags

_NO_RESISTANCE = ("unreadable", "failed", "geometry", "overload", "dead-electrode", *SET_ASIDE)
"""The reasons against a resistance that leave nothing of its IP."""
_SORTED_FORMATS = ("res2dinv", "res3dinv")
"""Formats whose rows are usually sorted by level, so that the order of measuring is lost."""


@dataclass(frozen=True)
class IpEvidence:
    """The flags of a line's IP, and what they rest on. Arrays run over all readings."""

    flags: Flags
    error_model: IpErrorModel
    error: FloatArray
    level: FloatArray
    """The size of the true values at and beside each reading, as far as it is known."""
    current: BoolArray
    """Which readings no later run has replaced with another IP value."""
    rest: FloatArray
    """The result of ``causes.rests``."""
    model: ChargeabilityFit | None
    predicted: FloatArray
    electrodes: tuple[int, ...] = ()
    """The potential electrodes that spoil IP."""

    @property
    def unusable(self) -> BoolArray:
        """Which values are bad, or suspect for a known cause, or fit only by chance."""
        known = "weak-signal", "noise", "coupling", "polarised-electrode", "noisy-electrode"
        return self.flags.bad() | self.flags.flagged(*known)


@dataclass(frozen=True)
class _Partners:
    """The value of each reading's latest repeat and reciprocal, or NaN."""

    repeat: FloatArray
    reciprocal: FloatArray
    earlier: FloatArray
    """The value of the same quadrupole in an earlier run."""
    current: BoolArray


def judge_values(evidence: Evidence, fit: LineFit | None, values: IpValues) -> IpEvidence:
    """Flag the IP of a survey whose resistances have been judged, and fit its section."""
    survey, observed = evidence.survey, values.chargeability
    signal, run = _signal(survey), survey.readings["run"].to_numpy(int)
    shapes = decay_shapes(values.windows, np.nan_to_num(np.abs(survey.resistance)))
    flags = _flag_alone(evidence, values, shapes)
    partners = _partners(survey, observed, ~flags.bad(but=("coupling",)))
    usable = ~flags.bad() & partners.current

    model, error_model, level = None, ASSUMED, np.abs(observed)
    predicted, expected, uncertainty, alone = np.full((4, len(observed)), np.nan)
    rows = np.flatnonzero(evidence.per_reading(fit.fitted)) if fit else np.empty(0, dtype=int)
    if fit and usable[rows].sum() >= FEWEST_READINGS:
        near = nearest_readings(places_on_line(survey)[rows], usable[rows])
        given = observed[rows], usable[rows], signal[rows], shapes.scatter[rows], near
        model = fit_chargeability(fit.jacobian, fit.line.roughness, *given, fit.line.water_cells)
        predicted[rows], expected[rows] = model.predicted, model.expected
        error_model = model.error_model
        level[rows] = local_size(model.predicted, near)
        unmodelled = level[rows] * _unexplained_share(fit.residual[fit.fitted], near)
        uncertainty[rows] = np.hypot(model.uncertainty, unmodelled)
        alone[rows] = np.abs(unshared((observed - expected)[rows], near))
    terms = error_terms(level, signal, shapes.scatter)
    miss = np.abs(observed - expected)
    has_decays = values.windows.shape[1] >= FEWEST_WINDOWS
    if not has_decays:
        # With so few windows, an unusual shape means a first window out of line with the last.
        # Where that goes with the misses it is coupling, which the later windows may escape.
        coupled = error_model.decay * shapes.scatter if model else 0
        flags.mark("coupling", coupled > tolerance(level))
        uncertainty = np.hypot(uncertainty, np.fmin(coupled, thresholds.MOST_COUPLED))
    _flag_by_model(flags, (miss, alone), level, error_model.errors(terms), uncertainty)
    _flag_by_pairs(flags, observed, partners, miss)

    error_model = (
        _errors_of_pairs(observed, partners, terms, usable & ~evidence.picked) or error_model
    )
    error = np.where(np.isnan(observed), np.nan, error_model.errors(terms))
    is_noisy = error > tolerance(level)
    is_coupled = np.abs(shapes.early_excess) > error / 2
    flags.mark("coupling", is_noisy & is_coupled)
    # A value that misses by a few times its weak signal's noise is explained by that noise.
    weak = weak_signal_error(error_model, terms, usable & has_decays & ~is_coupled)
    is_weak = (weak > error / 2) & (is_noisy | (flags.bad() & usable & (4 * weak > miss)))
    flags.mark("weak-signal", is_weak)
    flags.mark("noise", is_noisy & ~is_weak & ~flags.flagged("coupling"))
    rest = causes.rests(survey.quadrupoles, run)
    if survey.format in _SORTED_FORMATS:
        rest[:] = np.inf
    found = IpEvidence(flags, error_model, error, level, partners.current, rest, model, predicted)
    return _with_causes(found, survey, signal, usable)


def _signal(survey: Survey) -> FloatArray:
    """Return each reading's voltage in V; or its resistance in ohm, if there are no voltages."""
    resistance, voltage = np.abs(survey.resistance), np.abs(survey.column("voltage"))
    known = (voltage > 0) & (resistance > 0)
    usual_current = np.median(voltage[known] / resistance[known]) if known.any() else 1.0
    return np.asarray(np.nan_to_num(np.where(known, voltage, resistance * usual_current)))


def _unexplained_share(residual: FloatArray, near: IntArray) -> FloatArray:
    """Return the share of each resistance, or of most of its neighbours, that the model misses.

    That share comes from ground which the model lacks, so it cannot predict that share of the IP.
    """
    size = np.abs(residual)
    return np.asarray(np.maximum(size, np.median(size[near], axis=1)).clip(max=1))


def _flag_alone(evidence: Evidence, values: IpValues, shapes: DecayShapes) -> Flags:
    """Return the flags that each value earns by itself."""
    observed, flags = values.chargeability, Flags(len(values.chargeability), IP_REASONS)
    flags.mark("missing", False, np.isnan(observed))
    flags.mark("resistance", evidence.flags.bad(), evidence.flags.bad(*_NO_RESISTANCE))
    flags.mark("out-of-range", False, np.abs(observed) >= thresholds.LARGEST_VALUE)
    flags.mark("ip-decay", shapes.rises)
    induced = causes.inductive_phase(evidence.survey, values.frequency)
    # A phase much smaller than the induction has been corrected, or its wires lay far apart.
    added = np.where(np.abs(observed) > induced / 2, induced, 0) + np.abs(shapes.early_excess)
    limit = tolerance(np.abs(observed) - added)
    flags.mark("coupling", added > limit, added > 2 * limit)
    return flags


def _partners(survey: Survey, observed: FloatArray, usable: BoolArray) -> _Partners:
    """Match repeats and reciprocals. IP keeps its sign when a pair of electrodes is reversed."""
    key, run = quadrupole_keys(survey.quadrupoles).same_way, survey.readings["run"].to_numpy(int)
    frame = pd.DataFrame({"key": key, "value": observed, "run": run})[usable]
    current = ~(run < frame.groupby("key")["run"].max().reindex(key).to_numpy())
    latest = frame[current[usable]].groupby("key")["value"].agg(["median", "size", "min", "max"])
    median, size, least, most = latest.reindex(key).to_numpy(float).T
    repeat = np.select([size == 2, size > 2], [least + most - observed, median], np.nan)
    reciprocal = latest["median"].reindex(key ^ 1).to_numpy(float)
    earlier = frame[~current[usable]].groupby("key")["value"].last().reindex(key).to_numpy(float)
    found = (np.where(usable & current, each, np.nan) for each in (repeat, reciprocal, earlier))
    return _Partners(next(found), next(found), next(found), current)


def _flag_by_model(
    flags: Flags,
    misses: tuple[FloatArray, FloatArray],
    level: FloatArray,
    noise: FloatArray,
    uncertainty: FloatArray,
) -> None:
    """Flag the values that miss what the others predict by enough to matter.

    ``misses`` are the whole miss, which can make a value suspect, and the part that its neighbours
    do not share, which can make it bad.
    """
    limit = tolerance(level)
    deviation = np.hypot(np.minimum(noise, limit), uncertainty)
    levels = thresholds.MISFIT_SUSPECT, thresholds.MISFIT_BAD
    suspect, bad = (
        (miss > tolerances * limit) & (miss > deviations * deviation)
        for miss, (tolerances, deviations) in zip(misses, levels, strict=True)
    )
    flags.mark("misfit", suspect, bad)


def _flag_by_pairs(
    flags: Flags, observed: FloatArray, partners: _Partners, miss: FloatArray
) -> None:
    """Flag the values that disagree with a partner, and spare a misfit that a partner confirms."""

    def differences(other: FloatArray) -> FloatArray:
        return np.asarray(np.abs(observed - other) / tolerance((observed + other) / 2))

    for reason, other in (("repeat", partners.repeat), ("reciprocal", partners.reciprocal)):
        # The model tells which of the two is wrong.
        is_right = miss < np.abs(observed - other) / 2
        differs = differences(other)
        flags.mark(
            reason, differs > thresholds.PAIR_SUSPECT, (differs > thresholds.PAIR_BAD) & ~is_right
        )
    # A repeat in the same order can repeat a polarised electrode, so it must be from another run.
    closest = np.fmin(differences(partners.reciprocal), differences(partners.earlier))
    flags.soften("misfit", closest < thresholds.PAIR_SUSPECT)


def _errors_of_pairs(
    observed: FloatArray, partners: _Partners, terms: FloatArray, counted: BoolArray
) -> IpErrorModel | None:
    """Fit the errors to the reciprocals, if enough of the line has them to stand for the rest."""
    rows = counted & np.isfinite(partners.reciprocal)
    if rows.sum() < max(2 * FEWEST_PAIRS, 0.1 * counted.sum()):
        return None
    misses = (observed - partners.reciprocal)[rows] / np.sqrt(2)
    return fit_errors(misses, terms[rows], "reciprocals")


def _with_causes(
    found: IpEvidence, survey: Survey, signal: FloatArray, usable: BoolArray
) -> IpEvidence:
    """Add the reasons that only many readings together can show."""
    flags, classes = found.flags, causes.signal_classes(signal, usable)
    wrong = flags.flagged("misfit") | flags.bad("repeat", "reciprocal")
    electrodes = causes.noisy_electrodes(survey.quadrupoles, wrong, usable, classes)
    on_them = np.isin(survey.quadrupoles[:, 2:], electrodes).any(axis=1) & usable
    flags.mark("noisy-electrode", on_them & (wrong | found.unusable))
    unrested = causes.unrested(found.rest, wrong, usable & ~on_them, classes)
    flags.mark("polarised-electrode", unrested & (wrong | found.unusable))
    return replace(found, electrodes=electrodes)
