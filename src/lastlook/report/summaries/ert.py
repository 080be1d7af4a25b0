"""Sentences that the terminal and the page share."""

import math

from lastlook.ert.result import CheckResult
from lastlook.quality import REASONS, Status

SYMBOLS = {Status.GOOD: "\u25cf", Status.SUSPECT: "?", Status.BAD: "\u00d7"}
_FIGURES = (
    ("apparent_resistivity", 1, "{} ohm-m"),
    ("model", 1, "the model gives {}"),
    ("voltage", 1e3, "{} mV"),
    ("current", 1e3, "{} mA"),
    ("k", 1, "k {} m"),
    ("stacking_error", 100, "stacks within {} %"),
    ("reciprocal_error", 100, "reciprocal differs by {} %"),
    ("contact_resistance", 1e-3, "contact {} kOhm"),
)


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,.10g}" if math.isfinite(value) else "none"


def spread_line(result: CheckResult) -> str:
    survey = result.survey
    shape = {"line": "at", "grid": "spread out, nearest", "buried": "buried, nearest"}
    files = ", ".join(dict.fromkeys(survey.readings["file"]))
    return (
        f"{len(survey.readings):,} readings on {len(survey.used):,} electrodes "
        f"{shape[survey.layout.kind]} {figure(survey.layout.spacing)} m, from {files}"
    )


def error_line(result: CheckResult) -> str:
    model = result.error_model
    formula = f"{figure(100 * model.relative)} % + {figure(1000 * model.absolute)} mOhm"
    if model.source in ("assumed", "given"):
        return f"{formula}, {model.source}"
    pairs = result.pairs[result.pairs["reciprocal"] == (model.source == "reciprocals")]
    return (
        f"{formula}, fitted to {len(pairs):,} pairs of {model.source} "
        f"(median difference {figure(100 * pairs['error'].median())} %)"
    )


def fit_line(result: CheckResult, timed: bool = True) -> str:
    if (fit := result.fit) is None:
        return "not inverted"
    cost = f", {fit.iterations} iterations, {fit.seconds:.1f} s" * timed
    return f"RMS {fit.rms_percent:.1f} %, chi2 {fit.chi2:.2f}{cost}"


def reassurance(result: CheckResult) -> str:
    """Why an ok line is ok."""
    standing = result.readings[~result.readings["superseded"]]
    bad = int((standing["status"] == Status.BAD).sum())
    found = "No fault was found" if result.fit else "No fault was found without a model"
    if bad == 0:
        again = result.counts()[Status.BAD] > 0
        rest = "every bad reading was measured again" if again else "no reading is bad"
        return f"{found}, and {rest}."
    on_line = result.survey.layout.kind == "line"
    lost = "The one bad reading leaves" if bad == 1 else f"The {bad:,} bad readings leave"
    return f"{found}. {lost} {'no gap in the section' if on_line else 'enough good ones'}."


def explain_reading(result: CheckResult, row: int) -> tuple[str, str, str, str]:
    """Of the reading in this row, from 0: its name, its status, why, and its figures."""
    own = result.readings.iloc[row]
    name = "Reading {row}: A {a}  B {b}  M {m}  N {n}".format_map(own.to_dict())
    why = [REASONS[reason] for reason in own["reasons"]]
    why += ["the crew has kept it"] * bool(own.get("kept") == 1)
    why += ["a later value counts instead"] * bool(own["superseded"])
    values = {**own.to_dict(), "model": own["predicted"] * own["k"]}
    figures = [
        words.format(figure(scale * values[column]))
        for column, scale, words in _FIGURES
        if math.isfinite(values.get(column, math.nan))
    ]
    lead = f"Reading {own['row']}: "
    notes = [
        f" Note: {note.removeprefix(lead)}" for note in result.survey.notes if note.startswith(lead)
    ]
    return (
        name,
        own["status"],
        f": {'; '.join(why)}" * bool(why),
        f"{', '.join(figures)}.{''.join(notes)}",
    )


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
