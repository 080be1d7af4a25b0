"""A design in words, as sections, and as JSON."""

import json
from pathlib import Path

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from lastlook.protocols.design import Design
from lastlook.protocols.packing import LONG_ENOUGH
from lastlook.report.colours import log_range, log_share
from lastlook.report.json_output import SCHEMA
from lastlook.report.summaries.ert import duration, figure
from lastlook.report.terminal.heatmap import Field, titled
from lastlook.report.terminal.summary import grid
from lastlook.report.terminal.xy_plot import histogram

METHOD_NAMES = {"jacobian": "Jacobian method", "compare-r": "Compare-R"}


def headline(design: Design) -> str:
    brief = design.brief
    how = METHOD_NAMES[brief.method] if brief.method else " and ".join(brief.arrays).capitalize()
    spread = f"{len(brief.points)} electrodes at {figure(brief.rules.spread.layout.spacing)} m"
    return f"{how}: {len(design.k):,} readings on {spread}"


def facts(design: Design) -> list[tuple[str, str]]:
    brief, yardstick, shortest = design.brief, design.yardstick, int(design.rests.min())
    time = f"{design.injections:,} injections"
    if design.seconds:
        time += f", about {duration(design.seconds)}" + f" on {brief.device}" * bool(brief.device)
    parts = {"for the focus": design.extra, "reciprocals": design.reciprocals}
    among = ", ".join(f"{count:,} {what}" for what, count in parts.items() if count)
    limit = f"{design.dropped:.0%} were over the limit of {figure(brief.rules.max_k)} m"
    usual = int(np.median(design.rests)) - 1
    rest = f"electrodes rest for {shortest - 1} injections at least after current, usually {usual}"
    rows = [
        ("Time", time),
        ("Among them", among),
        (
            "k",
            f"up to {figure(float(np.abs(design.k).max()))} m"
            + f"; {limit}" * (design.dropped > 0),
        ),
        (
            "Order",
            rest if shortest < LONG_ENOUGH else "no electrode measures soon after carrying current",
        ),
        (
            "Roll-along",
            f"{len(design.rolled.quadrupoles):,} readings a station" if design.rolled else "",
        ),
    ]
    if yardstick:
        focus = f"; in the focus {design.focus_score:.3f}" if design.focus_score else ""
        whole = f"{yardstick.candidates.count:,} candidates together"
        classes = f", in {design.classes} classes" * bool(design.classes)
        cells = "{} by {} cells".format(*yardstick.cells.shape)
        rows[:0] = [("Resolution", f"{design.score:.3f} of that of all {whole}{focus}")]
        rows.append(("Section", f"{cells}{classes}, to {figure(yardstick.cells.depth[-1])} m deep"))
    return [(label, words) for label, words in rows if words]


def sections(design: Design) -> list[Field]:
    """The protocol's relative resolution and cumulative sensitivity."""
    if design.yardstick is None or design.relative_resolution is None:
        return []
    cells, sensitivity = design.yardstick.cells, design.sensitivities[1]
    ends = log_range(sensitivity)
    words = figure(ends[0]), f"{figure(ends[1])}, log"
    return [
        Field.of(
            "Relative resolution", cells.edges, cells.depth, design.relative_resolution, ("0", "1")
        ),
        Field.of(
            "Cumulative sensitivity", cells.edges, cells.depth, log_share(sensitivity, ends), words
        ),
    ]


def summary(design: Design, width: int, coloured: bool) -> RenderableType:
    parts: list[RenderableType] = [Text(headline(design), "bold"), grid(*facts(design))]
    for field in sections(design):
        parts += ["", *titled(field, width, coloured, design.brief.focus)]
    bars = histogram(np.abs(design.k), width, 5, "m")
    return Group(*parts, "", Text("Readings by their k", "bold"), *bars)


def to_json(design: Design, output: Path | None, to: str | None) -> str:
    brief, yardstick, rows = design.brief, design.yardstick, design.quadrupoles.tolist()
    section = yardstick and {
        "x": yardstick.cells.edges.tolist(),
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
    counts, edges = np.histogram(np.abs(design.k), 20, (0, np.abs(design.k).max()))
    document = {
        "schema": SCHEMA,
        "output": output and str(output),
        "format": to,
        "method": brief.method,
        "arrays": brief.arrays,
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
        "focus_score": design.focus_score,
        "focus": [polygon.tolist() for polygon in brief.focus],
        "warnings": design.warnings,
        "k_histogram": {"edges": edges.tolist(), "counts": counts.tolist()},
        "section": section,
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
