"""Joins the files of one line, and splits a file that holds several surveys."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from lastlook.array_types import IntArray
from lastlook.ert.align_runs import (
    FEWEST_COMPARED,
    SAME_SURVEY,
    differences,
    moved_if_rolled,
    turned_if_reversed,
)
from lastlook.ert.flags.reciprocals import compare_pairs, quadrupole_keys
from lastlook.ert.geometry import touches
from lastlook.ert.ip.values import has_ip, in_unit_of
from lastlook.ert.numbering import number_electrodes
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import PAIR_BAD
from lastlook.ert.wiring_test.sequence import is_wiring_test, length_of_leading_test
from lastlook.limits import MOST_ELECTRODES

SAME_QUIET_SURVEY = 0.015
"""Median difference that makes another survey, where reciprocals show little noise."""
WHOLE_SEQUENCE = 0.95
"""Share of a sequence beyond which a run is all of it, with a few readings dropped."""
SAME_PLACE = 0.2
"""The distance in spacings within which two positions are the same electrode."""
SHARED_STRETCH = 0.2
"""The share of a line that must lie on another, on the map, for both to be one line."""
MOST_SETTLING = 40
"""The most new quadrupoles in a file that is taken for a list that settles doubts."""
SAME_GROUND = 2.0
"""The largest ratio of median apparent resistivities for joining arrays that share no reading."""


def group_surveys(surveys: list[Survey]) -> list[Survey]:
    """Return one survey for each line and occasion, in the order given."""
    groups: list[Survey] = []
    for part in (part for survey in surveys for part in split_surveys(survey)):
        joins = (
            (index, joined)
            for index in reversed(range(len(groups)))
            if not set(part.sources) & set(groups[index].sources)
            if (joined := _join(groups[index], part))
        )
        if (best := next(joins, None)) is None:
            groups.append(part)
            continue
        # A whole run of reciprocals may belong to an earlier line with the same layout.
        least = _disagreement(groups[best[0]], best[1])
        for index, joined in joins if least > SAME_QUIET_SURVEY else ():
            if (found := _disagreement(groups[index], joined)) < least:
                best, least = (index, joined), found
        groups[best[0]] = best[1]
    return groups


def _disagreement(first: Survey, joined: Survey) -> float:
    """Return the median difference of a joined run from ``first``; NaN unless it covers most."""
    is_first = np.arange(len(joined.readings)) < len(first.readings)
    misses = differences(joined.select(is_first), joined.select(~is_first), repeats_only=False)
    return float(np.median(misses)) if _is_most_of(first, len(misses)) else np.nan


def _is_most_of(survey: Survey, count: int) -> bool:
    """Return whether so many quadrupoles are most of a survey's. A reciprocal pair counts once."""
    distinct = len(np.unique(quadrupole_keys(survey.quadrupoles).either_way))
    return count >= max(FEWEST_COMPARED, 0.6 * distinct)


def split_surveys(survey: Survey) -> list[Survey]:
    """Split a survey after a wiring test, and where its sequence recurs with other values."""
    if survey.is_one_survey:
        return [survey]
    if length := length_of_leading_test(survey):
        is_test = np.arange(len(survey.readings)) < length
        test = replace(survey.select(is_test), name=f"{survey.name}, wiring test", cut_off=False)
        rest = split_surveys(survey.select(~is_test))
        return [survey] if all(map(is_wiring_test, rest)) else [test, *rest]
    if is_wiring_test(survey):
        return [survey]
    survey = replace(survey, readings=survey.readings.assign(run=_runs(survey)))
    run = survey.readings["run"].to_numpy()
    numbers = np.unique(run)
    members = [[numbers[0]]]
    # So many run numbers are labels of single readings, and not real runs.
    for number in numbers[1:] if len(numbers) <= 500 else []:
        before, later = survey.select(np.isin(run, members[-1])), survey.select(run == number)
        if len(later.readings) >= 2 * FEWEST_COMPARED and not _follows_a_repair(before, later):
            named = replace(later, name=f"the run from reading {later.readings['row'].iat[0]} on")
            later = turned_if_reversed(replace(before, name=f"the rest of {survey.name}"), named)
            quadrupoles = survey.quadrupoles.copy()
            quadrupoles[run == number] = later.quadrupoles
            survey = replace(survey, warnings=later.warnings, electrodes=later.electrodes)
            survey = survey.with_quadrupoles(quadrupoles)
        if _is_another_survey(before, later):
            members.append([])
        members[-1].append(number)
    if len(members) == 1:
        return [survey]
    note = f"{survey.name} holds {len(members)} surveys of the same sequence; each is checked alone"
    return [
        replace(survey.select(np.isin(run, runs)), name=f"{survey.name} ({i})").with_warnings(note)
        for i, runs in enumerate(members, 1)
    ]


