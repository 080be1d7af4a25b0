"""What a column's heading says: its quantity and its unit."""

import re
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass
from functools import lru_cache

from lastlook.formats.tables.remarks import without_remarks
from lastlook.formats.tables.units import CURRENT, VOLTAGE, Dimension, fold, is_unit

LONGEST_HEADING = 80
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
_WORD = re.compile(r"[^\W_]+|[%°=#]")
_ANNOUNCED = re.compile(r" (?:/|in|en|em) (\S+)$", re.IGNORECASE)
"""What follows a slash or "in" is a unit, even if it is not known."""
_FIXED_START = re.compile(r"\w+(?![?*{])")
_INNER_GROUP = re.compile(r"\([^()]*\)")
_GLUED_UNIT = re.compile(r"(.+?)(mv|ma|uv|ft|feet|ohmm?|\u03c9m?)")


@dataclass(frozen=True)
class Quantity:
    """Something that a column can hold.

    Attributes:
        name: Its name in code and in ``--columns``.
        label: Its name in the account of columns.
        spellings: Patterns, separated by blanks, for its headings as ``key`` returns them.
        dimension: Its units, or None for text.
        is_named_by_unit: Whether a heading that is only a unit, such as "mV", means this quantity.
    """

    name: str
    label: str
    spellings: str
    dimension: Dimension | None = None
    is_named_by_unit: bool = False

    def is_spelled(self, heading_key: str) -> bool:
        """Return whether the key is one of this quantity's spellings."""
        return _is_spelled(self.spellings, heading_key)


@dataclass(frozen=True, eq=False)
class TableKind:
    """One kind of typed table, such as a sounding or a list of points.

    Attributes:
        name: Its name in messages, with its article.
        quantities: What its columns can hold. Where a heading fits several, the first wins.
        fits: Whether columns with these quantities' names make a table of this kind.
        example: A value of ``--columns`` for it, to show in messages.
    """

    name: str
    quantities: tuple[Quantity, ...]
    fits: Callable[[Set[str]], bool]
    example: str

    def __getitem__(self, name: str) -> Quantity:
        return next(quantity for quantity in self.quantities if quantity.name == name)


@dataclass(frozen=True)
class Meaning:
    """A heading, understood. ``unit`` is as written, and may be unknown.

    ``rest`` holds further words, as in "Rho SE1" or "Voltage drift". Such a heading only resembles
    its quantity.
    """

    quantity: Quantity
    unit: str = ""
    rest: str = ""


@lru_cache(maxsize=512)
def _by_start(spellings: str) -> list[tuple[str, str]]:
    """Return each spelling after the letters with which all of its matches start."""
    pairs = []
    for spelling in spellings.split():
        has_choice = "|" in _INNER_GROUP.sub("", spelling)
        start = None if has_choice else _FIXED_START.match(spelling)
        pairs.append((start[0] if start else "", spelling))
    return pairs


@lru_cache(maxsize=1024)
def _pattern(spelling: str) -> re.Pattern[str]:
    return re.compile(spelling)


@lru_cache(maxsize=16384)
def _is_spelled(spellings: str, heading_key: str) -> bool:
    """Compile only the patterns that can match. All of them would take longer than most files."""
    return any(
        heading_key.startswith(start) and _pattern(spelling).fullmatch(heading_key)
        for start, spelling in _by_start(spellings)
    )


@lru_cache(maxsize=8192)
def key(heading: str) -> str:
    """Return a heading in lower case, without accents, blanks or punctuation: "AB/2" is "ab2"."""
    return "".join(_WORD.findall(fold(heading)))


def _splits(body: str) -> Iterator[tuple[str, str]]:
    """Yield the key of each run of leading words, longest first, with the text that follows."""
    for word in reversed(list(_WORD.finditer(body))):
        rest = body[word.end() :].strip(" _.,:;-/'")
        yield key(body[: word.end()]), rest
    if glued := _GLUED_UNIT.fullmatch(key(body)):
        yield glued[1], glued[2]
    if numbered := re.fullmatch(r"([^\W\d]+)(\d{1,3})", key(body)):
        yield numbered[1], numbered[2]


