"""Map positions that are stored in a resistivity survey, such as RES2DINV's global coordinates."""

import numpy as np

from lastlook.ert.spacing import MAP_COORDINATE
from lastlook.ert.survey import Survey
from lastlook.formats.ert import res2dinv
from lastlook.formats.parsing.source import Source
from lastlook.gps.positions import Part, Positions

recognise = res2dinv.recognise


def embedded_positions(survey: Survey) -> Positions | None:
    """Return the map coordinates that the survey itself holds, or None if it has none."""
    name = survey.sources[0].name if survey.sources else survey.name
    if survey.map_points is not None and len(survey.map_points) >= 2:
        chainage, east, north = survey.map_points.T
        part = Part.of(name, "points", east=east, north=north, chainage=chainage)
    elif np.abs(survey.positions[1, :2]).min() > MAP_COORDINATE:
        east, north, height = survey.positions[1:].T
        label = list(map(str, survey.electrodes.index))
        part = Part.of(name, "points", east=east, north=north, height=height, label=label)
    else:
        return None
    return Positions(name, (part,))


def read(source: Source) -> list[Part]:
    """Read the global coordinates of a RES2DINV file. Warnings about its readings are dropped."""
    if (positions := embedded_positions(res2dinv.read(source.fresh()))) is None:
        raise source.text.error("this RES2DINV file has no global coordinates")
    return list(positions.parts)
