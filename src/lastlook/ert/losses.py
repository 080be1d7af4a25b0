"""Finds the quadrupoles that have no usable reading, and what the section loses with them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from lastlook.array_types import BoolArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.registry import hypotheses_by_kind
from lastlook.ert.faults.wording import metres
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.model_check import second_differences
from lastlook.ert.pseudosection import plot_points
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import COSTLY_SHARE, COSTLY_SHARE_OFF_LINE, GAP_NEIGHBOURS

_REMEDIES = {
    ("weak-signal",): "Raise the current, or use longer dipoles.",
    ("stacking",): "Use more stacks or more current.",
    ("contact",): "Water the electrodes.",
    ("failed",): "Check the battery and the cables.",
    ("overload",): "Lower the current.",
    ("reciprocal", "repeat"): "Improve the contacts, and use more current.",
    ("negative",): "Check the positions, the cable order, the contacts and for wet connectors.",
    ("unstable-k",): "Straighten the line there, or survey it more accurately.",
    ("unreadable",): "Export the file again before measuring.",
}


@dataclass(frozen=True)
class Losses:
    """The readings that are lost. A reading is not lost while a repeat or reciprocal is usable."""

    blamed: BoolArray
    """Which readings a named fault affects, or were lost because they precede a repair."""
    before_repair: BoolArray
    """Which readings were lost because they precede a repair."""
    unexplained: BoolArray
    """Which readings are lost, not blamed, and worth measuring again."""
    share: float
    """The share of lost quadrupoles, among those that are not blamed."""
    gaps: list[str]
    """Where the unexplained losses leave gaps in the section, in words."""
    remedy: str
    """What to do about their commonest reason, or an empty string."""
    is_costly: bool
    """Whether they leave a gap, or are too many even if they are spread evenly."""


def find_losses(evidence: Evidence, without_repeatable: bool = False) -> Losses:
    """Return the losses of a survey whose readings are flagged and whose faults are named.

    ``without_repeatable`` leaves out the readings that only miss the model, and that a second
    measurement has confirmed. A third would give the same value.
    """
    survey, flags = evidence.survey, evidence.flags
    key = quadrupole_keys(survey.quadrupoles).either_way
    # Rows without electrodes are not repeats of each other.
    key = np.where(survey.quadrupoles.any(axis=1), key, -1 - np.arange(len(key)))
    planned = ~flags.bad("geometry")
    lost = planned & ~np.isin(key, key[~flags.bad()]) & evidence.current
    before_repair = lost & flags.bad("before-repair")
    blamed = flags.flagged(*hypotheses_by_kind()) | before_repair
    unexplained = lost & ~blamed
    if without_repeatable:
        only_missed = flags.bad("misfit") & ~flags.bad(but=("misfit", "negative"))
        unexplained &= ~(only_missed & (second_differences(evidence) <= thresholds.PAIR_SUSPECT))
    share = len(np.unique(key[unexplained])) / max(len(np.unique(key[planned & ~blamed])), 1)
    gaps = gaps_in_section(survey, key, unexplained, ~blamed & ~flags.flagged("extreme-k"))
    limit = COSTLY_SHARE if survey.layout.kind == "line" else COSTLY_SHARE_OFF_LINE
    remedy, is_costly = _remedy(evidence, unexplained), bool(gaps) or share > limit
    return Losses(blamed, before_repair, unexplained, share, gaps, remedy, is_costly)


def _remedy(evidence: Evidence, lost: BoolArray) -> str:
    """Return the remedy for the commonest reason of the lost readings, if it is common enough."""
    counts = {why: int((evidence.flags.flagged(*why) & lost).sum()) for why in _REMEDIES}
    commonest = max(counts, key=lambda why: counts[why])
    return _REMEDIES[commonest] if counts[commonest] > thresholds.REMEDY_SHARE * lost.sum() else ""


def gaps_in_section(
    survey: Survey, key: IntArray, lost: BoolArray, counted: BoolArray
) -> list[str]:
    """Describe each patch of the pseudosection in which most ``counted`` readings are lost."""
    x, depth = plot_points(survey)
    rows = np.flatnonzero(counted & np.isfinite(x))
    rows = rows[np.unique(key[rows], return_index=True)[1]]
    is_lost = np.isin(key[rows], key[lost])
    if len(rows) <= GAP_NEIGHBOURS or not is_lost.any():
        return []
    # A step down in median depth moves a reading about as much as twice that step along the line.
    points = np.column_stack([x[rows], 2 * depth[rows]])
    near = np.asarray(KDTree(points).query(points[is_lost], k=GAP_NEIGHBOURS)[1])
    in_gap = is_lost[near].mean(axis=1) > thresholds.GAP_SHARE
    links = np.repeat(np.flatnonzero(is_lost)[in_gap], GAP_NEIGHBOURS), near[in_gap].ravel()
    graph = sparse.coo_array((is_lost[links[1]].astype(int), links), shape=(len(rows),) * 2).tocsr()
    graph.eliminate_zeros()
    patch = sparse.csgraph.connected_components(graph, directed=False)[1]
    least = np.clip(thresholds.GAP_SIZE * len(rows), *thresholds.GAP_READINGS)
    gaps = []
    for label in np.flatnonzero(np.bincount(patch) >= least):
        members = rows[patch == label]
        along = f"{metres(x[members].min())} to {metres(x[members].max())} m"
        top, bottom = (metres(float(f"{d:.2g}")) for d in np.sort(depth[members])[[0, -1]])
        gaps.append(f"from {along}, {top} to {bottom} m deep")
    return gaps
