"""The water over a survey, in words."""

import numpy as np

from lastlook.ert.result import CheckResult
from lastlook.report.summaries.decisions import number_ranges
from lastlook.report.summaries.ert import figure


def water_facts(result: CheckResult) -> list[tuple[str, str]]:
    """Return a labelled fact on the water's level, extent and resistivity; none on dry ground."""
    survey, water = result.survey, result.water
    if water is None:
        return []
    wet = survey.submerged
    deepest = float(np.max(water.level - survey.positions[wet, 2]))
    which = f"electrode{'s' if len(wet) > 1 else ''} {number_ranges(wet)}"
    text = f"level {water.level:.10g} m, up to {figure(deepest)} m deep, over {which}"
    if result.fit and not (result.inversion and result.inversion.water):
        text += "; off a line it is part of the model, and its resistivity is not held"
    elif result.water_is_fitted and water.resistivity:
        text += f"; fitted as {figure(water.resistivity)} ohm-m (a measured value is more reliable)"
    elif water.resistivity:
        text += f"; {water.resistivity:g} ohm-m, given"
    return [("Water", text)]
