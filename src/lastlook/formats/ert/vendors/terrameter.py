"""ABEM Terrameter LS: the text export, a table between the settings and the measurement log."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.ert.survey import ROLES, Polarisation, Survey, ip_windows
from lastlook.formats.ert.build_survey import X_COLUMNS, from_positions
from lastlook.formats.parsing.numbers import unsigned_numbers
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Header, find_header, pick_columns, read_table
from lastlook.formats.parsing.text import Text

_COLUMNS: dict[str, dict[str, float]] = {
    **{axis + role: {f"{role}({axis})": 1} for axis in "xyz" for role in ROLES},
    "resistance": {"r(ohm)": 1, "r(o)": 1, "r(\u03c9)": 1},
    "apparent_resistivity": dict.fromkeys(
        ("rho-a(ohm-m)", "rho-a(om)", "rho-a(\u03c9m)", "app.r(ohmm)"), 1
    ),
    "voltage": {"u(v)": 1, "voltage(v)": 1, "u(mv)": 1e-3},
    "current": {"i(ma)": 1e-3, "i(a)": 1},
    "transmitter": {"uout(v)": 1},
    "self_potential": {"sp(v)": 1},
    "stacking_error": {"var(%)": 0.01, "error(%)": 0.01},
    **{f"ip_{i}": {f"ip#{i}(mv/v)": 1} for i in range(1, 65)},
}
_LOG_START = re.compile(r'"?(-{10}|measurement log)', re.IGNORECASE)


def recognise(text: Text) -> Header | None:
    return find_header(text, r"a ?\(x\)", lambda names: {"a(x)", "m(x)", "measid"} <= set(names))


def read(source: Source) -> Survey:
    header = recognise(source.text)
    assert header is not None
    lines = source.text.lines
    columns = pick_columns(header, _COLUMNS, time="time")
    values = [name for name in ("resistance", "voltage", "apparent_resistivity") if name in columns]
    if not values or any(name not in columns for name in X_COLUMNS):
        cause = "this Terrameter export lacks electrode positions or R(Ohm)"
        raise source.text.error(f"{cause}; export it again in full", header.line)
    end = next((i for i in range(header.line, len(lines)) if _LOG_START.match(lines[i])), None)
    table = read_table(source, header, columns, ["xa", "xm", values[0]], last_line=end)

    for role in "bn":  # An empty cell or a dash means a remote.
        table["x" + role] = table["x" + role].fillna(np.inf)
    if "transmitter" in table and "current" in table:
        table["contact_resistance"] = table["transmitter"] / table["current"]
    table = table.drop(columns="transmitter", errors="ignore")
    listed = next((line for line in lines[: header.line] if "ip_windowseclist" in line.lower()), "")
    polarisation = add_chargeability(table, np.array(unsigned_numbers(listed)))
    return replace(from_positions(source, "abem-ls-txt", table), polarisation=polarisation)


def add_chargeability(table: pd.DataFrame, times: FloatArray) -> Polarisation:
    """Add ``ip``, the mean of the windows weighted by width, and return the IP timing.

    ``times`` are the delay and then the width of each window, in seconds.
    """
    windows = [name for name in ip_windows(table) if table[name].notna().any()]
    if not windows:
        return Polarisation()
    known = len(times) > len(windows) and times[1 : len(windows) + 1].sum() > 0
    widths = times[1 : len(windows) + 1] if known else np.ones(len(windows))
    table["ip"] = (table[windows] * widths).sum(axis=1, skipna=False) / widths.sum()
    return Polarisation(timing=(times[0], round(float(widths.sum()), 6)) if known else (0, 0))
