"""Results as JSON. These keys are a promise: add to them, and rename none."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.flags.per_reading import unstable_factors
from lastlook.ert.ip.result import IpResult
from lastlook.ert.position_correction import Correction
from lastlook.ert.result import CheckResult
from lastlook.layered.area import DepthMap
from lastlook.layered.model import PELTON, LayeredModel
from lastlook.layered.result import SoundingResult
from lastlook.methods.registry import method_of
from lastlook.report.site_json import site_keys
from lastlook.report.summaries.correction import figures
from lastlook.results import Result
from lastlook.sasw.result import WaveResult
from lastlook.site.overview import SiteOverview

if TYPE_CHECKING:
    from lastlook.ert.timelapse.result import Comparison
    from lastlook.modelling.response import Modelled
    from lastlook.protocols.design import Design
    from lastlook.site.together import JointModel

SCHEMA = 1
_LAYOUTS = {"line": "line", "grid": "grid", "buried": "boreholes"}
_READING_KEYS = [
    *("row", "a", "b", "m", "n", "resistance", "k", "apparent_resistivity", "status", "reasons"),
    *("file", "line", "error", "reciprocal_error", "predicted", "remeasure", "superseded", "ip"),
    *("chargeability", "ip_status", "ip_reasons"),
    *("kept", "k_nominal", "k_numerical", "k_uncertainty", "change_percent"),
    *("longitude", "latitude", "height", "fix", "fix_accuracy", "fix_time"),
]
_SOUNDING_KEYS = [
    *("row", "observed", "predicted", "apparent_resistivity", "error", "status", "reasons"),
    *("file", "line", "moment", "time", "width", "noise", "recorded_noise", "kept"),
    *("xa", "xb", "xm", "xn", "spacing", "k", "shift", "superseded"),
    *("frequency", "wavelength", "scatter", "spread"),
]


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    names = [str(name) for name in table.columns]
    columns = [[_plain(value) for value in table[name].tolist()] for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _plain_values(values: dict[str, Any]) -> dict[str, Any]:
    return {key: _plain(value) for key, value in values.items()}


def _plain(value: object) -> object:
    """Replace NaN and infinity, which JSON does not allow, with None."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _numbers(values: FloatArray) -> Any:
    return [_numbers(row) if row.ndim else _plain(float(row)) for row in values]


def _model(model: LayeredModel) -> dict[str, Any]:
    table, counts = model.table(), {model.quantity: None, "thickness": -1, "bottom": -1}
    bounds = {
        f"{name}_bounds": _numbers(table[[f"{name}_low", f"{name}_high"]].to_numpy()[:count])
        for name, count in (counts | dict.fromkeys(PELTON)).items()
        if name in table
    }
    return {
        "thickness": model.thickness.tolist(),
        model.quantity: model.values.tolist(),
        **bounds,
        **{name: _numbers(table[name].to_numpy()) for name in PELTON if name in table},
        "depth_of_investigation": model.depth_of_investigation,
        "scheme": model.scheme,
        "start": model.start
        and dict(zip((model.quantity, "thickness"), map(_numbers, model.start), strict=True)),
        "jacobian": _numbers(model.jacobian),
        "resolution": _numbers(model.resolution),
    }


def describe(result: Result) -> dict[str, Any]:
    """Return a result's JSON object: the keys of every result, then those of its method."""
    return {
        "name": result.name,
        "method": result.method,
        "format": result.dataset.format,
        "verdict": result.verdict,
        "headline": result.headline,
        "reservations": result.reservations,
        "checks": [
            {"name": check.name, "status": check.status, "detail": check.detail}
            for check in result.checks
        ],
        "advice": result.advice,
        "counts": result.counts(),
        "standing_counts": result.counts(standing=True),
        "faults": [asdict(fault) for fault in result.faults],
        "fit": result.fit and _plain_values(asdict(result.fit)),
        **method_of(result).json(result),
    }


def wave_keys(result: WaveResult) -> dict[str, Any]:
    """Return the keys of a surface-wave test."""
    curve, layers = result.readings[result.readings["mode"] == 0], result.layers()
    elastic = {
        name: layers[name].tolist()
        for name in ("vp", "shear_modulus", "youngs_modulus", "poisson", "density")
        if name in layers
    }
    return {
        **sounding_keys(result),
        "model": result.model and _model(result.model) | elastic,
        "dispersion": {
            "frequency": curve["frequency"].tolist(),
            "velocity": curve["observed"].tolist(),
            "wavelength": curve["wavelength"].tolist(),
        },
        "branches": [
            {"spread": ridge.name, "role": branch.role}
            | {"frequency": branch.frequency.tolist(), "velocity": branch.velocity.tolist()}
            for ridge in result.ridges
            for branch in ridge.branches
        ],
        "site": result.site and asdict(result.site),
        "chosen": asdict(result.chosen)
        | {"poisson": result.chosen.poisson or result.chosen.poissons_ratio},
        "enough_hits": result.enough_hits,
        "disagreements": result.disagreements,
        "traces": _records(result.traces),
        "composite": _records(result.composite),
    }


