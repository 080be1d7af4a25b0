"""A time-lapse comparison in words, as sections, and as JSON."""

import json
from dataclasses import asdict

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from lastlook.ert.inversion.section import Inversion
from lastlook.ert.timelapse import Change, Comparison
from lastlook.report.colours import diverging, log_range, log_share
from lastlook.report.json_output import SCHEMA
from lastlook.report.summaries.ert import figure
from lastlook.report.terminal.escape import printable
from lastlook.report.terminal.heatmap import Field, titled


def scale_of(comparison: Comparison) -> float:
    """One end of the colour scale for all its sections, as the logarithm of a ratio."""
    seen = comparison.base.opacity > 0.5 * comparison.base.opacity.max()
    sizes = [np.abs(np.log1p(change.percent[seen] / 100)) for change in comparison.changes]
    return max(float(np.quantile(sizes, 0.99)), 0.05)


def _seen_part(base: Inversion) -> slice:
    return slice(int(np.flatnonzero(base.opacity.max(axis=0) >= 0.3 * base.opacity.max())[-1]) + 1)


def ground_field(base: Inversion) -> Field:
    ends = log_range(base.resistivity[base.opacity > 0.5 * base.opacity.max()])
    layers = _seen_part(base)
    return Field.of(
        *("Resistivity", base.x, base.depth[: layers.stop + 1]),
        log_share(base.resistivity, ends)[:, layers],
        (figure(ends[0]), f"{figure(ends[1])} ohm-m"),
        opacity=base.opacity[:, layers],
    )


def change_field(comparison: Comparison, change: Change) -> Field:
    base, scale, layers = comparison.base, scale_of(comparison), _seen_part(comparison.base)
    low, high = 100 * np.expm1([-scale, scale])
    return Field.of(
        *("Change", base.x, base.depth[: layers.stop + 1]),
        0.5 + np.log1p(change.percent / 100)[:, layers] / (2 * scale),
        *((f"{low:+.0f}", f"{high:+.0f} %"), diverging, base.opacity[:, layers]),
    )


def change_words(comparison: Comparison, change: Change) -> str:
    seen = change.percent[comparison.base.opacity > 0.5 * comparison.base.opacity.max()]
    return (
        f"The ground changed by {seen.min():+.0f} to {seen.max():+.0f} %. "
        f"{change.matched:,} readings changed by {change.median_percent:+.1f} % in the median, and "
        f"are fitted to {change.fit.rms_percent:.1f} %"
        + f", but for {change.outliers:,}" * bool(change.outliers)
        + "."
    )


def focus_words(comparison: Comparison) -> str:
    if not comparison.focus:
        return "The last step shows no change above the noise, so there is nothing to focus on."
    areas = "; ".join(
        "{:.4g} to {:.4g} m, {:.2g} to {:.2g} m deep".format(
            *np.ravel([own.min(0), own.max(0)], "F")
        )
        for own in comparison.focus
    )
    drift = " It has moved by {:+.1f} m along and {:+.1f} m down.".format(*comparison.drift)
    return f"Focus next on {areas}." + drift * bool(comparison.drift.any())


def summary(comparison: Comparison, width: int, coloured: bool) -> RenderableType:
    parts: list[RenderableType] = []
    for change in comparison.changes:
        focus = comparison.focus if change is comparison.changes[-1] else ()
        parts += [
            Text(printable(f"{change.name} against {comparison.name}"), "bold"),
            Text(change_words(comparison, change)),
            *titled(change_field(comparison, change), width, coloured, focus),
            "",
        ]
    return Group(*parts, Text(focus_words(comparison), "bold"))


def focus_json(comparison: Comparison) -> str:
    return (
        json.dumps({"schema": SCHEMA, "focus": [own.tolist() for own in comparison.focus]}) + "\n"
    )


def to_json(comparison: Comparison) -> str:
    base = comparison.base
    grid = ("x", "surface", "depth", "resistivity", "opacity")
    document = {
        "schema": SCHEMA,
        "base": {"name": comparison.name, "fit": asdict(base.fit)}
        | {n: getattr(base, n) for n in grid},
        "changes": [asdict(change) for change in comparison.changes],
        "focus": comparison.focus,
        "drift": comparison.drift,
        "warnings": comparison.warnings,
    }
    return json.dumps(document, allow_nan=False, default=lambda array: array.round(4).tolist())
