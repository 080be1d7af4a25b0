"""Chooses and orders the readings of a design."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import chain

import numpy as np

from lastlook.array_types import IntArray
from lastlook.errors import InputError
from lastlook.ert.flags.reciprocals import are_among
from lastlook.ert.wiring_test.sequence import wiring_test_for
from lastlook.progress import Progress, portion, silent
from lastlook.protocols.arrays import array_quadrupoles
from lastlook.protocols.basis import Basis
from lastlook.protocols.candidates import Candidates, allowed_among
from lastlook.protocols.compare_r import CompareR
from lastlook.protocols.design import (
    MOST_CHOSEN,
    MOST_EXTRA,
    Design,
    DesignRequest,
    ReferenceResolution,
)
from lastlook.protocols.jacobian import MOST_CLASSES, by_sensitivity, count_for
from lastlook.protocols.laid_arrays import arrays_on, remarks
from lastlook.protocols.packing import in_rested_order, pack
from lastlook.protocols.protocol import Protocol


def _standard(brief: DesignRequest) -> Candidates:
    """Return the allowed readings of the standard arrays."""
    listed = arrays_on(brief.rules.spread, brief.arrays, brief.array_settings)
    return allowed_among(brief.rules, listed, np.ones(len(listed)))


Picks = list[IntArray]
"""Groups of quadrupoles. Each is one reading, or the readings of one injection."""


def _choose(
    brief: DesignRequest,
    yardstick: ReferenceResolution,
    readings: int,
    base: Picks,
    progress: Progress,
) -> tuple[Picks, int | None]:
    """Return picks with so many readings, best first, and the Jacobian method's classes.

    If there is a ``base`` already, these are its extra readings for the focus.
    """
    table, candidates, resolution = yardstick.table, yardstick.candidates, yardstick.resolution
    taken = np.vstack([np.empty((0, 4), dtype=int), *base])
    is_focused = base and brief.focus
    cells = yardstick.cells.within(brief.focus) if is_focused else np.ones(len(resolution), bool)
    if readings == 0:
        return [], None
    if brief.method == "jacobian":
        if (used := are_among(candidates.quadrupoles, taken, reciprocals=True)).all():
            return [], None
        most = brief.classes or MOST_CLASSES
        rows, classes = by_sensitivity(table, candidates, cells, used, readings, most, progress)
        return list(candidates.quadrupoles[rows, None]), classes
    channels, injections = brief.channels if brief.whole_injections else 1, readings
    if brief.injections and not base and channels == brief.channels:
        injections = max(round(brief.injections / (1 + brief.extra)), 1)
    basis = Basis.of(table, yardstick.cells.shape[-1], candidates, len(taken) + readings)
    basis, weight = basis.weighted(cells / resolution)
    search = CompareR(basis.reduced(table), weight, candidates, taken, brief.readable_k)
    return search.choose(readings, injections, channels, brief.rule, progress), None


def _packed(brief: DesignRequest, picks: Sequence[IntArray]) -> tuple[Picks, Picks]:
    """Return the injections of these readings, and those of the requested reciprocals."""
    quadrupoles = np.vstack(picks)
    forward = min(list(picks), pack(quadrupoles, brief.channels, brief.rule), key=len)
    wanted = round(brief.reciprocals * len(quadrupoles))
    swapped = pack(quadrupoles[:, [2, 3, 0, 1]], brief.channels, brief.rule) if wanted else []
    return forward, _spread_evenly(swapped, wanted) if wanted < len(quadrupoles) else swapped


def _spread_evenly(injections: Picks, readings: int) -> Picks:
    """Return the fewest injections with so many readings, among several even samples of them."""
    sizes, samples = np.array([len(rows) for rows in injections], dtype=int), []
    for phase in np.arange(8) / 8:  # Multiples of the golden ratio are even at any count.
        order = np.argsort((phase + np.arange(len(sizes)) * 0.618034) % 1)
        samples.append(order[: np.searchsorted(sizes[order].cumsum(), readings) + 1])
    return [injections[index] for index in min(samples, key=len)]


def _within_budget(brief: DesignRequest, base: Picks, extra: Picks) -> tuple[Picks, Picks]:
    """Drop the last picks, which are the least useful, until the rest fit the available time."""

    def first(count: int) -> tuple[Picks, Picks]:
        return base[:count], extra[: len(extra) * count // len(base)]

    def too_long(count: int) -> bool:
        forward, reciprocals = _packed(brief, list(chain(*first(count))))
        return len(forward) + len(reciprocals) > (brief.injections or np.inf)

    if not too_long(len(base)):
        return base, extra
    if (count := bisect_left(range(1, len(base)), True, key=too_long)) == 0:
        raise InputError("that time is too short for one reading")
    return first(count)


def _reading_count(brief: DesignRequest, yardstick: ReferenceResolution) -> int:
    """Return the number of readings to choose. By default it is that of dipole-dipole."""
    available = min(len(yardstick.candidates.k), MOST_CHOSEN)
    if brief.count is None:
        if brief.injections:
            return min(brief.injections * brief.channels, available)
        if brief.classes:
            return min(count_for(len(yardstick.resolution), brief.classes), available)
        return min(len(array_quadrupoles("dipole-dipole", len(brief.rules.order))), available)
    if brief.count > available:
        cause = f"only {available:,} candidates have a k within {brief.rules.max_k:g} m"
        cause = cause if available < MOST_CHOSEN else f"the limit is {MOST_CHOSEN:,}"
        raise InputError(f"{brief.count:,} readings are asked for, and {cause}; lower --count")
    return brief.count


def design_protocol(brief: DesignRequest, progress: Progress = silent) -> Design:
    """Return the design for a request. Raises ``InputError`` if it cannot be met."""
    if brief.is_wiring_test:
        test = wiring_test_for(brief.rules.spread, brief.cable, brief.dead)
        return Design(brief, Protocol(brief.name, brief.points, test), None, 0.0)
    rules, yardstick, classes, warnings = brief.rules, None, None, list[str]()
    if not brief.uses_candidates:
        candidates = _standard(brief)
        base = pack(candidates.quadrupoles, brief.channels, brief.rule)
    try:
        yardstick = ReferenceResolution.of(brief, portion(progress, 0, 0.25))
    except InputError:
        if brief.uses_candidates or brief.focus:
            raise
    warnings += remarks(rules.spread, brief.arrays)
    extra: Picks = []
    if yardstick:
        if brief.all_candidates:
            candidates = yardstick.candidates
            base = pack(candidates.quadrupoles, brief.channels, brief.rule)
        elif brief.method:
            candidates, count = yardstick.candidates, _reading_count(brief, yardstick)
            base, classes = _choose(brief, yardstick, count, [], portion(progress, 0.25, 0.8))
        wanted = round(brief.extra * sum(map(len, base)))
        extra, _ = _choose(brief, yardstick, wanted, base, portion(progress, 0.8, 0.95))
        if (found := sum(map(len, extra))) < wanted:
            warnings.append(f"only {found:,} candidates were left for {wanted:,} extra readings")
    if brief.extra > MOST_EXTRA:
        warnings.append(f"over {MOST_EXTRA:.0%} of extra readings add little to the focus")
    progress("Ordering", 0.95)
    base, extra = _within_budget(brief, base, extra)
    forward, reciprocals = _packed(brief, [*base, *extra])
    forward = in_rested_order(forward)
    quadrupoles = np.vstack([*forward, *in_rested_order(reciprocals, forward)])
    if len(unused := np.setdiff1d(rules.order, np.append(quadrupoles, brief.dead))):
        warnings.append(f"{len(unused)} electrodes are not used, the first being {unused[0]}")
    counts = sum(map(len, extra)), sum(map(len, reciprocals)), classes
    protocol = Protocol(brief.name, brief.points, quadrupoles)
    return Design(brief, protocol, yardstick, float(candidates.dropped), *counts, tuple(warnings))
