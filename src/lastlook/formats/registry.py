"""Which formats there are. A file is recognised by its content, and then one reader has it."""

import typing
from collections.abc import Callable
from pathlib import Path

from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.survey import Survey
from lastlook.formats.atomic_write import Output, write_files
from lastlook.formats.ert import native_csv as plain_csv
from lastlook.formats.ert import r2, res2dinv, unified
from lastlook.formats.ert import writers as exports
from lastlook.formats.ert.vendors import (
    ares,
    das1,
    electra,
    geotom,
    lippmann,
    lund,
    ohmpi,
    prime,
    supersting,
    syscal,
    syscal_bin,
    terrameter,
)
from lastlook.formats.file_kinds import Kind
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import is_blank
from lastlook.formats.parsing.text import Text, decode, read_bytes
from lastlook.formats.positions.map_writers import MAPS
from lastlook.formats.seismic import registry as seismic
from lastlook.formats.sequences import abem_xml
from lastlook.formats.sequences import readers as sequences
from lastlook.formats.soundings import registry as soundings
from lastlook.formats.soundings import ves_tables
from lastlook.formats.soundings.build_tdem import HeaderOverrides
from lastlook.layered.sounding import Sounding
from lastlook.protocols.protocol import Protocol, protocol_of


class Reader(typing.Protocol):
    def recognise(self, text: Text) -> bool: ...

    def read(self, source: Source) -> Survey: ...


READERS: dict[str, Reader] = {
    "AGI .stg": supersting,
    "Terrameter LS text": terrameter,
    "Syscal text": syscal,
    "Lippmann .tx0": lippmann,
    "ARES .2dm": ares,
    "DAS-1": das1,
    "OhmPi CSV": ohmpi,
    "PRIME": prime,
    "ABEM Lund": lund,
    "Electra": electra,
    "lastlook CSV": plain_csv,
    "Geotom": geotom,
    "RES2DINV": res2dinv,
    "R2 or E4D": r2,
    "unified": unified,
}
"""In the order tried: formats that name themselves come before those known only by their shape."""

WRITERS: dict[str, Callable[[Survey], exports.Export]] = {
    "unified": exports.unified,
    "res2dinv": exports.res2dinv,
    "r2": exports.r2,
    "csv": lambda survey: exports.Export(plain_csv.write(survey)),
}
_BY_SUFFIX = {".ohm": "unified", ".data": "unified", ".dat": "res2dinv", ".csv": "csv"}
_BY_SUFFIX |= {f".{name}": name for name in MAPS}


def holds_soundings(text: Text) -> bool:
    """A table without names is known only by its shape, so any survey format comes before it."""
    reader = soundings.reader_of(text)
    if reader is seismic or (reader is ves_tables and not ves_tables.is_named(text)):
        return not any(each.recognise(text) for each in READERS.values())
    return reader is not None


def contents_of(
    data: bytes, path: Path, partial: bool = False, given: HeaderOverrides | None = None
) -> Survey | list[Sounding]:
    """A resistivity survey, or soundings."""
    if seismic.is_binary_record(data):
        return seismic.read_binary(data, path, given or HeaderOverrides())
    if syscal_bin.recognise(data):
        return syscal_bin.read(data, path, partial)
    text = decode(data, path)
    if holds_soundings(text):
        return soundings.soundings_in(text, given or HeaderOverrides(), partial)
    return survey_in(text, partial, given.electrodes if given else None)


def is_binary(data: bytes) -> bool:
    """Of the kinds that are read."""
    return seismic.is_binary_record(data) or syscal_bin.recognise(data)


def parse_survey(
    data: bytes, path: Path, partial: bool = False, electrodes: Path | None = None
) -> Survey:
    """Read a survey from bytes. ``path`` names them in messages."""
    if syscal_bin.recognise(data):
        return syscal_bin.read(data, path, partial)
    if seismic.is_binary_record(data):
        raise UnknownFormatError("this is a seismic record, and a resistivity line is needed", path)
    return survey_in(decode(data, path), partial, electrodes)


