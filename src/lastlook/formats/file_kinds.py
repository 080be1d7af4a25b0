"""Telling from a file's content which of lastlook's outputs it is, or whether it is part of a job.

An output is known by the exact layout that its writer gives it, in this and in earlier releases.
The readers cannot decide this, because they also accept an instrument's export in the same format,
and that may be the only copy of a day's readings.
"""

import os
import re
from enum import StrEnum
from pathlib import Path

HEAD_BYTES, TAIL_BYTES = 1_000_000, 500
"""How much of a file is examined. The head has room for the longest list of electrodes."""


class Kind(StrEnum):
    """What a file holds, in the words that messages use. One kind can have several formats."""

    REPORT = "a report"
    SURVEY = "a survey"
    PROTOCOL = "a protocol or repeat list"
    SOUNDINGS = "a file of soundings"
    MODELLED_WAVES = "a modelled hit or curve"
    MODELS = "a table of layers"
    VTK = "a VTK model"
    MAP = "a map"
    POSITIONS = "a table of positions"
    FOCUS = "a focus file"
    ELECTRODES = "an R2 electrode list"
    SPREAD = "a spread file"
    ADDRESSES = "an address file"
    TRANSCRIPT = "a transcript of a first contact"
    OTHER = "a file that lastlook did not write"
    JOB = "a job or another database"
    JOURNAL = "a job's journal or lock"
    TRAFFIC = "a traffic log"


JOB_KINDS = Kind.JOB, Kind.JOURNAL, Kind.TRAFFIC

# The writers leave no trailing zeros, and put single blanks between numbers.
_NUMBER = r"(?:-?\d+(?:\.\d*[1-9])?(?:e[-+]\d+)?|nan|-?inf)"
_ROWS = rf"(?:{_NUMBER}(?: {_NUMBER})*+\n)"
_UNIFIED = rf"\d+\n# x (?:y )?z\n{_ROWS}++(?:# ip unit: .*\n\d+\n)?# a b m n"
_XML = r"<\?xml [^>]*>\n"
_ABEM = r">\n<Name>.*\n<Description> Written by lastlook "
_STARTS = (
    (Kind.JOB, r"SQLite format 3\x00"),
    (Kind.JOURNAL, r"\xd9\xd5\x05\xf9\x20\xa1\x63\xd7|\x37\x7f\x06[\x82\x83]"),
    (Kind.TRAFFIC, r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3} [<>=] "),
    (Kind.REPORT, r"<!DOCTYPE html>[\s\S]*? - lastlook</title>"),
    (Kind.SURVEY, rf"{_UNIFIED} r k rhoa\b"),
    (Kind.SURVEY, rf".*\n{_NUMBER}\n11\n0\nType of measurement .*\n1\n\d+\n1\n[01]\n"
     rf"(?:.*\n){{0,6}}?(?:[234](?: {_NUMBER}){{5,}}+\n)++(?:0\n|[^\n]*\Z)"),
    (Kind.SURVEY, rf"\d+\n1(?: \d+){{4}}(?: {_NUMBER}){{1,2}}\n{_ROWS}*+[^\n]*\Z"),
    (Kind.SURVEY, rf".*\n\d+\n\d+\nNonuniform grid\nx-location of grid-lines\n{_ROWS}y-.*\n{_ROWS}"
     rf"11\n0\nType of data .*\n1\n\d+\n(?:.*\n){{0,7}}?(?:[234](?: {_NUMBER}){{5,}}+\n)++"
     r"(?:0\n|Topography\n|[^\n]*\Z)"),
    (Kind.SURVEY, r"row,a,b,m,n,a_x,a_y,a_z,"),
    (Kind.PROTOCOL, rf"{_UNIFIED}\n"),
    (Kind.PROTOCOL, r"#\tX\tY\tZ\r\n(?:\d.*\n)++#\tA\tB\tM\tN\r\n"),
    (Kind.PROTOCOL, r";Written by lastlook\r\n"),
    (Kind.PROTOCOL, rf"{_XML}<Protocol{_ABEM}"),
    (Kind.PROTOCOL, r"11 [\w-]+\r\n.*\.adr\r\n|\d+ [\w-]+\r\n\S+\.adr lastlook\r\n"),
    (Kind.PROTOCOL, r"(?:\d+ \d+ \d+ \d+\n)++[\d ]*\Z|\Z"),  # OhmPi's; empty if nothing is to do.
    (Kind.SOUNDINGS, r"//USF: .*\n//SOUNDINGS: \d+\n//DUMMY: dummy\n"),
    (Kind.SOUNDINGS, r"sounding,row,"),
    (Kind.MODELLED_WAVES, r"frequency,velocity,wavelength,mode_0,"),
    (Kind.MODELLED_WAVES, r"\x55\x3a[\s\S]{0,5000}?INSTRUMENT lastlook model\x00"),
    (Kind.MODELS, r"sounding,method,verdict,"),
    (Kind.MAP, r'\{"type": "FeatureCollection", "features": \[\n(?:\n|.*"kind": )'),
    (Kind.MAP, rf'{_XML}<kml .*\n <Document>\n.*\n  <Style id="good">'),
    (Kind.MAP, rf'{_XML}<gpx [^>]*creator="lastlook"'),
    (Kind.VTK, r"# vtk DataFile Version 3\.0\nlastlook: "),
    (Kind.POSITIONS, r"label,east,north,height,accuracy,.*,part\n"),
    (Kind.FOCUS, r'\{"schema": \d+, "focus": \['),
    (Kind.TRANSCRIPT, r'\{"lastlook_transcript": '),
    (Kind.ELECTRODES, r"label,x,y,z,remote,buried\n"),
    (Kind.SPREAD, rf"{_XML}<Spread{_ABEM}"),
    (Kind.ADDRESSES, r"\d+ \d+\r\n\d+ 0\r\n\d+\r\n1 \d+ \d+-\d+\r\n"),
)  # fmt: skip
_CORRECTED = b"; lastlook: these values are corrected"
_BESIDE_A_JOB = (
    (Kind.JOURNAL, r"(.+)-(?:journal|wal|shm)"),
    (Kind.JOURNAL, r"\.(.+)\.lock"),
    (Kind.TRAFFIC, r"(.+)\.traffic\.log(?:\.1)?"),
)


