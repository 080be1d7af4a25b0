"""MPT DAS-1: .Data. Settings in the file say which column holds what."""

import math
import re
from dataclasses import replace

import numpy as np

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.electrode_lists import from_list, on_strings, with_mean_ip
from lastlook.formats.ert.electrode_lists import listed as listed_as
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
    return any(
        line.lstrip(' "').lower().startswith(("#data_start", "#elec_start"))
        for line in text.lines[:3000]
    )


def _cells(line: str) -> list[str]:
    return re.sub(r'[,;"]', " ", line).split()


def _block(source: Source, marks: dict[str, int], name: str) -> list[int]:
    text = source.text
    if f"{name}_start" not in marks:
        raise text.error(
            f"the file is cut off before #{name}_start. Copy it again", len(text.lines)
        )
    if f"{name}_end" not in marks:
        source.ends_early(f"there is no #{name}_end", len(text.lines))
    lines = range(marks[f"{name}_start"] + 1, marks.get(f"{name}_end", len(text.lines) + 1))
    return [n for n in lines if (own := _cells(text.lines[n - 1])) and own[0][0] not in "!#"]


def read(source: Source) -> Survey:
    text = source.text
    found = [(n, own) for n, line in enumerate(text.lines, 1) if (own := _SETTING.match(line))]
    marks = {own[1].lower(): n for n, own in found}
    settings = {own[1].lower(): number(own[2].strip(",")) for _, own in found}

    def place(name: str, usual: int = 0) -> int:
        own = settings.get(f"{name}_col", math.nan)
        return int(own) - 1 if abs(own) < 1000 else usual - 1

    axes = {
        name: Column(max(place(f"elec_{name}", i), 0))
        for i, name in enumerate(("cable", "id", "x", "y", "z"), 1)
    }
    listed = parse_rows(source, _block(source, marks, "elec"), _cells, axes, axes, mark=".")
    source.limit(len(listed), marks["elec_start"], "electrodes", 10 * MOST_ELECTRODES)
    columns = {
        f"{role}_{part}": Column(max(place(f"data_{role}_{part}", 2 + 2 * i + j), 0))
        for i, role in enumerate(ROLES)
        for j, part in enumerate(("cable", "elec"))
    }
    needed = list(columns)
    places = {
        ours: (place(f"data_{name}", 10 * (name == "res")), scale)
        for ours, (name, scale) in _VALUES.items()
    }
    columns |= {ours: Column(*own) for ours, own in places.items() if own[0] >= 0}

    def cells(line: str) -> list[str]:
        """A failed reading has a message in place of its values."""
        return _cells(line.partition("*")[0])

    table = parse_rows(source, _block(source, marks, "data"), cells, columns, needed, mark=".")
    stamps = (re.search(r"\b\d{8}_\d{6}\b", text.lines[n - 1]) for n in table["line"])
    table["time"] = [own[0] if own else "" for own in stamps]
    for role in ROLES:
        table[role] = on_strings(table.pop(f"{role}_cable"), table.pop(f"{role}_elec"))
    if "resistance" not in table:
        raise text.error("it has no column of resistances", marks["data_start"])
    table = table.assign(voltage=table["resistance"] * table.get("current", np.nan))
    if "deviation" in table:
        table["stacking_error"] = table.pop("deviation") / table["resistance"].abs()
    # The table lists every cable that the system has, used or not.
    labels = on_strings(listed["cable"], listed["id"])
    used = np.isin(labels, table[ROLES]) & ~listed["unreadable"].to_numpy()
    points, numbers = listed[["x", "y", "z"]].to_numpy(float)[used], labels[used]
    widths = [own for name, own in settings.items() if re.fullmatch(r"tw\d+", name)]
    survey = from_list(source, "mpt-das1", listed_as(points, numbers), with_mean_ip(table, widths))
    timing = np.nan_to_num([settings.get("tipdly", 0), sum(widths)]).clip(0, 1e9) / 1e3
    return replace(survey, polarisation=Polarisation(timing=(float(timing[0]), float(timing[1]))))
