"""Converting surface-wave records and processing options to and from a job's JSON."""

import base64
import hashlib
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.limits import MOST_SAMPLES
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import Hit, Record, Spectrum


def _packed(rows: FloatArray) -> str:
    return base64.b64encode(zlib.compress(np.ascontiguousarray(rows, "<f8").tobytes())).decode()


def _unpacked(text: str, rows: int) -> FloatArray:
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), 8 * MOST_SAMPLES)
    except zlib.error as error:
        raise ValueError from error
    return np.frombuffer(data, "<f8").reshape(rows, -1)


def record_row(record: Record) -> dict[str, Any]:
    """Return the stored form of a record.

    Its ``digest`` leaves out the name, so that a copy of a file does not count as a second hit.
    """
    row: dict[str, Any] = {"source": record.source, "receivers": record.receivers.tolist()}
    if isinstance(record, Hit):
        row.update(traces=_packed(record.traces), interval=record.interval, delay=record.delay)
    elif isinstance(record, Spectrum):
        columns = record.frequency, record.cross.real, record.cross.imag, record.coherence
        row["spectrum"] = _packed(np.array(columns))
    digest = hashlib.sha256(json.dumps(row).encode()).hexdigest()
    return row | {"digest": digest, "name": record.name}


def record_of(row: Mapping[str, Any]) -> Record:
    """Return the record that ``record_row`` stored."""
    base = {"name": row["name"], "source": row["source"], "receivers": np.array(row["receivers"])}
    if "traces" in row:
        traces = _unpacked(row["traces"], len(row["receivers"]))
        return Hit(**base, traces=traces, interval=row["interval"], delay=row["delay"])
    frequency, real, imaginary, coherence = _unpacked(row["spectrum"], 4)
    return Spectrum(**base, frequency=frequency, cross=real + 1j * imaginary, coherence=coherence)


def wave_options_of(text: str) -> WaveOptions:
    """Return the processing options in the JSON text of a "waves" decision."""
    stored = json.loads(text)
    for name in ("masks", "keeps"):
        stored[name] = {pair: tuple(map(tuple, bands)) for pair, bands in stored[name].items()}
    stored["windows"] = {pair: tuple(window) for pair, window in stored["windows"].items()}
    return WaveOptions(**stored)
