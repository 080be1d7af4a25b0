"""The features that are written to maps."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from lastlook.array_types import FloatArray


@dataclass(frozen=True, eq=False)
class Feature:
    """A named point or line on a map, with the ``facts`` that are shown beside it."""

    kind: str
    """electrode, line, sounding, flag, fault, track or point."""
    name: str
    places: FloatArray
    """Rows of WGS 84 longitude, latitude and height, which may be NaN. One row is a point."""
    facts: Mapping[str, str | float] = field(default_factory=dict)
