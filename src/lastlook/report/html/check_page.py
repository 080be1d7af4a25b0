"""The HTML report: one file, with nothing to fetch."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from lastlook.ert.result import CheckResult
from lastlook.methods.registry import METHODS, method_of
from lastlook.quality import REASONS, Status
from lastlook.report.html import cover
from lastlook.report.html.panels import section_panels
from lastlook.report.summaries import ert as line_text
from lastlook.report.summaries import job_record
from lastlook.report.summaries import soundings as sounding_text
from lastlook.report.summaries.electrodes import electrode_rows, electrode_table
from lastlook.report.summaries.job_record import ItemRecord, JobRecord
from lastlook.results import Result, of_soundings
from lastlook.site.overview import headline_in, site_overview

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


def _electrodes(result: CheckResult, record: ItemRecord | None) -> tuple[str, list[list[str]]]:
    contacts = record.contacts if record else {}
    table, system = electrode_table(result, contacts)
    return system, electrode_rows(table, contacts)


def _title(results: Sequence[Result], records: Sequence[JobRecord]) -> str:
    if len(records) == 1:
        return f"Field report: {records[0].header['site'] or Path(records[0].name).stem}"
    if len(results) == 1:
        return results[0].name
    counts = Counter({method.noun: 0 for method in METHODS.values()})
    counts.update(method_of(result).noun for result in results)
    return " and ".join(f"{n} {noun}s" if n > 1 else f"1 {noun}" for noun, n in counts.items() if n)


def render(
    results: Sequence[Result],
    jobs: Mapping[Path, JobRecord] | None = None,
    map_depths: Sequence[float] = (),
) -> str:
    """Return the report of one or more results as a page of HTML.

    ``jobs`` has the record of each job that they came from, by its path.
    """
    jobs = jobs or {}
    records = list(jobs.values())

    def record_of(result: Result) -> ItemRecord | None:
        found = (
            jobs[path].items.get(name)
            for name in (result.name, result.name.removesuffix(", wiring test"))
            for path in result.sources
            if path in jobs
        )
        return next(filter(None, found), None)

    shown, site = [id(record_of(result)) for result in results], site_overview(results)
    return template("report.html").render(
        title=_title(results, records),
        results=list(results),
        site=site if records or len(site.items) > 1 else None,
        headline_in=headline_in,
        records=records,
        record_of=record_of,
        left_out=[
            name
            for record in records
            for name, item in record.items.items()
            if not item.why_unchecked and id(item) not in shown
        ],
        sections=section_panels(of_soundings(results), map_depths),
        detailed=len(of_soundings(results)) <= MOST_APPRAISED,
        method_of=method_of,
        flagged=_flagged,
        electrodes=_electrodes,
        cover=cover,
        times=job_record,
        text=sounding_text,
        wording=line_text,
        REASONS=REASONS,
        MOST_LISTED=MOST_LISTED,
    )
