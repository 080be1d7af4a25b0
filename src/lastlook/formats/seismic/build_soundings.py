"""The steps that all seismic readers share, from records to soundings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lastlook.formats.parsing.source import Source
from lastlook.formats.seismic.components import verticals
from lastlook.layered.sounding import Sounding
from lastlook.sasw.hits import LEAST_SAMPLES
from lastlook.sasw.records import Hit, Record, WaveSounding, join_records, record_table, spread_key


def _with_overrides(source: Source, record: Record, marked: Sequence[bool]) -> Record:
    """Apply the user's sampling rate and receiver distances, and keep the vertical channels."""
    rate, receivers, error = source.overrides.rate, source.overrides.receivers, source.text.error
    if isinstance(record, Hit):
        record = replace(record, interval=1 / rate) if rate else record
        if not 1e-7 < record.interval < 0.1:
            raise error("no plausible sampling rate is stated; give it with --rate")
        if record.traces.shape[1] < LEAST_SAMPLES:
            raise error(f"a trace needs {LEAST_SAMPLES} samples, and these have fewer")
    if len(receivers) == len(record.receivers):
        record = replace(record, source=0.0, receivers=np.array(receivers))
        receivers = ()
    if isinstance(record, Hit):
        record = verticals(source, record, marked)
    if not receivers:
        return record
    if len(receivers) != (channels := len(record.receivers)):
        raise error(f"it has {channels} channels, and --receivers lists {len(receivers)}")
    return replace(record, source=0.0, receivers=np.array(receivers))


def wave_soundings(
    source: Source,
    format_name: str,
    records: Sequence[Record],
    vertical: Sequence[Sequence[bool]] = (),
) -> list[Sounding]:
    """Return one sounding for each spread of geophones among a file's records.

    ``vertical`` says for each record which channels the file marks as vertical.
    """
    marks = vertical or [()] * len(records)
    records = [_with_overrides(source, *pair) for pair in zip(records, marks, strict=True)]
    soundings = [
        WaveSounding(
            name=source.text.path.stem,
            format=format_name,
            readings=record_table([record]),
            records=(record,),
            station=spread_key(record),
            warnings=source.warnings,
            sources=(source.text.path,),
        )
        for record in records
    ]
    return join_records(soundings)
