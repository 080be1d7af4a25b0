"""Which readings a multichannel meter takes in one injection."""

from collections.abc import Iterator, Sequence
from typing import Literal

Rule = Literal["single", "shared-current", "chain"]
"""``shared-current``: consecutive rows with the same A and B. ``chain``: each M must also be the
row before's N."""


def injections(
    quadrupoles: Sequence[Sequence[int]], channels: int, rule: Rule, first: int = 0
) -> Iterator[range]:
    """Yield the rows of each injection in turn, starting at row ``first``."""
    for row in range(first + 1, len(quadrupoles)):
        before, now = quadrupoles[row - 1], quadrupoles[row]
        joins = rule != "single" and row - first < channels and before[:2] == now[:2]
        if not joins or (rule == "chain" and now[2] != before[3]):
            yield range(first, row)
            first = row
    if first < len(quadrupoles):
        yield range(first, len(quadrupoles))
