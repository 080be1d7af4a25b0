"""AGI SuperSting and MiniSting: .stg files."""

import re
from dataclasses import replace

from lastlook.ert.survey import Polarisation, Survey
from lastlook.formats.ert.build_survey import POSITION_COLUMNS, from_positions
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import SEPARATORS, Column, is_blank, parse_rows, split
from lastlook.formats.parsing.text import Text
from lastlook.gps.frames import FOOT

FIELDS = 21
IP_SLOTS = 6
_ROW = re.compile(r'[\s"]*\d+[\s"]*[,;\t|]')


def recognise(text: Text) -> bool:
    return any("advanced geosciences" in line.lower() for line in text.lines[:10])


def read(source: Source) -> Survey:
    text = source.text
    start = next((i for i, line in enumerate(text.lines) if _ROW.match(line)), len(text.lines))
    heading = "\n".join(text.lines[:start])
    lines = [i for i, line in text.numbered(start) if not is_blank(line)]
    announced = re.search(r"records:\s*(\d{1,12})", heading, re.IGNORECASE)
    if announced:
        source.limit(int(announced[1]), heading[: announced.start()].count("\n") + 1)
    if not lines:
        raise text.error("no readings follow the header", len(text.lines))
    separator = max(SEPARATORS[:-1], key=text.lines[start].count)

    def cells(line: str) -> list[str]:
        row = split(line, separator)
        if len(row) < FIELDS:
            return row
        has_ip = len(row) >= 31 and row[FIELDS].strip().upper().startswith("IP")
        ip = row[FIELDS:31] if has_ip else [""] * 10
        return [*row[:FIELDS], *ip, f"{row[2].strip()} {row[3].strip()}"]

    length = length_unit(text, heading)
    columns = {
        "resistance": Column(4),
        "stacking_error": Column(5, 1e-3),
        "current": Column(6, 1e-3),
        "apparent_resistivity": Column(7, length),
        "run": Column(8, is_text=True),
        **{name: Column(9 + i, length) for i, name in enumerate(POSITION_COLUMNS)},
        "slot": Column(22, 1e-3),
        **{f"ip_{i + 1}": Column(24 + i, 1e3) for i in range(IP_SLOTS)},
        "ip": Column(30, 1e3),
        "time": Column(31, is_text=True),
    }
    table = parse_rows(source, lines, cells, columns, ["resistance", *POSITION_COLUMNS], width=32)
    if announced:
        source.expect(int(announced[1]), len(lines), lines[-1])
    table["voltage"] = table["resistance"] * table["current"]
    slot = float(table.pop("slot").fillna(0).max())
    survey = from_positions(source, "agi-stg", table)
    return replace(survey, polarisation=Polarisation(unit="msec", timing=(0, IP_SLOTS * slot)))


def length_unit(text: Text, heading: str) -> float:
    """Return the file's unit of length, in metres."""
    stated = re.search(r"units?:\s*([a-z]+)", heading, re.IGNORECASE)
    if stated is None or stated[1].lower().startswith("m"):
        return 1.0
    if stated[1].lower().startswith("f"):
        return FOOT
    line = heading[: stated.start()].count("\n") + 1
    raise text.error(f"the unit {quoted(stated[1])} is neither meter nor feet", line)
