"""MPT DAS-1: .Data. Settings in the file say which column holds what."""

import math
import re
from dataclasses import replace

import numpy as np

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.electrode_lists import from_list, listed, on_strings, with_mean_ip
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.limits import MOST_ELECTRODES

_VALUES = {
    "resistance": ("res", 1.0),
    "deviation": ("std_res", 1.0),
    "current": ("i_curr", 1e-3),
    "contact_resistance": ("contact_r", 1.0),
    "ip_1": ("ip_wind", 1.0),
    **{f"ip_{i}": (f"ip_win{i}", 1.0) for i in range(2, 36)},
}
_SETTING = re.compile(r'[\s"]*#(\w+)[=\s;",]*([^\s!;"]*)')


def recognise(text: Text) -> bool:
    starts = "#data_start", "#elec_start"
    return any(line.lstrip(' "').lower().startswith(starts) for line in text.lines[:3000])


def _cells(line: str) -> list[str]:
    return re.sub(r'[,;"]', " ", line).split()


def _block(source: Source, marks: dict[str, int], name: str) -> list[int]:
    """Return the numbers of the lines between #name_start and #name_end, without comments."""
    text = source.text
    if f"{name}_start" not in marks:
        cause = f"the file is cut off before #{name}_start. Copy it again"
        raise text.error(cause, len(text.lines))
    if f"{name}_end" not in marks:
        source.ends_early(f"there is no #{name}_end", len(text.lines))
    lines = range(marks[f"{name}_start"] + 1, marks.get(f"{name}_end", len(text.lines) + 1))
    return [n for n in lines if (cells := _cells(text.lines[n - 1])) and cells[0][0] not in "!#"]


def read(source: Source) -> Survey:
    text = source.text
    found = [(n, match) for n, line in text.numbered() if (match := _SETTING.match(line))]
    marks = {match[1].lower(): n for n, match in found}
    settings = {match[1].lower(): number(match[2].strip(",")) for _, match in found}

    def place(name: str, usual: int = 0) -> int:
        """Return a column's index. The setting and ``usual`` count from 1; absent is negative."""
        stated = settings.get(f"{name}_col", math.nan)
        return int(stated) - 1 if abs(stated) < 1000 else usual - 1

    axes = {
        name: Column(max(place(f"elec_{name}", i), 0))
        for i, name in enumerate(("cable", "id", "x", "y", "z"), 1)
    }
    inventory = parse_rows(source, _block(source, marks, "elec"), _cells, axes, axes, mark=".")
    source.limit(len(inventory), marks["elec_start"], "electrodes", 10 * MOST_ELECTRODES)
    columns = {
        f"{role}_{part}": Column(max(place(f"data_{role}_{part}", 2 + 2 * i + j), 0))
        for i, role in enumerate(ROLES)
        for j, part in enumerate(("cable", "elec"))
    }
    needed = list(columns)
    for ours, (name, scale) in _VALUES.items():
        if (index := place(f"data_{name}", 10 if name == "res" else 0)) >= 0:
            columns[ours] = Column(index, scale)

    def cells(line: str) -> list[str]:
        """Drop the message that a failed reading has in place of its values."""
        return _cells(line.partition("*")[0])

    table = parse_rows(source, _block(source, marks, "data"), cells, columns, needed, mark=".")
    stamps = (re.search(r"\b\d{8}_\d{6}\b", text.lines[n - 1]) for n in table["line"])
    table["time"] = [stamp[0] if stamp else "" for stamp in stamps]
    for role in ROLES:
        table[role] = on_strings(table.pop(f"{role}_cable"), table.pop(f"{role}_elec"))
    if "resistance" not in table:
        raise text.error("it has no column of resistances", marks["data_start"])
    table = table.assign(voltage=table["resistance"] * table.get("current", np.nan))
    if "deviation" in table:
        table["stacking_error"] = table.pop("deviation") / table["resistance"].abs()
    # The table lists every cable that the system has, used or not.
    labels = on_strings(inventory["cable"], inventory["id"])
    used = np.isin(labels, table[ROLES]) & ~inventory["unreadable"].to_numpy()
    points, numbers = inventory[["x", "y", "z"]].to_numpy(float)[used], labels[used]
    widths = [width for name, width in settings.items() if re.fullmatch(r"tw\d+", name)]
    survey = from_list(source, "mpt-das1", listed(points, numbers), with_mean_ip(table, widths))
    timing = np.nan_to_num([settings.get("tipdly", 0), sum(widths)]).clip(0, 1e9) / 1e3
    return replace(survey, polarisation=Polarisation(timing=(float(timing[0]), float(timing[1]))))
