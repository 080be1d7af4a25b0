"""The Jacobian method (Athanasiou and others 2009): weakly seen cells choose most often."""

from itertools import count as counting

import numpy as np

from lastlook.array_types import BoolArray, IntArray
from lastlook.progress import Progress
from lastlook.protocols.candidates import Candidates
from lastlook.protocols.sensitivity import PairTable, combined

MOST_CLASSES = 20


def count_for(cells: int, classes: int) -> int:
    return sum(max(cells // own, 1) for own in range(1, classes + 1))


def by_sensitivity(
    table: PairTable,
    candidates: Candidates,
    cells: BoolArray,
    taken: BoolArray,
    count: int,
    most_classes: int,
    progress: Progress,
) -> tuple[IntArray, int]:
    """``count`` more candidates for these cells, and how many classes that took."""
    free = np.flatnonzero(~taken)
    count = min(count, len(free))
    terms, k = table.terms(candidates.quadrupoles[free]), candidates.k[free].astype(np.float32)
    weight, means, favourites = candidates.weight[free].astype(np.float32), [], []
    for done, cell in enumerate(np.flatnonzero(cells).tolist()):
        progress("Ranking cells", done / cells.sum())
        size = np.abs(combined(table.values[:, cell].astype(np.float32), terms) * k)
        best = np.argpartition(-size, count - 1)[:count]
        favourites.append(iter(best[np.argsort(-size[best], kind="stable")].astype(np.int32)))
        means.append(size @ weight)
    ranked, chosen = np.argsort(means, kind="stable").tolist(), dict[int, None]()
    for turn in counting(1):
        classes = min(turn, most_classes)
        for cell in ranked[: max(len(ranked) // classes, 1)]:
            chosen[next(own for own in favourites[cell] if own not in chosen)] = None
            if len(chosen) == count:
                return free[list(chosen)], classes
    raise AssertionError
