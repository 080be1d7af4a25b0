"""Choosing the readings that a brief asks for."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from lastlook.array_types import IntArray
from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import keys_of
from lastlook.progress import Progress, portion, silent
from lastlook.protocols import jacobian
from lastlook.protocols.arrays import array_quadrupoles
from lastlook.protocols.candidates import none_left
from lastlook.protocols.cells import Polygon
from lastlook.protocols.compare_r import CompareR
from lastlook.protocols.design import MOST_CHOSEN, MOST_EXTRA, Design, DesignRequest, Yardstick
from lastlook.protocols.packing import in_rested_order, pack
from lastlook.protocols.protocol import Protocol
from lastlook.protocols.resolution import information


def _standard(brief: DesignRequest) -> tuple[IntArray, float]:
    rules = brief.rules
    listed = np.vstack([array_quadrupoles(name, len(rules.order)) for name in brief.arrays])
    listed = listed[np.sort(np.unique(keys_of(listed).either_way, return_index=True)[1])]
    quadrupoles = np.append(0, rules.order)[listed]
    if not (kept := np.isfinite(rules.factors(quadrupoles))).any():
        raise none_left(rules, quadrupoles)
    return quadrupoles[kept], 1 - kept.sum() / rules.alive(quadrupoles).sum()


class _Chooser:
    """Picks by the brief's method. Each pick is an injection, or a reading."""

    def __init__(self, brief: DesignRequest, yardstick: Yardstick) -> None:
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


def _packed(
    brief: DesignRequest, picks: Sequence[IntArray]
) -> tuple[list[IntArray], list[IntArray]]:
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
    brief: DesignRequest, base: list[IntArray], extra: list[IntArray]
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


def _wanted(brief: DesignRequest, yardstick: Yardstick) -> int:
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


def design_protocol(brief: DesignRequest, progress: Progress = silent) -> Design:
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
