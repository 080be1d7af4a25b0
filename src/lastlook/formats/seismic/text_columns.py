"""Time histories, transfer functions and cross-power spectra as columns of text."""

import math
import re
import statistics
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.parsing.numbers import number, numbers, quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import is_summary
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.formats.seismic.build_soundings import wave_soundings
from lastlook.formats.seismic.headers import refuse_size
from lastlook.layered.sounding import Sounding
from lastlook.sasw.records import Hit, Spectrum

LEAST_ROWS, LONGEST_HEADER = 64, 100
_VALUE = r"[^\d\n|]{0,24}?(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*([a-z]*)"
_UNITS = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "khz": 1e3, "cm": 0.01, "ft": 0.3048, "mm": 1e-3}
_HEADER_LABELS = {
    "rate": r"sampl\w*[ _]?(?:rate|freq\w*)|measur\w* (?:rate|freq\w*)|\bfs\b",
    "interval": r"sampl\w*[ _]?(?:interval|period)|time step|\bdt\b",
    "spacing": r"\bdx\b|spacing|\bd(?=\s*[=:])",
    "offset": r"\bx1\b|offset|source (?:distance|to)",
}
_CHANNEL = r"channel|\bch ?_?\d|geophone|receiver|\btrace"
_SPECTRAL = {"real": r"re(al)?\b", "imag": r"im(ag\w*)?\b", "phase": "phase", "coherence": "coh"}


@dataclass(frozen=True)
class _Shape:
    cursor: Cursor
    header: list[str]
    width: int
    places: list[int]
    """The indices of the numeric columns, with the time or the frequency first."""
    names: list[str]
    sample: FloatArray


def _names(header: list[str], least: int) -> list[str]:
    """Return column names from the last header lines, joining a row of units to the names."""
    rows = []
    for line in header[-2:]:
        line = re.sub(r"(?<=\w)\s+(?=[(\[])", "", line.strip('#%! "'))
        cells = re.split(r"\t|;|,|\|" if re.search(r"\t|;|,|\|", line) else r"\s+", line)
        rows.append([cell.strip(' "') for cell in cells])
    rows = [row for row in rows if len(row) == len(rows[-1]) >= least and "=" not in "".join(row)]
    return [" ".join(cells) for cells in zip(*rows, strict=False)] or [""] * least


def _shape(text: Text) -> _Shape | None:
    """Return the header and the first rows of numbers under it, or None if there are too few."""
    cursor = Cursor(text, ("#", "%", "!"))
    lines = text.lines[: LONGEST_HEADER + 8 * LEAST_ROWS]
    rows = [numbers(cursor.cells(line), cursor.mark) for line in lines]
    numeric = [i for i, row in enumerate(rows) if np.isfinite(row).sum() > max(len(row) / 2, 1)]
    if len(numeric) < LEAST_ROWS or numeric[0] > LONGEST_HEADER:
        return None
    width = statistics.median_low(len(rows[i]) for i in numeric)
    numeric = [i for i in numeric if len(rows[i]) == width]
    table, cursor.line = np.array([rows[i] for i in numeric]), numeric[0]
    places = np.flatnonzero(np.isfinite(table).mean(axis=0) > 0.9).tolist()
    header = [line.lower() for line in lines[: numeric[0]] if line.strip(' \t;,"')]
    if len(places) < 2:
        return None
    names = _names(header, places[-1] + 1)
    places.sort(key=lambda place: not re.match(r"time|[tf]\b|[tf]_|freq", names[place]))
    table = table[:, places][np.isfinite(table[:, places]).all(axis=1)]
    if len(table) < LEAST_ROWS:
        return None
    names = [names[place] for place in places]
    return _Shape(cursor, header, width, places, names, table.clip(-1e100, 1e100))


def _spectral_columns(names: list[str]) -> dict[str, int]:
    """Return the indices of a spectrum's columns by our names; none if it is no spectrum."""
    found = {
        ours: place
        for ours, pattern in _SPECTRAL.items()
        for place, name in enumerate(names)
        if re.search(rf"(?<![a-z]){pattern}", name)
    }
    has_phase = "phase" in found or found.keys() >= {"real", "imag"}
    return found if has_phase and re.match(r"f(req|\b|_)", names[0]) else {}


def _rises_evenly(values: FloatArray) -> bool:
    steps = np.diff(values)
    rises = steps.min() >= 0 and np.median(steps) > 0
    return bool(rises and np.mean(np.abs(steps / steps.mean() - 1) < 0.3) > 0.95)


def recognise(text: Text) -> bool:
    if (shape := _shape(text)) is None:
        return False
    traces = shape.sample[:, _rises_evenly(shape.sample[:, 0]) :]
    names_channels = re.search(_CHANNEL, " ".join(shape.header))
    crosses_zero = (traces.min(axis=0) < 0) & (traces.max(axis=0) > 0)
    oscillates = crosses_zero & (np.abs(traces.mean(axis=0)) < traces.std(axis=0))
    is_waves = oscillates.all() or (names_channels and (oscillates.any() or not traces[:8].any()))
    return bool(_spectral_columns(shape.names) or (traces.shape[1] > 1 and is_waves))


