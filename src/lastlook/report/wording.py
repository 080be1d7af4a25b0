"""Sentences that the terminal and the page share."""

import math

from lastlook.ert.result import CheckResult
from lastlook.quality import Status

SYMBOLS = {Status.GOOD: "\u25cf", Status.SUSPECT: "?", Status.BAD: "\u00d7"}


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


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


def fit_line(result: CheckResult) -> str:
    if (fit := result.fit) is None:
        return "not inverted"
    return (
        f"RMS {fit.rms_percent:.1f} %, chi2 {fit.chi2:.2f}, "
        f"{fit.iterations} iterations, {fit.seconds:.1f} s"
    )


def reassurance(result: CheckResult) -> str:
    """Why an ok line is ok."""
    bad = result.counts()[Status.BAD]
    found = "No fault was found" if result.fit else "No fault was found without a model"
    if bad == 0:
        return f"{found}, and no reading is bad."
    on_line = result.survey.layout.kind == "line"
    lost = "The one bad reading leaves" if bad == 1 else f"The {bad:,} bad readings leave"
    return f"{found}. {lost} {'no gap in the section' if on_line else 'enough good ones'}."