def _runs(survey: Survey) -> IntArray:
    """Return each reading's run, with a new run wherever the sequence starts again."""
    run = survey.readings["run"].to_numpy(int)
    key = quadrupole_keys(survey.quadrupoles).same_way
    table = pd.DataFrame({"run": run, "key": key})
    occurrence = table.groupby(["run", "key"]).cumcount().to_numpy()
    counts = np.bincount(occurrence)
    restarts = np.zeros(len(run), dtype=int)
    for again in np.flatnonzero(counts >= max(FEWEST_COMPARED, 0.5 * counts[0]))[1:]:
        start = counts[:again].sum()
        if run.any() or np.mean(occurrence[start:] >= again) < 0.9:
            break
        restarts[start] = 1
    return np.asarray(run + np.cumsum(restarts))


def _follows_a_repair(one: Survey, other: Survey) -> bool:
    """Return whether ``other`` mainly repeats all readings of some electrodes, with new values."""
    keys, again = (quadrupole_keys(each.quadrupoles).same_way for each in (one, other))
    repeated = np.isin(keys, again)
    known = np.isin(again, keys)
    if repeated.mean() > WHOLE_SEQUENCE or not known.any() or (~known).sum() > MOST_SETTLING:
        return False
    other, again = other.select(known), again[known]
    mended = np.setdiff1d(other.used, one.quadrupoles[~repeated])
    misses = differences(one, other, repeats_only=True)
    changed = (misses > PAIR_BAD).sum() > 0.25 * len(misses)
    share = touches(other.quadrupoles, mended).mean()
    broken_off = share < 1 and np.array_equal(keys[: len(again)], again)
    return bool(changed and share > 0.75 and not broken_off)


def _settles_doubts(one: Survey, other: Survey) -> bool:
    """Return whether ``other`` is a short list of mainly new readings on electrodes of ``one``.

    Such readings are picked for their odd values, so they need not resemble the line.
    """
    keys, again = (quadrupole_keys(each.quadrupoles).same_way for each in (one, other))
    is_short = len(again) <= min(MOST_SETTLING, len(keys) / 2)
    is_new = np.isin(again, keys).mean() <= 0.5
    return bool(is_short and is_new and np.isin(other.used, one.used).all())


def _is_another_survey(one: Survey, other: Survey) -> bool:
    """Return whether ``other`` repeats most of ``one`` with other values, and not for a repair."""
    misses = differences(one, other, repeats_only=True)
    keys, again = (quadrupole_keys(each.quadrupoles) for each in (one, other))
    repeated = np.unique(again.either_way[np.isin(again.same_way, keys.same_way)])
    most = _is_most_of(one, min(len(misses), len(repeated)))
    if not most or _follows_a_repair(one, other):
        return False
    usable = np.isfinite(one.apparent_resistivity)
    pairs = compare_pairs(one.quadrupoles, one.resistance, np.zeros(len(usable), int), usable).table
    noise = 3 * pairs["error"].median() if len(pairs) >= FEWEST_COMPARED else SAME_SURVEY
    return bool(np.median(misses) > np.clip(noise, SAME_QUIET_SURVEY, SAME_SURVEY))