def _stated(header: list[str], name: str) -> float:
    """Return a quantity of ``_HEADER_LABELS`` from the header in SI units, or NaN."""
    text = re.sub(r"\bx1\s*=", "offset", "\n".join(header))
    found = re.search(rf"(?:{_HEADER_LABELS[name]})({_VALUE})", text)
    if found is None:
        return math.nan
    before = re.search(r"[(\[](\w+)[)\]]", found[1])
    return number(found[2].replace(",", ".")) * _UNITS.get(before[1] if before else found[3], 1)


def _table(source: Source, shape: _Shape) -> FloatArray:
    """Read all rows. A damaged row is replaced by the one before it, which keeps the timing."""
    lines, cursor, width = source.text.lines, shape.cursor, shape.width
    refuse_size(width, len(lines) - cursor.line, source.text.path)
    numbered = source.text.numbered(cursor.line)
    rows = [(n, row) for n, line in numbered if (row := cursor.cells(line))]
    while is_summary(lines[rows[-1][0] - 1]) or not re.search(r"\d", lines[rows[-1][0] - 1]):
        rows.pop()
    if len(rows[-1][1]) <= max(shape.places):
        source.warn("the file is cut off in mid-row", rows.pop()[0])
    # Remarks beside the numbers have any count of words.
    counts = range(max(shape.places) + 1, 10**6) if width > len(shape.places) else [width]
    cells = [row[i] if len(row) in counts else "" for _, row in rows for i in shape.places]
    table = numbers(cells, cursor.mark).reshape(len(rows), -1)
    damaged = np.flatnonzero(~(np.abs(table) < 1e100).all(axis=1))
    if len(damaged) > 0.02 * len(table):
        line = rows[damaged[0]][0]
        cause = f"{len(damaged):,} rows are damaged, first {quoted(lines[line - 1])}"
        raise source.text.error(cause, line)
    for index in damaged.tolist():
        source.warn("this row is damaged, and repeats the one before", rows[index][0], "damage")
        table[index] = table[index - 1]
    return table


def _spectrum(source: Source, shape: _Shape, table: FloatArray) -> Spectrum:
    """Build a two-receiver spectrum from real and imaginary parts, or from the phase."""
    columns = _spectral_columns(shape.names)
    table = table[np.unique(table[:, 0], return_index=True)[1]]
    table = table[table[:, 0] >= 0]
    if len(table) < LEAST_ROWS // 2 or table[-1, 0] > 1e6:
        raise source.text.error("its first column holds no rising frequencies in Hz")
    if "real" in columns and "imag" in columns:
        cross = table[:, columns["real"]] + 1j * table[:, columns["imag"]]
    else:
        phase, label = table[:, columns["phase"]], shape.names[columns["phase"]]
        is_large = "rad" not in label and np.abs(phase).max() > 60
        in_degrees = "deg" in label or "\u00b0" in label or is_large
        cross = np.exp(1j * (np.radians(phase) if in_degrees else phase))
    coherence = table[:, columns["coherence"]] if "coherence" in columns else np.nan * table[:, 0]
    return Spectrum(
        name=source.text.path.name,
        source=-_stated(shape.header, "offset"),
        receivers=np.array([0, _stated(shape.header, "spacing")]),
        frequency=table[:, 0],
        cross=cross,
        coherence=np.clip(coherence / (100 if coherence.max() > 1.5 else 1), 0, 1),
    )


def _hit(source: Source, shape: _Shape, table: FloatArray) -> Hit:
    """Build a hit from one column for each geophone. A time column overrides the header's rate."""
    interval, delay = _stated(shape.header, "interval"), 0.0
    if rate := np.nan_to_num(_stated(shape.header, "rate")):
        interval = 1 / rate
    if _rises_evenly(table[:, 0]):
        times, table = table[:, 0], table[:, 1:]
        unit = re.search(r"[(\[_ ](ms|msec|us)\b", shape.names[0])
        step = (times[-1] - times[0]) / (len(times) - 1)
        if unit or step < 0.1:  # Otherwise the column only counts the samples.
            scale = _UNITS[unit[1]] if unit else 1.0
            interval, delay = scale * step, scale * times[0]
    return Hit(
        name=source.text.path.name,
        source=-_stated(shape.header, "offset"),
        receivers=np.append(0, _stated(shape.header, "spacing") * np.arange(1, table.shape[1])),
        traces=table.T,
        interval=interval,
        delay=delay,
    )


def read(source: Source) -> list[Sounding]:
    shape = _shape(source.text)
    assert shape is not None
    build = _spectrum if _spectral_columns(shape.names) else _hit
    return wave_soundings(source, "wave-text", [build(source, shape, _table(source, shape))])
