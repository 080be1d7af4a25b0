"""Writing new values into a RES2DINV file, and leaving every other byte unchanged."""

import re

import numpy as np

from lastlook.ert.survey import Survey
from lastlook.formats.ert import res2dinv
from lastlook.formats.ert.build_survey import corrected_mark
from lastlook.formats.parsing.numbers import number
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import decode, encoding_of, read_bytes

_CELLS = {".": re.compile(r'([^\s;",]+)'), ",": re.compile(r'([^\s;"]+)')}


def _scaled(line: str, places: list[int], scale: float, mark: str) -> str:
    """Multiply the cells at ``places`` by ``scale``, keeping the line's separators."""
    pieces = _CELLS[mark].split(line)
    for place in (2 * place + 1 for place in places):
        value = number(pieces[place].replace("\u2212", "-"), mark)
        if np.isfinite(value):
            pieces[place] = f"{value * scale:.7g}".replace(".", mark)
    return "".join(pieces)


def rewritten(survey: Survey) -> bytes | None:
    """Return the survey's source file with the survey's present values in it.

    Returns None if the quadrupoles or positions no longer match those in the file.
    """
    data = read_bytes(path := survey.sources[0])
    text = decode(data, path)
    stored = res2dinv.read(Source(text, partial=True))
    if not (
        np.array_equal(stored.quadrupoles, survey.quadrupoles)
        and np.array_equal(stored.positions[1:], survey.positions[1:])
    ):
        return None
    if stored.was_corrected.all():
        return data
    encoding = encoding_of(data).replace("cp1252", "latin-1").replace("-sig", "")
    pieces = re.split(r"(\r\r\n|\r\n|\r|\n)", data.decode(encoding, "replace").rstrip("\x00\x1a"))
    places_in, mark = res2dinv.value_places(text)
    with np.errstate(divide="ignore", invalid="ignore"):
        scales = survey.resistance / stored.resistance
    for line, scale in zip(stored.readings["line"].tolist(), scales.tolist(), strict=True):
        if abs(scale - 1) > 1e-9:
            places = places_in(text.lines[line - 1])
            pieces[2 * line - 2] = _scaled(pieces[2 * line - 2], places, scale, mark)
    newline = pieces[1]
    content = "".join(pieces) + (newline if pieces[-1] else "")
    return f"{content}; {corrected_mark(survey)}{newline}".encode(encoding)
