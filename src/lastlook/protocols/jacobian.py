"""The Jacobian method (Athanasiou and others 2009).

The cells take turns to choose the reading that is most sensitive to them. In round n only the least
sensitive 1/n of the cells choose, so those get the most readings. The rounds are called classes.
"""

import numpy as np

from lastlook.array_types import BoolArray, IntArray
from lastlook.progress import Progress
from lastlook.protocols.candidates import Candidates
from lastlook.protocols.sensitivity import PairTable, combined

MOST_CLASSES = 20


def count_for(cells: int, classes: int) -> int:
    """Return the number of readings that so many cells choose in so many classes."""
    return sum(max(cells // turn, 1) for turn in range(1, classes + 1))


def by_sensitivity(
    table: PairTable,
    candidates: Candidates,
    cells: BoolArray,
    taken: BoolArray,
    count: int,
    most_classes: int,
    progress: Progress,
) -> tuple[IntArray, int]:
    """Return the indices of ``count`` more candidates, and the number of classes used.

    ``cells`` marks the cells that choose, and ``taken`` the candidates that are already in use.
    """
    free = np.flatnonzero(~taken)
    count = min(count, len(free))
    terms, k = table.terms(candidates.quadrupoles[free]), candidates.k[free].astype(np.float32)
    weight, means, rankings = candidates.weight[free].astype(np.float32), [], []
    for done, cell in enumerate(np.flatnonzero(cells).tolist()):
        progress("Ranking cells", done / cells.sum())
        size = np.abs(combined(table.values[:, cell].astype(np.float32), terms) * k)
        best = np.argpartition(-size, count - 1)[:count]
        rankings.append(iter(best[np.argsort(-size[best], kind="stable")].astype(np.int32)))
        means.append(size @ weight)
    ranked, chosen = np.argsort(means, kind="stable").tolist(), dict[int, None]()
    classes = 0
    while len(chosen) < count:
        classes = min(classes + 1, most_classes)
        choosing = ranked[: max(len(ranked) // classes, 1)]
        for cell in choosing[: count - len(chosen)]:
            chosen[next(row for row in rankings[cell] if row not in chosen)] = None
    return free[list(chosen)], classes
