"""The facts and the map on the first page of a report, and the facts of each line."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.layered.result import SoundingResult
from lastlook.report.html.panels import Panel, png
from lastlook.report.html.site_figures import has_plain_names, site_map
from lastlook.report.summaries.electrodes import UNNAMED, electrode_table, system_name
from lastlook.report.summaries.ert import figure
from lastlook.report.summaries.job_record import JobRecord, period
from lastlook.report.summaries.water import water_facts
from lastlook.results import Result
from lastlook.site.overview import SiteItem, SiteOverview
from lastlook.version import __version__

Facts = list[tuple[str, str]]
NOT_GIVEN = "not given"


def _times_in_file(result: Result) -> str:
    """Return the first and last time that a line's file gives, as they are written there."""
    if not isinstance(result, CheckResult) or "time" not in result.readings:
        return ""
    # A reading that had no time of its own got the one at which the job stored it.
    times = result.readings["time"].dropna().astype(str).str.strip()
    times = times[(times != "") & ~times.str.fullmatch(r"[\d-]{10}T[\d:]{8}\.\d{3}[-+]\d\d:\d\d")]
    return " to ".join(dict.fromkeys([times.iat[0], times.iat[-1]])) if len(times) else ""


def _system(result: Result) -> str:
    if isinstance(result, CheckResult):
        return electrode_table(result, {})[1]
    if not (isinstance(result, SoundingResult) and (place := result.sounding.place)):
        return ""
    with suppress(InputError):
        return system_name(place.crs) if place.crs else UNNAMED
    return place.crs or UNNAMED


def _dates(results: Sequence[Result], records: Sequence[JobRecord]) -> str:
    every = [each for record in records for each in record.measurements]
    parts = [period((t for each in every if not each.is_imported for t in each.times), zone=True)]
    in_files = [f"{each.name}: {times}" for each in results if (times := _times_in_file(each))]
    parts += in_files if len(in_files) <= 3 else ["see each line for the times in its file"]
    if imported := period(t for each in every if each.is_imported for t in each.times):
        parts.append(f"files were added to the job on {imported}")
    return "; ".join(filter(None, parts)) or "the files do not say"


def cover_facts(results: Sequence[Result], records: Sequence[JobRecord]) -> Facts:
    """Return who measured where, when and with what."""
    facts = [
        (name.title(), "; ".join(filter(None, (r.header[name] for r in records))) or NOT_GIVEN)
        for name in (records[0].header if records else ())
    ]
    instruments = [each.instrument for record in records for each in record.measurements]
    instruments += [f"{r.dataset.format} file" for r in results if r.dataset.format != "job"]
    systems = dict.fromkeys(filter(None, map(_system, results)))
    jobs = "".join(f" from {record.name}" for record in records)
    return [
        *facts,
        ("Measured", _dates(results, records)),
        ("Instruments", "; ".join(dict.fromkeys(filter(None, instruments))) or NOT_GIVEN),
        ("Coordinates", "; ".join(systems) or "none were surveyed"),
        ("Report", f"written on {date.today()} by lastlook {__version__}{jobs}"),
    ]


def line_facts(result: CheckResult) -> Facts:
    """Return what the readings of a line say about when and how they were taken."""
    currents = 1e3 * np.abs(result.survey.column("current"))
    currents = currents[currents > 0]
    ends = dict.fromkeys(map(figure, (currents.min(), currents.max()))) if len(currents) else {}
    facts = [
        ("Times in the file", _times_in_file(result)),
        ("Current", " to ".join(ends) + " mA" if ends else ""),
        *water_facts(result),
    ]
    return [fact for fact in facts if fact[1]]


def place_of(item: SiteItem) -> list[str]:
    """Return the coordinates of a sounding, or of the two ends of a line."""
    points = item.degrees if len(item.degrees) else item.plan
    style = "{1:.6f}, {0:.6f}" if len(item.degrees) else "E {0:.1f}, N {1:.1f}"
    return [style.format(*point) for point in points[:: max(len(points) - 1, 1)]]


def map_panels(site: SiteOverview) -> Iterator[Panel]:
    """Yield the map, if anything has a position."""
    if not (placed := [item for item in site.items if len(item.plan)]):
        return
    caption = []
    if site.system == "degrees":
        east, north = placed[0].degrees[0]
        caption.append(f"Metres from latitude {north:.6f}, longitude {east:.6f} (WGS 84).")
    else:
        caption.append("The coordinate system is not named.")
    caption += [] if has_plain_names(site) else ["The numbers are those of the table above."]
    caption += ["A ring is the start of a line."] if any(item.is_path for item in placed) else []
    caption += ["A cross is where two lines meet."] if site.crossings else []
    caption += [f"Not on the map: {', '.join(site.unplaced)}."] if site.unplaced else []
    yield Panel("Map", " ".join(caption), png(site_map(site)))
