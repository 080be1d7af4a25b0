"""Decides whether the crew can leave. Bad readings count by what the section loses with them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lastlook.array_types import BoolArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.registry import hypotheses_by_kind
from lastlook.ert.faults.wording import metres
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.fit import LineFit
from lastlook.ert.pseudosection import plot_points
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import COSTLY_SHARE, COSTLY_SHARE_OFF_LINE, GAP_NEIGHBOURS
from lastlook.quality import Fault, Verdict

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
    """A verdict with its advice and warnings, and which readings are worth repeating."""

    verdict: Verdict
    advice: tuple[str, ...]
    """What to do beyond mending the faults."""
    warnings: tuple[str, ...]
    to_repeat: BoolArray


def judge(evidence: Evidence, faults: list[Fault], fit: LineFit | None) -> Judgement:
    """Return the verdict on a survey whose readings are flagged and whose faults are named."""
    survey, flags = evidence.survey, evidence.flags
    key = quadrupole_keys(survey.quadrupoles).either_way
    # Rows without electrodes are not repeats of each other.
    key = np.where(survey.quadrupoles.any(axis=1), key, -1 - np.arange(len(key)))
    planned = ~flags.bad("geometry")
    blamed = flags.flagged(*hypotheses_by_kind())
    lost = planned & ~np.isin(key, key[~flags.bad()]) & evidence.current
    before_repair = lost & flags.bad("before-repair")
    blamed |= before_repair
    unexplained = lost & ~blamed
    share = len(np.unique(key[unexplained])) / max(len(np.unique(key[planned & ~blamed])), 1)
    to_repeat = (lost | blamed) & np.isfinite(survey.k)
    misfit = fit.typical_misfit if fit else 0.0
    hopeless = fit is not None and fit.is_hopeless
    remedy = _remedy(evidence, unexplained)
    loss = f"{share:.0%} of the quadrupoles have no usable reading."

    if faults and np.array_equal(flags.bad("dead-electrode"), planned):
        return Judgement(Verdict.UNUSABLE, (), (), to_repeat)
    if share > thresholds.UNUSABLE_SHARE or hopeless:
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
            cause = loss
        text = f"{cause} {remedy} Then measure again.".replace("  ", " ")
        return Judgement(Verdict.UNUSABLE, (text,), (), to_repeat)

    gaps = _gaps(survey, key, unexplained, ~blamed & ~flags.flagged("extreme-k"))
    advice = [f"Bad readings leave a gap in the section {gap}." for gap in gaps]
    limit = COSTLY_SHARE if survey.layout.kind == "line" else COSTLY_SHARE_OFF_LINE
    if not gaps and share > limit:
        advice.append(loss)
    if advice:
        ending = f" {remedy} Measure the {unexplained.sum()} bad readings again."
        advice[-1] += ending.replace("  ", " ")
    if before_repair.any():
        advice.append(
            f"Repeat the {before_repair.sum():,} readings that were taken before the repair."
        )
    if survey.unmeasured:
        advice.append(f"{survey.unmeasured:,} readings of the protocol are still to be measured.")
    if survey.cut_off:
        advice.append("The file is cut off. Copy it again, or measure the rest of the line.")
    poor_fit = f"the best model misses by {misfit:.0%}: the line is noisy, or the ground 3-D"
    warnings = (poor_fit,) if misfit > thresholds.POOR_MISFIT else ()
    verdict = Verdict.REMEASURE if faults or advice else Verdict.OK
    return Judgement(verdict, tuple(advice), warnings, to_repeat)


def _remedy(evidence: Evidence, lost: BoolArray) -> str:
    """Return the remedy for the commonest reason of the lost readings, if it is common enough."""
    counts = {why: int((evidence.flags.flagged(*why) & lost).sum()) for why in _REMEDIES}
    commonest = max(counts, key=lambda why: counts[why])
    return _REMEDIES[commonest] if counts[commonest] > thresholds.REMEDY_SHARE * lost.sum() else ""


def _gaps(survey: Survey, key: IntArray, lost: BoolArray, counted: BoolArray) -> list[str]:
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
    patch = connected_components(graph, directed=False)[1]
    least = np.clip(thresholds.GAP_SIZE * len(rows), *thresholds.GAP_READINGS)
    gaps = []
    for label in np.flatnonzero(np.bincount(patch) >= least):
        members = rows[patch == label]
        along = f"{metres(x[members].min())} to {metres(x[members].max())} m"
        top, bottom = (metres(float(f"{d:.2g}")) for d in np.sort(depth[members])[[0, -1]])
        gaps.append(f"from {along}, {top} to {bottom} m deep")
    return gaps
