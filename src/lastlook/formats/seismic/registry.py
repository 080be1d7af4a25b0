"""Records as soundings, with the geometry and the sampling that the user gives."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lastlook.errors import InputError
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text, is_wide_text
from lastlook.formats.seismic import seg2, segy
from lastlook.formats.seismic import text_columns as columns
from lastlook.formats.soundings.build_tdem import HeaderOverrides
from lastlook.layered.sounding import Sounding
from lastlook.sasw.hits import LEAST_SAMPLES
from lastlook.sasw.records import Hit, Record, WaveSounding, record_table, spread_of, together


def is_binary_record(data: bytes) -> bool:
    """SU has no signature, and UTF-16 has as many zeros as its header."""
    return seg2.recognise(data) or (segy.recognise(data) and not is_wide_text(data))


def _as_given(record: Record, given: HeaderOverrides, path: Path) -> Record:
    if isinstance(record, Hit):
        record = replace(record, interval=1 / given.rate) if given.rate else record
        if not 1e-7 < record.interval < 0.1:
            raise InputError("no plausible sampling rate is stated; give it with --rate", path)
        if record.traces.shape[1] < LEAST_SAMPLES:
            raise InputError(f"a trace needs {LEAST_SAMPLES} samples, and these have fewer", path)
    if not given.receivers:
        return record
    if len(given.receivers) != len(record.receivers):
        cause = (
            f"it has {len(record.receivers)} channels, and --receivers lists {len(given.receivers)}"
        )
        raise InputError(cause, path)
    return replace(record, source=0.0, receivers=np.array(given.receivers))


def _soundings(
    records: Sequence[Record],
    format_: str,
    path: Path,
    given: HeaderOverrides,
    warnings: tuple[str, ...] = (),
) -> list[Sounding]:
    records = [_as_given(record, given, path) for record in records]
    return together(
        [
            WaveSounding(
                name=path.stem,
                format=format_,
                readings=record_table([record]),
                records=(record,),
                station=spread_of(record),
                warnings=warnings,
                sources=(path,),
            )
            for record in records
        ]
    )


def read_binary(data: bytes, path: Path, given: HeaderOverrides) -> list[Sounding]:
    if seg2.recognise(data):
        return _soundings(seg2.read(data, path), "seg-2", path, given)
    return _soundings(segy.read(data, path), segy.name_of(data), path, given)


def recognise(text: Text) -> bool:
    return columns.recognise(text)


def read(source: Source, given: HeaderOverrides) -> list[Sounding]:
    record = columns.read(source)
    return _soundings([record], "wave-text", source.text.path, given, source.warnings)
