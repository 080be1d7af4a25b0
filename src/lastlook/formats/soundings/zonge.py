"""Zonge's TEMAVG file in its legacy layout. Its times count from the end of the ramp."""

import math
import re
import statistics
from dataclasses import replace
from functools import partial

import pandas as pd

from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.numbers import number, quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Header, find_header, parse_rows, pick_columns
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.formats.soundings.build_tdem import (
    HeaderError,
    loop_corners,
    transient_sounding,
    turns_of,
)
from lastlook.gps.frames import FOOT
from lastlook.layered.sounding import Sounding
from lastlook.limits import MOST_SOUNDINGS
from lastlook.tdem.system import Layout, System

_KEY = re.compile(r"\$\s*TEM:\s*(\w+)\s*=\s*(.*)")
_COLUMNS: dict[str, dict[str, float]] = {
    "skip": {"skp": 1},
    "station": {"station": 1},
    "frequency": {"freq": 1},
    "current": {"amps": 1},
    "time": {"time": 1e-3},
    "voltage": {"magnitude": 1e-6},
    "percent": {"%mag": 1},
}
_FACTORS = {"us": 1e-6, "ms": 1e-3, "m": 1.0, "ft": FOOT, "m^2": 1.0, "m2": 1.0, "ft^2": FOOT**2}


def recognise(text: Text) -> Header | None:
    return find_header(text, "Magnitude", lambda names: {"station", "win", "time"} <= set(names))


def _quantity(keys: dict[str, str], name: str) -> float:
    """Return a key's value in SI units, or NaN if it is absent."""
    words = re.split(r'[\s;"]+', keys.get(name, "").strip(' \t,;"').replace(",", "."))
    if len(words) > 1 and words[1].lower() not in _FACTORS:
        raise HeaderError(f"unknown units {quoted(words[1])} of {name}")
    usual = 1e-6 if name == "txramp" else 1.0
    return number(words[0]) * (_FACTORS[words[1].lower()] if len(words) > 1 else usual)


def _system(keys: dict[str, str], given: HeaderOverrides) -> tuple[System, float]:
    """Return the system, and the factor from the file's V/A to V/(A m2)."""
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


def _moments(
    stated: tuple[System, float] | HeaderError, parts: list[pd.DataFrame]
) -> list[tuple[System, float]]:
    """Return the header's system for each table of gates, with its frequency and current."""
    if isinstance(stated, HeaderError):
        raise stated
    system, factor = replace(stated[0], ramp_on=stated[0].ramp), stated[1]
    firsts = (part[["frequency", "current"]].iloc[0] for part in parts)
    return [(replace(system, frequency=hz or None, current=amps), factor) for hz, amps in firsts]


def read(source: Source) -> list[Sounding]:
    text, header = source.text.lines, recognise(source.text)
    assert header
    keys = {key[1].lower(): key[2] for line in text if (key := _KEY.search(line))}
    cursor = Cursor(source.text, ("\\", "$"), after=header.line)
    columns = pick_columns(header, _COLUMNS, component="cmp")
    rows = [n for n in cursor.remaining_lines() if text[n - 1] != text[header.line - 1]]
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
    kept = ["line", "time", "voltage", "stated_error", "invalid", "unreadable"]
    for station, gates in stations:
        parts = [part for _, part in gates.groupby("frequency", sort=False)]
        sounding = transient_sounding(
            source.fresh() if soundings else source,
            [part[kept] for part in parts],
            partial(_moments, stated, parts),
            name=f"station {station:g}",
            format="zonge-avg",
            along=station,
        )
        soundings.append(sounding)
    if not soundings:
        raise source.text.error("no row is of the vertical field, Hz", header.line)
    return soundings
