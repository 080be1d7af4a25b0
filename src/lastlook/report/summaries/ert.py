"""Resistivity lines in words, for the terminal, the app and the report."""

import math

from lastlook.base_result import Result
from lastlook.ert.result import CheckResult
from lastlook.ert.wiring_test.result import WiringTestResult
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
    """Format a number with three significant digits and no exponent."""
    return f"{float(f'{value:.3g}'):,.10g}" if math.isfinite(value) else "none"


def replaced_note(result: Result) -> str:
    """Say how many readings are left out of the counts, or return an empty text."""
    count = result.replaced
    return f"({count:,} more {'was' if count == 1 else 'were'} measured again)" if count else ""


def spread_line(result: CheckResult) -> str:
    """Give the numbers of readings and electrodes, their spacing, and the files."""
    survey = result.survey
    shape = {"line": "at", "grid": "spread out, nearest", "buried": "buried, nearest"}
    files = ", ".join(dict.fromkeys(survey.readings["file"]))
    return (
        f"{len(survey.readings):,} readings on {len(survey.used):,} electrodes "
        f"{shape[survey.layout.kind]} {figure(survey.layout.spacing)} m, from {files}"
    )


def error_line(result: CheckResult) -> str:
    """Give the error model, and say where it came from."""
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
    """Give the misfit of the inversion. ``timed`` adds its iterations and duration."""
    if (fit := result.fit) is None:
        return "not inverted"
    cost = f", {fit.iterations} iterations, {fit.seconds:.1f} s" if timed else ""
    return f"RMS {fit.rms_percent:.1f} %, chi2 {fit.chi2:.2f}{cost}"


def why_no_model(result: CheckResult) -> str:
    """Return the sentence that says why a survey was not inverted, or an empty text if it was."""
    details = [check.detail for check in result.checks if check.name == "model"]
    return "" if result.fit else " ".join(details)


def reassurance(result: CheckResult) -> str:
    """Say why a line that has no advice is good enough."""
    if isinstance(result, WiringTestResult):
        return "This was a wiring test. It shows no swap, reversed cable or exchanged cables."
    bad = result.counts(standing=True)[Status.BAD]
    found = "" if result.reservations else "No fault was found. "  # Else the headline says so.
    if bad == 0:
        again = result.counts()[Status.BAD] > 0
        return found + ("Every bad reading was measured again." if again else "No reading is bad.")
    on_line = result.survey.layout.kind == "line"
    lost = "The one bad reading leaves" if bad == 1 else f"The {bad:,} bad readings leave"
    return f"{found}{lost} {'no gap in the section' if on_line else 'enough good ones'}."


def explain_reading(result: CheckResult, row: int) -> tuple[str, str, str, str]:
    """Return the name, status, reasons and values of the reading in ``row``, counted from 0."""
    reading = result.readings.iloc[row]
    name = "Reading {row}: A {a}  B {b}  M {m}  N {n}".format_map(reading.to_dict())
    reasons = [REASONS[reason] for reason in reading["reasons"]]
    if reading.get("kept") == 1:
        reasons.append("the crew has kept it")
    if reading["superseded"]:
        reasons.append("a later value counts instead")
    values = {**reading.to_dict(), "model": reading["predicted"] * reading["k"]}
    figures = [
        template.format(figure(scale * values[column]))
        for column, scale, template in _FIGURES
        if math.isfinite(values.get(column, math.nan))
    ]
    lead = f"Reading {reading['row']}: "
    notes = [
        f" Note: {note.removeprefix(lead)}" for note in result.survey.notes if note.startswith(lead)
    ]
    explanation = f": {'; '.join(reasons)}" if reasons else ""
    return name, reading["status"], explanation, f"{', '.join(figures)}.{''.join(notes)}"


def duration(seconds: float) -> str:
    """Format a time in seconds, minutes, or hours and minutes."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def column_accounts(result: CheckResult) -> list[str]:
    """Return what the columns were taken as, for a typed line and for typed positions."""
    accounts = [result.survey.column_account]
    if result.correction and (positions := result.correction.positions).column_account:
        accounts.append(f"{positions.name}: {positions.column_account}")
    return [account for account in accounts if account]
