"""Writes the positions of electrodes for advice."""

import numpy as np

from lastlook.ert.survey import Survey


def place(survey: Survey, *electrodes: int, joined: str = " and ") -> str:
    """Return the electrodes' distances along the line, or else their coordinates, as text."""
    along = survey.layout.along(len(survey.electrodes))[list(electrodes)]
    if np.isfinite(along).all():
        return joined.join(metres(x) for x in along) + " m"
    points = survey.positions[list(electrodes)]
    return joined.join("x {}, y {}, z {} m".format(*map(metres, point)) for point in points)


def metres(value: float) -> str:
    """Return a length in metres as text, rounded to centimetres and without its unit."""
    return f"{round(float(value), 2) + 0.0:.10g}"