def sounding_keys(result: SoundingResult) -> dict[str, Any]:
    """Return the keys that every sounding has."""
    sounding = result.sounding
    return {
        "warnings": result.warnings,
        "notes": sounding.notes,
        "columns": sounding.column_account or None,
        "along": _plain(sounding.along),
        "place": sounding.place and _plain_values(asdict(sounding.place)),
        "model": result.model and _model(result.model),
        "electrodes": [],
        "readings": _records(result.readings.filter(_SOUNDING_KEYS)),
    }


def line_keys(result: CheckResult) -> dict[str, Any]:
    """Return the keys of a resistivity line."""
    electrodes, readings = result.electrodes, result.readings
    if correction := result.correction:
        electrodes = electrodes.join(correction.electrodes.drop(columns=["x", "y", "z"]))
        added = _corrected(correction).set_index("row").filter(regex="^(k_|change)")
        readings = readings.join(added, on="row")
    reciprocal = result.pairs["error"][result.pairs["reciprocal"]]
    return {
        "layout": _LAYOUTS[result.survey.layout.kind],
        "error_model": asdict(result.error_model),
        "reciprocals": {"pairs": len(reciprocal), "median_error": _plain(reciprocal.median())},
        "warnings": result.warnings,
        "notes": result.survey.notes,
        "columns": result.survey.column_account or None,
        "electrodes": _records(electrodes.reset_index().drop(columns="fault")),
        "readings": _records(readings.filter(_READING_KEYS)),
        "positions": correction and _positions(correction),
        "ip": result.ip and _ip(result.ip),
        "water": result.water
        and asdict(result.water)
        | {"fitted": result.water_is_fitted, "electrodes": result.survey.submerged.tolist()},
    }


def _ip(ip: IpResult) -> dict[str, Any]:
    grid = "x", "surface", "depth", "chargeability", "opacity"
    return {
        "unit": ip.unit,
        "conversion": ip.conversion or None,
        "counts": ip.counts(),
        "fit": ip.fit and _plain_values(asdict(ip.fit)),
        "error_model": asdict(ip.error_model),
        "lost": ip.lost,
        "causes": [asdict(cause) for cause in ip.causes],
        "section": ip.section
        and {name: _numbers(getattr(ip.section, name).round(3)) for name in grid},
    }


def _corrected(correction: Correction) -> pd.DataFrame:
    return correction.readings.assign(k_numerical=correction.k_numerical)


def _positions(correction: Correction) -> dict[str, Any]:
    placement = correction.placement
    return {
        "account": correction.account,
        "columns": correction.positions.column_account or None,
        "crs": placement.frame.crs,
        "course_only": placement.course_only,
        "accuracy": placement.fix_accuracy,
        **_plain_values(figures(correction)),
    }


def correction_json(correction: Correction, output: Path | None) -> str:
    """Return the document of ``lastlook correct``. ``output`` is the file that it wrote."""
    survey = correction.survey
    unstable = unstable_factors(survey)[0]
    result = {
        "name": survey.name,
        "method": "ert",
        "format": survey.format,
        "output": output and str(output),
        "positions": _positions(correction),
        "warnings": survey.warnings,
        "electrodes": _records(correction.electrodes.reset_index()),
        "readings": _records(_corrected(correction).assign(unstable=unstable)),
    }
    return json.dumps({"schema": SCHEMA, "results": [result]}, allow_nan=False)


def _depth_map(shown: DepthMap) -> dict[str, Any]:
    return {
        "method": shown.results[0].method,
        "depth": shown.depth,
        "origin": {name: getattr(shown.origin, name) for name in ("x", "y", "crs")},
        **{name: _numbers(getattr(shown, name)) for name in ("east", "north", "resistivity")},
    }


def to_json(
    results: Sequence[Result],
    skipped: Sequence[InputError] = (),
    site: SiteOverview | None = None,
    maps: Sequence[DepthMap] = (),
) -> str:
    """Return the document of ``lastlook check``, with the errors of any skipped files."""
    errors = [{"file": str(e.path), "line": e.line, "cause": e.cause} for e in skipped]
    document = {"schema": SCHEMA, "results": list(map(describe, results)), "skipped": errors}
    if maps:
        document["maps"] = list(map(_depth_map, maps))
    document |= {"site": site_keys(site)} if site else {}
    return json.dumps(document, allow_nan=False)


