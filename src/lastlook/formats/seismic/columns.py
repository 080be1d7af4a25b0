"""Time histories, transfer functions and cross-power spectra as columns of text."""

import math
import re
from dataclasses import dataclass

import numpy as np

from lastlook.arrays import FloatArray
from lastlook.formats.freeform import Cursor
from lastlook.formats.numbers import number, numbers, quoted
from lastlook.formats.seismic.geometry import refuse_size
from lastlook.formats.source import Source
from lastlook.formats.table import is_summary
from lastlook.formats.text import Text
from lastlook.sasw.records import Hit, Record, Spectrum

LEAST_ROWS, LONGEST_HEADER = 64, 100
_VALUE = r"[^\d\n|]{0,24}?(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*([a-z]*)"
_UNITS = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "khz": 1e3, "cm": 0.01, "ft": 0.3048, "mm": 1e-3}
_SAID = {
    "rate": r"sampl\w*[ _]?(?:rate|freq\w*)|measurement frequency|\bfs\b",
    "interval": r"sampl\w*[ _]?(?:interval|period)|time step|\bdt\b",
    "spacing": r"\bdx\b|spacing|\bd(?=\s*[=:])",
    "offset": r"\bx1\b|offset|source (?:distance|to)",
}
_SPECTRAL = {"real": r"re(al)?\b", "imag": r"im(ag\w*)?\b", "phase": "phase", "coherence": "coh"}


@dataclass(frozen=True)
class _Shape:
    cursor: Cursor
    header: list[str]
    names: list[str]
    sample: FloatArray


def _shape(text: Text) -> _Shape | None:
    """The header, and the first rows of the numbers under it."""
    cursor = Cursor(text, ("#", "%", "!"))
    rows: list[list[float]] = []
    start = 0
    for index, line in enumerate(text.lines[: LONGEST_HEADER + 8 * LEAST_ROWS]):
        values = [number(cell, cursor.mark) for cell in cursor.cells(line)]
        if (
            len(values) > 1
            and np.isfinite(values).all()
            and (not rows or len(values) == len(rows[0]))
        ):
            start = start if rows else index
            rows.append(values)
        elif values and len(rows) < 3 and index < LONGEST_HEADER:
            rows = []
    if len(rows) < LEAST_ROWS:
        return None
    header = [line.lower() for line in text.lines[:start] if line.strip(' \t;,"')]
    last = re.sub(r"\s+(?=[(\[])", "", header[-1].strip('#%! "')) if header else ""
    names = [
        name.strip(' "')
        for name in re.split(r"\t|;|," if re.search(r"\t|;|,", last) else r"\s+", last)
    ]
    cursor.line = start
    return _Shape(cursor, header, names, np.clip(rows, -1e100, 1e100))


def _spectral(names: list[str]) -> dict[str, int]:
    found = {
        ours: place
        for ours, pattern in _SPECTRAL.items()
        for place, name in enumerate(names)
        if re.search(rf"(?<![a-z]){pattern}", name)
    }
    has_phase = "phase" in found or found.keys() >= {"real", "imag"}
    return found if has_phase and re.match(r"f(req|\b|_)", names[0]) else {}


def _is_a_clock(values: FloatArray) -> bool:
    steps = np.diff(values)
    return bool(
        steps.min() >= 0
        and np.median(steps) > 0
        and np.mean(np.abs(steps / steps.mean() - 1) < 0.3) > 0.95
    )


def recognise(text: Text) -> bool:
    if (shape := _shape(text)) is None:
        return False
    traces = shape.sample[:, _is_a_clock(shape.sample[:, 0]) :]
    words = re.search(r"channel|\bch ?_?\d|geophone|receiver|\btrace", " ".join(shape.header))
    swings = (
        (traces.min(axis=0) < 0)
        & (traces.max(axis=0) > 0)
        & (np.abs(traces.mean(axis=0)) < traces.std(axis=0))
    )
    is_waves = traces.shape[1] > 1 and (
        swings.all() or (words and swings.any()) or (words and not traces[:8].any())
    )
    return bool(_spectral(shape.names) or is_waves)


