"""ABEM's Lund system: the .ohm of its acquisition program, and the .amp of a SAS 4000."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.ert.survey import Survey
from lastlook.formats.ert.build_survey import POSITION_COLUMNS, X_COLUMNS, from_positions
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, Header, find_header, parse_rows, pick_columns
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor

_PROTOCOL = re.compile(r"\S\.(org|up|dwn)\W*$", re.IGNORECASE)
GRID = 12
"""The array code of a 3-D grid."""
_AMP: dict[str, dict[str, float]] = {
    **{name: {f"{name[1]}({name[0]})": 1} for name in POSITION_COLUMNS},
    **{name: {name: 1} for name in ("tx", "rx", "dx")},
    "current": {"i(ma)": 1e-3},
    "voltage": {"voltage(v)": 1},
    "resistance": {"res.(ohm)": 1, "resistance(ohm)": 1},
    "apparent_resistivity": {"app.r.(ohmm)": 1},
    "stacking_error": {"error(%)": 0.01},
}


def _amp_header(text: Text) -> Header | None:
    if not any("rows header/data" in line.lower() for line in text.lines[:30]):
        return None
    return find_header(text, r"\bno\.", lambda names: "no." in names and "time" in names)


def recognise(text: Text) -> bool:
    is_ohm = any(re.search(r"(?i)first\Wstation\Wcoordinate", line) for line in text.lines[:8])
    return is_ohm or bool(_amp_header(text))


def _read_amp(source: Source, header: Header) -> Survey:
    text, cursor = source.text, Cursor(source.text, after=header.line)
    header = replace(header, names=[name for name in header.names if name])
    columns = pick_columns(header, _AMP)
    needed = ["tx", "rx", "dx"] if "tx" in columns else X_COLUMNS
    rows, table = cursor.remaining_lines(least_cells=5), None
    if set(needed) <= columns.keys():
        table = parse_rows(source, rows, cursor.cells, columns, needed, mark=cursor.mark)
    if table is None or table["unreadable"].all():
        cause = (
            "this .amp file gives no positions. Convert the .s4k to a RES2DINV .dat, "
            "with its protocol and cable files"
        )
        raise text.error(cause, header.line + 1)
    if "tx" in table:
        heading = "\n".join(text.lines[: header.line])
        stated = re.search(r"(?i)smallest electrode spacing:\s*(\d{1,5}(?:[.,]\d+)?)", heading)
        tx, rx, dx = (table.pop(name) for name in needed)
        spacing = float(stated[1].replace(",", ".")) if stated else 1.0
        table[X_COLUMNS] = spacing * np.column_stack([tx, tx + dx, tx + rx, tx + rx + dx])
    return from_positions(source, "abem-amp", table)


def read(source: Source) -> Survey:
    text = source.text
    if header := _amp_header(text):
        return _read_amp(source, header)
    cursor, tables = Cursor(text, ("{",), inline="{"), []
    short_lines = ((n, line) for n, line in text.numbered() if len(line) < 200)
    starts = [n for n, line in short_lines if _PROTOCOL.search(line.partition("{")[0])]
    if not starts:
        raise text.error("no protocol of readings follows the header", len(text.lines))
    source.limit(len(starts), starts[0], "protocols", 500)
    if cursor.cells(text.lines[starts[0] - 2])[-1:] == [str(GRID)]:
        cause = "a 3-D grid is not read from this format; convert it to RES3DINV"
        raise text.error(cause, starts[0] - 1)
    for run, start in enumerate(starts):
        cursor.line = start
        count, is_resistance = cursor.values("the count of readings, and their kind", 2)[:2]
        source.limit(int(count), cursor.line)
        station = cursor.values("the station's coordinate")[0]
        cursor.take("the date")
        rows = cursor.rows(int(count), least_cells=5)
        source.expect(int(count), len(rows), cursor.line)
        names = [*X_COLUMNS, "resistance" if is_resistance else "apparent_resistivity"]
        columns = {name: Column(i) for i, name in enumerate(names)}
        columns["stacking_error"] = Column(5, 0.01)
        if rows:
            table = parse_rows(source, rows, cursor.cells, columns, names, mark=cursor.mark)
            table[X_COLUMNS] += np.clip(station, -1e7, 1e7)
            tables.append(table.assign(run=run))
    if not tables:
        raise text.error("no readings follow the header", len(text.lines))
    return from_positions(source, "abem-lund", pd.concat(tables, ignore_index=True))
