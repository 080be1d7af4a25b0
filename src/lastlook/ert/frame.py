"""Horizontal axes along a spread."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray


@dataclass(frozen=True)
class Frame:
    """Horizontal axes that are turned to run along a spread."""

    origin: tuple[float, float] = (0.0, 0.0)
    """The survey's x and y at which both axes are zero, in metres."""
    angle: float = 0.0
    """The angle from the survey's x axis to the first axis, anticlockwise, in radians."""

    @property
    def axis_names(self) -> tuple[str, str]:
        """The names of the axes in pictures. They are primed if they are not the survey's."""
        return ("x", "y") if self == Frame() else ("x'", "y'")

    @property
    def _axes(self) -> FloatArray:
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return np.array([[cos, sin], [-sin, cos]])

    def to_local(self, plan: FloatArray) -> FloatArray:
        """Return the survey's x and y, which are the last axis of ``plan``, on these axes."""
        return np.asarray((plan - self.origin) @ self._axes.T)

    def to_survey(self, plan: FloatArray) -> FloatArray:
        """Return points on these axes as the survey's x and y."""
        return np.asarray(plan @ self._axes + self.origin)
