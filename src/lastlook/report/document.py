"""Results as JSON. These keys are a promise: add to them, and rename none."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from lastlook.errors import InputError
from lastlook.ert.result import CheckResult

SCHEMA = 1
_READING_KEYS = [
    *("row", "a", "b", "m", "n", "resistance", "k", "apparent_resistivity", "status", "reasons"),
    *("file", "line", "error", "reciprocal_error", "predicted", "remeasure", "superseded", "ip"),
    "kept",
]


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    names = [str(name) for name in table.columns]
    columns = [[_plain(value) for value in table[name].tolist()] for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _plain(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def describe(result: CheckResult) -> dict[str, Any]:
    electrodes = result.electrodes.reset_index()
    reciprocal = result.pairs["error"][result.pairs["reciprocal"]]
    return {
        "name": result.name,
        "method": result.method,
        "format": result.survey.format,
        "verdict": result.verdict,
        "advice": result.advice,
        "counts": result.counts(),
        "faults": [asdict(fault) for fault in result.faults],
        "fit": result.fit and {key: _plain(value) for key, value in asdict(result.fit).items()},
        "error_model": asdict(result.error_model),
        "reciprocals": {"pairs": len(reciprocal), "median_error": _plain(reciprocal.median())},
        "warnings": result.warnings,
        "notes": result.survey.notes,
        "electrodes": _records(electrodes.drop(columns="fault")),
        "readings": _records(result.readings.filter(_READING_KEYS)),
    }


def to_json(results: Sequence[CheckResult], skipped: Sequence[InputError] = ()) -> str:
    document = {
        "schema": SCHEMA,
        "results": [describe(result) for result in results],
        "skipped": [
            {"file": str(each.path), "line": each.line, "cause": each.cause} for each in skipped
        ],
    }
    return json.dumps(document, allow_nan=False)
