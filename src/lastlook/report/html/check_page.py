"""The HTML report: one file, with nothing to fetch."""

from collections import Counter
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from lastlook.base_result import count_of_ok
from lastlook.ert.result import CheckResult
from lastlook.methods.registry import METHODS, method_of
from lastlook.quality import REASONS, Status
from lastlook.report.html.panels import section_panels
from lastlook.report.summaries import ert as line_text
from lastlook.report.summaries import soundings as sounding_text
from lastlook.results import Result, of_soundings

MOST_LISTED = 500
MOST_APPRAISED = 10
"""Soundings in a report that shows each one's Jacobian and resolution."""


def _flagged(result: CheckResult) -> list[dict[str, object]]:
    flagged = result.readings[result.readings["status"] != Status.GOOD]
    rows = flagged.sort_values(["status", "row"]).head(MOST_LISTED).to_dict("records")
    return [{str(key): value for key, value in row.items()} for row in rows]


def template(name: str) -> Template:
    """Load a template of the report. It escapes every value that it is given."""
    environment = Environment(
        loader=PackageLoader("lastlook.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def render(results: Sequence[Result]) -> str:
    """Return the report of one or more results as a page of HTML."""
    counts = Counter({method.noun: 0 for method in METHODS.values()})
    counts.update(method_of(result).noun for result in results)
    parts = [f"{n} {noun}s" if n > 1 else f"1 {noun}" for noun, n in counts.items() if n]
    return template("report.html").render(
        title=" and ".join(parts),
        results=results,
        count_of_ok=count_of_ok(
            results, next(iter(+counts)) + "s" if len(parts) == 1 else "results"
        ),
        sections=section_panels(of_soundings(results)),
        detailed=counts["sounding"] <= MOST_APPRAISED,
        method_of=method_of,
        flagged=_flagged,
        text=sounding_text,
        wording=line_text,
        REASONS=REASONS,
    )