def _trailing_unit(words: str, dimension: Dimension | None) -> tuple[str, str]:
    """Split words into those before a unit of this dimension, and that unit."""
    for word in _WORD.finditer(words):
        if dimension and dimension.unit(words[word.start() :]):
            return words[: word.start()].strip(" _.,:;-/"), words[word.start() :]
    return words, ""


def _stated_unit(quantity: Quantity, brackets: list[str]) -> str:
    """Return the bracket that holds the unit. A remark does not, nor the name, as in "(I)"."""
    if quantity.dimension is None:
        return ""
    is_half = quantity.name.endswith("/2")
    brackets = [without_remarks(each, quantity.dimension, is_half) for each in brackets]
    known = [each for each in brackets if quantity.dimension.unit(each)]
    others = [each for each in brackets if key(each) and not quantity.is_spelled(key(each))]
    return next(iter(known + others), "")


def unit_in(heading: str, quantity: Quantity) -> str:
    """Return the unit that any heading states for a column of this quantity, as it is written."""
    body = _BRACKETS.sub(" ", heading).strip()
    before, trailing = _trailing_unit(body, quantity.dimension)
    is_the_name = not before and len(body) < 2 and quantity.is_spelled(key(body))
    return _stated_unit(quantity, _BRACKETS.findall(heading)) or ("" if is_the_name else trailing)


def _meanings(heading: str, kind: TableKind) -> Iterator[Meaning]:
    brackets, body = _BRACKETS.findall(heading), _BRACKETS.sub(" ", heading).strip()
    named = [each for each in kind.quantities if each.is_spelled(key(body))]
    if any(each.dimension in (VOLTAGE, CURRENT) for each in named):  # "V (MN)" is no distance.
        brackets = [inner for inner in brackets if key(inner) not in ("ab", "mn")]
    for inner in brackets:  # "Spacing (AB/2)" and "Distance (MN)" are named by their brackets.
        for quantity in kind.quantities:
            if len(key(inner)) > 1 and not is_unit(inner) and quantity.is_spelled(key(inner)):
                yield Meaning(quantity, unit_in(heading.replace(inner, "", 1), quantity))
    for name, following in _splits(body):
        for quantity in kind.quantities:
            if quantity.is_spelled(name):
                dimension = None if following.isdigit() else quantity.dimension
                rest, unit = _trailing_unit(following, dimension)
                if quantity.dimension and (announced := _ANNOUNCED.search(body)):
                    rest, unit = (
                        ("", rest) if rest in (announced[0].strip(), announced[1]) else (rest, unit)
                    )
                rest = "" if quantity.is_spelled(key(rest)) else rest
                yield Meaning(quantity, unit or _stated_unit(quantity, brackets), rest)
    for quantity in kind.quantities:
        whole = quantity.dimension.unit(heading) if quantity.dimension else None
        if quantity.is_named_by_unit and whole and not whole.is_loose and len(key(heading)) > 1:
            yield Meaning(quantity, heading)


def _doubt(meaning: Meaning) -> tuple[bool, int]:
    """Rank meanings: "Res (ohm)" is a resistance, and "Res (ohm-m)" a resistivity."""
    dimension = meaning.quantity.dimension
    if not meaning.unit or dimension is None:
        return bool(meaning.rest), 0
    unit = dimension.unit(meaning.unit)
    return bool(meaning.rest), int(unit.is_loose) if unit else 2


@lru_cache(maxsize=8192)
def meaning_of(heading: str, kind: TableKind) -> Meaning | None:
    """Return what a heading means in a table of this kind, or None if it is not known."""
    if len(heading) > LONGEST_HEADING:
        return None
    return min(_meanings(heading, kind), key=_doubt, default=None)
