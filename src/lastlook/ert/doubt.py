"""What a check cannot decide from the readings that it has."""

from dataclasses import dataclass, field

import numpy as np

from lastlook.array_types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Doubt:
    """A question about a line, with its answer or with the readings that would give one."""

    finding: str
    """How the question stands, in full sentences. It may be empty."""
    is_settled: bool = False
    quadrupoles: IntArray = field(default_factory=lambda: np.empty((0, 4), dtype=int))
    """The readings still to take, the most useful first."""
    resistance: FloatArray = field(default_factory=lambda: np.empty(0))
    """The smallest size in ohm that each of them is expected to have."""
    fault: str = ""
    """The name of the fault that is in doubt, if it is one."""
    holds_verdict: bool = False
    """Whether the crew cannot leave until these readings are taken."""


def second_measurements(quadrupoles: IntArray) -> IntArray:
    """Return the reciprocals. A remote cannot change its role, so its readings are repeated."""
    return np.where(
        quadrupoles.all(axis=1, keepdims=True), quadrupoles[:, [2, 3, 0, 1]], quadrupoles
    )
