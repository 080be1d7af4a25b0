"""SEG-Y and Seismic Unix (SU, which is SEG-Y without the file header), in either byte order.

segyio (1.9.14) serves only as a reference in the tests. It decodes IBM floats wrongly if they are
not normalised, as 178 of the 2,001 samples in one real trace are. It must also be told the format
and the byte order, and cannot read from memory, so ``_layout`` would still be needed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import is_wide_text
from lastlook.formats.seismic.build_soundings import wave_soundings
from lastlook.formats.seismic.headers import along_the_spread, cut_off, refuse_size
from lastlook.layered.sounding import Sounding
from lastlook.sasw.records import Hit

_TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 8: "i1"}
_FIELDS = {
    "record": ("i4", 8),
    "kind": ("i2", 28),
    "offset": ("i4", 36),
    "scalar": ("i2", 70),
    "source": ("2i4", 72),
    "receiver": ("2i4", 80),
    "delay": ("i2", 108),
    "samples": ("u2", 114),
    "interval": ("u2", 116),
}
HEADER, FILE_HEADER = 240, 3600
VERTICAL = 12, 15
"""The trace identification codes of a vertical component, as recorded and as rotated."""


@dataclass(frozen=True)
class _Layout:
    """How the traces are stored: byte order, first byte, format code, samples, microseconds."""

    order: str
    start: int
    code: int
    samples: int
    interval: int
    metres: float = 1.0

    @property
    def trace(self) -> int:
        """The length of one trace with its header, in bytes."""
        return HEADER + self.samples * int(_TYPES[self.code][1])


def _short(data: bytes, at: int, order: str) -> int:
    return int.from_bytes(data[at : at + 2], "big" if order == ">" else "little")


def _layout(data: bytes) -> _Layout | None:
    """Find the layout from the SEG-Y file header, or else from the first SU trace header."""
    if len(data) >= FILE_HEADER:
        for order in "><":
            interval, samples, code = (_short(data, at, order) for at in (3216, 3220, 3224))
            extra = _short(data, 3504, order)
            start = FILE_HEADER + 3200 * extra
            start = start if start < len(data) else FILE_HEADER
            agrees = _short(data, start + 114, order) in (samples, 0)
            if code in _TYPES and samples and agrees and data[:80].count(0) in (0, 80):
                metres = 0.3048 if _short(data, 3254, order) == 2 else 1.0
                return _Layout(order, start, code, samples, interval, metres)
    if data[:HEADER].count(0) <= 100:
        return None
    layouts = [_Layout(o, 0, 5, _short(data, 114, o), _short(data, 116, o)) for o in "><"]
    layouts = [each for each in layouts if each.samples > 1 and each.interval]
    whole = [each for each in layouts if len(data) % each.trace == 0]
    # A file that is cut off still repeats the sample count and interval in its second trace.
    repeats = [each for each in layouts if data.startswith(data[114:118], each.trace + 114)]
    return next(iter([each for each in whole if each in repeats] or whole or repeats), None)


def recognise(data: bytes) -> bool:
    """Look for a plausible layout. UTF-16 text is excluded, as its zeros resemble an SU header."""
    return _layout(data) is not None and not is_wide_text(data)


def _from_ibm(words: IntArray) -> FloatArray:
    """Convert IBM hexadecimal floats, which need not be normalised."""
    words = words.astype(np.int64)
    size = (words & 0xFFFFFF) / 2.0**24 * 16.0 ** (((words >> 24) & 127) - 64)
    return np.where(words >> 31, -size, size)


def _hit(name: str, traces: Any, layout: _Layout) -> Hit:
    """Build a hit from its traces, which are records with ``_FIELDS`` and ``data``."""
    # A positive coordinate scalar multiplies, and a negative one divides.
    scalar = float(traces["scalar"][0]) or 1.0
    scale = scalar if scalar > 0 else -1 / scalar
    plan = np.vstack([traces["source"][0], traces["receiver"]]) * scale
    if not np.ptp(traces["receiver"], axis=0).any():
        plan = np.column_stack([np.append(0, traces["offset"]), np.zeros(len(plan))])
    shot, receivers = along_the_spread(plan * layout.metres)
    with np.errstate(invalid="ignore"):
        samples = _from_ibm(traces["data"]) if layout.code == 1 else traces["data"].astype(float)
    return Hit(
        name=name,
        source=shot,
        receivers=receivers,
        traces=samples.reshape(len(traces), -1),
        interval=1e-6 * (int(traces["interval"][0]) or layout.interval),
        delay=1e-3 * int(traces["delay"][0]),
    )


def read(source: Source) -> list[Sounding]:
    """Read one hit for each field record and source position."""
    data, path, layout = source.data, source.text.path, _layout(source.data)
    assert layout is not None
    count, rest = divmod(len(data) - layout.start, layout.trace)
    if rest or not count:
        cause = f"trace {count + 1} claims {layout.samples:,} samples, which are not there"
        raise cut_off(path, cause)
    fields: Any = {name: (layout.order + kind, at) for name, (kind, at) in _FIELDS.items()}
    fields["data"] = f"{layout.order}{layout.samples}{_TYPES[layout.code]}", HEADER
    table: Any = np.frombuffer(data, np.dtype(fields), count, layout.start)
    shots = np.column_stack([table["record"], table["source"]])
    starts = np.flatnonzero(np.diff(shots, axis=0).any(axis=1)) + 1
    if len(starts) == count - 1:  # Some writers number each trace as a record.
        starts = np.flatnonzero(np.diff(table["source"], axis=0).any(axis=1)) + 1
    refuse_size(int(np.diff([0, *starts, count]).max()), layout.samples, path)
    refuse_size(len(starts) + 1, count * layout.samples // (len(starts) + 1), path)
    hits = [
        _hit(f"{path.name} {number}" if len(starts) else path.name, traces, layout)
        for number, traces in enumerate(np.split(table, starts), 1)
    ]
    marks = [part.tolist() for part in np.split(np.isin(table["kind"], VERTICAL), starts)]
    return wave_soundings(source, "seg-y" if layout.start else "su", hits, marks)
