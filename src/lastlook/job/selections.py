"""Decisions about many readings at once. Each is one row of the job, so one undo takes it back."""

import json
from collections.abc import Iterable

import numpy as np

from lastlook.array_types import IntArray
from lastlook.job.records import Decision

MARKS = ("reject", "restore", "keep")
"""The kinds of decision that mark readings. ``restore`` removes either of the other marks."""


def selection_text(ids: Iterable[int], filters: str) -> str:
    """Return the JSON text of a decision on the readings with these ids, chosen by ``filters``."""
    ordered = np.array(sorted(ids), dtype=int)
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    ranges = [[int(group[0]), int(group[-1])] for group in groups if len(group)]
    return json.dumps({"readings": ranges, "filters": filters})


def read_selection(text: str) -> tuple[IntArray, str]:
    """Return the ids and the filters that ``selection_text`` was given."""
    stored = json.loads(text)
    ids = [id_ for first, last in stored["readings"] for id_ in range(first, last + 1)]
    return np.array(ids, dtype=int), stored["filters"]


def is_bulk(kind: str, reading: int | None, text: str) -> bool:
    """Return whether a decision with these fields holds a selection in its text."""
    return kind in MARKS and reading is None and bool(text)


def marked_ids(decision: Decision) -> IntArray:
    """Return the ids of the readings that a decision of one of the ``MARKS`` applies to."""
    if is_bulk(decision.kind, decision.reading, decision.text):
        return read_selection(decision.text)[0]
    return np.array([decision.reading or 0])