def _stated(header: list[str], name: str) -> float:
    found = re.search(
        rf"(?:{_SAID[name]})({_VALUE})", re.sub(r"\bx1\s*=", "offset", "\n".join(header))
    )
    if found is None:
        return math.nan
    before = re.search(r"[(\[](\w+)[)\]]", found[1])
    return number(found[2].replace(",", ".")) * _UNITS.get(before[1] if before else found[3], 1)


def _table(source: Source, shape: _Shape) -> FloatArray:
    """A damaged row keeps its place in time, with the values of the row before it."""
    lines, cursor, width = source.text.lines, shape.cursor, shape.sample.shape[1]
    refuse_size(width, len(lines) - cursor.line, source.text.path)
    rows = [
        (n, cells)
        for n, line in enumerate(lines[cursor.line :], cursor.line + 1)
        if (cells := cursor.cells(line))
    ]
    while is_summary(lines[rows[-1][0] - 1]) or math.isnan(number(rows[-1][1][0], cursor.mark)):
        rows.pop()
    if len(rows[-1][1]) < width:
        source.warn("the file is cut off in mid-row", rows.pop()[0])
    cells = [cell for _, own in rows for cell in (own if len(own) == width else [""] * width)]
    table = numbers(cells, cursor.mark).reshape(-1, width)
    damaged = np.flatnonzero(~(np.abs(table) < 1e100).all(axis=1))
    if len(damaged) > 0.02 * len(table):
        line = rows[damaged[0]][0]
        raise source.text.error(
            f"{len(damaged):,} rows are damaged, first {quoted(lines[line - 1])}", line
        )
    for row in damaged.tolist():
        source.warn("this row is damaged, and repeats the one before", rows[row][0], "damage")
        table[row] = table[row - 1]
    return table


def read(source: Source) -> Record:
    shape = _shape(source.text)
    assert shape is not None
    table, name = _table(source, shape), source.text.path.name
    spacing, offset = (_stated(shape.header, each) for each in ("spacing", "offset"))
    if (columns := _spectral(shape.names)) and max(columns.values()) < table.shape[1]:
        table = table[np.unique(table[:, 0], return_index=True)[1]]
        table = table[table[:, 0] >= 0]
        if len(table) < LEAST_ROWS // 2 or table[-1, 0] > 1e6:
            raise source.text.error("its first column holds no rising frequencies in Hz")
        if "real" in columns and "imag" in columns:
            cross = table[:, columns["real"]] + 1j * table[:, columns["imag"]]
        else:
            phase, label = table[:, columns["phase"]], shape.names[columns["phase"]]
            in_degrees = (
                "deg" in label
                or "\u00b0" in label
                or ("rad" not in label and np.abs(phase).max() > 60)
            )
            cross = np.exp(1j * (np.radians(phase) if in_degrees else phase))
        coherence = (
            table[:, columns["coherence"]] if "coherence" in columns else np.nan * table[:, 0]
        )
        coherence = np.clip(coherence / (100 if coherence.max() > 1.5 else 1), 0, 1)
        receivers = np.array([0, spacing])
        return Spectrum(
            name=name,
            source=-offset,
            receivers=receivers,
            frequency=table[:, 0],
            cross=cross,
            coherence=coherence,
        )
    interval, delay = _stated(shape.header, "interval"), 0.0
    if rate := np.nan_to_num(_stated(shape.header, "rate")):
        interval = 1 / rate
    if _is_a_clock(table[:, 0]):
        clock, table = table[:, 0], table[:, 1:]
        unit = re.search(r"[(\[_](ms|msec|us)\b", shape.names[0])
        step = (clock[-1] - clock[0]) / (len(clock) - 1)
        if unit or step < 0.1:  # Otherwise it only counts the samples.
            scale = _UNITS[unit[1]] if unit else 1.0
            interval, delay = scale * step, scale * clock[0]
    receivers = np.append(0, spacing * np.arange(1, table.shape[1]))
    return Hit(
        name=name,
        source=-offset,
        receivers=receivers,
        traces=table.T,
        interval=interval,
        delay=delay,
    )