def _is_damaged_database(head: str) -> bool:
    """Recognise SQLite without its header, by table definitions or by the pages' type bytes."""
    pages = sum(first in "\x02\x05\x0a\x0d" for first in head[4096::4096])
    is_wiped = len(set(head[:512])) == 1
    return "\0" in head and ("CREATE TABLE " in head or (is_wiped and pages > 2))


def kind_of(data: bytes) -> Kind:
    """Return the kind of a file with this content."""
    head = data[:HEAD_BYTES].decode("latin-1")
    for kind, start in _STARTS:
        if re.match(start, head):
            return kind
    if _is_damaged_database(head):
        return Kind.JOB
    # A corrected RES2DINV file keeps the layout and the encoding of its source, and gains a line.
    return Kind.SURVEY if _CORRECTED in data[-TAIL_BYTES:].replace(b"\0", b"") else Kind.OTHER


def _stored_kind(path: Path) -> Kind | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if not (head := file.read(HEAD_BYTES)):
            return None
        file.seek(max(len(head), file.seek(0, os.SEEK_END) - TAIL_BYTES))
        kind = kind_of(head + file.read(TAIL_BYTES))
    # Damage can leave nothing but the name to know a job by.
    return Kind.JOB if kind == Kind.OTHER and path.suffix.lower() == ".job" else kind


def kind_at(path: Path) -> Kind | None:
    """Return the kind of the file at ``path``, following links; None if nothing is stored there.

    The names of a job's journal, lock and traffic log belong to the job even while those files
    are empty or absent. Raises ``OSError`` if the file cannot be read.
    """
    path = Path(os.path.realpath(path))
    for kind, name in _BESIDE_A_JOB:
        found = re.fullmatch(name, path.name)
        if found and _stored_kind(path.parent / found[1]) == Kind.JOB:
            return kind
    return _stored_kind(path)
