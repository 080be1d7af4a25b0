"""Designing a protocol: a standard array or an optimised choice, focused, packed and ordered."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lastlook.arrays import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.checks.pairs import keys_of
from lastlook.ert.geometry import touches
from lastlook.progress import Progress, portion, silent
from lastlook.protocols import jacobian
from lastlook.protocols.arrays import array_quadrupoles
from lastlook.protocols.candidates import Candidates, Rules, candidates_for, none_left
from lastlook.protocols.cells import Cells, Polygon, cells_for
from lastlook.protocols.compare_r import CompareR
from lastlook.protocols.injections import Rule, injections
from lastlook.protocols.packing import in_rested_order, pack, packed, rests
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
class Brief:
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
    def of(cls, brief: Brief, progress: Progress) -> "Yardstick":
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

    brief: Brief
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


def _standard(brief: Brief) -> tuple[IntArray, float]:
    rules = brief.rules
    listed = np.vstack([array_quadrupoles(name, len(rules.order)) for name in brief.arrays])
    listed = listed[np.sort(np.unique(keys_of(listed).either_way, return_index=True)[1])]
    quadrupoles = np.append(0, rules.order)[listed]
    if not (kept := np.isfinite(rules.factors(quadrupoles))).any():
        raise none_left(rules, quadrupoles)
    return quadrupoles[kept], 1 - kept.sum() / rules.alive(quadrupoles).sum()


class _Chooser:
    """Picks by the brief's method. Each pick is an injection, or a reading."""

    def __init__(self, brief: Brief, yardstick: Yardstick) -> None:
        self._brief, self._yardstick = brief, yardstick
        self.classes: int | None = None

    def __call__(
        self,
        earlier: Sequence[IntArray],
        focus: Sequence[Polygon],
        readings: int,
        budget: int | None,
        progress: Progress,
    ) -> list[IntArray]:
        brief, own = self._brief, self._yardstick
        taken = np.vstack([np.empty((0, 4), dtype=int), *earlier])
        cells = own.cells.within(focus) if focus else np.ones(len(own.resolution), dtype=bool)
        candidates = own.candidates
        used = np.isin(keys_of(candidates.quadrupoles).either_way, keys_of(taken).either_way)
        if readings == 0 or used.all():
            return []
        if brief.method == "jacobian":
            most = brief.classes or jacobian.MOST_CLASSES
            rows, classes = jacobian.by_sensitivity(
                own.table, candidates, cells, used, readings, most, progress
            )
            self.classes = self.classes or classes
            return list(candidates.quadrupoles[rows, None])
        so_far = information(own.table, taken, brief.rules.k(taken))
        channels = brief.channels if brief.whole_injections else 1
        search = CompareR(own.table, candidates, so_far, taken, channels, brief.rule)
        return search.choose(cells / own.resolution, readings, budget or readings, progress)


def _packed(brief: Brief, picks: Sequence[IntArray]) -> tuple[list[IntArray], list[IntArray]]:
    """The injections of these readings, and those of their reciprocals."""
    quadrupoles = np.vstack(picks)
    forward = min(list(picks), pack(quadrupoles, brief.channels, brief.rule), key=len)
    wanted = round(brief.reciprocals * len(quadrupoles))
    turned = pack(quadrupoles[:, [2, 3, 0, 1]], brief.channels, brief.rule) if wanted else []
    if wanted < len(quadrupoles):  # Whole injections, spread evenly through the list.
        turned = [turned[i] for i in np.argsort(np.arange(len(turned)) * 0.618034 % 1)]
        turned = turned[: np.searchsorted(np.cumsum([len(own) for own in turned]), wanted) + 1]
    return forward, turned


def _within_budget(
    brief: Brief, base: list[IntArray], extra: list[IntArray]
) -> tuple[list[IntArray], list[IntArray]]:
    """Picks come best first, so the last are given up."""

    def first(count: int) -> tuple[list[IntArray], list[IntArray]]:
        return base[:count], extra[: len(extra) * count // len(base)]

    def too_long(count: int) -> bool:
        own, more = first(count)
        return sum(map(len, _packed(brief, [*own, *more]))) > (brief.injections or np.inf)

    if not too_long(len(base)):
        return base, extra
    if (count := bisect_left(range(1, len(base)), True, key=too_long)) == 0:
        raise InputError("that time is too short for one reading")
    return first(count)


def _wanted(brief: Brief, yardstick: Yardstick) -> int:
    available = min(len(yardstick.candidates.k), MOST_CHOSEN)
    if brief.count is None:
        if brief.injections:
            return min(brief.injections * brief.channels, available)
        if brief.classes:
            return min(jacobian.count_for(len(yardstick.resolution), brief.classes), available)
        return min(len(array_quadrupoles("dipole-dipole", len(brief.rules.order))), available)
    if brief.count > available:
        cause = f"only {available:,} candidates have a k within {brief.rules.max_k:g} m"
        cause = cause if available < MOST_CHOSEN else f"the limit is {MOST_CHOSEN:,}"
        raise InputError(f"{brief.count:,} readings are asked for, and {cause}; lower --count")
    return brief.count


def design_protocol(brief: Brief, progress: Progress = silent) -> Design:
    rules, yardstick, warnings = brief.rules, None, []
    if brief.method is None:
        quadrupoles, dropped = _standard(brief)
        base = pack(quadrupoles, brief.channels, brief.rule)
    try:
        yardstick = Yardstick.of(brief, portion(progress, 0, 0.25))
    except InputError:
        if brief.method or brief.focus:
            raise
    extra: list[IntArray] = []
    choose = yardstick and _Chooser(brief, yardstick)
    if yardstick and choose:
        budget = brief.injections and max(round(brief.injections / (1 + brief.extra)), 1)
        if brief.method:
            dropped, own = yardstick.candidates.dropped, portion(progress, 0.25, 0.8)
            each = budget if brief.whole_injections or brief.channels == 1 else None
            base = choose([], (), _wanted(brief, yardstick), each, own)
        wanted = round(brief.extra * sum(map(len, base)))
        extra = choose(base, brief.focus, wanted, None, portion(progress, 0.8, 0.95))
        if (found := sum(map(len, extra))) < wanted:
            warnings.append(f"only {found:,} candidates were left for {wanted:,} extra readings")
    if brief.extra > MOST_EXTRA:
        warnings.append(f"over {MOST_EXTRA:.0%} of extra readings add little to the focus")
    progress("Ordering", 0.95)
    base, extra = _within_budget(brief, base, extra)
    forward, turned = _packed(brief, [*base, *extra])
    forward = in_rested_order(forward)
    quadrupoles = np.vstack([*forward, *in_rested_order(turned, forward)])
    if unused := sorted(
        set(rules.order.tolist()) - set(quadrupoles.ravel().tolist()) - {*brief.dead}
    ):
        warnings.append(f"{len(unused)} electrodes are not used, the first being {unused[0]}")
    counts = sum(map(len, extra)), sum(map(len, turned)), choose.classes if choose else None
    protocol = Protocol(brief.name, brief.points, quadrupoles)
    return Design(brief, protocol, yardstick, float(dropped), *counts, tuple(warnings))
