"""Judges the readings of a wiring test, and passes its outcome on to the line that follows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from lastlook.array_types import BoolArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.electrode_stats import electrode_health, listed
from lastlook.ert.faults.hypothesis import WiringFault
from lastlook.ert.faults.miswiring import ExchangedCables, Relabelling
from lastlook.ert.faults.wording import place
from lastlook.ert.flags.evidence import Evidence, gather_evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import touches
from lastlook.ert.result import CheckResult
from lastlook.ert.roll_along.advice import on_the_spread
from lastlook.ert.roll_along.overlap import wrong_roll
from lastlook.ert.survey import Survey
from lastlook.ert.wiring_test.cables import cable_order
from lastlook.ert.wiring_test.likelihood import Likelihood
from lastlook.ert.wiring_test.result import NO_SIGNS, WiringTestResult
from lastlook.ert.wiring_test.search import Account, Finding, find_wiring
from lastlook.ert.wiring_test.sequence import FEWEST_ELECTRODES, are_short, has_signs, places_of
from lastlook.quality import Fault, FaultKind
from lastlook.verdict import Check, CheckStatus, failed, not_run, passed, verdict_of

AGAIN = "run the wiring test again"
_UNFINISHED = "Some readings are still missing."


def check_wiring_test(survey: Survey) -> WiringTestResult:
    """Return the verdict on a wiring test, with the wrong connections and the dead electrodes."""
    evidence = gather_evidence(survey, None)
    flags, order, places = evidence.flags, cable_order(survey), places_of(survey)
    counted = _latest(survey) & evidence.attributable & (places >= 0).all(axis=1)
    lost = counted & flags.bad("failed", "contact")
    quiet = counted & touches(survey.quadrupoles, _without_signal(survey, counted & ~lost))
    dead = _dead_electrodes(survey, counted & ~lost & ~quiet, lost | (quiet & are_short(places)))
    usable = counted & ~lost & ~flags.bad("overload") & ~touches(survey.quadrupoles, tuple(dead))
    predicted, outliers = np.full(len(usable), np.nan), np.zeros(len(usable), dtype=bool)
    finding, causes, unproved = None, [], order
    if are_short(places[usable]).sum() >= FEWEST_ELECTRODES:
        finding = find_wiring(_likelihood(survey, usable))
        predicted[usable] = finding.best.explanation.resistance
        outliers[usable] = finding.best.explanation.outliers
        causes, unproved = _causes(finding.best, order), order[finding.unproved]
        dead += order[finding.best.bad].tolist()
        # Over sharp ground a reading can be negative. It is bad only if the others refute it.
        flags.clear("negative", usable & ~outliers)
        flags.mark("misfit", False, outliers)
    faults, mended = [], survey
    for cause in causes:
        affected = cause.affected(evidence, mended)
        flags.mark(cause.kind, affected, affected)
        advice = f"{cause.remedy(survey)} and {AGAIN}."
        faults.append(
            Fault(cause.kind, tuple(sorted(cause.electrodes)), advice, int(affected.sum()))
        )
        mended = cause.undo(evidence, mended)
    faults += _dead_faults(evidence, dead)
    laid_out = list(survey.spread.electrodes if survey.spread else survey.electrodes.index)
    beyond = np.setdiff1d(laid_out, order)
    not_proved = np.union1d(unproved, beyond).tolist()
    wiring, doubts = _wiring_check(
        survey, finding, faults, not_proved, _unexplained(mended, outliers)
    )
    if wiring.status == CheckStatus.PASSED and not has_signs(survey):
        detail = "The wiring test found no wrong cable, but its readings have no signs."
        wiring, not_proved = passed("wiring", detail, NO_SIGNS), laid_out
        doubts.append("Export the readings with their signs, or check the take-outs by eye.")
    if wiring.status == CheckStatus.PASSED and (detail := wrong_roll(survey.select(usable))):
        wiring = failed("wiring", detail)
        doubts.append(f"{detail} Move the cables or correct the roll, and {AGAIN}.")
    if not doubts and (survey.unmeasured or survey.cut_off):
        doubts.append(f"{_UNFINISHED} Let the test finish.")
    checks = (*_other_checks(survey, usable, dead), wiring)
    table = evidence.table().assign(
        predicted=np.where((mended.quadrupoles == survey.quadrupoles).all(1), predicted, np.nan),
        # Only the whole test can prove that a mended spread is right.
        remeasure=counted & (wiring.status != CheckStatus.PASSED or bool(faults)),
        superseded=~_latest(survey),
    )
    result = WiringTestResult(
        survey=survey,
        verdict=verdict_of(checks),
        checks=checks,
        faults=tuple(faults),
        advice=(*(fault.advice for fault in faults), *doubts),
        warnings=survey.warnings,
        readings=table,
        electrodes=electrode_health(evidence, faults),
        pairs=evidence.pairs.table,
        error_model=evidence.error_model,
        inversion=None,
        mended=mended,
        unproved=tuple(not_proved),
    )
    return on_the_spread(result)


def _likelihood(survey: Survey, usable: BoolArray) -> Likelihood:
    layout, points = survey.layout, survey.positions[cable_order(survey)]
    distance, off_line = cdist(points, points) / layout.spacing, None
    if layout.kind != "line":
        depth = [] if layout.surface is None else [layout.surface - points[:, 2]]
        off_line = np.column_stack([points[:, :2] - points[0, :2], *depth]) / layout.spacing
    readings = places_of(survey)[usable], survey.resistance[usable]
    return Likelihood(distance, *readings, has_signs=has_signs(survey), points=off_line)


def _latest(survey: Survey) -> BoolArray:
    """Return which readings are the last of their quadrupole, since a test may be run again."""
    key = pd.Series(quadrupole_keys(survey.quadrupoles).either_way)
    return np.asarray(~key.duplicated(keep="last").to_numpy() | ~survey.quadrupoles.any(axis=1))


def _without_signal(survey: Survey, measured: BoolArray) -> tuple[int, ...]:
    """Return the electrodes all of whose short readings are tiny beside those around them.

    An open lead picks up noise alone. A wrong order leaves the Wenner readings large.
    """
    places = places_of(survey)
    rows = measured & are_short(places)
    places, size, found = places[rows], np.abs(survey.apparent_resistivity[rows]), []
    for index, electrode in enumerate(cable_order(survey).tolist()):
        distance = np.abs(places - index).min(axis=1)
        on_it, around = size[distance == 0], size[(distance > 0) & (distance <= 5)]
        if min(len(on_it), len(around)) >= 2 and (
            on_it.max() < thresholds.WIRING_NO_SIGNAL * np.quantile(around, 0.25)
        ):
            found.append(electrode)
    return tuple(found)


def _dead_electrodes(survey: Survey, measured: BoolArray, lost: BoolArray) -> list[int]:
    """Return the fewest electrodes that account for the readings without a value.

    An electrode that has carried current is alive. A stretch without any current, which one
    electrode cannot account for, is dead as a whole.
    """
    quadrupoles, order = survey.quadrupoles, cable_order(survey)
    is_silent = np.isin(order, quadrupoles[lost]) & ~np.isin(order, quadrupoles[measured, :2])
    picked, left = [], quadrupoles[lost]
    while is_silent.any():
        counts = np.bincount(left.ravel(), minlength=len(survey.positions))[order] * is_silent
        if counts.max() < 2:
            break
        picked.append(int(order[counts.argmax()]))
        left = left[~touches(left, tuple(picked))]
    dead = set(picked)
    for stretch in _stretches(order, is_silent):
        if len(dead.intersection(stretch)) > 1:
            dead.update(stretch)
    return sorted(dead)


def _stretches(order: IntArray, chosen: BoolArray) -> list[list[int]]:
    """Return the ``chosen`` electrodes of a line, in groups of neighbours."""
    places = np.flatnonzero(chosen)
    groups = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return [order[group].tolist() for group in groups if len(group)]


def _dead_faults(evidence: Evidence, dead: list[int]) -> Iterator[Fault]:
    """Flag the readings of each stretch of dead electrodes, and yield it as a fault."""
    survey, order = evidence.survey, cable_order(evidence.survey)
    for stretch in _stretches(order, np.isin(order, dead)):
        first, last = min(stretch), max(stretch)
        affected = touches(survey.quadrupoles, tuple(stretch))
        evidence.flags.mark(FaultKind.DEAD_ELECTRODE, False, affected)
        advice = (
            f"Electrode {first} ({place(survey, first)}) is dead. Check its clip, lead and take-out"
            if first == last
            else f"Electrodes {first} to {last} ({place(survey, first, last, joined=' to ')}) are "
            "not connected. If they belong to the line, check their clips and the cable's plugs"
        )
        electrodes, count = tuple(sorted(stretch)), int(affected.sum())
        yield Fault(FaultKind.DEAD_ELECTRODE, electrodes, f"{advice}, and {AGAIN}.", count)


def _causes(account: Account, order: IntArray) -> list[WiringFault]:
    return [
        (ExchangedCables if step.kind == "exchange" else Relabelling)(
            tuple(order[list(step.places)].tolist())
        )
        for step in account.steps
        if step.kind != "bad"
    ]


def _unexplained(mended: Survey, outliers: BoolArray) -> list[int]:
    """Return the electrodes of the outliers, if they are too many, or too close, for chance."""
    if outliers.mean() > thresholds.WIRING_OUTLIER_SHARE:
        return list(map(int, mended.select(outliers).used))
    places, gaps = places_of(mended), np.arange(len(cable_order(mended)))[:, None]
    across = (places.min(axis=1) < gaps) & (gaps <= places.max(axis=1))
    across &= outliers & are_short(places)
    clustered = across[across.sum(axis=1) >= thresholds.WIRING_OUTLIER_CLUSTER].any(axis=0)
    return list(map(int, mended.select(clustered).used))


def _wiring_check(
    survey: Survey,
    finding: Finding | None,
    faults: list[Fault],
    unproved: list[int],
    unexplained: list[int],
) -> tuple[Check, list[str]]:
    """Return the check of the electrodes' order, and the advice that no fault carries."""
    advice, order = [], cable_order(survey)
    kinds = [fault.kind for fault in faults if fault.can_be_relabelled]
    if kinds and finding and finding.rival and (rivals := _causes(finding.rival, order)):
        other = "; ".join(f"{each.kind}, {listed(sorted(each.electrodes))}" for each in rivals)
        advice.append(f"If that is not what you find, this fits nearly as well: {other}.")
    if unexplained:
        detail = (
            f"No ground and no order of take-outs explains the readings at {listed(unexplained)}."
        )
        advice.append(f"{detail} Check their clips, contacts and positions, and {AGAIN}.")
    if kinds or unexplained:
        found = f"Found: {', '.join(dict.fromkeys(kinds))}." if kinds else detail
        return failed("wiring", found), advice
    in_use = np.setdiff1d(survey.used, [number for fault in faults for number in fault.electrodes])
    open_count = np.isin(in_use, unproved).sum()
    fewest, share = thresholds.WIRING_UNPROVED
    if finding is None or open_count > max(fewest, share * len(in_use)):
        detail = f"The usable readings do not prove {listed(unproved)}."
        advice.append(f"{detail} Let the test finish. If it has, check them by eye, and {AGAIN}.")
        return replace(failed("wiring", detail), status=CheckStatus.NOT_RUN), advice
    proved = np.setdiff1d(order, unproved).tolist()
    detail = f"The wiring test proves the order of {listed(proved)}."
    reservation = f"{listed(unproved)} could not be proved" if unproved else ""
    if finding.alike and not reservation:
        one, other = (listed(each.tolist()) for each in np.split(order[list(finding.alike)], 2))
        reservation = f"it would not show if the plugs of {one} and of {other} were exchanged"
    return passed("wiring", detail, reservation), advice


