"""The readers of TDEM and resistivity soundings, and the choice of their writer."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lastlook.errors import InputError
from lastlook.formats.atomic_write import write_files
from lastlook.formats.reader import Registry
from lastlook.formats.soundings import (
    aarhus,
    native_csv,
    tdem_tables,
    temfast,
    usf,
    ves_tables,
    zonge,
)
from lastlook.layered.sounding import Sounding
from lastlook.tdem.sounding import TransientSounding

NAMED = Registry[list[Sounding]](text=[temfast, usf, zonge, aarhus, native_csv])
"""The formats that name themselves."""
READERS = Registry[list[Sounding]](text=[*NAMED.text, ves_tables, tdem_tables])


def distinct(soundings: Sequence[Sounding]) -> list[Sounding]:
    """Return the soundings with unique names: the second "A" becomes "A (2)"."""
    seen: Counter[str] = Counter()
    named = []
    for sounding in soundings:
        seen[name := sounding.name] += 1
        named.append(
            replace(sounding, name=f"{name} ({seen[name]})") if seen[name] > 1 else sounding
        )
    return named


def write_soundings(
    soundings: Sequence[Sounding], path: Path, to: str | None, overwrite: bool = False
) -> tuple[str, ...]:
    """Write soundings as USF or CSV. Returns notes on those that were left out."""
    to = (to or path.suffix.removeprefix(".")).lower()
    if to not in ("usf", "csv"):
        raise InputError("soundings are written as usf or csv, or as a map; give --to", path)
    if soundings and all(each.method == "sasw" for each in soundings):
        cause = "hits are not converted; check --json and --models give their results"
        raise InputError(cause, path)
    soundings = [each for each in soundings if each.method != "sasw"]
    usable = distinct([each for each in soundings if not each.problem and len(each.readings)])
    transients = [each for each in usable if isinstance(each, TransientSounding)]
    if not usable:
        raise InputError("there is no sounding to write", path)
    if to == "usf" and not transients:
        raise InputError("only TDEM is written as USF; resistivity soundings go to csv", path)
    kept: Sequence[Sounding] = transients or usable
    text = usf.write(transients) if to == "usf" else native_csv.write(kept)
    write_files({path: text}, [source for each in soundings for source in each.sources], overwrite)
    notes = [f"{each.name} was left out: {each.problem}" for each in soundings if each.problem]
    if len(kept) < len(usable):
        notes.append("the resistivity soundings were left out; choose one with --line")
    return tuple(notes)
