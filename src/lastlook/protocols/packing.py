"""Grouping readings into injections, and ordering those so that electrodes have time to rest."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from lastlook.array_types import IntArray
from lastlook.protocols.injections import Rule
from lastlook.protocols.protocol import Protocol

LONG_ENOUGH = 60
"""Injections after which an electrode has lost its polarisation: minutes on any meter."""
LOOKED_AHEAD, MOST_MOVED = 1500, 200
"""Limits on the search: injections compared for each place, and moved in one pass."""


def _chains(dipoles: list[tuple[int, int]], channels: int) -> Iterator[list[tuple[int, int]]]:
    """Yield chains of dipoles in which each M is the previous N.

    Starting at an electrode with an odd number of dipoles gives the fewest chains.
    """
    links: dict[int, list[int]] = defaultdict(list)
    for m, n in dipoles:
        links[m].append(n)
        links[n].append(m)
    while waiting := [each for each, others in links.items() if others]:
        path = [next((each for each in waiting if len(links[each]) % 2), waiting[0])]
        while len(path) <= channels and (ways := [n for n in links[path[-1]] if n not in path]):
            links[path[-1]].remove(ways[0])
            links[ways[0]].remove(path[-1])
            path.append(ways[0])
        yield list(pairwise(path))


def pack(quadrupoles: IntArray, channels: int, rule: Rule) -> list[IntArray]:
    """Group readings into few injections. A pair may be reversed, which only changes the sign."""
    if rule == "single" or channels == 1:
        return list(quadrupoles[:, None])
    groups: dict[frozenset[int], tuple[tuple[int, int], list[tuple[int, int]]]] = {}
    for a, b, m, n in quadrupoles.tolist():
        groups.setdefault(frozenset((a, b)), ((a, b), []))[1].append((m, n))
    packed = []
    for current, dipoles in groups.values():
        pieces = (dipoles[start : start + channels] for start in range(0, len(dipoles), channels))
        for piece in _chains(dipoles, channels) if rule == "chain" else pieces:
            packed.append(np.array([(*current, *dipole) for dipole in piece]))
    return packed


def _electrodes(injections: Sequence[IntArray]) -> tuple[IntArray, IntArray]:
    """Return the current and the potential electrodes of each injection, padded with zeros."""
    measuring = np.zeros((len(injections), 2 * max(map(len, injections))), dtype=int)
    for row, injection in zip(measuring, injections, strict=True):
        row[: injection[:, 2:].size] = injection[:, 2:].ravel()
    return np.array([injection[0, :2] for injection in injections]), measuring


def rests(injections: Sequence[IntArray]) -> IntArray:
    """Return for each injection how many ago one of its potential electrodes carried current."""
    carried: dict[int, int] = {}
    gaps = []
    for turn, rows in enumerate(injection.tolist() for injection in injections):
        last = max(carried.get(e, -LONG_ENOUGH) for row in rows for e in row[2:] if e)
        gaps.append(min(turn - last, LONG_ENOUGH))
        carried.update(dict.fromkeys(rows[0][:2], turn))
    return np.array(gaps)


def _greedy(
    injections: Sequence[IntArray], before: Sequence[IntArray], enough: int
) -> list[IntArray]:
    """Order the injections one at a time, to follow those in ``before``.

    Among those whose potential electrodes have rested for ``enough`` injections, the next is the
    one that polarises the electrodes that are needed least.
    """
    current, measuring = (np.ascontiguousarray(each.T) for each in _electrodes(injections))
    size = max(int(injection.max()) for injection in (*injections, *before)) + 1
    ready = np.zeros(size)
    for ago, earlier in enumerate(before[::-1][:enough][::-1], -min(len(before), enough)):
        ready[earlier[0, :2]] = ago + enough
    needed = np.bincount(measuring.ravel(), minlength=size).astype(float)
    waiting, order = np.arange(len(injections)), []
    for turn in range(len(injections)):
        ready[0] = needed[0] = 0
        wait, near = np.maximum(ready - turn, 0), waiting[:LOOKED_AHEAD]
        harm = (needed * (enough - wait) / enough).take(current.take(near, 1)).sum(axis=0)
        measured = measuring.take(near, 1)
        urgency = needed.take(measured).max(axis=0)
        best = int(np.argmin(1e9 * wait.take(measured).max(axis=0) + harm - 0.01 * urgency))
        order.append(index := int(waiting[best]))
        waiting = np.delete(waiting, best)
        ready[current[:, index]] = turn + enough
        np.subtract.at(needed, measuring[:, index], 1)
    return [injections[index] for index in order]


def _with_the_worst_moved(injections: list[IntArray]) -> list[IntArray]:
    """Move the injections with the shortest rests to the places where they fit best.

    A greedy order leaves such injections at its end.
    """
    current, measuring = _electrodes(injections)
    order, gaps = np.arange(len(injections)), rests(injections)
    for index in np.argsort(gaps, kind="stable")[: min(MOST_MOVED, np.sum(gaps < 8))].tolist():
        order = order[order != index]
        slots = np.arange(len(order) + 1)
        polarises_it = np.isin(current[order], measuring[index][measuring[index] > 0]).any(axis=1)
        it_polarises = np.isin(measuring[order], current[index][current[index] > 0]).any(axis=1)
        last = np.maximum.accumulate(np.where(np.append(False, polarises_it), slots - 1.0, -np.inf))
        later = np.where(np.append(it_polarises, False), slots, np.inf)
        cost = (slots - last) ** -3 + (np.minimum.accumulate(later[::-1])[::-1] + 1 - slots) ** -3
        order = np.insert(order, int(cost.argmin()), index)
    return [injections[index] for index in order]


def in_rested_order(
    injections: Sequence[IntArray], before: Sequence[IntArray] = ()
) -> list[IntArray]:
    """Return the order with the least polarisation among several that are tried.

    The shortest rests count most. ``before`` are injections that are measured earlier.
    """
    if not injections:
        return []
    tried = [list(injections), sorted(injections, key=lambda rows: int(rows[0, :2].max()))]
    for enough in (LONG_ENOUGH, 10, 3) if len(injections) <= 20_000 else ():
        tried.append(_greedy(injections, before, enough))
        if np.mean(rests([*before, *tried[-1]]) < 10) < 0.02:
            break

    def polarisation(order: list[IntArray]) -> float:
        return float(np.sum(1.0 / rests([*before, *order]) ** 3))

    best = min(tried, key=polarisation)
    for _ in range(3):
        best = min(best, _with_the_worst_moved(best), key=polarisation)
    return best


def packed(protocol: Protocol, channels: int, rule: Rule) -> Protocol:
    """Return the protocol grouped into injections, in an order that lets electrodes rest."""
    if not len(protocol.quadrupoles):
        return protocol
    rows = in_rested_order(pack(protocol.quadrupoles, channels, rule))
    return protocol.with_quadrupoles(np.vstack(rows))


def rested(protocol: Protocol) -> Protocol:
    """Return the protocol in an order that lets electrodes rest, on a meter of any channels."""
    return packed(protocol, max(len(protocol.quadrupoles), 2), "shared-current")