def _other_checks(survey: Survey, usable: BoolArray, dead: list[int]) -> Iterator[Check]:
    detail = f"{usable.sum():,} of {_latest(survey).sum():,} can be used."
    yield passed("readings", detail) if usable.any() else failed("readings", detail)
    yield not_run("pairs", "A wiring test has no reciprocals.")
    yield not_run("model", "A wiring test is not inverted.")
    if dead:
        yield failed("electrodes", f"Dead: {listed(sorted(dead))}.")
    else:
        yield passed("electrodes", "None is dead.")
    if survey.unmeasured or survey.cut_off:
        yield failed("complete", _UNFINISHED)


def with_wiring_test(result: CheckResult) -> CheckResult:
    """Return a line's result with the outcome of its wiring tests, one for each spread, if any.

    A fault that the line itself shows stands, since it may have arisen after the test.
    """
    of_line = next(check for check in result.checks if check.name == "wiring")
    of_spreads = result.survey.spread_tests or (result.survey.wiring_test,)
    if not any(of_spreads) or of_line.status == CheckStatus.FAILED:
        return result
    tests, advice = [check_wiring_test(each) for each in of_spreads if each], result.advice
    test = max(tests, key=lambda t: (t.wiring.status == CheckStatus.FAILED, not t.has_passed))
    proof, unproved = test.wiring.detail, [number for each in tests for number in each.unproved]
    if len(of_spreads) > 1:
        proof = f"The wiring test has passed on {len(tests)} of {len(of_spreads)} spreads."
    if test.wiring.status == CheckStatus.FAILED:
        wiring = failed("wiring", f"The wiring test failed. {test.wiring.detail}")
        lead = "The last wiring test failed, and nothing shows that the spread was mended."
        if spread := test.survey.spread:
            lead = lead.replace(" failed", f" on electrodes {spread.first}-{spread.last} failed")
        advice = (" ".join([lead, *test.advice]), *advice)
    elif not test.has_passed:
        wiring = replace(of_line, detail=f"{of_line.detail} The wiring test was not complete.")
    elif len(tests) < len(of_spreads) or np.isin(result.survey.used, unproved).any():
        # The line's own readings have to answer for the rest.
        rest = f"For the rest: {of_line.detail[0].lower()}{of_line.detail[1:]}"
        wiring = passed("wiring", f"{proof} {rest}", of_line.reservation)
    else:
        wiring = passed("wiring", proof)
    checks = tuple(wiring if check is of_line else check for check in result.checks)
    return replace(result, checks=checks, verdict=verdict_of(checks), advice=advice)
