"""BGS PRIME: .tab. Its electrodes are the addresses of its switches."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.build_survey import TERMINALS
from lastlook.formats.ert.electrode_lists import (
    from_list,
    highest_number,
    numbered,
    without_positions,
)
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Header, find_header, parse_rows, pick_columns, split
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.limits import MOST_ELECTRODES

MOST_SKIPPED = 4
"""The most unused addresses in a row. A longer gap is the step from one switch box to the next."""
_COLUMNS: dict[str, dict[str, float]] = {
    **{role: {f"pt_{name}_no:": 1} for role, name in TERMINALS.items()},
    "resistance": {"pt_calc_res:": 1},
    "stacking_error": {"pt_calc_res_error:": 1e-3},
    "voltage": {"pt_meas_voltage_mean:": 1e-3},
    "current": {"pt_meas_current_mag:": 1e-3},
    "contact_resistance": {"pt_meas_contact_resistance:": 1},
    "ip": {"pt_calc_phase_mag:": 1},
}


def recognise(text: Text) -> Header | None:
    return find_header(text, "pt_c1_no:", lambda names: {"pt_c1_no:", "pt_calc_res:"} <= set(names))


def _without_address_gaps(source: Source, table: pd.DataFrame) -> pd.DataFrame:
    """Renumber the electrodes so that the line continues across switch boxes."""
    highest_number(source, table)
    used = np.unique(table[ROLES][~table["unreadable"]].fillna(0))
    used, moved = used[used > 0], table.copy()
    gaps = np.diff(used) - 1
    for first, gap in zip(used[1:][gaps > MOST_SKIPPED], gaps[gaps > MOST_SKIPPED], strict=True):
        moved[ROLES] -= gap * (table[ROLES] >= first)
        now = moved[ROLES][table[ROLES] == first].max(axis=None)
        note = f"the line is taken to go on at address {first:g}, which is electrode {now:g}"
        source.warn(note, kind="a jump")
    return moved


def read(source: Source) -> Survey:
    text, header = source.text, recognise(source.text)
    assert header is not None
    columns = pick_columns(header, _COLUMNS, time="pt_time:", code="pt_error_code:")
    if missing := [role for role in ROLES if role not in columns]:
        raise text.error(f"its readings have no column for {missing[0].upper()}", header.line)
    # Files may have been joined, with or without the second one's header.
    rows = [n for n, line in text.numbered(header.line) if re.match(r'[\s"]*\d', line)]
    width = len([name for name in header.names if name])
    table = parse_rows(
        source, rows, lambda line: split(line, header.separator)[:width], columns, ["m", "n"], width
    )
    table[["a", "b"]] = table[["a", "b"]].ffill()
    if "code" in table:
        table["invalid"] = ~table.pop("code").str.fullmatch(r"(0x)?0*", case=False)
    if "ip" in table:  # A negative resistance turns the phase by half a cycle.
        table["ip"] = 1e3 * np.radians((table["ip"].clip(-1e6, 1e6) + 90) % 180 - 90)
    heading = enumerate(text.lines[: header.line], 1)
    start = next((n for n, line in heading if "no_of_electrodes:" in line), 0)
    cursor = Cursor(text, ("#",), after=start)
    cursor.skip_captions()
    if start and cursor.line < header.line and not source.overrides.electrodes:
        points: list[list[float]] = []
        while len(cursor.peek()) == 4 and not cursor.at_caption() and len(points) < MOST_ELECTRODES:
            points.append(cursor.values("an electrode", 4))
        survey = from_list(source, "prime", numbered(points), table)
    else:
        survey = without_positions(source, "prime", _without_address_gaps(source, table))
    return replace(survey, polarisation=Polarisation.of("mrad"))
