"""A correction from surveyed positions, in words."""

import numpy as np

from lastlook.ert.flags.per_reading import unstable_factors
from lastlook.ert.position_correction import Correction

MOST_LISTED = 5


def figures(correction: Correction) -> dict[str, float]:
    """Return how much the readings changed, and how uncertain their geometric factors are.

    ``unstable`` is a count. The others are in per cent, and NaN if no reading has a factor.
    """
    table, placement = correction.readings, correction.placement
    change, uncertainty = table["change_percent"], 100 * table["k_uncertainty"][table["k"].notna()]
    raw = np.full(len(placement.ground), placement.fix_accuracy)
    from_fixes = correction.uncertainty(correction.survey.quadrupoles[table["k"].notna()], raw)
    return {
        "least_change": change.min(),
        "median_change": change.median(),
        "greatest_change": change.max(),
        "median_uncertainty": uncertainty.median(),
        "greatest_uncertainty": uncertainty.max(),
        "uncertainty_of_fixes": 100 * float(np.median(from_fixes)) if len(from_fixes) else np.nan,
        "unstable": int(unstable_factors(correction.survey)[0].sum()),
    }


def findings(correction: Correction) -> list[str]:
    """Return the sentences that describe the effect of a correction."""
    values = figures(correction)
    values["usual"] = correction.readings["change_percent"].abs().median()
    templates = (
        "Readings change by {least_change:+.1f} to {greatest_change:+.1f} %, and typically by "
        "{usual:.2f} %.",
        "Taken as they are, the fixes would put {uncertainty_of_fixes:.0f} % of error "
        "into k; the tape puts in about {median_uncertainty:.1f} %."
        if correction.placement.course_only
        else "The fixes leave k uncertain by {median_uncertainty:.1f} %, and by "
        "{greatest_uncertainty:.1f} % at worst.",
    )
    sentences = [template.format_map(values) for template in templates]
    if values["unstable"]:
        rows = correction.readings["row"][unstable_factors(correction.survey)[0]].tolist()
        listed = ", ".join(map(str, rows[:MOST_LISTED]))
        listed += " and more" if len(rows) > MOST_LISTED else ""
        sentences.append(f"k is unstable or changes sign in {len(rows):,} of them: row {listed}.")
    return sentences
