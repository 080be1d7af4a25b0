"""The crew's decisions in words, for the app, the command line and the report."""

import json

import numpy as np

from lastlook.array_types import IntArray
from lastlook.ert.faults.electrode_stats import listed
from lastlook.job.records import AFTER, Decision
from lastlook.job.selections import MARKS, is_bulk, marked_ids, read_selection
from lastlook.job.surveys import water_of
from lastlook.layered.steering import Steering

VERBS = {"reject": "rejected", "restore": "restored", "keep": "called good"}
MOST_RANGES = 12


def number_ranges(numbers: IntArray, most: int = MOST_RANGES) -> str:
    """Return sorted numbers in a form such as "3, 7-9", cut off after ``most`` ranges."""
    groups = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    names = [f"{g[0]}-{g[-1]}" if len(g) > 1 else f"{g[0]}" for g in groups[:most] if len(g)]
    rest = sum(map(len, groups[most:]))
    return ", ".join(names) + (f" and {rest:,} more" if rest else "")


def marked_line(kind: str, count: int) -> str:
    """Say what was done to a number of readings."""
    return f"{VERBS[kind]} {count:,} reading{'' if count == 1 else 's'}"


def line_decision(decision: Decision, ids: IntArray, most: int = MOST_RANGES) -> str:
    """Describe a decision about a line whose readings have these ``ids``.

    At most ``most`` ranges of rows are listed.
    """
    kind, text = decision.kind, decision.text
    if kind in MARKS:
        rows = np.flatnonzero(np.isin(ids, marked_ids(decision))) + 1
        if not is_bulk(kind, decision.reading, text):
            return f"{VERBS[kind]} reading {number_ranges(rows)}"
        filters = read_selection(text)[1]
        words = marked_line(kind, len(rows)) + (f" with {filters}" if filters else "")
        return f"{words}: rows {number_ranges(rows, most)}" if most else words
    last = int(np.searchsorted(ids, decision.reading or 0, "right"))
    if kind in ("relabel", "repair"):
        text = text.partition(AFTER)[0]
        electrodes = listed(sorted(decision.electrodes)) + (f" ({text})" if text else "")
        if kind == "relabel":
            return f"relabelled {electrodes} in the readings up to row {last}"
        which = "readings since the roll" if decision.after else "earlier readings"
        when = f"after row {last}; their {which} do not count" if last else "before the run"
        return f"mended {electrodes} {when}"
    if kind == "note":
        return f"note on reading {last}: {text}" if decision.reading else f"note: {text}"
    if kind == "ip":
        return "said that IP is needed" if text == "yes" else "said that no IP is needed"
    if kind == "set-aside":
        return f"set it aside: {text}"
    if kind == "steering":
        return f"set the inversion: {Steering.from_json(json.loads(text)) or 'the defaults'}"
    if kind == "water":
        return f"set the water: {water_of([decision]) or 'none'}"
    if kind == "positions":
        return f"took the positions from {json.loads(text)['name']}"
    if kind == "mark":
        return f"surveyed {listed(sorted(decision.electrodes))}"
    return f"set the spacing to {float(text):g} m" if kind == "spacing" else f"{kind} {text}"


def sounding_decision(kind: str, row: int | None, text: str) -> str:
    """Describe a decision about a sounding."""
    if kind in MARKS:
        return f"{VERBS[kind]} reading {row}"
    if kind in ("options", "waves"):
        given = {name: value for name, value in json.loads(text).items() if value}
        choices = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in given.items())
        what = "inversion" if kind == "options" else "processing"
        return f"set the {what}: {choices or 'the defaults'}"
    if kind == "set-aside":
        return f"set it aside: {text}" if text else "set it aside"
    return f"{kind}: {text}"
