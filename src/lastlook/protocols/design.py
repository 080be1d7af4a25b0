"""A design: the brief that asks for it, and how well its protocol resolves the ground."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import keys_of
from lastlook.ert.geometry import touches
from lastlook.progress import Progress, portion
from lastlook.protocols.candidates import Candidates, Rules, candidates_for
from lastlook.protocols.cells import Cells, Polygon, cells_for
from lastlook.protocols.injections import Rule, injections
from lastlook.protocols.packing import packed, rests
from lastlook.protocols.protocol import Protocol
from lastlook.protocols.resolution import cumulative, information, resolution
from lastlook.protocols.sensitivity import PairTable

METHODS = ("jacobian", "compare-r")
USUAL_MAX_K = 7500.0
MOST_OPTIMISED = 160
"""Electrodes. The table of their pairs takes 250 MB."""
MOST_CHOSEN = 20_000
MOST_EXTRA = 0.6


@dataclass(frozen=True, eq=False)
class DesignRequest:
    """What is wanted, with every default settled. Shares are fractions."""

    name: str
    points: FloatArray
    arrays: tuple[str, ...]
    method: str | None
    """None for the arrays as they are."""
    count: int | None = None
    injections: int | None = None
    """The time budget."""
    classes: int | None = None
    max_k: float | None = None
    depth: float | None = None
    dead: tuple[int, ...] = ()
    focus: tuple[Polygon, ...] = ()
    extra: float = 0.0
    reciprocals: float = 0.0
    roll: int | None = None
    channels: int = 1
    rule: Rule = "single"
    whole_injections: bool = False
    """Choose for the channels, and not only pack into them."""
    device: str | None = None
    sequence_format: str | None = None
    seconds_per_injection: float | None = None

    @cached_property
    def rules(self) -> Rules:
        every = np.arange(1, len(self.points) + 1).repeat(4).reshape(-1, 4)
        limit = self.max_k or (USUAL_MAX_K if self.method else np.inf)
        return Rules(Protocol(self.name, self.points, every).survey, limit, self.dead)


@dataclass(frozen=True, eq=False)
class Yardstick:
    """The cells, and what all the candidates together would resolve."""

    cells: Cells
    table: PairTable
    candidates: Candidates
    resolution: FloatArray

    @classmethod
    def of(cls, brief: DesignRequest, progress: Progress) -> "Yardstick":
        rules = brief.rules
        if len(rules.order) > MOST_OPTIMISED:
            raise InputError(
                f"a design is optimised for up to {MOST_OPTIMISED} electrodes, not "
                f"{len(rules.order):,}; design for one spread, and --roll it along"
            )
        cells = cells_for(rules.spread, brief.depth)
        if brief.focus:
            cells.within(brief.focus)
        limited = replace(rules, max_k=brief.max_k or USUAL_MAX_K)
        candidates = candidates_for(limited, brief.arrays if brief.method else ())
        table = PairTable.of(cells, portion(progress, 0, 0.7))
        whole = information(table, candidates.quadrupoles, candidates.k, candidates.weight)
        return cls(cells, table, candidates, resolution(whole))


@dataclass(frozen=True, eq=False)
class Design:
    """A protocol, and what it is expected to resolve.

    ``quadrupoles`` are A, B, M, N in the order of measuring, with ``k`` beside them. ``score`` is
    the cells' mean resolution over that of all candidates, and ``focus_score`` the same in the
    focus; either is None where it is not worked out. ``seconds`` is the time of injecting.
    """

    brief: DesignRequest
    protocol: Protocol
    yardstick: Yardstick | None
    dropped: float
    """The share that was over the limit on k."""
    extra: int = 0
    reciprocals: int = 0
    classes: int | None = None
    warnings: tuple[str, ...] = ()

    @property
    def quadrupoles(self) -> IntArray:
        return self.protocol.quadrupoles

    @cached_property
    def k(self) -> FloatArray:
        return self.brief.rules.k(self.quadrupoles)

    @cached_property
    def _injections(self) -> list[IntArray]:
        rows = injections(self.quadrupoles.tolist(), self.brief.channels, self.brief.rule)
        return [self.quadrupoles[own.start : own.stop] for own in rows]

    @property
    def injections(self) -> int:
        return len(self._injections)

    @property
    def seconds(self) -> float | None:
        each = self.brief.seconds_per_injection
        return each and each * self.injections

    @cached_property
    def rests(self) -> IntArray:
        return rests(self._injections)

    @cached_property
    def _distinct(self) -> tuple[IntArray, FloatArray]:
        """A reciprocal checks a reading, and resolves nothing new."""
        first = np.unique(keys_of(self.quadrupoles).either_way, return_index=True)[1]
        return self.quadrupoles[first], self.k[first]

    @cached_property
    def resolution(self) -> FloatArray | None:
        own = self.yardstick
        return resolution(information(own.table, *self._distinct)) if own else None

    @cached_property
    def relative_resolution(self) -> FloatArray | None:
        if self.yardstick is None or self.resolution is None:
            return None
        return self.resolution / self.yardstick.resolution

    @property
    def score(self) -> float | None:
        return None if self.relative_resolution is None else float(self.relative_resolution.mean())

    @property
    def focus_score(self) -> float | None:
        if self.yardstick is None or self.relative_resolution is None or not self.brief.focus:
            return None
        return float(self.relative_resolution[self.yardstick.cells.within(self.brief.focus)].mean())

    @cached_property
    def sensitivities(self) -> tuple[FloatArray, FloatArray]:
        """Cumulative: of all candidates, and of this protocol."""
        assert self.yardstick is not None
        table, every = self.yardstick.table, self.yardstick.candidates
        quadrupoles, k = self._distinct
        whole = cumulative(table, every.quadrupoles, every.k, every.weight)
        return whole, cumulative(table, quadrupoles, k, np.ones(len(k)))

    @cached_property
    def rolled(self) -> Protocol | None:
        """For each later station: the readings that use an electrode which is new there."""
        brief = self.brief
        if brief.roll is None:
            return None
        new = self.quadrupoles[touches(self.quadrupoles, brief.rules.order[-brief.roll :])]
        if not len(new):
            raise InputError("no reading uses the electrodes that a roll-along would add")
        return packed(Protocol(f"{brief.name}-roll", brief.points, new), brief.channels, brief.rule)