def modelled_json(responses: Sequence["Modelled"], output: Path | None) -> str:
    """Return the document of ``lastlook model``. ``output`` is the file that it wrote."""
    results = []
    for each in responses:
        result = {
            "name": each.name,
            "method": each.method,
            "modelled": True,
            "model": {name: values for name, values in asdict(each.earth).items() if values},
            "layers": _records(each.layers),
            "rms_percent": each.rms_percent,
            "assumptions": each.assumptions,
            "readings": _records(each.readings),
        }
        if each.method == "sasw":
            curve = each.readings[["frequency", "predicted"]].to_numpy(float).T
            result["dispersion"] = dict(
                zip(("frequency", "velocity"), _numbers(curve), strict=True)
            )
        results.append(result)
    document = {"schema": SCHEMA, "output": output and str(output), "results": results}
    return json.dumps(document, allow_nan=False)


def design_json(design: "Design", output: Path | None, to: str | None) -> str:
    """Return the document of ``lastlook design``, which wrote ``output`` in the format ``to``."""
    brief, yardstick, rows = design.brief, design.yardstick, design.quadrupoles.tolist()
    section = yardstick and {
        "x": yardstick.cells.edges.tolist(),
        **({} if yardstick.cells.y is None else {"y": yardstick.cells.y.tolist()}),
        "depth": yardstick.cells.depth.tolist(),
        **{
            name: np.reshape(values, yardstick.cells.shape).tolist()
            for name, values in {
                "resolution": design.resolution,
                "full_resolution": yardstick.resolution,
                "sensitivity": design.sensitivities[1],
                "full_sensitivity": design.sensitivities[0],
            }.items()
            if values is not None
        },
    }
    is_volume = yardstick and yardstick.cells.y is not None
    counts, edges = np.histogram(np.abs(design.k), 20, (0, np.abs(design.k).max()))
    document = {
        "schema": SCHEMA,
        "output": output and str(output),
        "format": to,
        "method": brief.method,
        "arrays": brief.arrays,
        **asdict(brief.array_settings),
        "device": brief.device,
        "count": len(rows),
        "extra": design.extra,
        "reciprocals": design.reciprocals,
        "candidates": yardstick and yardstick.candidates.count,
        "max_k": brief.rules.max_k if np.isfinite(brief.rules.max_k) else None,
        "dropped_percent": 100 * design.dropped,
        "classes": design.classes,
        "injections": design.injections,
        "seconds": design.seconds,
        "least_rest": int(design.rests.min()) - 1,
        "score": design.score,
        "signal_score": design.signal_score,
        "focus_score": design.focus_score,
        "focus": [polygon.tolist() for polygon in brief.focus],
        "warnings": design.warnings,
        "k_histogram": {"edges": edges.tolist(), "counts": counts.tolist()},
        "section": None if is_volume else section,
        "volume": section if is_volume else None,
        "electrodes": [
            dict(zip(("number", *"xyz"), (number, *point), strict=True))
            for number, point in enumerate(brief.points.tolist(), 1)
        ],
        "readings": [
            dict(zip("abmnk", (*row, k), strict=True))
            for row, k in zip(rows, design.k.tolist(), strict=True)
        ],
    }
    return json.dumps(document, allow_nan=False)


def focus_json(comparison: "Comparison") -> str:
    """Return the focus file, which ``lastlook design --focus`` reads."""
    polygons = [polygon.tolist() for polygon in comparison.focus]
    return json.dumps({"schema": SCHEMA, "focus": polygons}) + "\n"


def comparison_json(comparison: "Comparison") -> str:
    """Return the document of ``lastlook compare``."""
    base = comparison.base
    grid = ("x", "y", "surface", "depth", "resistivity", "opacity")
    document = {
        "schema": SCHEMA,
        "layout": _LAYOUTS[comparison.surveys[0].layout.kind],
        "base": {"name": comparison.name, "fit": asdict(base.fit)}
        | {"water": asdict(water) if (water := getattr(base, "water", None)) else None}
        | {n: getattr(base, n) for n in grid if hasattr(base, n)}
        | ({"frame": asdict(base.frame)} if base.frame else {}),
        "changes": [asdict(change) for change in comparison.changes],
        "focus": comparison.focus,
        "drift": comparison.drift,
        "times": comparison.times,
        "warnings": comparison.warnings,
    }
    return json.dumps(document, allow_nan=False, default=lambda array: array.round(4).tolist())


def joint_json(model: "JointModel") -> str:
    """Return the document of ``lastlook join``."""
    volume, survey = model.volume, model.survey
    grid = ("x", "y", "surface", "depth", "resistivity", "opacity")
    places = survey.electrodes.loc[model.electrodes["joint"]].reset_index(drop=True)
    document = {
        "schema": SCHEMA,
        "lines": [{"name": line.name, "verdict": line.verdict} for line in model.lines],
        "electrodes": model.electrodes.join(places).to_dict("records"),
        "fit": asdict(volume.fit),
        "volume": {"frame": asdict(volume.frame)} | {name: getattr(volume, name) for name in grid},
        "warnings": model.warnings,
    }
    return json.dumps(document, allow_nan=False, default=lambda array: array.round(4).tolist())
