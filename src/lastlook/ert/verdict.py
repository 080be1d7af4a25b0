"""Can the crew leave? A bad reading matters by what its loss costs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lastlook.array_types import BoolArray, IntArray
from lastlook.ert.faults.wording import metres
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.reciprocals import keys_of
from lastlook.ert.inversion.fit import LineFit
from lastlook.ert.pseudosection import plot_points
from lastlook.ert.survey import Survey
from lastlook.quality import Fault, Verdict

UNUSABLE_SHARE = 0.5
"""Of the quadrupoles that no named fault accounts for."""
POOR_MISFIT = 0.08
"""A typical miss of the best model that is worth a warning."""
COSTLY_SHARE = 0.2
"""So large a loss costs resolution everywhere, however evenly it falls."""
COSTLY_SHARE_OFF_LINE = 0.1
"""Without a pseudosection there is no telling where the loss falls, so less is allowed."""
NEIGHBOURS, GAP_SHARE = 9, 0.7
"""A lost reading lies in a gap if this share of the nearest in the pseudosection are lost too."""
GAP_SIZE, GAP_READINGS = 0.025, (6, 40)
"""A gap counts from this share of the line's readings, held within these numbers."""

_FAULT_REASONS = (
    "swapped",
    "reversed-cable",
    "misplaced-electrode",
    "noisy-electrode",
    "dead-electrode",
)
_REMEDIES = {
    ("weak-signal",): "Raise the current, or use longer dipoles.",
    ("stacking",): "Use more stacks or more current.",
    ("contact",): "Water the electrodes.",
    ("failed",): "Check the battery and the cables.",
    ("overload",): "Lower the current.",
    ("reciprocal", "repeat"): "Improve the contacts, and use more current.",
    ("negative",): "Check the contacts, the cable order and that the connectors are dry.",
    ("unstable-k",): "Straighten the line there, or survey it more accurately.",
    ("unreadable",): "Export the file again before measuring.",
}


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    advice: tuple[str, ...]
    """What to do beyond mending the faults."""
    warnings: tuple[str, ...]
    to_repeat: BoolArray


def judge(evidence: Evidence, faults: list[Fault], fit: LineFit | None) -> Judgement:
    survey, flags = evidence.survey, evidence.flags
    key = keys_of(survey.quadrupoles).either_way
    # Rows without electrodes are no repeats of each other.
    key = np.where(survey.quadrupoles.any(axis=1), key, -1 - np.arange(len(key)))
    planned = ~flags.bad("geometry")
    blamed = flags.flagged(*_FAULT_REASONS)
    lost = planned & ~np.isin(key, key[~flags.bad()]) & evidence.current
    stale = lost & flags.bad("before-repair")
    blamed |= stale
    unexplained = lost & ~blamed
    share = len(np.unique(key[unexplained])) / max(len(np.unique(key[planned & ~blamed])), 1)
    to_repeat = (lost | blamed) & np.isfinite(survey.k)
    misfit = fit.typical_miss if fit else 0.0
    hopeless = fit is not None and fit.is_hopeless
    remedy = _remedy(evidence, unexplained)

    if faults and np.array_equal(flags.bad("dead-electrode"), planned):
        return Judgement(Verdict.UNUSABLE, (), (), to_repeat)
    if share > UNUSABLE_SHARE or hopeless:
        if cause := evidence.pairs.disagreement:
            remedy = (
                "Over any ground they would be equal. Check that both runs had the same cables "
                "and positions, that no connector is wet, and the contacts."
            )
        elif hopeless:
            cause = f"No 2-D ground explains these readings: the best misses by {misfit:.0%}."
            remedy = (
                "Check that the sequence, the positions and the cables match, and the contacts."
            )
        else:
            cause = f"{share:.0%} of the quadrupoles have no usable reading."
        advice = f"{cause} {remedy} Then measure again.".replace("  ", " ")
        return Judgement(Verdict.UNUSABLE, (advice,), (), to_repeat)

    gaps = _gaps(survey, key, unexplained, ~blamed & ~flags.flagged("extreme-k"))
    costs = [f"Bad readings leave a gap in the section {gap}." for gap in gaps]
    if not gaps and share > (
        COSTLY_SHARE if survey.layout.kind == "line" else COSTLY_SHARE_OFF_LINE
    ):
        costs.append(f"{share:.0%} of the quadrupoles have no usable reading.")
    if costs:
        costs[-1] += f" {remedy} Measure the {unexplained.sum()} bad readings again.".replace(
            "  ", " "
        )
    if stale.any():
        costs.append(f"Repeat the {stale.sum():,} readings that were taken before the repair.")
    if survey.unmeasured:
        costs.append(f"{survey.unmeasured:,} readings of the protocol are still to be measured.")
    if survey.cut_off:
        costs.append("The file is cut off. Copy it again, or measure the rest of the line.")
    warnings = []
    if misfit > POOR_MISFIT:
        warnings.append(
            f"the best model misses by {misfit:.0%}: the line is noisy, or the ground 3-D"
        )
    verdict = Verdict.REMEASURE if faults or costs else Verdict.OK
    return Judgement(verdict, tuple(costs), tuple(warnings), to_repeat)


def _remedy(evidence: Evidence, lost: BoolArray) -> str:
    """What helps against the commonest reason, if one accounts for a fair part."""
    counts = {why: int((evidence.flags.flagged(*why) & lost).sum()) for why in _REMEDIES}
    commonest = max(counts, key=lambda why: counts[why])
    return _REMEDIES[commonest] if counts[commonest] > 0.3 * lost.sum() else ""


def _gaps(survey: Survey, key: IntArray, lost: BoolArray, counted: BoolArray) -> list[str]:
    """Patches of the pseudosection in which most readings are lost."""
    x, depth = plot_points(survey)
    rows = np.flatnonzero(counted & np.isfinite(x))
    rows = rows[np.unique(key[rows], return_index=True)[1]]
    is_lost = np.isin(key[rows], key[lost])
    if len(rows) <= NEIGHBOURS or not is_lost.any():
        return []
    # A step down in median depth moves a reading about as much as twice that step along the line.
    points = np.column_stack([x[rows], 2 * depth[rows]])
    near = np.asarray(KDTree(points).query(points[is_lost], k=NEIGHBOURS)[1])
    in_gap = is_lost[near].mean(axis=1) > GAP_SHARE
    links = np.repeat(np.flatnonzero(is_lost)[in_gap], NEIGHBOURS), near[in_gap].ravel()
    graph = sparse.coo_array((is_lost[links[1]].astype(int), links), shape=(len(rows),) * 2).tocsr()
    graph.eliminate_zeros()
    patch = connected_components(graph, directed=False)[1]
    least = np.clip(GAP_SIZE * len(rows), *GAP_READINGS)
    gaps = []
    for label in np.flatnonzero(np.bincount(patch) >= least):
        own = rows[patch == label]
        along = f"{metres(x[own].min())} to {metres(x[own].max())} m"
        down = " to ".join(metres(float(f"{d:.2g}")) for d in (depth[own].min(), depth[own].max()))
        gaps.append(f"from {along}, {down} m deep")
    return gaps
