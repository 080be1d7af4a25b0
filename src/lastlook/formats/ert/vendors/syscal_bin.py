"""IRIS Syscal: the binary memory dump of Prosys, version 0x80000002."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray
from lastlook.errors import InputError
from lastlook.ert.survey import ROLES, Polarisation, Survey
from lastlook.formats.ert.build_survey import X_COLUMNS, from_positions, loop_resistance
from lastlook.formats.parsing.source import Source
from lastlook.limits import MOST_READINGS

HEADER, LENGTHS, DEVICES = 1029, (248, 280, 296, 304), (3, 4, 5, 8, 9, 11)
EXPORT = "export it from Prosys as text (CSV)"
STRAY_SHARE = 0.1
"""A run from another sequence is a stray if it is shorter than this share of the longest run."""
LONGEST_PAUSE = 3600.0
"""Seconds between two records of one run."""
_FIELDS = {
    "level": ("<i2", 2),
    "delay": ("<f4", 8),
    "has_positions": ("<i2", 12),
    "positions": ("<12f4", 16),
    "values": ("<6f4", 64),
    "widths": ("<20f4", 88),
    "windows": ("<20f4", 168),
    "number": ("<u2", 250),
    "name": ("S12", 252),
    "check": ("<f4", 276),
    "transmitter": ("<f4", 280),
    "day": ("<f8", 296),
}
_VALUES = {
    "self_potential": 1e-3,
    "voltage": 1e-3,
    "current": 1e-3,
    "apparent_resistivity": 1,
    "ip": 1,
    "stacking_error": 0.01,
}


def recognise(data: bytes) -> bool:
    return data[1:4] == b"\x00\x00\x80" and 0 < data[0] < 16


def _records(source: Source) -> Any:
    """Return the file's records as a structured array with those of ``_FIELDS`` that fit."""
    data, path = source.data, source.text.path
    if data[0] != 2 or (len(data) > 4 and data[4] not in DEVICES):
        raise InputError(f"this kind of Syscal binary file is not read; {EXPORT}", path)
    level = int.from_bytes(data[HEADER + 2 : HEADER + 4], "little")
    if level >= len(LENGTHS):
        raise InputError(f"its first record is of an unknown kind; {EXPORT}", path)
    count, rest = divmod(max(len(data) - HEADER, 0), length := LENGTHS[level])
    if count == 0:
        raise InputError("no readings follow the header; download it again", path)
    if count > MOST_READINGS:
        raise InputError(f"{count:,} readings; the limit is {MOST_READINGS:,}", path)
    fields = {name: field for name, field in _FIELDS.items() if field[1] < length}
    formats, offsets = zip(*fields.values(), strict=True)
    kind: Any = {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": length}
    records: Any = np.frombuffer(data, np.dtype(kind), count, HEADER)
    if (odd := (records["level"] != level) | (records["has_positions"] != 1)).any():
        cause = f"record {odd.argmax() + 1} is damaged, or of another kind"
        raise InputError(f"{cause}; {EXPORT}", path)
    if rest:
        source.ends_early(f"record {count + 1} is not whole", None)
    return records


def _restarts(counter: Any, days: FloatArray | None) -> BoolArray:
    """Return at which records a new run starts, by the meter's counter and its clock.

    The counter also skips where readings were deleted, so a step forward needs a break in time.
    """
    steps = np.diff(counter.astype(int), prepend=counter[0] - 1.0)
    pause = np.zeros(len(steps)) if days is None else 86_400 * np.diff(days, prepend=days[0])
    is_break = (pause < 0) | (pause > LONGEST_PAUSE)
    return np.asarray(((steps < 1) | ((steps > 1) & is_break)) & counter.any())


def _strays(source: Source, table: pd.DataFrame, names: pd.Series) -> pd.Series:
    """Return which records belong to other surveys that were in the meter's memory."""
    sizes = table.groupby("run")["run"].transform("size")
    main = sizes == sizes.max()
    quadrupoles = pd.MultiIndex.from_frame(table[X_COLUMNS])
    known = quadrupoles.isin(quadrupoles[main.to_numpy()])
    # A short run of the same sequence, or of its quadrupoles, is a repeat.
    foreign = ~names.isin(names[main]) & ~pd.Series(known).groupby(table["run"]).transform("all")
    first_or_last = table["run"].isin([table["run"].min(), table["run"].max()])
    stray = (sizes < STRAY_SHARE * sizes.max()) & (foreign | (first_or_last & (sizes < 4)))
    if stray.any():
        spans = table["line"][stray].groupby(table["run"]).agg(["min", "max"]).to_numpy().tolist()
        words = " and ".join(f"{a}" if a == b else f"{a} to {b}" for a, b in spans[:6])
        cause = f"records {words} are strays from other surveys in the meter"
        source.warn(f"{cause}, and are set aside")
    return pd.Series(stray)


def read(source: Source) -> Survey:
    records = _records(source)
    fields = records.dtype.names

    def numbers(name: str) -> Any:
        with np.errstate(invalid="ignore"):
            values = records[name].astype(float)
        return np.where(np.abs(values) < 1e30, values, np.nan)

    position_columns = [axis + role for axis in "xyz" for role in ROLES]
    table = pd.DataFrame(numbers("positions").round(3), columns=position_columns)
    table[list(_VALUES)] = numbers("values") * list(_VALUES.values())
    table[[f"ip_{i}" for i in range(1, 21)]] = numbers("windows")
    table = table.assign(line=np.arange(1, len(table) + 1), unreadable=False, run=0)
    if "number" in fields:
        names = pd.Series([name.split(b"\0")[0] for name in records["name"].tolist()])
        restarts = _restarts(records["number"], numbers("day") if "day" in fields else None)
        table["run"] = np.cumsum(restarts | (names != names.shift()))
        table["stray"] = _strays(source, table, names)
        table["contact_resistance"] = 1e3 * np.where(numbers("check") > 0, numbers("check"), np.nan)
    if "transmitter" in fields:
        loop = loop_resistance(numbers("transmitter"), table)
        table["contact_resistance"] = table["contact_resistance"].fillna(loop.where(loop > 0))
    if "day" in fields:
        days = pd.Series(numbers("day")).where(lambda day: day.between(1, 80_000))
        times = pd.Timestamp("1899-12-30") + pd.to_timedelta((86_400 * days).round(), "s")
        table["time"] = times.dt.strftime("%Y-%m-%d %H:%M:%S").fillna("")
    middle = len(table) // 2
    delay, widths = (np.nan_to_num(numbers(name)[middle]) / 1e3 for name in ("delay", "widths"))
    timing = round(float(delay), 6), round(float(widths.sum()), 6)
    survey = from_positions(source, "syscal-bin", table)
    return replace(survey, polarisation=Polarisation(timing=timing))
