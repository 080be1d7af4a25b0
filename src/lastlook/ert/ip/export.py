"""Takes bad IP out of a survey, and leaves its resistances."""

from dataclasses import replace

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.ert.survey import Survey, ip_windows


def without_ip(survey: Survey, rows: BoolArray) -> Survey:
    """Return a copy in which these readings have no IP value and no windows."""
    names = [name for name in ("ip", "ip_error", "phase") if name in survey.readings]
    columns = {
        name: np.where(rows, np.nan, survey.column(name))
        for name in (*names, *ip_windows(survey.readings))
    }
    return replace(survey, readings=survey.readings.assign(**columns))
