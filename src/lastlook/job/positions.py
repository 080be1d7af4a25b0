"""A line's surveyed positions, as the crew's decisions hold them."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, replace

from lastlook.gps.fixes import Fix
from lastlook.gps.positions import Part, Positions
from lastlook.job.records import Decision

WALK = "the walk"
MOST_STORED = 20_000
"""Points of one part. A longer track is thinned; its file stays in the job's captures."""
_OPTIONS = ("crs", "axes", "accuracy", "part", "reverse")


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def positions_text(positions: Positions) -> str:
    parts = [
        {
            **{name: getattr(part, name) for name in ("name", "kind", "crs", "named_axes")},
            **{
                name: list(map(_finite, column.tolist()[:: 1 + len(column) // MOST_STORED]))
                for name, column in part.table.items()
            },
        }
        for part in positions.parts
    ]
    options = {name: getattr(positions, name) for name in ("name", "warnings", *_OPTIONS)}
    return json.dumps({**options, "parts": parts})


def mark_text(fix: Fix) -> str:
    return json.dumps({name: _finite(value) for name, value in asdict(fix).items()})


def walked(decisions: Sequence[Decision]) -> dict[int, Fix]:
    """Each electrode's latest fix."""
    marks = {each.electrodes[0]: json.loads(each.text) for each in decisions if each.kind == "mark"}
    return {
        number: Fix(**{name: value for name, value in stored.items() if value is not None})
        for number, stored in marks.items()
    }


def positions_of(decisions: Sequence[Decision]) -> Positions | None:
    """From a file or from the walk, whichever came last."""
    last = next((each for each in reversed(decisions) if each.kind in ("positions", "mark")), None)
    if last is None:
        return None
    if last.kind == "positions":
        stored = json.loads(last.text)
        parts = tuple(Part.of(**part) for part in stored["parts"])
        found = Positions(**stored | {"parts": parts})
        return replace(found, warnings=tuple(found.warnings))
    marks = dict(sorted(walked(decisions).items()))
    part = Part.of_fixes(WALK, "points", list(marks.values()), label=list(map(str, marks)))
    simulated = any(fix.simulated for fix in marks.values())
    return Positions(WALK, (part,), ("the positions are a simulator's",) * simulated)


def spacing_of(decisions: Sequence[Decision]) -> float | None:
    return next((float(each.text) for each in reversed(decisions) if each.kind == "spacing"), None)
