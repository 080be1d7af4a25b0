"""The times of the surveys in a series."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from itertools import pairwise

from lastlook.errors import InputError
from lastlook.ert.survey import Survey

Time = float | str | date
SECONDS_IN_A_DAY = 86_400
LEAST_RECORDED_GAP = 600 / SECONDS_IN_A_DAY
"""In days. Stamps that are closer may be the times at which files were added to a job."""
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_TYPED_DATE = re.compile(rf"{_ISO_DATE.pattern}|(19|20)\d{{6}}(T|$)")
"""A date may also be typed without its dashes, and is then no number of days."""


def _days(text: str) -> float:
    """Return an ISO date, with or without a time, in days. Raises ``ValueError`` for other text."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / SECONDS_IN_A_DAY


def _rises(times: Sequence[float], gap: float = 0.0) -> bool:
    return all(earlier + gap < later for earlier, later in pairwise(times))


def given_times(times: str | Sequence[Time]) -> tuple[float, ...]:
    """Return numbers or dates as the time since the first. Dates give days.

    Raises:
        InputError: If they are neither all numbers nor all dates, or do not rise.
    """
    texts = [str(each).strip() for each in (times.split(",") if isinstance(times, str) else times)]
    try:
        read = _days if all(map(_TYPED_DATE.match, texts)) else float
        values = [read(text) for text in texts]
        since = tuple(value - values[0] for value in values)
    except ValueError:
        since = (math.nan,)
    if not all(map(math.isfinite, since)):
        raise InputError("the times must be all days, as 0,7,30, or all dates, as 2024-05-31")
    if not _rises(since):
        raise InputError("each time must be later than the one before; give the oldest first")
    return since


def recorded_times(surveys: Sequence[Survey]) -> tuple[float, ...] | None:
    """Return the days since the first survey, if all have ISO dates and these rise.

    Other forms of date do not say which number is the month.
    """
    days = []
    for survey in surveys:
        stamps = map(str, survey.readings.get("time", ()))
        try:
            days.append(_days(next(filter(_ISO_DATE.match, stamps), "")))
        except ValueError:
            return None
    return tuple(day - days[0] for day in days) if _rises(days, LEAST_RECORDED_GAP) else None


def series_times(surveys: Sequence[Survey], given: tuple[float, ...] | None) -> tuple[float, ...]:
    """Return the times for a joint inversion: the given ones, the recorded ones, or even steps.

    Raises:
        InputError: If there are fewer than three surveys, or not one given time for each.
    """
    if len(surveys) < 3:
        raise InputError(f"inverting together takes three surveys or more, not {len(surveys)}")
    if given is not None and len(given) != len(surveys):
        raise InputError(f"there are {len(surveys)} surveys and {len(given)} times; give one each")
    return given or recorded_times(surveys) or tuple(map(float, range(len(surveys))))
