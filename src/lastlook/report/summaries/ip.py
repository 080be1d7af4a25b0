"""The IP of a line in words, for the terminal, the app and the report."""

import math

import numpy as np

from lastlook.array_types import IntArray
from lastlook.ert.ip.neighbours import nearest_readings, places_on_line
from lastlook.ert.ip.result import IP_REASONS, IpResult
from lastlook.ert.result import CheckResult
from lastlook.report.summaries.ert import figure

_SOURCES = {
    "reciprocals": "fitted to reciprocals",
    "model": "from the scatter about the model",
    "assumed": "assumed",
}


def quantity(ip: IpResult) -> str:
    """Return "phase" or "chargeability"."""
    return "phase" if ip.unit == "mrad" else "chargeability"


def facts_line(ip: IpResult) -> str:
    """Give the counts of values, their errors, the fit, and how the values were converted."""
    parts = [", ".join(f"{count:,} {status}" for status, count in ip.counts().items())]
    if math.isfinite(error := ip.readings["error"].median()):
        parts.append(f"median error {error:.2g} {ip.unit}, {_SOURCES[ip.error_model.source]}")
    if ip.fit:
        parts.append(f"fit RMS {ip.fit.rms_percent:.1f} %")
    return "; ".join(filter(None, [*parts, ip.conversion]))


def reasons_line(ip: IpResult) -> str:
    """List the reasons against IP values with their counts, the commonest first."""
    counts = sorted(ip.reason_counts(), key=lambda row: -row[1] - row[2])
    return "; ".join(f"{IP_REASONS[reason]} ({bad + suspect:,})" for reason, bad, suspect in counts)


def explain_value(result: CheckResult, ip: IpResult, row: int) -> tuple[str, str, str, str]:
    """Return the name, IP status, reasons and values of the reading in ``row``, counted from 0."""
    reading, value = result.readings.iloc[row], ip.readings.iloc[row]
    name = "IP of reading {row}: A {a}  B {b}  M {m}  N {n}".format_map(reading.to_dict())
    reasons = "; ".join(IP_REASONS[reason] for reason in value["reasons"])
    figures = [
        template.format(figure(number))
        for template, number in (
            ("{} " + ip.unit, value["chargeability"]),
            ("error {}", value["error"]),
            ("model {}", value["predicted"]),
            ("signal {} mV", 1e3 * abs(reading.get("voltage", math.nan))),
        )
        if math.isfinite(number)
    ]
    details = ", ".join([*figures, f"resistance {reading['status']}"])
    return name, value["status"], f": {reasons}" if reasons else "", f"{details}."


def neighbours(result: CheckResult, ip: IpResult) -> IntArray:
    """Return for each reading the rows of the nearest others that have IP."""
    has_value = np.isfinite(ip.readings["chargeability"].to_numpy())
    standing = ~result.readings["superseded"].to_numpy(bool)
    return nearest_readings(places_on_line(result.survey), has_value & standing)
