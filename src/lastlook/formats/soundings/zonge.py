"""Zonge's TEMAVG file in its legacy layout. Its times count from the end of the ramp."""

import math
import re
import statistics
from dataclasses import replace

import pandas as pd

from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.numbers import number, quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, Header, find_header, parse_rows
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.formats.soundings.build_tdem import (
    HeaderError,
    loop_corners,
    transient_sounding,
    turns_of,
)
from lastlook.layered.sounding import Sounding
from lastlook.limits import MOST_SOUNDINGS
from lastlook.tdem.system import Layout, System

_KEY = re.compile(r"\$\s*TEM:\s*(\w+)\s*=\s*(.*)")
_COLUMNS = {
    "skip": ("skp", 1),
    "station": ("station", 1),
    "frequency": ("freq", 1),
    "current": ("amps", 1),
    "time": ("time", 1e-3),
    "voltage": ("magnitude", 1e-6),
    "percent": ("%mag", 1),
}
_FACTORS = {
    "us": 1e-6,
    "ms": 1e-3,
    "m": 1.0,
    "ft": 0.3048,
    "m^2": 1.0,
    "m2": 1.0,
    "ft^2": 0.3048**2,
}


def _header(text: Text) -> Header | None:
    return find_header(text, "Magnitude", lambda names: {"station", "win", "time"} <= set(names))


def recognise(text: Text) -> bool:
    return _header(text) is not None


def _quantity(keys: dict[str, str], name: str) -> float:
    words = re.split(r'[\s;"]+', keys.get(name, "").strip(' \t,;"').replace(",", "."))
    if len(words) > 1 and words[1].lower() not in _FACTORS:
        raise HeaderError(f"unknown units {quoted(words[1])} of {name}")
    usual = 1e-6 if name == "txramp" else 1.0
    return number(words[0]) * (_FACTORS[words[1].lower()] if len(words) > 1 else usual)


def _system(keys: dict[str, str], given: HeaderOverrides) -> tuple[System, float]:
    corners = loop_corners(given, _quantity(keys, "txdx"), _quantity(keys, "txdy"))
    turns = 1 if given.loop else turns_of(_quantity(keys, "txarea") / Layout(corners).area)
    array = keys.get("array", "in loop").lower()
    if not re.search("in.?loop|central|coincident", array):
        raise HeaderError(f"the file does not place the receivers of the array {quoted(array)}")
    if not (area := _quantity(keys, "rxarea")) > 0:
        raise HeaderError("the receiver's area, RXarea, is not stated")
    layout = Layout(corners, turns, receiver_loop=corners if "coincident" in array else None)
    ramp = _quantity(keys, "txramp") if given.ramp is None else given.ramp
    return System(layout, 0 if math.isnan(ramp) else ramp), 1 / area


def read(source: Source) -> list[Sounding]:
    text, header = source.text.lines, _header(source.text)
    assert header
    keys = {key[1].lower(): key[2] for line in text if (key := _KEY.search(line))}
    cursor = Cursor(source.text, ("\\", "$"))
    columns = {
        ours: Column(header.names.index(name), scale)
        for ours, (name, scale) in _COLUMNS.items()
        if name in header.names
    }
    if "cmp" in header.names:
        columns["component"] = Column(header.names.index("cmp"), is_text=True)
    rows = [n for n in range(header.line + 1, len(text) + 1) if cursor.cells(text[n - 1])]
    rows = [n for n in rows if text[n - 1] != text[header.line - 1]]
    width = statistics.median_high([len(cursor.cells(text[n - 1])) for n in rows[:50]] or [0])
    table = parse_rows(source, rows, cursor.cells, columns, ["time", "voltage"], width, cursor.mark)
    table["component"] = table.get("component", "Hz")
    table = table.reindex(columns=list(dict.fromkeys([*table, *_COLUMNS])))
    # A damaged row stays with the sounding that it stands in.
    table["component"] = table["component"].where(table["component"] != "")
    for name in ("station", "frequency", "component"):
        table[name] = table[name].ffill().bfill().fillna("Hz" if name == "component" else 0)
    if (other := table["component"].str.lower() != "hz").any():
        source.warn(f"{other.sum():,} rows are not of the vertical field, and were passed over")
    try:
        stated: tuple[System, float] | HeaderError = _system(keys, source.overrides)
    except HeaderError as error:
        stated = error
    table["time"] += 0 if isinstance(stated, HeaderError) else stated[0].ramp
    table["stated_error"] = (table["voltage"] * table["percent"] / 100).where(table["percent"] > 0)
    table["invalid"] = table["skip"] < 2
    stations = table[~other].groupby("station", sort=False)
    source.limit(len(stations), header.line, "soundings", MOST_SOUNDINGS)
    soundings: list[Sounding] = []
    for station, own in stations:
        parts = [part for _, part in own.groupby("frequency", sort=False)]

        def moments(parts: list[pd.DataFrame] = parts) -> list[tuple[System, float]]:
            if isinstance(stated, HeaderError):
                raise stated
            firsts = (part[["frequency", "current"]].iloc[0] for part in parts)
            return [
                (
                    replace(
                        stated[0], frequency=hertz or None, ramp_on=stated[0].ramp, current=amperes
                    ),
                    stated[1],
                )
                for hertz, amperes in firsts
            ]

        kept = ["line", "time", "voltage", "stated_error", "invalid", "unreadable"]
        soundings.append(
            transient_sounding(
                source.fresh() if soundings else source,
                [part[kept] for part in parts],
                moments,
                name=f"station {station:g}",
                format="zonge-avg",
                along=station,
            )
        )
    if not soundings:
        raise source.text.error("no row is of the vertical field, Hz", header.line)
    return soundings
