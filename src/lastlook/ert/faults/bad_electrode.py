"""Noisy and dead electrodes: trouble that follows one electrode wherever it is used."""

from dataclasses import dataclass

import numpy as np
from scipy.special import rel_entr

from lastlook.array_types import BoolArray, FloatArray, IntArray

LEAST_TROUBLED = 4
LEAST_LOG_ODDS = 11.0
"""Of "this electrode is worse than the rest" against chance: one false alarm in a thousand lines
of a hundred electrodes, if readings failed independently."""
LEAST_BASE_RATE = 0.01
ROLE_BASE_RATE = 0.2
"""Where more than this is troubled, a whole run has failed, and roles only follow the sequence."""
READINGS_PER_CLASS = 100
DEAD_SHARE = 0.6
"""Of its readings that must be useless, and not merely off, for an electrode to be dead."""
_ROLES = ((slice(0, 4), 0.3), (slice(0, 2), 0.5), (slice(2, 4), 0.5))
"""A poor contact may show only when it carries current, or only when it senses. Each role comes
with the share of its readings that must be troubled."""


@dataclass(frozen=True)
class Symptom:
    """One kind of trouble: the readings that could show it, and those that do."""

    words: str
    """Completes "N of its M readings ..."."""
    tested: BoolArray
    troubled: BoolArray


@dataclass(frozen=True)
class BadElectrode:
    electrode: int
    kind: str
    symptom: str
    troubled: int
    tested: int


def find_culprits(
    quadrupoles: IntArray, k: FloatArray, symptoms: list[Symptom], useless: BoolArray
) -> list[BadElectrode]:
    """Blame electrodes, clearest case first.

    Each culprit's readings are set aside before the next is sought, which clears its neighbours.
    """
    culprits: list[BadElectrode] = []
    stratum = _strata(k)
    open_ = np.ones(len(quadrupoles), dtype=bool)
    for symptom in symptoms:
        while found := _worst(quadrupoles, stratum, symptom.tested & open_, symptom.troubled):
            electrode, roles = found
            own = (quadrupoles[:, roles] == electrode).any(axis=1) & symptom.tested
            dead = useless[own & open_].mean() >= DEAD_SHARE
            kind = "dead-electrode" if dead else "noisy-electrode"
            counts = int(symptom.troubled[own].sum()), int(own.sum())
            culprits.append(BadElectrode(electrode, kind, symptom.words, *counts))
            open_ &= ~(quadrupoles == electrode).any(axis=1)
    return culprits


def _strata(k: FloatArray) -> IntArray:
    """Classes of geometric factor. Weak readings fail more often, and the end electrodes have the
    most of them, so an electrode's readings are compared with others of their class."""
    size = np.nan_to_num(np.abs(k))
    classes = int(np.clip(len(k) // READINGS_PER_CLASS, 1, 12))
    return np.searchsorted(np.quantile(size, np.arange(1, classes) / classes), size)


def _worst(
    quadrupoles: IntArray, stratum: IntArray, tested: BoolArray, troubled: BoolArray
) -> tuple[int, slice] | None:
    troubled = troubled & tested
    if troubled.sum() < LEAST_TROUBLED:
        return None
    classes, size = int(stratum.max()) + 1, int(quadrupoles.max()) + 1
    slot = stratum[:, None] * size + quadrupoles
    all_tested, all_troubled = (
        np.bincount(stratum[r], minlength=classes) for r in (tested, troubled)
    )
    best, best_odds = None, LEAST_LOG_ODDS
    for roles, least_share in _ROLES:
        own_tested, own_troubled = (
            np.bincount(slot[rows, roles].ravel(), minlength=classes * size).reshape(classes, size)
            for rows in (tested, troubled)
        )
        count, hits = own_tested.sum(axis=0), own_troubled.sum(axis=0)
        share = hits / np.maximum(count, 1)
        others = np.maximum(all_tested[:, None] - own_tested, 0)
        rate = (np.maximum(all_troubled[:, None] - own_troubled, 0) + 0.2) / (others + 2)
        base = np.clip(
            (rate * own_tested).sum(axis=0) / np.maximum(count, 1), LEAST_BASE_RATE, 0.99
        )
        odds: FloatArray = count * (rel_entr(share, base) + rel_entr(1 - share, 1 - base))
        stands_out = (share >= least_share) & (share > np.minimum(3 * base, (2 + base) / 3))
        stands_out &= (roles == _ROLES[0][0]) | (base < ROLE_BASE_RATE)
        odds[~stands_out | (hits < LEAST_TROUBLED)] = 0
        odds[0] = 0
        if odds.max() > best_odds:
            best, best_odds = (int(odds.argmax()), roles), float(odds.max())
    return best
