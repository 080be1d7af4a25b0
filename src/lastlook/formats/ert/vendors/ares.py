"""GF Instruments ARES: .2dm. Its electrodes count from 0."""

import re
from dataclasses import replace

from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.build_survey import TERMINALS, loop_resistance
from lastlook.formats.ert.electrode_lists import (
    evenly,
    from_list,
    highest_number,
    listed,
    with_mean_ip,
)
from lastlook.formats.parsing.numbers import unsigned_numbers
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import (
    Header,
    find_header,
    is_blank,
    parse_rows,
    pick_columns,
    split,
)
from lastlook.formats.parsing.text import Text

_COLUMNS: dict[str, dict[str, float]] = {
    **{role: {f"{name}[el]": 1} for role, name in TERMINALS.items()},
    "current": {"i[ma]": 1e-3},
    "voltage": {"u[mv]": 1e-3},
    "transmitter": {"uout[v]": 1},
    "self_potential": {"ep[mv]": 1e-3},
    "apparent_resistivity": {"appres[ohmm]": 1},
    "stacking_error": {"st-dev[%]": 0.01},
    **{f"ip_{i}": {f"ip{i}[%]": 10} for i in range(1, 21)},
}


def recognise(text: Text) -> Header | None:
    return find_header(text, r"c1\[el\]", lambda names: {"c1[el]", "p1[el]"} <= set(names))


def _stated(heading: str, label: str) -> list[float]:
    """Return the numbers that follow ``label`` in the file's heading."""
    found = re.search(rf"{label}:(.*)", heading, re.IGNORECASE)
    return unsigned_numbers(found[1]) if found else []


def read(source: Source) -> Survey:
    text, header = source.text, recognise(source.text)
    assert header is not None
    heading, columns = "\n".join(text.lines[: header.line]), pick_columns(header, _COLUMNS)
    spacing = next(iter(_stated(heading, "Electrode distance")), 0)
    if not 0 < spacing < 1e4:
        raise text.error("its header has no plausible 'Electrode distance'", header.line)
    needed = [*ROLES, "current", "voltage"]
    if missing := [name for name in needed if name not in columns]:
        raise text.error(f"its readings have no column for {missing[0]}", header.line)
    least = max(columns[name].place for name in ("current", "voltage")) + 2

    def cells(line: str) -> list[str]:
        row = split(line, header.separator)
        # 14*1 is a group of electrodes that act as number 14.
        row[:4] = [
            "-1" if cell.strip().lower() in ("inf", "-") else cell.partition("*")[0]
            for cell in row[:4]
        ]
        if "too low current" in line.lower():
            row = row[:4] + ["0"] * least
        return (row + [""] * len(header.names))[: len(header.names)] if len(row) >= least else row

    rows = [n for n, line in text.numbered(header.line) if not is_blank(line)]
    table = parse_rows(source, rows, cells, columns, needed, len(header.names))
    table[ROLES] += 1
    if "transmitter" in table:
        table["contact_resistance"] = loop_resistance(table.pop("transmitter"), table)
    widths = _stated(heading, "IP windows")
    electrodes = listed(evenly(highest_number(source, table), spacing))
    survey = from_list(source, "ares-2dm", electrodes, with_mean_ip(table, widths))
    return replace(survey, polarisation=Polarisation(timing=(0.0, sum(widths) / 1e3)))
