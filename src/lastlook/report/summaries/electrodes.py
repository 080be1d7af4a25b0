"""A line's electrodes with their coordinates and contacts, for the report and the hand-over."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lastlook.ert.result import CheckResult
from lastlook.gps.frames import system
from lastlook.gps.positions import WGS84
from lastlook.report.summaries.ert import figure
from lastlook.site.locations import location_of

Contacts = Mapping[int, Sequence[float]]
"""Each electrode's contact tests in ohm, oldest first."""
UNNAMED = "a grid that is not named"
IMPROVED = 1.2
"""The factor by which a contact must have fallen to count as improved, and not as scatter."""
_SHOWN = {
    "x": ("x, m", "{:.2f}"),
    "y": ("y, m", "{:.2f}"),
    "z": ("Height, m", "{:.2f}"),
    "easting": ("Easting", "{:.2f}"),
    "northing": ("Northing", "{:.2f}"),
    "latitude": ("Latitude", "{:.7f}"),
    "longitude": ("Longitude", "{:.7f}"),
    "accuracy": ("Within, m", "{:.2g}"),
}


def system_name(crs: str) -> str:
    """Return the name of a coordinate system, with its code if it has one."""
    found = system(crs)
    code = found.to_authority()
    return f"{found.name} ({':'.join(code)})" if code else str(found.name)


def electrode_table(result: CheckResult, contacts: Contacts) -> tuple[pd.DataFrame, str]:
    """Return the electrodes by number, and the name of their coordinate system or an empty text.

    Beside the columns of ``CheckResult.electrodes`` it has those that are known of ``easting`` and
    ``northing``, WGS 84 ``longitude`` and ``latitude``, ``accuracy``, ``placed`` and, in ohm,
    ``contact_test``.
    """
    table, crs = result.electrodes.copy(), ""
    if contacts:
        table["contact_test"] = pd.Series({n: tests[-1] for n, tests in contacts.items()})
    if (location := location_of(result)) is None:
        return table, crs
    numbers = result.survey.cable_order
    if len(location.points) != len(numbers):  # It is only where the instrument stood.
        return table, crs
    if correction := result.correction:
        frame = correction.placement.frame
        placed = correction.electrodes.drop(columns=["x", "y", "z"]).dropna(axis=1, how="all")
        placed = placed.drop(columns=["easting", "northing"]) if frame.is_geographic else placed
        return table.join(placed), system_name(frame.crs) if frame.crs else UNNAMED
    in_degrees = location.system == "degrees"
    names = ["longitude", "latitude"] if in_degrees else ["easting", "northing"]
    table = table.join(pd.DataFrame(location.points, numbers, names))
    return table, system_name(WGS84) if in_degrees else UNNAMED


def _contact(tests: Sequence[float]) -> str:
    """Give the last test in kOhm, and the worst if the crew has improved on it since."""
    worst, last = ("open" if np.isinf(r) else figure(r / 1e3) for r in (max(tests), tests[-1]))
    return f"{last}, was {worst}" if max(tests) > IMPROVED * tests[-1] else last


def electrode_rows(table: pd.DataFrame, contacts: Contacts) -> list[list[str]]:
    """Return the headings of an ``electrode_table``, and then a row for each electrode in use."""
    table = table[(table["readings"] > 0) | table.index.isin(list(contacts))]
    columns = {"No.": list(map(str, table.index))}
    on_map = "easting" in table or "latitude" in table
    for name, (heading, style) in _SHOWN.items():
        if name in table and (name == "x" or table[name].any()) and not (name == "y" and on_map):
            columns[heading] = [style.format(v) if np.isfinite(v) else "" for v in table[name]]
    if contacts:
        tested = (_contact(contacts[n]) if n in contacts else "" for n in table.index)
        columns["Contact, k\u03a9"] = list(tested)
    elif (in_readings := table["contact_resistance"]).notna().any():
        columns["Contact, k\u03a9"] = [figure(ohm / 1e3) if ohm > 0 else "" for ohm in in_readings]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
