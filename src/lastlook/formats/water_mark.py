"""The comment by which a file of any format keeps the water over its electrodes."""

import codecs
import re
from dataclasses import replace

from lastlook.errors import InputError
from lastlook.ert.survey import Survey, Water

_START = "lastlook: water up to "
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"
_MARK = re.compile(f"{_START}(?:{_NUMBER} m(?: with {_NUMBER} ohm-m|(?! with)))?".encode())


def water_mark(survey: Survey) -> str:
    """Return the comment, or an empty text on dry ground. It holds no separator of any table."""
    if (water := survey.covering_water) is None:
        return ""
    known = "" if water.resistivity is None else f" with {water.resistivity:.12g} ohm-m"
    return f"{_START}{water.level:.12g} m{known}"


def water_note(survey: Survey, is_marked: bool = True) -> tuple[str, ...]:
    """Return a note that other programs will not find the water in a file."""
    if (water := survey.covering_water) is None:
        return ()
    kept = "is in a comment that only lastlook reads" if is_marked else "is not in this file"
    return (f"the water ({water}) {kept}; enter it in the program that inverts the file",)


def with_marked_water(survey: Survey, content: bytes) -> Survey:
    """Return the survey with the water that the content of its file gives, if any."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.replace(b"\0", b"")
    if (found := _MARK.search(content)) is None:
        return survey
    if found[1] is None:
        return survey.with_warnings("its comment on the water cannot be read, and was ignored")
    try:
        return replace(survey, water=Water(float(found[1]), float(found[2]) if found[2] else None))
    except InputError as error:
        return survey.with_warnings(f"its comment on the water was ignored: {error.cause}")
