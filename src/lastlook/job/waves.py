"""Surface-wave records, and the operator's choices, as a job's JSON holds them."""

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
    """Its ``digest`` leaves out the name, so that a copied file is no second hit."""
    row: dict[str, Any] = {"source": record.source, "receivers": record.receivers.tolist()}
    if isinstance(record, Hit):
        row |= {
            "traces": _packed(record.traces),
            "interval": record.interval,
            "delay": record.delay,
        }
    elif isinstance(record, Spectrum):
        columns = record.frequency, record.cross.real, record.cross.imag, record.coherence
        row["spectrum"] = _packed(np.array(columns))
    return row | {
        "digest": hashlib.sha256(json.dumps(row).encode()).hexdigest(),
        "name": record.name,
    }


def record_of(row: Mapping[str, Any]) -> Record:
    own = {"name": row["name"], "source": row["source"], "receivers": np.array(row["receivers"])}
    if "traces" in row:
        traces = _unpacked(row["traces"], len(row["receivers"]))
        return Hit(**own, traces=traces, interval=row["interval"], delay=row["delay"])
    frequency, real, imaginary, coherence = _unpacked(row["spectrum"], 4)
    return Spectrum(**own, frequency=frequency, cross=real + 1j * imaginary, coherence=coherence)


def choices_of(text: str) -> WaveOptions:
    own = json.loads(text)
    for name in ("masks", "keeps"):
        own[name] = {pair: tuple(map(tuple, bands)) for pair, bands in own[name].items()}
    own["windows"] = {pair: tuple(window) for pair, window in own["windows"].items()}
    return WaveOptions(**own)
