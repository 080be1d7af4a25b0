"""Tests that a spread has moved as far as the crew has said.

The wiring test measures the shortest arrays on every four neighbours, also where the spread
overlaps the last one. Those readings must repeat what was measured there before the roll.
"""

import numpy as np

from lastlook.ert.align_runs import LEAST_IMPROVEMENT, SAME_SURVEY, differences_if_numbered
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import PAIR_BAD

FEWEST_COMPARED = 12
QUANTILE = 0.8
"""Of the discrepancies. Where most of the ground is even, their median is low at any roll."""


def wrong_roll(test: Survey) -> str:
    """Return a finding if the readings of a wiring test differ from those before the roll."""
    before, spread = test.before_roll, test.spread
    if before is None or spread is None:
        return ""
    as_told = differences_if_numbered(before, test, test.quadrupoles)
    if len(as_told) < FEWEST_COMPARED or (miss := np.quantile(as_told, QUANTILE)) <= SAME_SURVEY:
        return ""
    misses = {}
    for further in range(-spread.rolled, spread.take_outs):
        moved = np.where(test.quadrupoles > 0, test.quadrupoles + further, 0)
        if len(found := differences_if_numbered(before, test, moved)) >= FEWEST_COMPARED:
            misses[further] = float(np.quantile(found, QUANTILE))
    further = min(misses, key=lambda each: misses[each])
    if LEAST_IMPROVEMENT * misses[further] < miss:
        return (
            f"The readings differ from those before the roll, and would agree if take-out 1 were "
            f"at electrode {spread.first + further}, and not at {spread.first}."
        )
    if np.median(as_told) > PAIR_BAD:
        return f"The readings differ by {np.median(as_told):.0%} from those before the roll."
    return ""
