"""SEG-2 (Pullan 1990)."""

import math
import re
import struct

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.seismic.build_soundings import wave_soundings
from lastlook.formats.seismic.headers import along_the_spread, cut_off, refuse_size
from lastlook.layered.sounding import Sounding
from lastlook.sasw.records import Hit

_TYPES = {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}
_UNITS = {"FEET": 0.3048, "INCHES": 0.0254, "CENTIMETERS": 0.01}
TRACE_BLOCK = 0x4422


def recognise(data: bytes) -> bool:
    return data[:2] in (b"\x55\x3a", b"\x3a\x55") and 0 in data[2:4]


def _strings(data: bytes, start: int, end: int, order: str) -> dict[str, str]:
    """Read a block of length-prefixed "KEY value" strings."""
    found = {}
    while start + 2 < end and (length := struct.unpack_from(f"{order}H", data, start)[0]) > 2:
        words = data[start + 2 : min(start + length, end)].decode("latin-1").strip("\0 \r\n")
        key, value = [*words.split(None, 1), "", ""][:2]
        found[key.upper()] = value
        start += length
    return found


def _numbers(keys: dict[str, str], name: str) -> list[float]:
    """Return up to three numbers from a key's value, or one NaN if it is absent."""
    words = re.sub(r"(?<=\d),(?=\d)", ".", keys.get(name, "")).replace("\0", " ").split()
    return [number(word) for word in words[:3]] or [math.nan]


def _is_vertical(keys: dict[str, str]) -> bool:
    """Return whether a trace's keywords call it vertical. Makers use different ones."""
    names = "RECEIVER", "REGISTRATION_DIRECTION", "COMPONENT", "RECEIVER_COMPONENT"
    return any(re.match(r"(?i)vert|[vz]\b", keys.get(name, "")) for name in names)


def _samples(data: bytes, start: int, count: int, code: int, order: str) -> FloatArray:
    """Decode ``count`` samples in the data format ``code``."""
    if code != 3:
        with np.errstate(invalid="ignore"):
            return np.frombuffer(data, order + _TYPES[code], count, start).astype(float)
    # Four samples in five words: their exponents, then one's-complement mantissas.
    words = np.frombuffer(data, f"{order}i2", 5 * -(-count // 4), start).reshape(-1, 5).astype(int)
    exponents = (words[:, :1] >> np.arange(0, 16, 4)) & 15
    return np.asarray(((words[:, 1:] + (words[:, 1:] < 0)) * 2.0**exponents).ravel()[:count])


def read(source: Source) -> list[Sounding]:
    data, path = source.data, source.text.path
    order = "<" if data[0] == 0x55 else ">"
    if len(data) < 32:
        raise cut_off(path, "its header is not whole")
    pointer_bytes, count = struct.unpack_from(f"{order}HH", data, 4)
    if count == 0 or 4 * count > pointer_bytes:
        raise InputError("this SEG-2 file lists no trace, or its header is damaged", path)
    if 32 + 4 * count > len(data):
        raise cut_off(path, "its header is not whole")
    pointers = struct.unpack_from(f"{order}{count}I", data, 32)
    blocks = []
    for trace, start in enumerate(pointers, 1):
        if start + 32 > len(data):
            raise cut_off(path, f"trace {trace} of {count} is missing")
        mark, size, _, samples, code = struct.unpack_from(f"{order}HHIIB", data, start)
        if mark != TRACE_BLOCK or code not in _TYPES or size < 32:
            raise InputError(f"the header of trace {trace} is damaged", path)
        length = 10 * -(-samples // 4) if code == 3 else samples * int(_TYPES[code][1])
        if start + size + length > len(data):
            raise cut_off(path, f"trace {trace} claims {samples:,} samples, which are not there")
        blocks.append((start, size, samples, code))
    shortest = min(block[2] for block in blocks)
    refuse_size(count, shortest, path)
    file_keys = _strings(data, 32 + pointer_bytes, min(*pointers, len(data)), order)
    keys = [
        file_keys | _strings(data, start + 32, start + size, order) for start, size, *_ in blocks
    ]
    intervals = {_numbers(trace, "SAMPLE_INTERVAL")[0] for trace in keys}
    if len(set(map(str, intervals))) > 1:  # As text, so that all NaN are equal.
        raise InputError("its traces have different sampling intervals", path)
    scales = np.nan_to_num([_numbers(trace, "DESCALING_FACTOR")[0] for trace in keys], nan=1)
    traces = np.array(
        [_samples(data, at + size, shortest, code, order) for at, size, _, code in blocks]
    )
    with np.errstate(over="ignore", invalid="ignore"):
        traces *= np.where(scales, scales, 1)[:, None]
    places = [_numbers(trace, "RECEIVER_LOCATION") for trace in keys]
    plan = np.array([[*xy, 0.0][:2] for xy in (_numbers(keys[0], "SOURCE_LOCATION"), *places)])
    shot, receivers = along_the_spread(plan * _UNITS.get(file_keys.get("UNITS", "").upper(), 1))
    delay = _numbers(keys[0], "DELAY")[0]
    hit = Hit(
        name=path.name,
        source=shot,
        receivers=receivers,
        traces=traces,
        interval=intervals.pop(),
        delay=delay if abs(delay) < 100 else 0.0,
    )
    return wave_soundings(source, "seg-2", [hit], [[*map(_is_vertical, keys)]])
