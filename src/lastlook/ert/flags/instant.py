"""Checks each reading as it arrives, in a time that does not grow with the line."""

from collections.abc import Mapping, Sequence

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.flags.per_reading import check_values
from lastlook.ert.flags.reciprocals import discrepancy, quadrupole_keys
from lastlook.ert.geometry import cancellation, geometric_factor
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import PAIR_BAD, PAIR_SUSPECT
from lastlook.quality import Flags


class InstantChecks:
    """Judges the readings of one run alone, and against their repeats and reciprocals so far."""

    def __init__(self, plan: Survey) -> None:
        positions, quadrupoles, surface = plan.positions, plan.quadrupoles, plan.surface
        self.k = geometric_factor(positions, quadrupoles, surface)
        self._cancelling = cancellation(positions, quadrupoles, surface)
        keys = quadrupole_keys(quadrupoles)
        self._key, self._sign = keys.same_way, keys.sign
        self._seen: dict[int, float] = {}

    def judge(self, places: IntArray, readings: Sequence[Mapping[str, float]]) -> Flags:
        """Return the flags of new readings. ``places`` holds their indices in the sequence."""

        def column(name: str) -> FloatArray:
            return np.array([reading.get(name, np.nan) for reading in readings], dtype=float)

        flags = check_values(column, self.k[places], self._cancelling[places])
        value = column("resistance") * self._sign[places]
        partners = np.empty((2, len(places)))
        keys = self._key[places].tolist()
        for index, (key, bad) in enumerate(zip(keys, flags.bad(), strict=True)):
            partners[:, index] = self._seen.get(key, np.nan), self._seen.get(key ^ 1, np.nan)
            if not bad:
                self._seen[key] = value[index]
        repeat, reciprocal = discrepancy(value, partners)
        for reason, differs in (("repeat", repeat), ("reciprocal", reciprocal)):
            flags.mark(reason, differs > PAIR_SUSPECT, differs > PAIR_BAD)
        return flags
