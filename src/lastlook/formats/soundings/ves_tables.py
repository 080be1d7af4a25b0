"""Tables of resistivity soundings, as crews type them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import (
    Column,
    Header,
    find_header,
    is_blank,
    parse_rows,
    read_table,
    split,
)
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.formats.soundings import usf_header
from lastlook.layered.sounding import Sounding
from lastlook.limits import MOST_GATES, MOST_SOUNDINGS
from lastlook.ves.forward import geometric_factor
from lastlook.ves.sounding import PLACES, ResistivitySounding, symmetric

_NAMES = {
    "half_ab": r"(ab|l)[/_]?2|half_?ab",
    "half_mn": r"(mn|l)[/_]?2|half_?mn",
    "ab": "ab",
    "mn": "mn",
    "wenner": "a|spacing",
    **{name: f"{name}|{name[1]}_?x|x_{name[1]}" for name in PLACES},
    "listed": r"(app(arent)?[._]?)?(res(istivity)?|rho|ro|\u03c1)[._]?(a|app)?\.?|ra|pa",
    "voltage": r"[du\u03b4]?v|u|voltage",
    "current": "i|current",
    "resistance": r"r|v/i|resistance",
    "stacking_error": "stacking_error",
    "rejected": "rejected",
    "kept": "kept",
}
_WORDS = ("sounding", "location", "epsg", "station")
_OTHERS = re.compile(
    r"k|n|no\.?|nr\.?|#|row|index|point|sp|err.*|std.*|ip|m|time|date|remarks?|notes?|comments?|"
)
_UNITS = {"mv": 1e-3, "ma": 1e-3, "uv": 1e-6, "\u03bcv": 1e-6, "ft": 0.3048}


SHORTEST_MN = 0.02
"""Metres. Under this, an unnamed column holds something else."""


def _columns(names: list[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for place, name in enumerate(names):
        bare, unit = re.findall(r"([^([]*)[([]?([^)\]]*)", name)[0]
        ours = next(
            (k for k, v in _NAMES.items() if k not in columns and re.fullmatch(v, bare)), None
        )
        if ours:
            columns[ours] = Column(place, _UNITS.get(unit, 1.0))
        elif bare in _WORDS:
            columns[bare] = Column(place, is_text=True)
    return columns


def _fits(names: list[str]) -> bool:
    found = _columns(names).keys()
    if {"a", "b", "m", "n"} <= set(names):
        return False
    valued = bool(found & {"listed", "resistance", "voltage"})
    wenner = "wenner" in found and valued and len([name for name in names if name]) <= 6
    return len(names) > 1 and (
        "half_ab" in found or found >= {"ab", "mn"} or wenner or (found >= set(PLACES) and valued)
    )


def _header(text: Text) -> Header | None:
    head = replace(text, lines=text.lines[:40])
    return find_header(head, r"[a-z\u03c1]", _fits)


def is_named(text: Text) -> bool:
    """Return whether the header names both AB/2 and MN/2, as only a sounding's does."""
    header = _header(text)
    return header is not None and {"half_ab", "half_mn"} <= _columns(header.names).keys()


def _bare_rows(text: Text) -> tuple[Cursor, list[int], int] | None:
    """Three or five columns of numbers under any title, in the shape of a sounding."""
    cursor = Cursor(text, ("#", "%", "!"))
    if len(text.lines) > MOST_GATES * 10:
        return None
    cursor.skip_captions()
    rows = cursor.remaining_lines()
    cells = [[number(c, cursor.mark) for c in cursor.cells(text.lines[n - 1])] for n in rows[:60]]
    width = len(cells[0]) if cells else 0
    values = np.array([row for row in cells if len(row) == width and np.isfinite(row).all()])
    if width not in (3, 5) or len(values) < max(4, 0.8 * len(cells)) or np.abs(values).max() > 1e7:
        return None
    if width == 5:
        a, b, m, n = values[:, :4].T
        is_one = np.mean(np.isclose(a + b, m + n) & (np.abs(b - a) > np.abs(n - m))) > 0.8
    else:
        large, small = values[:, :2].max(axis=1), values[:, :2].min(axis=1)
        grows = np.mean(np.diff(large) >= 0) > 0.8 and large.max() > 4 * large.min()
        is_one = grows and small.min() > SHORTEST_MN and np.mean(small < 0.51 * large) > 0.9
        is_one = is_one and np.mean(np.diff(small) >= 0) > 0.9 and np.median(values[:, 2]) > 0
    return (cursor, rows, width) if is_one else None


def recognise(text: Text) -> bool:
    return _header(text) is not None or _bare_rows(text) is not None


