"""What a surface-wave test records: hits, or spectra that an analyser has already averaged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import ClassVar

import numpy as np
import pandas as pd

from lastlook.array_types import ComplexArray, FloatArray
from lastlook.layered.sounding import Sounding
from lastlook.sasw.options import WaveOptions


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """The name and the geometry of one recording."""

    name: str
    source: float = math.nan
    receivers: FloatArray
    """Metres along the spread, as is ``source``. NaN where they are not known."""

    @property
    def offsets(self) -> FloatArray:
        """The distance of each receiver from the source, in metres."""
        return np.asarray(np.abs(self.receivers - self.source))

    @property
    def has_geometry(self) -> bool:
        offsets = self.offsets
        return bool(np.isfinite(offsets).all() and np.ptp(offsets) > 0 and offsets.max() < 1e4)


@dataclass(frozen=True, eq=False, kw_only=True)
class Hit(Record):
    """The traces of one hammer blow. ``interval`` is the time between samples, in seconds."""

    traces: FloatArray
    """One row per channel."""
    interval: float
    delay: float = 0.0
    """The time of the first sample after the trigger, in seconds."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum(Record):
    """A transfer function or a cross-power spectrum of two receivers."""

    frequency: FloatArray
    cross: ComplexArray
    coherence: FloatArray
    """NaN if it is not given."""


def relaid(record: Record, offset: float | None, spacing: float | None) -> Record:
    """Return the record with another receiver spacing or source offset, both in metres."""
    receivers, source = record.receivers, record.source
    known = record.has_geometry
    from_the_end = known and record.offsets[-1] < record.offsets[0]
    nearest = float(np.fmin.reduce(record.offsets))
    if spacing:
        receivers = spacing * np.arange(len(receivers), dtype=float)
    if spacing or offset is not None:
        end, other_end = receivers[[-1, 0] if from_the_end else [0, -1]]
        distance = (nearest or math.nan) if offset is None else offset
        source = end + np.sign(end - other_end) * distance
    return replace(record, source=source, receivers=receivers)


@dataclass(frozen=True, eq=False, kw_only=True)
class WaveSounding(Sounding):
    """The ``records`` of one spread, or of all the pairs of receivers at one place."""

    method: ClassVar[str] = "sasw"
    records: tuple[Record, ...]
    chosen: WaveOptions = field(default_factory=WaveOptions)

    @property
    def hits(self) -> list[Hit]:
        return [record for record in self.records if isinstance(record, Hit)]


def spread_key(record: Record) -> str:
    """Return a key that is equal for the records of one test. All pairs share one key."""
    if len(record.receivers) <= 2:
        return "pairs"
    return "spread " + " ".join(f"{x:.2f}" for x in record.receivers)


def record_table(records: Sequence[Record]) -> pd.DataFrame:
    """Return a table of readings with one row for each record."""
    numbers = np.arange(1, len(records) + 1)
    return pd.DataFrame({"row": numbers, "file": [record.name for record in records], "line": 1})


def join_records(soundings: Sequence[Sounding]) -> list[Sounding]:
    """Return the soundings, with the records of each spread joined into one."""
    found: dict[object, Sounding] = {}
    for number, part in enumerate(soundings):
        first = found.get(part.station)
        if not isinstance(part, WaveSounding):
            found[number] = part
        elif not isinstance(first, WaveSounding):
            found[part.station or number] = part
        else:
            records = first.records + part.records
            found[part.station] = replace(
                first,
                name=_common_name(first.name, part.name),
                records=records,
                readings=record_table(records),
                warnings=first.warnings + part.warnings,
                sources=tuple(dict.fromkeys(first.sources + part.sources)),
            )
    waves = [key for key, part in found.items() if isinstance(part, WaveSounding) and part.station]
    for key in waves[1:]:
        part, first = found[key], found[waves[0]]
        warning = f"{part.name} is of another spread than {first.name}, and is checked by itself"
        found[key] = replace(part, warnings=(*part.warnings, warning))
    return list(found.values())


def _common_name(first: str, second: str) -> str:
    """Return the start that two names share, without a trailing number."""
    alike = takewhile(lambda letters: letters[0] == letters[1], zip(first, second, strict=False))
    return first[: len(list(alike))].rstrip("0123456789").rstrip(" _-.") or first
