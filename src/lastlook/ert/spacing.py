"""Replaces a wrong electrode spacing that was left in the instrument."""

from dataclasses import replace

import numpy as np

from lastlook.ert.survey import Survey

MAP_COORDINATE = 20_000.0
"""m. A line that starts further out than this is on a map, and keeps its first electrode there."""


def with_spacing(survey: Survey, spacing: float) -> Survey:
    """Scale the positions to this spacing in metres. Resistances and surface heights stay.

    Where a table gave apparent resistivities and no positions, those stay instead.
    """
    layout = survey.layout
    stored = layout.spacing
    if layout.kind == "line":
        gaps = np.diff(layout.chainage)
        # Evenly spaced x is the instrument's nominal x, whatever heights were added to it.
        if np.mean(np.abs(gaps / np.median(gaps) - 1) < 1e-3) > 0.9:
            stored = float(np.median(gaps))
    scale = spacing / stored
    points = survey.positions[1:].copy()
    has_map_coordinates = np.abs(points[0, :2]).max() > MAP_COORDINATE
    origin = points[0, :2].copy() if has_map_coordinates else np.zeros(2)
    points[:, :2] = origin + (points[:, :2] - origin) * scale
    if layout.surface is not None:
        points[:, 2] = layout.surface + (points[:, 2] - layout.surface) * scale
    spaced = survey.with_positions(np.round(points, 9))
    if not (only := survey.column("resistivity_only") == 1).any():
        return spaced
    resistance = np.where(only, survey.resistance / scale, survey.resistance)
    return replace(spaced, readings=spaced.readings.assign(resistance=resistance))