def _lie_apart(first: Survey, second: Survey) -> bool:
    """Return whether both files tie their line to a map, and the lines share no stretch there."""
    courses = []
    for points in (first.map_points, second.map_points):
        if points is None or len(points) < 2 or not np.isfinite(points).all():
            return False
        along, east, north = points[np.argsort(points[:, 0])].T
        fine = np.linspace(along[0], along[-1], MOST_ELECTRODES)
        courses.append(np.column_stack([np.interp(fine, along, axis) for axis in (east, north)]))
    distance = np.asarray(KDTree(courses[0]).query(courses[1])[0])
    # Coordinates may be in degrees or feet, so the spacing is taken from the line's own length.
    spacing = np.linalg.norm(np.ptp(courses[0], axis=0)) / max(len(first.electrodes) - 1, 1)
    return bool(np.mean(distance <= spacing / 2) < SHARED_STRETCH)


def _join(first: Survey, second: Survey) -> Survey | None:
    """Return two surveys as one, or None if they are not of the same line and occasion."""
    if is_wiring_test(first) or is_wiring_test(second) or _lie_apart(first, second):
        return None
    if not _follows_a_repair(first, second):
        second = moved_if_rolled(first, second)
    if (aligned := on_one_numbering(first, second)) is None:
        return None
    spacings = first.layout.spacing, second.layout.spacing
    first, second = aligned
    # On layered ground, readings repeated after a repair also agree with the mirrored line.
    repaired = _follows_a_repair(first, second)
    second = second if repaired else turned_if_reversed(first, second)
    first = replace(first, electrodes=second.electrodes)
    misses = differences(first, second, repeats_only=False)
    if _is_another_survey(first, second):
        return None
    unlike = len(misses) == 0 or (np.median(misses) > PAIR_BAD and len(second.used) > 8)
    if unlike and not (repaired or _settles_doubts(first, second)):
        medians = [np.nanmedian(np.abs(each.apparent_resistivity)) for each in (first, second)]
        if max(spacings) > 1.05 * min(spacings) or max(medians) > SAME_GROUND * min(medians):
            return None
    second = in_unit_of(first, second)
    later = second.readings.assign(
        row=second.readings["row"] + first.readings["row"].max(),
        run=second.readings["run"] + first.readings["run"].max() + 1,
    )
    return replace(
        first,
        readings=pd.concat([first.readings, later], ignore_index=True),
        warnings=first.warnings + second.warnings,
        sources=first.sources + second.sources,
        polarisation=(first if has_ip(first) or not has_ip(second) else second).polarisation,
        cut_off=first.cut_off or second.cut_off,
        unmeasured=first.unmeasured + second.unmeasured,
        notes=first.notes + second.notes,
        water=first.water or second.water,
    )


def on_one_numbering(first: Survey, second: Survey) -> tuple[Survey, Survey] | None:
    """Return both surveys on the same electrodes, or None if they share too few."""
    axes = slice(0, 3 if "buried" in (first.layout.kind, second.layout.kind) else 2)
    reach = SAME_PLACE * min(first.layout.spacing, second.layout.spacing)
    distance, nearest = KDTree(first.positions[1:, axes]).query(second.positions[1:, axes])
    shared = np.asarray(distance) < reach
    if shared.sum() < max(4, 0.25 * min(len(first.electrodes), len(second.electrodes))):
        return None
    points = np.vstack([first.positions, second.positions[1:][~shared]])
    theirs = np.append(0, np.asarray(nearest) + 1)
    theirs[1:][~shared] = np.arange(len(first.positions), len(points))
    electrodes = points[1:]
    numbers: IntArray = np.arange(len(points))
    if not shared.all():
        electrodes, numbers = number_electrodes(points)
    return (
        first.with_quadrupoles(numbers[first.quadrupoles]).with_positions(electrodes),
        second.with_quadrupoles(numbers[theirs[second.quadrupoles]]).with_positions(electrodes),
    )
