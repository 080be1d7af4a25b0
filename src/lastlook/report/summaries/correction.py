"""A correction from surveyed positions, in words and in character cells."""

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from lastlook.ert.flags.per_reading import unstable_factors
from lastlook.ert.position_correction import Correction
from lastlook.report.terminal.escape import printable
from lastlook.report.terminal.xy_plot import histogram

MOST_LISTED = 5


def figures(correction: Correction) -> dict[str, float]:
    """In percent, but for the counts; NaN where no reading has a factor."""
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
    own = figures(correction)
    words = [
        "Readings change by {least_change:+.1f} to {greatest_change:+.1f} %, and typically by "
        "{usual:.2f} %.".format(**own, usual=correction.readings["change_percent"].abs().median())
    ]
    if correction.placement.course_only:
        words.append(
            f"Taken as they are, the fixes would put {own['uncertainty_of_fixes']:.0f} % of error "
            f"into k; the tape puts in about {own['median_uncertainty']:.1f} %."
        )
    else:
        words.append(
            "The fixes leave k uncertain by {median_uncertainty:.1f} %, and by "
            "{greatest_uncertainty:.1f} % at worst.".format(**own)
        )
    if own["unstable"]:
        rows = correction.readings["row"][unstable_factors(correction.survey)[0]].tolist()
        listed = ", ".join(map(str, rows[:MOST_LISTED])) + " and more" * (len(rows) > MOST_LISTED)
        words.append(f"k is unstable or changes sign in {len(rows):,} of them: row {listed}.")
    return words


def summary(correction: Correction, width: int) -> RenderableType:
    table = correction.readings
    return Group(
        Text(printable(correction.nominal.name), "bold"),
        *(Text(printable(words)) for words in (*correction.account, *findings(correction))),
        "",
        Text("Readings by their change, 100 (before - after) / before", "bold"),
        *histogram(table["change_percent"].to_numpy(), width, 7, "%"),
    )
