"""Reading and writing measurement files. The content of a file decides which reader gets it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from lastlook.errors import InputError, SeveralLinesError, UnknownFormatError
from lastlook.ert.survey import Survey
from lastlook.formats.atomic_write import Output, write_files
from lastlook.formats.ert import native_csv, unified, writers
from lastlook.formats.ert.registry import READERS as LINES
from lastlook.formats.ert.vendors import terrameter_project
from lastlook.formats.file_kinds import Kind
from lastlook.formats.modelled import with_mark
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.live_database import is_terrameter_project
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import is_blank
from lastlook.formats.parsing.text import Text, decode, read_bytes
from lastlook.formats.positions.map_writers import MAPS
from lastlook.formats.reader import Reader
from lastlook.formats.seismic.registry import READERS as RECORDS
from lastlook.formats.sequences import abem_xml
from lastlook.formats.sequences import readers as sequences
from lastlook.formats.soundings import tdem_tables, ves_tables
from lastlook.formats.soundings.registry import NAMED as NAMED_SOUNDINGS
from lastlook.formats.soundings.registry import READERS as SOUNDINGS
from lastlook.formats.soundings.registry import distinct
from lastlook.formats.soundings.ves_columns import SOUNDING
from lastlook.formats.tables.columns import given_for
from lastlook.formats.tables.layout import bare_layout
from lastlook.formats.tables.workbooks import from_each, is_workbook, texts_in
from lastlook.layered.sounding import Sounding
from lastlook.protocols.protocol import Protocol, protocol_of

WRITERS: dict[str, Callable[[Survey], writers.Export]] = {
    "unified": writers.unified,
    "res2dinv": writers.res2dinv,
    "res3dinv": writers.res3dinv,
    "r2": writers.r2,
    "csv": lambda survey: writers.Export(native_csv.write(survey)),
}
_BY_SUFFIX = {".ohm": "unified", ".data": "unified", ".dat": "res2dinv", ".csv": "csv"}
_BY_SUFFIX |= {f".{name}": name for name in (*MAPS, "vtk")}
_OUTPUTS = (*WRITERS, *MAPS, "vtk")


def _sounding_reader(text: Text) -> Reader[Text, list[Sounding]] | None:
    """Return the reader for a text of soundings or seismic records, or None for other text.

    Columns of samples and most typed tables are known only by their shape, so the formats of
    resistivity lines take precedence over them.
    """
    is_named = NAMED_SOUNDINGS.for_text(text) or text.columns or ves_tables.is_named(text)
    if not is_named and LINES.for_text(text):
        return None  # The same answer as below, without the slow search for a table's shape.
    reader = SOUNDINGS.for_text(text)
    if (
        reader
        and reader is not tdem_tables
        and (reader is not ves_tables or ves_tables.is_named(text))
    ):
        return reader
    if LINES.for_text(text):
        return None
    is_certain = reader is tdem_tables or given_for(text.columns, SOUNDING)
    return reader if is_certain else RECORDS.for_text(text) or reader


def holds_soundings(text: Text) -> bool:
    """Return whether ``contents_of`` reads this text as soundings."""
    return _sounding_reader(text) is not None


def has_named_lines(data: bytes) -> bool:
    """Return whether the data can hold several lines: a workbook, or a Terrameter project."""
    return is_workbook(data) or is_terrameter_project(data)


def is_binary(data: bytes) -> bool:
    """Return whether the data are a workbook, or in a binary format that can be read."""
    return has_named_lines(data) or any(
        each.for_bytes(data) for each in (RECORDS, SOUNDINGS, LINES)
    )


def _datasets_on(text: Text, partial: bool, given: HeaderOverrides) -> Sequence[Survey | Sounding]:
    if (reader := _sounding_reader(text)) is None:
        survey = survey_in(text, partial, given)
        return [replace(survey, name=text.sheet) if text.sheet else survey]
    soundings = distinct(reader.read(Source(text, partial, given)))
    if all(sounding.problem for sounding in soundings):
        lines = soundings[0].readings["line"]
        raise text.error(soundings[0].problem, int(lines.iat[0]) if len(lines) else None)
    return soundings


def datasets_in(
    data: bytes, path: Path, partial: bool = False, given: HeaderOverrides | None = None
) -> list[Survey | Sounding]:
    """Read the lines and soundings of a file. Only a workbook can hold both.

    ``path`` names the data in messages. With ``partial``, a file that is cut off is read as far as
    it goes.
    """
    given = given or HeaderOverrides()
    if is_terrameter_project(data):
        return [*terrameter_project.read_lines(data, path)]
    binary = RECORDS.for_bytes(data) or SOUNDINGS.for_bytes(data) or LINES.for_bytes(data)
    if binary and not is_workbook(data):
        found = binary.read(Source.binary(data, path, partial, given))
        return [with_mark(each, data) for each in ([found] if isinstance(found, Survey) else found)]
    texts = texts_in(data, path, given.columns)
    sheets, passed_over = from_each(texts, lambda text: _datasets_on(text, partial, given))
    every = [dataset for sheet in sheets for dataset in sheet]
    lines = [dataset for dataset in every if isinstance(dataset, Survey)]
    soundings = distinct([dataset for dataset in every if isinstance(dataset, Sounding)])
    datasets: list[Survey | Sounding] = [*lines, *soundings]
    if passed_over:
        datasets[0] = replace(datasets[0], warnings=(*datasets[0].warnings, *passed_over))
    return [with_mark(dataset, data) for dataset in datasets]


def contents_of(
    data: bytes, path: Path, partial: bool = False, given: HeaderOverrides | None = None
) -> Survey | list[Sounding]:
    """Read one resistivity survey, or soundings of any method, as ``datasets_in`` does."""
    datasets = datasets_in(data, path, partial, given)
    soundings = [dataset for dataset in datasets if isinstance(dataset, Sounding)]
    return soundings if len(soundings) == len(datasets) else _only_line(datasets, path)


def _only_line(
    datasets: Sequence[Survey | Sounding], path: Path, name: str | None = None
) -> Survey:
    lines = [dataset for dataset in datasets if isinstance(dataset, Survey)]
    if not lines:
        raise UnknownFormatError("this holds soundings, and a resistivity line is needed", path)
    if len(chosen := [line for line in lines if name in (None, line.name)]) != 1:
        raise SeveralLinesError([line.name for line in lines], path)
    return chosen[0]


def parse_survey(
    data: bytes,
    path: Path,
    partial: bool = False,
    given: HeaderOverrides | None = None,
    sheet: str | None = None,
) -> Survey:
    """Read a resistivity survey from bytes, and refuse any other content."""
    if has_named_lines(data):
        return _only_line(datasets_in(data, path, partial, given), path, sheet)
    if reader := LINES.for_bytes(data):
        return reader.read(Source.binary(data, path, partial, given))
    if is_binary(data):
        found = "is a seismic record" if RECORDS.for_bytes(data) else "holds soundings"
        raise UnknownFormatError(f"this {found}, and a resistivity line is needed", path)
    return with_mark(survey_in(decode(data, path), partial, given), data)


def survey_in(text: Text, partial: bool = False, given: HeaderOverrides | None = None) -> Survey:
    """Read a resistivity survey from decoded text, and refuse any other content."""
    given = given or HeaderOverrides()
    text = replace(text, columns=given.columns)
    if reader := LINES.for_text(text):
        return reader.read(Source(text, partial, given))
    if holds_soundings(text):
        cause = "this holds soundings, and a resistivity line is needed"
        raise UnknownFormatError(cause, text.path)
    if _is_readable_sequence(text):
        cause = "this is a sequence, with no readings; upload takes it, and acquire --protocol"
        raise UnknownFormatError(cause, text.path)
    line, start = next(((n, s) for n, s in enumerate(text.lines, 1) if not is_blank(s)), (1, ""))
    advice = "Export a line as RES2DINV or unified, a TDEM sounding as USF, or hits as SEG-2"
    advice += ". Name a table's columns with --columns. Positions go with --gps or --electrodes"
    cause = f"unknown format, starting {quoted(start)}. {_unknown_table(text) or advice}"
    raise UnknownFormatError(cause, text.path, line)


def _unknown_table(text: Text) -> str:
    """Return why a table of numbers is not read, and what to do, or "" for any other text."""
    layout = bare_layout(text, SOUNDING)
    if layout is None or text.columns or len(text.lines) < layout.last + ves_tables.LEAST_ROWS:
        return ""
    unknown = [quoted(each.heading) for each in layout.columns if each.heading and not each.name]
    if unknown:
        cause = f"these headings are not known: {', '.join(unknown[:6])}"
    elif any(each.heading for each in layout.columns):
        cause = "their headings make no sounding and no line"
    else:
        cause = "no heading says what they hold"
    return (
        f"It has {len(layout.columns)} columns, and {cause}. Name them with --columns, such as "
        "ab/2,mn/2,-,rho or a,b,m,n,r. Positions go with --gps or --electrodes"
    )


def _listing(text: Text) -> sequences.Listing | None:
    """Return the rows of a sequence file, or None. Only unified can be a survey or a sequence."""
    if any(reader.recognise(text) for reader in LINES.text if reader is not unified):
        return None
    return next(filter(None, (read(text) for read in sequences.READERS)), None)


def is_sequence(text: Text) -> bool:
    """Return whether the text lists quadrupoles without readings. A damaged list raises."""
    return abem_xml.recognise(text) or _listing(text) is not None


def _is_readable_sequence(text: Text) -> bool:
    try:
        return is_sequence(text)
    except InputError:
        return False


def read_protocol(path: Path) -> Protocol:
    """Read the quadrupoles of any sequence or survey file."""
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
        found = re.split(r"\. (?:Export|It has)", error.cause)[0]
        cause = f"{found}. A protocol is a survey, or one of: {kinds}"
        raise UnknownFormatError(cause, path, error.line) from None


def named_format(path: Path, to: str | None) -> str | None:
    """Return the output format in ``to``, or else the one that the name implies, or None."""
    if to is None:
        return "r2" if path.name.lower() == "protocol.dat" else _BY_SUFFIX.get(path.suffix.lower())
    if to.lower() not in _OUTPUTS:
        raise InputError(f"unknown format {quoted(to)}; --to takes {', '.join(_OUTPUTS)}")
    return to.lower()


def output_format(path: Path, to: str | None) -> str:
    """Return the output format as ``named_format`` does, but raise if there is none."""
    if (named := named_format(path, to)) is None:
        names = ", ".join(_OUTPUTS)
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
    if to == "vtk":
        raise InputError("vtk is a model, which convert or write_vtk makes from a check", path)
    export = WRITERS[to](writers.surveyed_for(to, survey))
    files = export.files(path)
    write_files(files, survey.sources, overwrite)
    return (*export.notes, *(f"{other} was written too" for other in files if other != path))
