"""The value of one cell: a number, perhaps with a unit, or an angle with its hemisphere."""

# ruff: noqa: RUF001

import math
import re
from functools import lru_cache

from lastlook.formats.parsing.numbers import number
from lastlook.formats.tables.headings import key
from lastlook.formats.tables.units import is_unit

MISSING = {"", "-", "--", "---", "nan", "na", "n/a", "#n/a", "null", "none"}
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d\.?(?:[eE][-+]?\d+)?) ?([^\d\s.,:/+-].{0,20})")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([^\W\d]{{0,5}}) ?(-?){_PART}(?:(?:[^\w.,]|[od]){{1,3}}{_PART})?"
    rf"(?:[^\w.,]{{1,3}}{_PART})?[^\w.,]{{0,4}}([^\W\d]{{0,5}})"
)
_POSITIVE = "n north norte nord lu u β e east este est leste l ost bt t α"
_NEGATIVE = "s south sur sul sud ls ν w west oeste ouest ovest bb δ"
_SIGNS = dict.fromkeys(_POSITIVE.split(), 1.0) | dict.fromkeys(_NEGATIVE.split(), -1.0)


def plain_number(cell: str, mark: str) -> float:
    """Return a cell's number. One typed with the other decimal mark is read too."""
    value = number(cell, mark)
    return number(cell, "," if mark == "." else ".") if math.isnan(value) else value


def with_unit(cell: str, mark: str) -> tuple[float, str]:
    """Return a cell's number, or NaN, and the text that follows the number."""
    if math.isnan(value := plain_number(cell, mark)) and (found := _WITH_UNIT.fullmatch(cell)):
        return plain_number(found[1], mark), found[2]
    return value, ""


def hemisphere(letters: str, heading: str = "") -> float | None:
    """Return 1 for north or east, -1 for south or west, and None for any other text.

    O is east in German and west in the Romance languages, so the column's ``heading`` decides.
    """
    if key(letters) != "o":
        return _SIGNS.get(key(letters))
    if re.search("lae?nge", key(heading)):
        return 1.0
    return -1.0 if "longitud" in key(heading) else None


def angle(cell: str, mark: str = ".", heading: str = "") -> float:
    """Return the degrees in a cell such as -33.9, 33.9 S or 33°54'00"S, or NaN."""
    if not math.isnan(value := plain_number(cell, mark)):
        return value
    found = _ANGLE.fullmatch(cell.strip())
    if not found or (found[1] and found[6]):
        return math.nan
    letters = found[1] or found[6]
    sign = hemisphere(letters, heading) if letters else 1.0
    degrees, minutes, seconds = (float((found[i] or "0").replace(",", ".")) for i in (3, 4, 5))
    if sign is None or max(minutes, seconds) > 60 or not (letters or re.search("[°o]", cell)):
        return math.nan
    return (-1 if found[2] else sign) * (degrees + minutes / 60 + seconds / 3600)


@lru_cache(maxsize=8192)
def is_value(cell: str) -> bool:
    """Return whether a cell holds a number, a number with a known unit, or an angle."""
    from_digit = any(map(str.isdigit, cell[:8]))
    if not from_digit or len(cell) > 40:
        return False
    value, unit = with_unit(cell, ".")
    if not math.isnan(value) and (not unit or is_unit(unit)):
        return True
    return bool(re.search(r"[°.,' ]", cell)) and not math.isnan(angle(cell, ".", "longitude"))
