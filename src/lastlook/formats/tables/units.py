"""The units that people write in tables, and their factors to SI."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

FOOT, US_FOOT = 0.3048, 1200 / 3937


def fold(words: str) -> str:
    """Return the words in lower case and without accents."""
    if words.isascii():
        return words.lower()
    letters = unicodedata.normalize("NFKD", words.replace("º", "°").replace("∆", "Δ")).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@dataclass(frozen=True)
class Unit:
    """A unit: its name in messages, its factor to SI, and a pattern of its spellings."""

    name: str
    factor: float
    spellings: str
    is_loose: bool = False
    """True for a common slip, such as ohm for ohm-m. It does not decide what a column is."""


@dataclass(frozen=True, eq=False)
class Dimension:
    """The units of one kind of quantity. The first is assumed where none is stated."""

    units: tuple[Unit, ...]

    def unit(self, written: str) -> Unit | None:
        """Return the unit that is written, or None if it is not one of this dimension."""
        return _find(self, written)


@lru_cache(maxsize=4096)
def _find(dimension: Dimension, written: str) -> Unit | None:
    if re.search(r"\bM(Ω|[Oo]hm)", written):  # Mega or milli: case alone must not decide.
        return None
    key = re.sub(r"^\W*(in|en|em|dalam|σε)[\s_]+(?=\w)", "", fold(written))
    key = re.sub(r"[^\w/%°]|_", "", key).replace("ωμ", "ohm").replace("ω", "ohm").strip("/")
    key = re.sub(r"^(μ|mi[ck]ro)(?=[vaso])", "u", re.sub(r"^mill?i(?=[vaso])", "m", key))
    return next((unit for unit in dimension.units if re.fullmatch(unit.spellings, key)), None)


def _prefixed(name: str, spellings: str, prefixes: str) -> tuple[Unit, ...]:
    factors = {"k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
    multiples = (Unit(p + name, factors[p], f"{p}(?:{spellings})") for p in prefixes)
    return (Unit(name, 1.0, spellings), *multiples)


_METRE = r"m|mts?|mtrs?|met(?:er|re|ro)s?|metri|metern|μ|μετρα|м"
_FOOT = r"ft|feet|foot|pies?|pes?|pieds?|fuss|piedi|kaki|ποδια|ift|intl?ft"
_CENTIMETRE = r"cm|[cszk]entimet(?:er|re|ro|ri)s?|εκ"
_OHM = r"ohms?|ohmios?|om|ом"
_VOLT = r"v|volts?|voltios?"

LENGTH = Dimension(
    (
        Unit("m", 1.0, rf"(?:{_METRE})(?:asl|amsl|snm|slm|dpl|unn|nn|nhn|ngf|aod|od|msl|[en])?"),
        Unit("ft", FOOT, rf"(?:{_FOOT})(?:asl|amsl|msl)?"),
        Unit("US ft", US_FOOT, r"ftus|us(?:survey)?f(?:ee|oo)?t|sft|surveyf(?:ee|oo)?t"),
        Unit("cm", 0.01, _CENTIMETRE),
        Unit("mm", 0.001, r"mm|mill?imet(?:er|re|ro|ri)s?"),
        Unit("km", 1000.0, r"km|kilomet(?:er|re|ro|ri)s?"),
        Unit("in", 0.0254, r"in|inch|inches"),
        Unit("yd", 0.9144, r"yds?|yards?"),
    )
)
RESISTANCE = Dimension((*_prefixed("ohm", f"{_OHM}|v/a|mv/ma", "kmu"), Unit("mohm", 1e-3, "mv/a")))
RESISTIVITY = Dimension(
    (
        *_prefixed("ohm-m", rf"(?:{_OHM})x?(?:{_METRE})|wm", "km"),  # W is omega in Symbol font.
        Unit("ohm-ft", FOOT, rf"(?:{_OHM})[x/]?(?:{_FOOT})"),
        *(
            Unit(f"{prefix}ohm-cm", factor, rf"{prefix}(?:{_OHM})[x/]?(?:{_CENTIMETRE})")
            for prefix, factor in (("", 0.01), ("k", 10.0))
        ),
        Unit("ohm-m", 1.0, rf"(?:{_OHM})(?:/(?:{_METRE}))?", is_loose=True),
        Unit("ohm-m", 1.0, "m", is_loose=True),  # The omega was lost to a code page.
    )
)
VOLTAGE = Dimension(_prefixed("V", _VOLT, "mun"))
CURRENT = Dimension(_prefixed("A", r"a|amps?|amperes?|amperios?", "mu"))
TIME = Dimension(_prefixed("s", r"s|se[cgk]s?|seconds?|se[gk]und[oe][sn]?|second[ei]s?", "mun"))
FRACTION = Dimension(
    (
        Unit("fractions", 1.0, r"fractions?|frac|rel|relative|1"),
        Unit("%", 0.01, r"%|pct|percent|porcentaje|porcento|pourcent|prozent|percento|persen"),
    )
)
ANGLE = Dimension(
    (
        Unit(
            "degrees",
            1.0,
            r"°|o|d|dd|dms|dm|ddm|(?:dec(?:imal)?)?(?:deg|degrees?)|dec(?:imal)?|wgs(?:19)?84"
            r"|grados?|graus?|degres?|gradi|grad|derajat|μοιρεσ",
        ),
        Unit("radians", 180 / math.pi, r"rad|radians?"),
    )
)
NUMBER = Dimension((Unit("", 1.0, r"|n[or]?|num|1"),))
"""For counts and electrode numbers."""
TRANSIENT = Dimension(
    (
        *_prefixed("V/(A m2)", r"v/?a/?m2|v/?m2/?a|t/s/?a", "munp"),
        *_prefixed("V/A", "v/a", "mun"),
        *_prefixed("V/m2", "v/?m2|t/s", "munp"),
        *_prefixed("V", _VOLT, "mun"),
    )
)
"""A decay's voltage. The factor covers the prefix only; the name tells how it is normalised."""

_EVERY = (LENGTH, RESISTANCE, RESISTIVITY, VOLTAGE, CURRENT, TIME, FRACTION, ANGLE, TRANSIENT)


@lru_cache(maxsize=4096)
def is_unit(written: str) -> bool:
    """Return whether the text is a unit of any dimension."""
    is_short_word = len(written) < 25 and not written.strip().isdigit()
    return is_short_word and any(dimension.unit(written) for dimension in _EVERY)
