"""Tests whether the model explains the readings, and if not, whether they would repeat."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert import thresholds
from lastlook.ert.doubt import Doubt, second_measurements
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.fit import LineFit
from lastlook.inversion.robust import spread
from lastlook.quality import Fit

NOISE_SHARE = 0.5
"""Readings repeat if two measurements differ by less than this share of their misfit. If noise
alone caused the misfit, they would differ by at least as much as the misfit."""


@dataclass(frozen=True)
class Misfit:
    """How far a model misses the readings that no named fault affects."""

    typical: float
    """The robust standard deviation of the log residuals."""
    rms: float
    """The root mean square of the relative residuals of the readings that are not bad."""
    chi2: float
    """The mean square of those residuals, each divided by its error."""
    discarded: float
    """The share of the readings that are bad because they miss the model."""
    size: FloatArray
    """The size of each reading's log residual; zero if it does not count."""
    missed: BoolArray
    """Which readings the model misses by over twice their errors, or by ``POOR_MISFIT``."""

    @property
    def is_poor(self) -> bool:
        """Whether the model fails to explain the readings.

        A robust fit can hide that from any one figure: it misses most readings a little, or a
        minority by much, or it leaves many out.
        """
        return (
            self.typical > thresholds.POOR_MISFIT
            or (self.rms > thresholds.POOR_RMS and self.chi2 > thresholds.POOR_CHI2)
            or self.discarded > thresholds.MOST_DISCARDED
        )

    @property
    def is_hopeless(self) -> bool:
        """Whether the model misses most readings so far that the section means nothing."""
        return self.typical > thresholds.HOPELESS_MISFIT

    def __str__(self) -> str:
        left_out = f", after {self.discarded:.0%} were left out" if self.discarded >= 0.005 else ""
        return f"{self.rms:.1%} RMS{left_out}"


def misfit_of(evidence: Evidence, fit: LineFit, figures: Fit, blamed: BoolArray) -> Misfit:
    """Return the misfit of the inverted readings, apart from the ``blamed`` ones if any remain."""
    flags, size = evidence.flags, np.zeros(len(blamed))
    size[evidence.to_model] = np.abs(fit.residual)
    counted = (
        evidence.to_model & ~blamed if (evidence.to_model & ~blamed).any() else evidence.to_model
    )
    size[~counted] = 0
    # The worst readings are the ones that get measured again, so each quadrupole counts once.
    rows = np.flatnonzero(counted)
    key = quadrupole_keys(evidence.survey.quadrupoles[rows]).either_way
    _, index, counts = np.unique(key, return_inverse=True, return_counts=True)
    return Misfit(
        typical=spread(np.bincount(index, size[rows]) / counts),
        rms=figures.rms_percent / 100,
        chi2=figures.chi2,
        discarded=float(np.mean(np.bincount(index, flags.bad("misfit")[rows]) / counts)),
        size=size,
        missed=size > np.minimum(2 * evidence.error, thresholds.POOR_MISFIT),
    )


def second_differences(evidence: Evidence) -> FloatArray:
    """Return how far each reading differs from another measurement of it, or NaN without one."""
    pairs, key = evidence.pairs, quadrupole_keys(evidence.survey.quadrupoles).same_way
    keys, index = np.unique(key, return_inverse=True)
    change = np.full(len(keys), np.nan)
    # What was measured before a repair, or was bad in itself, need not repeat.
    is_spoilt = evidence.flags.bad(but=("replaced", "misfit", "negative"))
    np.fmin.at(change, index, np.where(is_spoilt, np.nan, pairs.change))
    repeat = np.where(np.isnan(pairs.repeat_error), change[index], pairs.repeat_error)
    return np.where(np.isnan(pairs.reciprocal_error), repeat, pairs.reciprocal_error)


@dataclass(frozen=True)
class Repeatability:
    """What second measurements say about the readings that a model misses."""

    pairs: int
    """The number of missed quadrupoles that were measured twice."""
    difference: float
    """The median difference between their two measurements; NaN without any."""
    repeats: bool
    """Whether they agree far better than the model fits them."""
    doubt: Doubt
    """The quadrupoles that are still needed to decide that. It has none once it is decided."""


def repeatability(evidence: Evidence, misfit: Misfit) -> Repeatability:
    """Compare the misfit of the missed readings with the difference from their second values."""
    quadrupoles, differences = evidence.survey.quadrupoles, second_differences(evidence)
    rows = np.flatnonzero(misfit.missed)
    rows = rows[np.argsort(-misfit.size[rows], kind="stable")]
    key = quadrupole_keys(quadrupoles[rows]).either_way
    rows = rows[np.sort(np.unique(key, return_index=True)[1])]
    is_paired = np.isfinite(differences[rows])
    paired, unpaired = rows[is_paired], rows[~is_paired]
    # Half of the sample decides, since some of it fits the model once it is inverted again.
    is_decided = len(paired) >= min(thresholds.FEWEST_PAIRS, len(rows)) / 2
    sample = unpaired[: 0 if is_decided else thresholds.FEWEST_PAIRS]
    doubt = Doubt(
        "Not settled: whether noise causes the poor fit." if evidence.picked.any() else "",
        quadrupoles=second_measurements(quadrupoles[sample]),
        resistance=np.abs(evidence.survey.resistance[sample]),
        holds_verdict=True,
    )
    if not len(paired):
        return Repeatability(0, np.nan, False, doubt)
    ratio = float(np.median(differences[paired] / misfit.size[paired]))
    difference = float(np.median(differences[paired]))
    return Repeatability(len(paired), difference, is_decided and ratio < NOISE_SHARE, doubt)
