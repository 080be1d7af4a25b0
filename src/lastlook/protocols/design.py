"""The request for a design, the resulting protocol, and how well it resolves the ground."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import touches
from lastlook.ert.survey import Survey
from lastlook.ert.wiring_test.sequence import NAME as WIRING_TEST
from lastlook.progress import Progress, portion
from lastlook.protocols.arrays import USUAL, ArraySettings
from lastlook.protocols.basis import Basis
from lastlook.protocols.candidates import Candidates, Rules, candidates_for
from lastlook.protocols.cells import Cells, Polygon, cells_for
from lastlook.protocols.injections import Rule, injections
from lastlook.protocols.packing import packed, rests
from lastlook.protocols.protocol import Protocol
from lastlook.protocols.resolution import cumulative, information, resolution, signal_share
from lastlook.protocols.sensitivity import PairTable

METHODS = ("jacobian", "compare-r")
USUAL_MAX_K = 7500.0
MOST_OPTIMISED = 256
"""The most electrodes for an optimised design. The table of their pairs takes 310 MB."""
MOST_CHOSEN = 20_000
MOST_EXTRA = 0.6
"""The fraction of extra readings above which they add little to the focus."""


def spread_of(points: FloatArray) -> Survey:
    """Return a survey that uses every electrode at these x, y and z, for its layout."""
    every = np.arange(1, len(points) + 1).repeat(4).reshape(-1, 4)
    return Protocol("spread", points, every).survey


@dataclass(frozen=True, eq=False)
class DesignRequest:
    """The options of a design, with every default filled in.

    Lengths are in metres. ``extra`` and ``reciprocals`` are fractions of the number of readings.
    """

    name: str
    points: FloatArray
    arrays: tuple[str, ...]
    method: str | None
    """One of ``METHODS``, or None to use the standard arrays unchanged."""
    count: int | None = None
    injections: int | None = None
    """The most injections that the available time allows."""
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
    """True to choose readings that fill the channels, and not only group them afterwards."""
    device: str | None = None
    sequence_format: str | None = None
    seconds_per_injection: float | None = None
    cable: int | None = None
    """The number of take-outs on a cable, for a wiring test."""
    array_settings: ArraySettings = USUAL
    all_candidates: bool = False
    """True to take every candidate, in place of a choice among them."""
    readable_k: float = USUAL_MAX_K
    """The k at which the expected ground gives the least voltage that the meter is trusted with."""

    @property
    def uses_candidates(self) -> bool:
        """Whether ``arrays`` name the candidates, and are not used as standard arrays."""
        return bool(self.method) or self.all_candidates

    @property
    def is_wiring_test(self) -> bool:
        return self.arrays == (WIRING_TEST,)

    @cached_property
    def rules(self) -> Rules:
        limit = self.max_k or (USUAL_MAX_K if self.uses_candidates else np.inf)
        return Rules(spread_of(self.points), limit, self.dead)


@dataclass(frozen=True, eq=False)
class ReferenceResolution:
    """The reference for a design's score: the resolution that all candidates give each cell."""

    cells: Cells
    table: PairTable
    candidates: Candidates
    resolution: FloatArray

    @classmethod
    def of(cls, brief: DesignRequest, progress: Progress) -> "ReferenceResolution":
        """Compute the reference. Raises ``InputError`` if the layout cannot be optimised."""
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
        arrays = brief.arrays if brief.uses_candidates else ()
        candidates = candidates_for(limited, arrays, brief.array_settings)
        if brief.all_candidates and candidates.count > len(candidates.k):
            raise InputError(
                f"about {candidates.count:,} candidates are too many to list on "
                f"{len(rules.order)} electrodes; name the arrays to take them from"
            )
        table = PairTable.of(cells, portion(progress, 0, 0.7))
        basis = Basis.of(table, cells.shape[-1], candidates)
        return cls(cells, table, candidates, basis.resolution(table, candidates))


