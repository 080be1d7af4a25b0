"""Telling a remark in a heading, as in "Height (above ground)", from a unit that is not known.

Any unknown word may be a unit. So a remark must show that it is one: it starts with a preposition,
or all its words only describe the values.
"""

import re
from functools import lru_cache

from lastlook.formats.tables.units import Dimension, fold

_PREPOSITION = re.compile(
    "above|over|from|after|before|at|by|with|without|of|for|on|to|along|between|across|using|via"
    "|see|sobre|desde|segun|entre|con|sin|del?|acima|apos|com|sem|d[oa]|au-dessus|sur|depuis|apres"
    "|selon|avec|sans|du|uber|ueber|aus|nach|vo[nm]|mit|ohne|zwischen|sopra|sul|dal|dopo|tra|senza"
    "|di|diatas|dari|setelah|antara|dengan|πανω|απο|μετα|με|χωρισ"
)
_DESCRIPTION = re.compile(
    r"(?:un)?(?:corrected|checked|edited|filtered)|measured|observed|recorded|calculated|computed"
    r"|calc|meas|obs|estimated|surveyed|levell?ed|adjusted|averaged?|avg|mean|median|stacked"
    r"|injected|approx\w*|apparent|raw|final|new|old|optional|positive|true|actual|field|data|the"
    r"|value|reading|ground|surface|level|top|total|station|tape|handheld|gps|gnss|rtk|phone"
    r"|schlumberger|wenner|array|medid[ao]|medi[ao]|promedio|calculad[ao]|corr[ei]gid[ao]|campo"
    r"|terreno|ap+arente|mesuree?|calculee?|corrigee?|moyenne|terrain|gemessen|berechnet"
    r"|korrigiert|mittel(?:wert)?|gelande|scheinbar|misurat[ao]|calcolat[ao]|corrett[ao]|terukur"
    r"|terkoreksi|rata-rata|lapangan|semu|μετρημεν\w+|διορθωμεν\w+|φαινομενη|εδαφοσ"
)
_ANNOUNCING = ("in", "en", "em", "dalam", "σε")
_CHANGES_VALUES = re.compile(r"\b(?:times|multipl|divi[ds]|log(?:10)?\b|below|x ?10|10\^|1/10)")
_HALVES = re.compile(r"\b(?:cent(?:er|re|ro)|mid|half|mitte|pusat|tengah|κεντρο)")


def changes_values(written: str) -> bool:
    """Return whether words in a heading state a factor or another sign, and so are no remark."""
    return _CHANGES_VALUES.search(fold(written)) is not None


@lru_cache(maxsize=4096)
def without_remarks(written: str, dimension: Dimension, is_half: bool = False) -> str:
    """Return the unit among remarks, "" if there are only remarks, or else the text as it is.

    "From the centre" would halve a length, so it is a remark only on one that ``is_half`` already.
    """
    if dimension.unit(written) or changes_values(written):
        return written
    if _HALVES.search(fold(written)) and not is_half:
        return written
    phrases = (phrase.split() for phrase in re.split("[,;]", written))
    left = " ".join(word for phrase in phrases for word in _possible_units(phrase, dimension))
    return left if not left or dimension.unit(left) else written


def _possible_units(words: list[str], dimension: Dimension) -> list[str]:
    """Return the words of one phrase that are no part of a remark."""
    keys = [fold(word).strip(".") for word in words]
    possible, is_in_remark = [], False
    for place, (word, key) in enumerate(zip(words, keys, strict=True)):
        is_last = place == len(words) - 1
        if key in _ANNOUNCING and not is_last:
            is_in_remark = False
        elif _PREPOSITION.fullmatch(key) and not is_last:
            is_in_remark = True
        elif is_in_remark:  # "Above ground ft" ends in the column's unit, and "at 2 m" does not.
            is_unit = is_last and dimension.unit(word) and not keys[place - 1][-1:].isdigit()
            possible += [word] if is_unit else []
        elif not _DESCRIPTION.fullmatch(key):
            possible.append(word)
    return possible
