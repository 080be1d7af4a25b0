"""A line's surveyed positions, which a job stores as JSON among the crew's decisions."""

import json
from collections.abc import Sequence
from dataclasses import asdict, fields

from lastlook.gps.fixes import Fix
from lastlook.gps.positions import Part, Positions
from lastlook.job.records import Decision
from lastlook.job.store import is_missing

WALK = "the walk"
"""The name of the positions that the crew marked by carrying a receiver along the line."""
MOST_STORED = 20_000
"""The most points stored of one part. A longer track is thinned; the job also keeps its file."""
_OPTIONS = ("crs", "axes", "accuracy", "part", "reverse")
_PART_FIELDS = tuple(each.name for each in fields(Part) if each.name != "table")


def _or_null(value: object) -> object:
    return None if is_missing(value) else value


def positions_text(positions: Positions) -> str:
    """Return the JSON text of a "positions" decision."""
    parts = [
        {
            **{name: getattr(part, name) for name in _PART_FIELDS},
            **{
                name: list(map(_or_null, column.tolist()[:: 1 + len(column) // MOST_STORED]))
                for name, column in part.table.items()
            },
        }
        for part in positions.parts
    ]
    options = {
        name: getattr(positions, name) for name in ("name", "warnings", "column_account", *_OPTIONS)
    }
    return json.dumps({**options, "parts": parts})


def mark_text(fix: Fix) -> str:
    """Return the JSON text of a "mark" decision, which gives one electrode a GPS fix."""
    return json.dumps({name: _or_null(value) for name, value in asdict(fix).items()})


def marked_fixes(decisions: Sequence[Decision]) -> dict[int, Fix]:
    """Return the latest fix of each electrode that the crew has marked."""
    marks = {each.electrodes[0]: json.loads(each.text) for each in decisions if each.kind == "mark"}
    return {
        number: Fix(**{name: value for name, value in stored.items() if value is not None})
        for number, stored in marks.items()
    }


def positions_of(decisions: Sequence[Decision]) -> Positions | None:
    """Return the positions from a file or from marked fixes, whichever came last."""
    last = next((each for each in reversed(decisions) if each.kind in ("positions", "mark")), None)
    if last is None:
        return None
    if last.kind == "positions":
        stored = json.loads(last.text)
        parts = tuple(Part.of(**part) for part in stored["parts"])
        return Positions(**stored | {"parts": parts, "warnings": tuple(stored["warnings"])})
    marks = dict(sorted(marked_fixes(decisions).items()))
    part = Part.of_fixes(WALK, "points", list(marks.values()), label=list(map(str, marks)))
    simulated = any(fix.simulated for fix in marks.values())
    return Positions(WALK, (part,), ("the positions are a simulator's",) if simulated else ())


def spacing_of(decisions: Sequence[Decision]) -> float | None:
    """Return the electrode spacing in metres that the crew gave last, if any."""
    return next((float(each.text) for each in reversed(decisions) if each.kind == "spacing"), None)
