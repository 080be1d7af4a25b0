"""The crew may keep or reject any reading, but that never earns a plain "You can leave"."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray
from lastlook.base_result import Result, with_checks
from lastlook.quality import Status, Verdict
from lastlook.verdict import failed_beyond_remedy, passed

CHECK = "decisions"
MOST_REJECTED = 0.5
"""The share of the readings that the crew may reject without a reservation."""
_Result = TypeVar("_Result", bound=Result)


def without_overrides(readings: pd.DataFrame) -> pd.DataFrame:
    """Return a table of readings without the crew's marks ``kept`` and ``rejected``."""
    return readings.drop(columns=["kept", "rejected"], errors="ignore")


def _marked(readings: pd.DataFrame, name: str) -> BoolArray:
    return np.asarray(readings[name] == 1 if name in readings else [False] * len(readings), bool)


def _readings(count: int) -> str:
    return "1 reading" if count == 1 else f"{count:,} readings"


def with_overrides(result: _Result, check_unmarked: Callable[[], Result]) -> _Result:
    """Return an ``ok`` result with a check of what it owes to the crew's marks.

    ``check_unmarked`` checks the same data without those marks. It is called only if there are any.
    """
    kept, rejected = (_marked(result.readings, name) for name in ("kept", "rejected"))
    if result.verdict != Verdict.OK or not (kept | rejected).any():
        return result
    recorded = check_unmarked()
    counts = {"rejected": rejected.sum(), "kept": kept.sum()}
    done = " and ".join(f"{verb} {_readings(count)}" for verb, count in counts.items() if count)
    if recorded.verdict != Verdict.OK:
        failures = [check for check in recorded.checks if check.allows != Verdict.OK]
        why = "".join(f" The check {check.name} fails: {check.detail}" for check in failures)
        detail = f"The crew {done}. As recorded, the verdict is {recorded.verdict}.{why}"
        reservation = f"only after the crew {done}; as recorded, the verdict is {recorded.verdict}"
        return with_checks(result, [failed_beyond_remedy(CHECK, detail, reservation)])

    reservations = []
    if recorded.reservations and not result.reservations:
        reservations.append(f"before the crew {done}, {'; '.join(recorded.reservations)}")
    counting = ~_marked(result.readings, "superseded")
    was_bad, is_bad = ((each.readings["status"] == Status.BAD) for each in (recorded, result))
    if overruled := int((kept & counting & was_bad.to_numpy() & ~is_bad.to_numpy()).sum()):
        reservations.append(f"the crew kept {_readings(overruled)} that the checks find bad")
    if (share := rejected[counting].mean()) > MOST_REJECTED:
        reservations.append(f"the crew rejected {share:.0%} of the readings")
    detail = f"The crew {done}. The verdict is ok without that too."
    return with_checks(result, [passed(CHECK, detail, "; ".join(reservations))])
