"""BGS PRIME: .tab. Its electrodes are the addresses of its switches."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.electrode_lists import (
    from_list,
    highest_number,
    listed,
    without_positions,
)
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import (
    Column,
    Header,
    find_header,
    parse_rows,
    pick_columns,
    split,
)
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES

MOST_SKIPPED = 4
"""Unused addresses in a row. More are the end of one switch box and the start of the next."""
_COLUMNS: dict[str, dict[str, float]] = {
    **{
        role: {f"pt_{name}_no:": 1}
        for role, name in zip(ROLES, ("c1", "c2", "p1", "p2"), strict=True)
    },
    "resistance": {"pt_calc_res:": 1},
    "stacking_error": {"pt_calc_res_error:": 1e-3},
    "voltage": {"pt_meas_voltage_mean:": 1e-3},
    "current": {"pt_meas_current_mag:": 1e-3},
    "contact_resistance": {"pt_meas_contact_resistance:": 1},
    "ip": {"pt_calc_phase_mag:": 1},
}


def _header(text: Text) -> Header | None:
    return find_header(text, "pt_c1_no:", lambda names: {"pt_c1_no:", "pt_calc_res:"} <= set(names))


def recognise(text: Text) -> bool:
    return _header(text) is not None


def _closed_up(source: Source, table: pd.DataFrame) -> pd.DataFrame:
    highest_number(source, table)
    used = np.unique(table[ROLES][~table["unreadable"]].fillna(0))
    used, moved = used[used > 0], table.copy()
    gaps = np.diff(used) - 1
    for first, gap in zip(used[1:][gaps > MOST_SKIPPED], gaps[gaps > MOST_SKIPPED], strict=True):
        moved[ROLES] -= gap * (table[ROLES] >= first)
        now = moved[ROLES][table[ROLES] == first].max(axis=None)
        source.warn(
            f"the line is taken to go on at address {first:g}, which is electrode {now:g}",
            kind="a jump",
        )
    return moved


def read(source: Source) -> Survey:
    text, header = source.text, _header(source.text)
    assert header is not None
    columns = pick_columns(header, _COLUMNS)
    if missing := [role for role in ROLES if role not in columns]:
        raise text.error(f"its readings have no column for {missing[0].upper()}", header.line)
    for ours, name in (("time", "pt_time:"), ("code", "pt_error_code:")):
        if name in header.names:
            columns[ours] = Column(header.names.index(name), is_text=True)
    # Files get joined, with or without the second one's header.
    lines = enumerate(text.lines[header.line :], header.line + 1)
    rows = [n for n, line in lines if re.match(r'[\s"]*\d', line)]
    width = len([name for name in header.names if name])
    table = parse_rows(
        source, rows, lambda line: split(line, header.separator)[:width], columns, ["m", "n"], width
    )
    table[["a", "b"]] = table[["a", "b"]].ffill()
    if "code" in table:
        table["invalid"] = ~table.pop("code").str.fullmatch(r"(0x)?0*", case=False)
    if "ip" in table:  # A negative resistance turns the phase by half a cycle.
        table["ip"] = 1e3 * np.radians((table["ip"].clip(-1e6, 1e6) + 90) % 180 - 90)
    start = next(
        (n for n, line in enumerate(text.lines[: header.line], 1) if "no_of_electrodes:" in line), 0
    )
    cursor = Cursor(text, ("#",))
    cursor.line = start
    cursor.skip_captions()
    if start and cursor.line < header.line and not source.overrides.electrodes:
        points: list[list[float]] = []
        while len(cursor.peek()) == 4 and not cursor.at_caption() and len(points) < MOST_ELECTRODES:
            points.append(cursor.values("an electrode", 4))
        own = np.reshape(points, (-1, 4))
        survey = from_list(source, "prime", listed(own[:, 1:], own[:, 0]), table)
    else:
        survey = without_positions(source, "prime", _closed_up(source, table))
    return replace(survey, polarisation=Polarisation.of("mrad"))