def _table(source: Source) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the table, and the file's name for each column that holds a separate sounding."""
    text = source.text
    if (header := _header(text)) is None:
        bare = _bare_rows(text)
        assert bare
        cursor, rows, width = bare
        names = ["half_ab", "half_mn", "listed"] if width == 3 else [*PLACES, "listed"]
        columns = {name: Column(place) for place, name in enumerate(names)}
        return parse_rows(source, rows, cursor.cells, columns, names, width, cursor.mark), {}
    columns, curves = _columns(header.names), {}
    if not columns.keys() & {"listed", "resistance", "voltage"}:
        written = split(re.sub(r" \(", "(", text.lines[header.line - 1]), header.separator)
        taken = {column.place for column in columns.values()}
        for place, name in enumerate(header.names):
            if place not in taken and not _OTHERS.fullmatch(name):
                curves[f"curve {place}"] = written[place].strip(' "')
                columns[f"curve {place}"] = Column(place)
        if not curves:
            raise text.error("no column holds an apparent resistivity, or V and I", header.line)
    needed = [name for name in ("half_ab", "ab", "wenner", *PLACES) if name in columns][:4]
    needed = PLACES if set(PLACES) <= columns.keys() else needed[:1]
    if all(map(is_blank, text.lines[header.line :])):
        raise text.error("no readings follow the header", header.line)
    return read_table(source, header, columns, needed), curves


def _places(source: Source, table: pd.DataFrame) -> pd.DataFrame:
    if not set(PLACES) <= set(table):
        if "half_ab" in table or "ab" in table:
            large = table["half_ab"] if "half_ab" in table else table["ab"] / 2
            small = table["half_mn"] if "half_mn" in table else table.get("mn", large / 50) / 2
            if "half_mn" not in table and "mn" not in table:
                source.warn("MN is not stated, and is taken to be very short")
            elif (small > large).mean() > 0.5:
                large, small = small, large
                source.warn("the first two columns are exchanged; the smaller is taken as MN/2")
            small = small.ffill()  # Crews write MN/2 only where it changes.
        else:
            large, small = 1.5 * table["wenner"], 0.5 * table["wenner"]
        table[PLACES] = symmetric(large.to_numpy(float), small.to_numpy(float))
    places = table[PLACES]
    table[PLACES] = places.where((places.abs() < 1e8) | np.isinf(places))
    return table


def _with_resistivity(table: pd.DataFrame) -> pd.DataFrame:
    """Add the apparent resistivity: the listed one, unless V and I contradict it."""
    stated = table.reindex(columns=["listed", "voltage", "current", "resistance"])
    raw = (stated["voltage"] / stated["current"].where(stated["current"] != 0)).fillna(
        stated["resistance"]
    )
    computed = raw * geometric_factor(table[PLACES].to_numpy(float))
    ratio = (stated["listed"] / computed.where(computed != 0)).dropna()
    if len(ratio) and not 0.9 < ratio.median() < 1.1:  # V and I are in units that are not stated.
        computed *= np.nan
    agree = (stated["listed"] - computed).abs() <= 0.02 * computed.abs()
    value = stated["listed"].where(agree | computed.isna(), computed)
    return table.assign(
        apparent_resistivity=value.where(
            (value.abs() < 1e12) & ~value.abs().between(0, 1e-9, "right")
        )
    )


def read(source: Source) -> list[Sounding]:
    table, curves = _table(source)
    table, stem = _places(source, table), source.text.path.stem
    centres = ((table["xm"] + table["xn"]) / 2).where(np.isfinite(table["xm"] + table["xn"]))
    symmetrical = np.isclose(table["xa"] + table["xb"], 2 * centres).mean() > 0.8
    centres = (centres.round(2) if symmetrical else centres * 0).ffill().bfill().fillna(0)
    parts: list[tuple[str, pd.DataFrame]]
    if curves:
        parts = [
            (name, table.assign(listed=table[key]).dropna(subset="listed"))
            for key, name in curves.items()
        ]
        parts = [(stem if len(parts) == 1 else name, part) for name, part in parts if len(part)]
    elif "sounding" in table:
        names = table["sounding"].where(table["sounding"] != "").ffill().fillna(stem)
        parts = [
            (str(name).removeprefix("'"), part) for name, part in table.groupby(names, sort=False)
        ]
    else:
        # A mistyped place gives a centre of its own, which is no new sounding.
        usual = centres.where(centres.map(centres.value_counts()) > 1).ffill().bfill().fillna(0)
        several = usual.nunique() > 1
        parts = [
            (f"{stem} at {at:g} m" if several else stem, part)
            for at, part in table.groupby(usual, sort=False)
        ]
    if not parts:
        raise source.text.error("no column holds a reading")
    source.limit(len(parts), 1, "soundings", MOST_SOUNDINGS)
    kept = ["line", *PLACES, "apparent_resistivity", "listed", "voltage", "current"]
    kept += ["stacking_error", "kept", "rejected", "unreadable"]
    soundings: list[Sounding] = []
    for name, part in parts:
        source.limit(len(part), int(part["line"].iat[0]), "readings in a sounding", MOST_GATES)
        keys = {
            word.upper(): part[word].iat[0].removeprefix("'") for word in _WORDS if word in part
        }
        centre = float(centres[part.index].median()) if centres.any() else np.nan
        readings = _with_resistivity(part).filter(kept).reset_index(drop=True)
        soundings.append(
            ResistivitySounding(
                name=name,
                format="ves-table",
                readings=readings.assign(
                    row=np.arange(1, len(part) + 1), file=source.text.path.name
                ),
                place=usf_header.place_in(keys),
                along=usf_header.value(keys, "STATION", centre),
                warnings=() if soundings else source.warnings,
                sources=(source.text.path,),
            )
        )
    return soundings
