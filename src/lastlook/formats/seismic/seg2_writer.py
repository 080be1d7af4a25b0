"""Writes one hit as SEG-2, with 32-bit floating-point samples."""

import struct

import numpy as np

from lastlook.formats.seismic.seg2 import TRACE_BLOCK
from lastlook.sasw.records import Hit

_FILE_BLOCK, _FLOATS = 0x3A55, 4
_TERMINATORS = b"\x01\x00\x00\x01\x0a\x00"
"""A string ends with one zero byte, and a line with one line feed."""


def _strings(**keys: object) -> bytes:
    """Return "KEY value" strings, each after its length, padded to a multiple of four bytes."""
    block = b""
    for key, value in keys.items():
        text = f"{key} {value}\0".encode("ascii")
        block += struct.pack("<H", 2 + len(text)) + text
    return block + bytes(2 + (-len(block) - 2) % 4)


def write(hit: Hit, note: str) -> bytes:
    """Return the file's content. The ``note`` must be ASCII."""
    count, traces = len(hit.traces), []
    for number, (samples, place) in enumerate(zip(hit.traces, hit.receivers, strict=True), 1):
        keys = _strings(
            CHANNEL_NUMBER=number,
            DELAY=hit.delay,
            RECEIVER_LOCATION=place,
            SAMPLE_INTERVAL=hit.interval,
            SOURCE_LOCATION=hit.source,
        )
        sizes = 32 + len(keys), 4 * len(samples), len(samples)
        head = struct.pack("<HHIIB19x", TRACE_BLOCK, *sizes, _FLOATS)
        traces.append(head + keys + samples.astype("<f4").tobytes())
    keys = _strings(INSTRUMENT="lastlook model", UNITS="METERS", NOTE=note)
    head = struct.pack("<HHHH24s", _FILE_BLOCK, 1, 4 * count, count, _TERMINATORS)
    pointers = np.cumsum([len(head) + 4 * count + len(keys), *map(len, traces[:-1])])
    return head + pointers.astype("<u4").tobytes() + keys + b"".join(traces)