def survey_in(text: Text, partial: bool = False, electrodes: Path | None = None) -> Survey:
    for reader in READERS.values():
        if reader.recognise(text):
            return reader.read(Source(text, partial, electrodes))
    if soundings.reader_of(text):
        raise UnknownFormatError(
            "this holds soundings, and a resistivity line is needed", text.path
        )
    if _is_sound_sequence(text):
        cause = "this is a sequence, with no readings; upload takes it, and acquire --protocol"
        raise UnknownFormatError(cause, text.path)
    line, start = next(((n, s) for n, s in enumerate(text.lines, 1) if not is_blank(s)), (1, ""))
    advice = "Export a line as RES2DINV or unified, a TDEM sounding as USF, or hits as SEG-2"
    advice += ". Positions go with --gps or --electrodes"
    raise UnknownFormatError(f"unknown format, starting {quoted(start)}. {advice}", text.path, line)


def read_survey(path: Path, partial: bool = False, electrodes: Path | None = None) -> Survey:
    return parse_survey(read_bytes(path), path, partial, electrodes)


def _listing(text: Text) -> sequences.Listing | None:
    if any(reader.recognise(text) for reader in READERS.values() if reader is not unified):
        return None
    return next(filter(None, (read(text) for read in sequences.READERS)), None)


def is_sequence(text: Text) -> bool:
    return abem_xml.recognise(text) or _listing(text) is not None


def _is_sound_sequence(text: Text) -> bool:
    try:
        return is_sequence(text)
    except InputError:
        return False


def read_protocol(path: Path) -> Protocol:
    """The quadrupoles of any sequence or survey file."""
    if is_binary(data := read_bytes(path)):
        return protocol_of(parse_survey(data, path))
    text = decode(data, path)
    if abem_xml.recognise(text):
        return abem_xml.read(text)
    if listing := _listing(text):
        return sequences.to_protocol(text, listing)
    try:
        return protocol_of(survey_in(text))
    except UnknownFormatError as error:
        kinds = "Electre text, ABEM XML or .org, SuperSting .cmd, OhmPi text, unified"
        cause = (
            f"{error.cause.partition('. Export')[0]}. A protocol is a survey, or one of: {kinds}"
        )
        raise UnknownFormatError(cause, path, error.line) from None


def named_format(path: Path, to: str | None) -> str | None:
    """The format asked for, or else the one that the name implies."""
    if to is None:
        return "r2" if path.name.lower() == "protocol.dat" else _BY_SUFFIX.get(path.suffix.lower())
    if to.lower() not in (*WRITERS, *MAPS):
        raise InputError(f"unknown format {quoted(to)}; --to takes {', '.join([*WRITERS, *MAPS])}")
    return to.lower()


def output_format(path: Path, to: str | None) -> str:
    if (named := named_format(path, to)) is None:
        names = ", ".join([*WRITERS, *MAPS])
        raise InputError(f"the name does not tell the format; give --to with one of {names}", path)
    return named


def survey_outputs(path: Path, to: str | None) -> list[Output]:
    """Return the files that ``write_survey`` would write in this format, with their kinds."""
    beside = path.parent / f"{path.stem}-elec.csv" if to == "r2" else None
    return [(path, Kind.SURVEY), (beside, Kind.ELECTRODES)]


def write_survey(
    survey: Survey, path: Path, to: str | None = None, overwrite: bool = False
) -> tuple[str, ...]:
    """Write a survey. Returns notes on what was left out and on further files written."""
    if (to := output_format(path, to)) in MAPS:
        raise InputError(f"{to} is a map, which write_map makes from a check", path)
    export = WRITERS[to](exports.surveyed_for(to, survey))
    beside = {path.with_name(path.stem + ending): text for ending, text in export.beside.items()}
    write_files({path: export.text, **beside}, survey.sources, overwrite)
    return (*export.notes, *(f"{other} was written too" for other in beside))
