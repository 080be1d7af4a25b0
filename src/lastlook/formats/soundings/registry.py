"""Which sounding formats there are."""

import typing
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lastlook.errors import InputError
from lastlook.formats.atomic_write import write_files
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text
from lastlook.formats.seismic import registry as seismic
from lastlook.formats.soundings import aarhus, temfast, usf, ves_tables, zonge
from lastlook.formats.soundings import native_csv as plain_csv
from lastlook.formats.soundings.build_tdem import HeaderOverrides
from lastlook.layered.sounding import Sounding
from lastlook.tdem.sounding import TransientSounding


class Reader(typing.Protocol):
    def recognise(self, text: Text) -> bool: ...

    def read(self, source: Source, given: HeaderOverrides, /) -> list[Sounding]: ...


READERS: dict[str, Reader] = {
    "TEM-FAST text": temfast,
    "USF": usf,
    "Zonge .avg": zonge,
    "AarhusInv .tem": aarhus,
    "lastlook CSV": plain_csv,
    "columns of samples": seismic,
    "a sounding table": ves_tables,
}
"""The last two are known only by their shape."""


def reader_of(text: Text) -> Reader | None:
    return next((reader for reader in READERS.values() if reader.recognise(text)), None)


def distinct(soundings: Sequence[Sounding]) -> list[Sounding]:
    """A name that comes again gets a number."""
    seen: Counter[str] = Counter()
    named = []
    for own in soundings:
        seen[own.name] += 1
        again = seen[own.name] > 1
        named.append(replace(own, name=f"{own.name} ({seen[own.name]})") if again else own)
    return named


def soundings_in(text: Text, given: HeaderOverrides, partial: bool) -> list[Sounding]:
    reader = reader_of(text)
    assert reader is not None
    soundings = distinct(reader.read(Source(text, partial), given))
    if all(own.problem for own in soundings):
        lines = soundings[0].readings["line"]
        raise text.error(soundings[0].problem, int(lines.iat[0]) if len(lines) else None)
    return soundings


def write_soundings(
    soundings: Sequence[Sounding], path: Path, to: str | None, overwrite: bool = False
) -> tuple[str, ...]:
    to = (to or path.suffix.removeprefix(".")).lower()
    if to not in ("usf", "csv"):
        raise InputError("soundings are written as usf or csv, or as a map; give --to", path)
    if all(own.method == "sasw" for own in soundings) and soundings:
        raise InputError(
            "hits are not converted; check --json and --models give their results", path
        )
    soundings = [own for own in soundings if own.method != "sasw"]
    whole = distinct([own for own in soundings if not own.problem and len(own.readings)])
    transients = [own for own in whole if isinstance(own, TransientSounding)]
    if not whole:
        raise InputError("there is no sounding to write", path)
    if to == "usf" and not transients:
        raise InputError("only TDEM is written as USF; resistivity soundings go to csv", path)
    kept: Sequence[Sounding] = transients or whole
    text = usf.write(transients) if to == "usf" else plain_csv.write(kept)
    write_files({path: text}, [source for own in soundings for source in own.sources], overwrite)
    notes = [f"{own.name} was left out: {own.problem}" for own in soundings if own.problem]
    if len(kept) < len(whole):
        notes.append("the resistivity soundings were left out; choose one with --line")
    return tuple(notes)
