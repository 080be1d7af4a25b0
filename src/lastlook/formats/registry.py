"""Which formats there are. A file is recognised by its content, and then one reader has it."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.survey import Survey
from lastlook.formats import exports, plain_csv, res2dinv, supersting, syscal, terrameter, unified
from lastlook.formats.numbers import quoted
from lastlook.formats.output import write_files
from lastlook.formats.source import Source
from lastlook.formats.table import is_blank
from lastlook.formats.text import Text, decode, read_bytes


class Reader(Protocol):
    def recognise(self, text: Text) -> bool: ...

    def read(self, source: Source) -> Survey: ...


READERS: dict[str, Reader] = {
    "AGI .stg": supersting,
    "Terrameter LS text": terrameter,
    "Syscal text": syscal,
    "lastlook CSV": plain_csv,
    "RES2DINV": res2dinv,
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


def parse_survey(data: bytes, path: Path, partial: bool = False) -> Survey:
    """Read a survey from bytes. ``path`` names them in messages."""
    text = decode(data, path)
    for reader in READERS.values():
        if reader.recognise(text):
            return reader.read(Source(text, partial))
    line, start = next(((n, s) for n, s in enumerate(text.lines, 1) if not is_blank(s)), (1, ""))
    advice = f"Export the survey as one of: {', '.join(READERS)}"
    raise UnknownFormatError(f"unknown format, starting {quoted(start)}. {advice}", path, line)


def read_survey(path: Path, partial: bool = False) -> Survey:
    return parse_survey(read_bytes(path), path, partial)


def output_format(path: Path, to: str | None) -> str:
    """The format asked for, or else the one that the name implies."""
    names = ", ".join(WRITERS)
    if to is not None:
        if to.lower() not in WRITERS:
            raise InputError(f"unknown format {quoted(to)}; --to takes {names}")
        return to.lower()
    if path.name.lower() == "protocol.dat":
        return "r2"
    if path.suffix.lower() not in _BY_SUFFIX:
        raise InputError(f"the name does not tell the format; give --to with one of {names}", path)
    return _BY_SUFFIX[path.suffix.lower()]


def write_survey(survey: Survey, path: Path, to: str | None = None) -> tuple[str, ...]:
    """Write a survey. Returns notes on what was left out and on further files written."""
    export = WRITERS[output_format(path, to)](survey)
    beside = {path.with_name(path.stem + ending): text for ending, text in export.beside.items()}
    write_files({path: export.text, **beside}, survey.sources)
    return (*export.notes, *(f"{other} was written too" for other in beside))
