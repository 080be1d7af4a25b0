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
    name: str
    source: float = math.nan
    receivers: FloatArray
    """Metres along the spread, as is ``source``. NaN where they are not known."""

    @property
    def offsets(self) -> FloatArray:
        return np.asarray(np.abs(self.receivers - self.source))

    @property
    def has_geometry(self) -> bool:
        offsets = self.offsets
        return bool(np.isfinite(offsets).all() and np.ptp(offsets) > 0 and offsets.max() < 1e4)


@dataclass(frozen=True, eq=False, kw_only=True)
class Hit(Record):
    traces: FloatArray
    """One row per channel."""
    interval: float
    delay: float = 0.0
    """The time of the first sample, from the trigger."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum(Record):
    """A transfer function or a cross-power spectrum of two receivers."""

    frequency: FloatArray
    cross: ComplexArray
    coherence: FloatArray
    """NaN if it is not given."""


def relaid(record: Record, offset: float | None, spacing: float | None) -> Record:
    """With another spacing, or another distance from the source to the nearer end."""
    receivers, source = record.receivers, record.source
    known = record.has_geometry
    from_the_end = known and record.offsets[-1] < record.offsets[0]
    own = float(np.fmin.reduce(record.offsets))
    if spacing:
        receivers = spacing * np.arange(len(receivers), dtype=float)
    if spacing or offset:
        end, before = (
            (receivers[-1], receivers[0]) if from_the_end else (receivers[0], receivers[-1])
        )
        source = end + np.sign(end - before) * (offset or own or math.nan)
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


def spread_of(record: Record) -> str:
    """Records that give the same belong to one test. Pairs of any spacing do."""
    if len(record.receivers) <= 2:
        return "pairs"
    return "spread " + " ".join(f"{x:.2f}" for x in record.receivers)


def record_table(records: Sequence[Record]) -> pd.DataFrame:
    numbers = np.arange(1, len(records) + 1)
    return pd.DataFrame({"row": numbers, "file": [own.name for own in records], "line": 1})


def together(soundings: Sequence[Sounding]) -> list[Sounding]:
    """With the records of each spread as one sounding."""
    found: dict[object, Sounding] = {}
    for number, own in enumerate(soundings):
        first = found.get(own.station)
        if not isinstance(own, WaveSounding):
            found[number] = own
        elif not isinstance(first, WaveSounding):
            found[own.station or number] = own
        else:
            records = first.records + own.records
            found[own.station] = replace(
                first,
                name=_common_name([first.name, own.name]),
                records=records,
                readings=record_table(records),
                warnings=first.warnings + own.warnings,
                sources=tuple(dict.fromkeys(first.sources + own.sources)),
            )
    waves = [key for key, own in found.items() if isinstance(own, WaveSounding) and own.station]
    for key in waves[1:]:
        own, first = found[key], found[waves[0]]
        words = f"{own.name} is of another spread than {first.name}, and is checked by itself"
        found[key] = replace(own, warnings=(*own.warnings, words))
    return list(found.values())


def _common_name(names: Sequence[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    shared = "".join(letters[0] for letters in alike)
    return shared.rstrip("0123456789").rstrip(" _-.") or names[0]
