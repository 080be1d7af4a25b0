"""Renumbers runs that the meter numbered alike, although the cables were reversed or moved."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray, IntArray
from lastlook.ert.flags.reciprocals import discrepancy, quadrupole_keys
from lastlook.ert.survey import Survey
from lastlook.ert.thresholds import CONTACT_BAD, PAIR_BAD
from lastlook.limits import MOST_ELECTRODES

FEWEST_COMPARED = 8
SAME_SURVEY = 0.04
"""Median difference beyond which a repeat of most of the sequence is another survey."""
FEWEST_OVERLAPPING = 24
MOST_SPARE = 24
"""The largest number of unused take-outs beyond the end of a line."""
LEAST_IMPROVEMENT = 3.0
"""The factor by which another numbering must agree better than that of the meter."""


def _by_key(survey: Survey, quadrupoles: IntArray, repeats_only: bool) -> pd.Series:
    """Return the median resistance of each quadrupole, without stray or unconnected readings."""
    keys = quadrupole_keys(quadrupoles)
    counts = np.isfinite(survey.k) & (survey.column("stray") != 1)
    counts &= ~(survey.column("contact_resistance") > CONTACT_BAD)
    series = pd.Series(survey.resistance * keys.sign).where(counts)
    return series.groupby(keys.same_way if repeats_only else keys.either_way).median()


def _between(first: pd.Series, second: pd.Series) -> FloatArray:
    first, second = first.align(second, join="inner")
    values = discrepancy(first.to_numpy(), second.to_numpy())
    return values[~np.isnan(values)]


def differences(one: Survey, other: Survey, repeats_only: bool) -> FloatArray:
    """Return the discrepancies of the quadrupoles that two surveys on one numbering share."""
    return _between(*(_by_key(each, each.quadrupoles, repeats_only) for each in (one, other)))


def differences_if_numbered(one: Survey, other: Survey, quadrupoles: IntArray) -> FloatArray:
    """Return the discrepancies from ``one`` if ``other`` was measured on these quadrupoles."""
    return _between(_by_key(one, one.quadrupoles, False), _by_key(other, quadrupoles, False))


def _extended(survey: Survey, count: int) -> FloatArray | None:
    """Return ``count`` positions along the survey's line, if that is straight and even."""
    points = survey.positions[1:]
    even = points[0] + (points[1] - points[0]) * np.arange(max(count, len(points)))[:, None]
    return even if count <= MOST_ELECTRODES and np.allclose(points, even[: len(points)]) else None


def _mirror_images(first: Survey, second: Survey) -> Iterator[tuple[Survey, str]]:
    """Yield ``second`` mirrored in each possible way, with a remark for the warning.

    It is mirrored about the middle of the line, and then about that of each longer cable.
    """
    order = first.select(first.column("stray") != 1).layout.order
    mirror = np.arange(len(first.positions))
    mirror[order] = order[::-1]
    yield second.with_quadrupoles(mirror[second.quadrupoles]), ""
    last = int(order.max(initial=0))
    for ends in range(last + 4 - last % 4, min(2 * last, last + MOST_SPARE + 1), 4):
        if (points := _extended(second, ends)) is not None:
            mirror = np.arange(len(points) + 1)
            mirror[1 : ends + 1] = np.arange(ends, 0, -1)
            remark = f" of {ends} take-outs (its 1 to {ends - last} lie beyond electrode {last})"
            yield second.with_positions(points).with_quadrupoles(mirror[second.quadrupoles]), remark


def turned_if_reversed(first: Survey, second: Survey) -> Survey:
    """Return ``second``, renumbered from the other end if it then agrees with ``first``.

    Crews get reciprocals by plugging the cables in backwards and running the same sequence.
    Both surveys must be on the same electrodes. The result may have more.
    """
    as_is = differences(first, second, repeats_only=False)
    sound = (first.column("stray") != 1).sum()
    if sound < 2 * FEWEST_COMPARED or not len(as_is) or np.median(as_is) < SAME_SURVEY:
        return second
    fewest = max(2 * FEWEST_COMPARED, 0.5 * _by_key(second, second.quadrupoles, False).count())
    limit, best = min(PAIR_BAD, float(np.median(as_is)) / LEAST_IMPROVEMENT), second
    for turned, remark in _mirror_images(first, second):
        mirrored = differences(first, turned, repeats_only=False)
        if len(mirrored) >= fewest and np.median(mirrored) <= limit:
            limit = float(np.median(mirrored))
            best = turned.with_warnings(
                f"{second.name} was measured with the cables reversed; its electrodes were "
                f"renumbered from the other end{remark}, and it then agrees with {first.name} "
                f"to {limit:.1%}"
            )
            if not remark:
                break
    return best


def moved_if_rolled(first: Survey, second: Survey) -> Survey:
    """Return ``second``, moved along the line to where its readings agree with ``first``.

    A meter that is not told of a roll-along starts each part at zero. ``first`` may be several
    parts already.
    """
    points, count = second.positions[1:], len(first.electrodes)
    even = _extended(first, count + len(points))
    if even is None or not FEWEST_COMPARED <= len(points) <= count:
        return second
    if not np.allclose(points, even[: len(points)]):
        return second
    earlier, quadrupoles = _by_key(first, first.quadrupoles, False), second.quadrupoles

    def miss(shift: int, share: float = 0.8) -> float:
        """Return a quantile of the discrepancies. Over even ground, the median is always low."""
        found = _between(earlier, _by_key(second, quadrupoles + shift * (quadrupoles > 0), False))
        return float(np.quantile(found, share)) if len(found) >= FEWEST_OVERLAPPING else np.nan

    if miss(0, 0.5) < SAME_SURVEY:
        return second
    misses = pd.Series({by: miss(by) for by in range(max(count - len(points), 1), count)}).dropna()
    if len(misses) < 3 or misses.argmin() == len(misses) - 1:
        return second
    shift, (best, runner_up) = int(misses.index[int(misses.argmin())]), misses.nsmallest(2)
    if best > SAME_SURVEY or runner_up < 2 * best or miss(0) < LEAST_IMPROVEMENT * best:
        return second
    return second.with_positions(even[shift : shift + len(points)]).with_warnings(
        f"{second.name} is a roll-along part that starts at zero again; it was moved on by {shift} "
        f"electrodes, where it agrees with {first.name} to {best:.1%}"
    )