@dataclass(frozen=True, eq=False)
class Design:
    """A protocol, and how well it is expected to resolve the ground.

    ``lastlook.design`` creates one.

    Attributes:
        brief: The options that it was designed with.
        protocol: The electrode positions in metres, and the quadrupoles.
        yardstick: The cells and candidates that it is scored against. None if there are too many
            electrodes, or if no cells fit them, or for a wiring test.
        dropped: The fraction of quadrupoles that was over the limit on the geometric factor.
        extra: The number of readings added for the focus.
        reciprocals: The number of reciprocal readings.
        classes: The number of classes that the Jacobian method used, or None.
        warnings: What the user should know about the design.
    """

    brief: DesignRequest
    protocol: Protocol
    yardstick: ReferenceResolution | None
    dropped: float
    extra: int = 0
    reciprocals: int = 0
    classes: int | None = None
    warnings: tuple[str, ...] = ()

    @property
    def quadrupoles(self) -> IntArray:
        """A, B, M and N of each reading, in the order of measuring. A remote is 0."""
        return self.protocol.quadrupoles

    @cached_property
    def k(self) -> FloatArray:
        """The geometric factor of each reading, in metres."""
        return self.brief.rules.k(self.quadrupoles)

    @cached_property
    def _injections(self) -> list[IntArray]:
        rows = injections(self.quadrupoles.tolist(), self.brief.channels, self.brief.rule)
        return [self.quadrupoles[group.start : group.stop] for group in rows]

    @property
    def injections(self) -> int:
        """The number of injections that the meter needs."""
        return len(self._injections)

    @property
    def seconds(self) -> float | None:
        """The total time of the injections, or None if the time of one is not known."""
        each = self.brief.seconds_per_injection
        return each and each * self.injections

    @cached_property
    def rests(self) -> IntArray:
        """For each injection, the injections since a potential electrode last carried current."""
        return rests(self._injections)

    @cached_property
    def _distinct(self) -> tuple[IntArray, FloatArray]:
        """The quadrupoles and their k without reciprocals, which add no resolution."""
        first = np.unique(quadrupole_keys(self.quadrupoles).either_way, return_index=True)[1]
        return self.quadrupoles[first], self.k[first]

    @cached_property
    def resolution(self) -> FloatArray | None:
        """The model resolution of each cell, from 0 to 1, or None without a ``yardstick``."""
        reference = self.yardstick
        return resolution(information(reference.table, *self._distinct)) if reference else None

    @cached_property
    def relative_resolution(self) -> FloatArray | None:
        """Each cell's resolution divided by that of all candidates together, or None."""
        reference, reached = self.yardstick, self.resolution
        return reached / reference.resolution if reference and reached is not None else None

    @property
    def score(self) -> float | None:
        """The mean of ``relative_resolution``, or None without a ``yardstick``."""
        return None if self.relative_resolution is None else float(self.relative_resolution.mean())

    @cached_property
    def signal_score(self) -> float | None:
        """The score if each reading's error includes the meter's noise, which grows with k.

        It is below ``score`` by what weak signals cost, and None without a ``yardstick``.
        """
        if (reference := self.yardstick) is None:
            return None
        quadrupoles, k = self._distinct
        scale = k * signal_share(k, self.brief.readable_k)
        reached = resolution(information(reference.table, quadrupoles, scale))
        return float(np.mean(reached / reference.resolution))

    @property
    def focus_score(self) -> float | None:
        """The mean of ``relative_resolution`` in the focus, or None without a focus."""
        if self.yardstick is None or self.relative_resolution is None or not self.brief.focus:
            return None
        return float(self.relative_resolution[self.yardstick.cells.within(self.brief.focus)].mean())

    @cached_property
    def sensitivities(self) -> tuple[FloatArray, FloatArray]:
        """Each cell's summed absolute sensitivity, for all candidates and for this protocol.

        It needs a ``yardstick``.
        """
        assert self.yardstick is not None
        table, every = self.yardstick.table, self.yardstick.candidates
        quadrupoles, k = self._distinct
        whole = cumulative(table, every.quadrupoles, every.k, every.weight)
        return whole, cumulative(table, quadrupoles, k, np.ones(len(k)))

    @cached_property
    def rolled(self) -> Protocol | None:
        """The protocol for each later station of a roll-along, or None without one.

        It holds the readings that use an electrode which is new at that station.

        Raises:
            InputError: If no reading uses a new electrode.
        """
        brief = self.brief
        if brief.roll is None:
            return None
        new = self.quadrupoles[touches(self.quadrupoles, brief.rules.order[-brief.roll :])]
        if not len(new):
            raise InputError("no reading uses the electrodes that a roll-along would add")
        return packed(Protocol(f"{brief.name}-roll", brief.points, new), brief.channels, brief.rule)
