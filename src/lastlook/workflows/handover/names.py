"""File names made from users' text, which every system accepts and tells apart."""

import unicodedata
from itertools import count

from lastlook.windows import DEVICES

LONGEST = 40
"""The most characters in a name. It occurs twice in a path, and Windows allows 260 in all."""


def safe_name(text: str) -> str:
    """Return the letters and digits of a text, in any script, with dashes for all else."""
    kept = (
        letter if unicodedata.category(letter)[0] in "LNM" or letter == "_" else " "
        for letter in unicodedata.normalize("NFC", text)
    )
    name = "-".join("".join(kept).split())[:LONGEST].strip("-") or "unnamed"
    return f"{name}_" if DEVICES.fullmatch(name) else name


class DistinctNames:
    """Gives safe names that differ even where upper and lower case are the same."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, text: str, ending: str = "") -> str:
        """Return a name for this text with this ending, numbered if it was given before."""
        stem = safe_name(text)
        names = (f"{stem}-{n}{ending}" if n > 1 else stem + ending for n in count(1))
        name = next(name for name in names if name.upper().casefold() not in self._taken)
        self._taken.add(name.upper().casefold())
        return name
