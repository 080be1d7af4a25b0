"""IRIS Syscal: text exports of Prosys II and III. The user picks the columns, so names are used."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.build_survey import X_COLUMNS, from_positions
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Header, find_header, pick_columns, read_table
from lastlook.formats.parsing.text import Text

_DATE_AND_TIME = re.compile(r"(\d[./-]\d+) +(\d+:\d[\d:]*)( +[AP]M\b)?", re.IGNORECASE)
WINDOWS = range(1, 21)
_COLUMNS: dict[str, dict[str, float]] = {
    **{
        axis + role: dict.fromkeys((f"spa.{4 * i + j + 1}", f"{axis}{role}(m)", axis + role), 1.0)
        for i, axis in enumerate("xyz")
        for j, role in enumerate(ROLES)
    },
    "apparent_resistivity": {"rho": 1, "rho(ohm.m)": 1},
    "voltage": {"vp": 1e-3, "vp(mv)": 1e-3, "vmn(mv)": 1e-3, "vmn": 1e-3, "vmn(v)": 1},
    "current": {"in": 1e-3, "in(ma)": 1e-3, "iab(ma)": 1e-3, "iab": 1e-3, "iab(a)": 1},
    "stacking_error": {"dev.": 0.01, "dev": 0.01, "dev.(%)": 0.01, "dev.rho(%)": 0.01},
    "other_deviation": {"dev.m": 0.01},
    "self_potential": {"sp": 1e-3, "sp(mv)": 1e-3},
    "transmitter": {"vab": 1, "vab(v)": 1},
    "contact_resistance": {"rs-check": 1e3, "rs-check(kohm)": 1e3},
    "loop_resistance": {"rab": 1e3, "rab(kohm)": 1e3},
    "overload": {"overload": 1},
    "ip": {"m": 1, "m(mv/v)": 1},
    "delay": {"mdly": 1e-3, "mdly(mv/v)": 1e-3, "mdly(ms)": 1e-3},
    **{f"ip_{i}": {f"m{i}": 1, f"m{i}(mv/v)": 1} for i in WINDOWS},
    **{f"width_{i}": {f"tm{i}": 1e-3, f"tm{i}(ms)": 1e-3} for i in WINDOWS},
}
_PROSYS_ONLY = {"el-array", "dev.", "dev.rho(%)", "dev.m", "m(mv/v)", "rs-check", "rs-check(kohm)"}


def recognise(text: Text) -> Header | None:
    def fits(names: list[str]) -> bool:
        # Typed tables have an xA too, but not the other names of Prosys.
        found = set(names)
        measured = all(found & _COLUMNS[name].keys() for name in ("voltage", "current"))
        is_prosys = measured or bool(found & _PROSYS_ONLY)
        return "spa.1" in found or (bool(found & {"xa", "xa(m)"}) and is_prosys)

    return find_header(text, r"spa\.1|\bxa\b", fits)


def read(source: Source) -> Survey:
    header = recognise(source.text)
    assert header is not None
    columns = pick_columns(header, _COLUMNS, run="name", time="date")
    measured = {"voltage", "current"} <= columns.keys()
    needed = [*X_COLUMNS, *(["voltage", "current"] if measured else ["apparent_resistivity"])]
    if missing := [name for name in needed if name not in columns]:
        raise source.text.error(
            f"this Syscal export has no column for {', '.join(missing)}; export it again from "
            "Prosys with the spacings, Vp and In",
            header.line,
        )
    cells_of = partial(_split_on_blanks, names=header.names) if header.separator == " " else None
    table = read_table(source, header, columns, needed, cells_of=cells_of)

    polarisation = _polarisation(table)
    if "other_deviation" in table and not table.get("stacking_error", pd.Series([0])).any():
        # Prosys III has been seen to write the two deviations under each other's names.
        table["stacking_error"] = table["other_deviation"]
    table["contact_resistance"] = _contact_resistance(table)
    used_up = ["other_deviation", "transmitter", "loop_resistance", "delay"]
    table = table.drop(columns=used_up + [f"width_{i}" for i in WINDOWS], errors="ignore")
    return replace(from_positions(source, "syscal-csv", table), polarisation=polarisation)


def _split_on_blanks(line: str, names: list[str]) -> list[str]:
    """Split on blanks, keeping the words of the array's name and of the date together."""
    line = _DATE_AND_TIME.sub(lambda found: "\x1a".join(found[0].split()), line)
    cells = [cell.replace("\x1a", " ") for cell in line.split()]
    if names[0] == "el-array":
        words = next((i for i, cell in enumerate(cells) if re.match(r"-?\d", cell)), 0)
        cells[:words] = [" ".join(cells[:words])]
    if "name" in names and len(cells) == len(names) - 1:
        cells.insert(names.index("name"), "")
    return cells


def _contact_resistance(table: pd.DataFrame) -> pd.Series:
    """Return the Rs-check if it ran, else Vab / I, and last the less reliable Rab column."""
    names = ["contact_resistance", "transmitter", "current", "loop_resistance"]
    known = table.reindex(columns=names)
    known = known.where(known > 0)
    loop = known["transmitter"] / known["current"]
    return known["contact_resistance"].fillna(loop).fillna(known["loop_resistance"])


def _polarisation(table: pd.DataFrame) -> Polarisation:
    timing = table.reindex(columns=["delay", *(f"width_{i}" for i in WINDOWS)]).fillna(0).max()
    return Polarisation(timing=(float(timing.iloc[0]), float(np.round(timing.iloc[1:].sum(), 6))))
