"""Tests the faults of a long line on the stretches where they show, and inverts all of it once.

Each hypothesis needs several inversions, and a fault changes only the readings near it. So the
first model points out the places, and each is diagnosed as a short line with the readings that lie
within it. Whatever the stretches leave unexplained is still sought on the whole line.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.bad_electrode import BadElectrode
from lastlook.ert.faults.hypothesis import Diagnosis, Hypothesis, WiringFault
from lastlook.ert.faults.misplacement import Misplacement, PositionFault
from lastlook.ert.faults.miswiring import Relabelling, suspect_electrodes
from lastlook.ert.faults.shift_search import ShiftSearch, with_moves
from lastlook.ert.fem.forward import SHORT_LINE, LineModel
from lastlook.ert.flags.evidence import Evidence, gather_evidence
from lastlook.ert.geometry import touches
from lastlook.ert.inversion.fit import LineFit, Start, fit_line, log_residual
from lastlook.ert.inversion.preparation import NotInvertibleError, prepare
from lastlook.inversion.robust import cauchy_cost
from lastlook.progress import Progress, portion

LEAST_MARGIN = 24
"""The fewest electrodes on each side of a suspect. They make a stretch as long as the lines on
which the thresholds were set."""
EDGE = 8
"""The electrodes at a cut end. They have too few readings in the stretch to be judged by it."""

Search = Callable[[Diagnosis, Progress], Diagnosis]


@dataclass(frozen=True)
class _Stretch:
    """The diagnosis of a stretch. Its causes count electrodes and readings along the whole line."""

    first: int
    """The index along the whole line of its first electrode."""
    diagnosis: Diagnosis


def is_long_line(diagnosis: Diagnosis) -> bool:
    """Return whether the survey is a long line whose model fits it in most places."""
    fit = diagnosis.fit
    if fit is None or not isinstance(fit.line, LineModel):
        return False
    return len(fit.line.order) > SHORT_LINE and fit.typical_misfit <= thresholds.POOR_MISFIT


def diagnose_by_stretches(
    diagnosis: Diagnosis, search: Search, progress: Progress
) -> Diagnosis | None:
    """Return the diagnosis with all that ``search`` finds on the suspect stretches of a long line.

    It is None if some stretch cannot be judged alone. Otherwise the search for wrong positions is
    complete.
    """
    fit = diagnosis.require_fit()
    ranges = _suspect_ranges(fit, progress)
    if any(2 * len(each) > len(fit.line.order) for each in ranges):
        return None
    stretches = []
    for number, each in enumerate(ranges):
        stage = portion(progress, number / len(ranges), (number + 1) / len(ranges))
        if (stretch := _diagnose(diagnosis.evidence, fit.line.order, each, search, stage)) is None:
            return None
        stretches.append(stretch)
    found = [each.diagnosis for each in stretches]
    doubts = tuple(anomaly for each in found for anomaly in each.anomalies)
    causes = [cause for each in found for cause in each.causes]
    # Positions are those of the true electrodes, so the connections are undone first.
    causes.sort(key=lambda cause: not isinstance(cause, WiringFault))
    diagnosis = replace(diagnosis, anomalies=(*diagnosis.anomalies, *doubts))
    if not causes:
        return diagnosis
    diagnosis = diagnosis.with_causes(*causes)
    fit = _refit(diagnosis, stretches, lambda stage, _: progress(stage, 1))
    # Each of two swapped take-outs that lie far apart looks bad in its own stretch.
    bad = [cause.electrodes[0] for cause in causes if isinstance(cause, BadElectrode)]
    return None if _are_swapped(fit, bad) else replace(diagnosis, fit=fit)


def _are_swapped(fit: LineFit, electrodes: list[int]) -> bool:
    """Return whether a swap of two of these electrodes lowers the cost of their readings."""
    observed = fit.observations
    for pair in combinations(electrodes, 2):
        rows = touches(observed.quadrupoles, pair)
        predicted = fit.response.resistances(Relabelling(pair).apply(observed.quadrupoles[rows]))
        before, after = (
            cauchy_cost(residual / observed.error[rows]).sum()
            for residual in (fit.residual[rows], log_residual(observed.resistance[rows], predicted))
        )
        if after < before:
            return True
    return False


def _places(order: IntArray, quadrupoles: IntArray) -> FloatArray:
    """Return the index along the line of each electrode of the readings, or NaN off the line."""
    place = np.full(max(order.max(), quadrupoles.max()) + 1, np.nan)
    place[order] = np.arange(len(order))
    return place[quadrupoles]


def _suspect_ranges(fit: LineFit, progress: Progress) -> list[range]:
    """Return the stretches around clusters of outliers, and around likely wrong positions."""
    order, count = fit.line.order, len(fit.line.order)
    places = _places(order, fit.observations.quadrupoles)
    spans = np.fmax.reduce(places, axis=1) - np.fmin.reduce(places, axis=1)
    margin = max(LEAST_MARGIN, EDGE + int(np.nanmedian(spans)))
    gross = np.flatnonzero(suspect_electrodes(fit, ~fit.inliers)[order])
    moves = ShiftSearch(fit, (), progress, is_validated=False).likely_places()
    further: list[int] = []
    for place in moves:
        if np.abs(np.append(gross, further) - place).min(initial=count) > EDGE:
            further.append(place)
    suspects = np.sort([*gross, *further[: thresholds.MOST_MENDS]]).astype(int)
    groups = np.split(suspects, np.flatnonzero(np.diff(suspects) > 2 * margin) + 1)
    return [
        range(max(group[0] - margin, 0), min(group[-1] + margin + 1, count))
        for group in groups
        if len(group)
    ]


def _part_of(evidence: Evidence, rows: BoolArray) -> Evidence:
    """Return the evidence of some readings, with the errors that they have in the whole line."""
    survey = evidence.survey.select(rows)
    if survey.correction:
        survey = replace(survey, correction=replace(survey.correction, nominal=survey.as_taped))
    part = gather_evidence(survey, None)
    return replace(part, error_model=evidence.error_model, error=evidence.error[rows])


def _diagnose(
    evidence: Evidence, order: IntArray, stretch: range, search: Search, progress: Progress
) -> _Stretch | None:
    """Return what the readings within a stretch show, or None if they cannot be judged alone."""
    outside = np.setdiff1d(order, order[stretch])
    rows = ~touches(evidence.survey.quadrupoles, outside)
    if not rows.any():
        return None
    part = _part_of(evidence, rows)
    inside = part.survey.layout.order
    first = int(np.argmax(order == inside[0])) if len(inside) else 0
    if len(inside) < len(stretch) - EDGE or not np.array_equal(
        inside, order[first:][: len(inside)]
    ):
        return None
    try:
        fit = fit_line(*prepare(part), None, lambda stage, _: progress(stage, 0))
    except NotInvertibleError:
        return None
    found = search(Diagnosis(part, fit), progress)
    if any(hypothesis is Misplacement for hypothesis, _ in found.untested):
        return None

    start, stop = stretch.start + EDGE * (stretch.start > 0), stretch.stop
    judged = set(order[start : stop - EDGE * (stop < len(order))].tolist())
    causes: list[Hypothesis] = []
    for cause in found.causes:
        if not judged.issuperset(cause.electrodes):
            if isinstance(cause, WiringFault | PositionFault):
                return None
        elif isinstance(cause, PositionFault):
            move = replace(cause.move, first=first + cause.move.first, last=first + cause.move.last)
            causes.append(replace(cause, move=move))
        elif isinstance(cause, BadElectrode):
            onset = cause.onset and int(np.flatnonzero(rows)[cause.onset])
            causes.append(replace(cause, onset=onset))
        elif isinstance(cause, WiringFault):
            causes.append(cause)
    doubts = tuple(each for each in found.anomalies if judged.intersection(each.suspects))
    return _Stretch(first, replace(found, causes=tuple(causes), anomalies=doubts))


def _refit(diagnosis: Diagnosis, stretches: list[_Stretch], progress: Progress) -> LineFit:
    """Invert the whole line from the stretches' models, with each fault undone or left out."""
    fit, causes = diagnosis.require_fit(), diagnosis.causes
    quadrupoles, trusted = fit.observations.quadrupoles, fit.trusted
    index = np.flatnonzero(diagnosis.evidence.to_model)
    for cause in causes:
        if isinstance(cause, WiringFault):
            quadrupoles = cause.apply(quadrupoles)
        elif isinstance(cause, BadElectrode):
            trusted = trusted & ~cause.spoils(quadrupoles, index)
    moves = [cause.move for cause in causes if isinstance(cause, PositionFault)]
    line, is_spoilt = with_moves(fit.surface_line, moves, quadrupoles)
    resistivity = fit.response.resistivity
    for each in stretches:
        if each.diagnosis.causes:
            resistivity = _spliced(line, resistivity, each.diagnosis.require_fit(), each.first)
    start = Start(resistivity, fit.solution.smoothing, fit.solution.iterations)
    observations = replace(fit.observations, quadrupoles=quadrupoles)
    return fit_line(line, observations, trusted & ~is_spoilt, progress, start)


def _spliced(line: LineModel, resistivity: FloatArray, part: LineFit, first: int) -> FloatArray:
    """Return the whole line's resistivities, with those of a stretch blended in at its place."""
    mesh, short = line.mesh, part.surface_line
    count, total = len(short.order), len(line.order)
    place = np.interp(np.arange(len(mesh.x) - 1) + 0.5, mesh.electrode_columns, np.arange(total))
    across = np.interp(place - first, np.arange(count), short.mesh.electrode_columns).astype(int)
    down = np.searchsorted(short.mesh.depth[1:-1], (mesh.depth[:-1] + mesh.depth[1:]) / 2)
    local = part.response.resistivity[short.cells.index[np.ix_(across, down)]]
    ends = first - EDGE * (first == 0), first + count - 1 + EDGE * (first + count == total)
    share = np.clip(np.minimum(place - ends[0], ends[1] - place) / EDGE, 0, 1)
    whole = resistivity[line.cells.index]
    elements = whole * (local / whole) ** np.outer(share, down < short.mesh.layers)
    spliced = line.cells.mean(elements)
    spliced[line.cells.water] = resistivity[line.cells.water]
    return spliced
