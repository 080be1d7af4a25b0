"""Reads electrode numbers, line names and remote electrodes from the labels of points."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.gps.positions import Part

_REMOTE = re.compile(r"remote|(?<![a-z])(inf(ty|inity|inite)?|rem)(?![a-z])|\u221e", re.IGNORECASE)
_POTENTIAL = re.compile(r"pot|(?<![a-z])(p2?|n)(?![a-z\d])", re.IGNORECASE)
_NUMBERED = re.compile(r"(.*?)(?<!\d)(\d{1,9})(\.0+|[a-z]{1,3}|'+)?", re.IGNORECASE)
LONGEST_LABEL = 80
_PLACES = {
    0: "start begin beginning first inicio in\u00edcio debut d\u00e9but anfang inizio awal "
    "\u03b1\u03c1\u03c7\u03b7 \u03b1\u03c1\u03c7\u03ae",
    1: "north south east west n s e w ne nw se sw northeast northwest southeast southwest top "
    "bottom left right a b norte sur sul este leste oeste nord sud s\u00fcd est ouest ovest ost "
    "utara selatan timur barat",
    2: "end last finish fin final fim ende fine akhir "
    "\u03c4\u03b5\u03bb\u03bf\u03c2 \u03c4\u03ad\u03bb\u03bf\u03c2",
}
_END_RANK = {word: rank for rank, words in _PLACES.items() for word in words.split()}
"""Words for an end of a line: 0 for its start, 2 for its end, and 1 if it may be either."""
_MIDDLE = re.compile(r"mid|cent|mitte|medio|meio|milieu|mezzo|tengah", re.IGNORECASE)
_LAST_WORD = re.compile(r"(.*?[^\W_])(?:[\W_]+|(?<=\d))([^\W\d_]+)\W*")
_FIRST_WORD = re.compile(r"([^\W\d_]{3,})[\W_]+(.*[^\W_].*)")
_LINE_NUMBER = re.compile(
    r"(?:l|p|line|linea|linha|ligne|linie|profile?|perfil|ert)?(\d+)(?!\d)\D*"
)


def plain_name(name: str) -> str:
    """Return the name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]+", "", name).lower()


def is_remote(label: str) -> bool:
    return bool(_REMOTE.search(label)) or label.strip().lower() in ("c2", "p2")


def is_potential(label: str) -> bool:
    """Return True if the label of a remote electrode names N, and not B."""
    return bool(_POTENTIAL.search(label))


def _split(label: str) -> tuple[str, float]:
    """Return the name of the label's series, and its number or NaN."""
    label = label.strip()[-LONGEST_LABEL:]
    found = None if is_remote(label) else _NUMBERED.fullmatch(label)
    return (found[1].strip(" -_./#"), int(found[2])) if found else ("", np.nan)


def numbers_of(part: Part) -> FloatArray:
    """Return the number in each point's label, or NaN."""
    return np.array([_split(label)[1] for label in part.table["label"]], dtype=float)


def names_line(name: str, line: str) -> bool:
    """Return True if a part's name is in a line's name. "L1" is in "L01-dd", but not in "L12"."""

    def words(text: str) -> list[str]:
        found = re.findall(r"\d+|[^\W\d_]+", text.lower())
        return [word.lstrip("0") or "0" for word in found]

    key, text = "".join(words(name)), " ".join(words(line))
    if key.isdigit():  # A bare number could be anything in a name, such as a date.
        found = _LINE_NUMBER.fullmatch(text.replace(" ", "", 1 if text[:1].isalpha() else 0))
        return found is not None and found[1] == key
    before, after = r"(?<!\d)" if key[:1].isdigit() else "", r"(?!\d)" if key[-1:].isdigit() else ""
    return (
        len(key) > 1
        and re.search(before + " ?".join(key[:LONGEST_LABEL]) + after, text) is not None
    )


def _stem_and_word(label: str) -> tuple[str, str]:
    """Split a label such as "slab_south" or "start L1" into the line's name and the other word."""
    label = label.strip()[-LONGEST_LABEL:]
    last, first = _LAST_WORD.fullmatch(label), _FIRST_WORD.fullmatch(label)
    if first and _END_RANK.get(first[1].lower()) in (0, 2):  # "North 1" is a numbered label.
        return first[2], first[1].lower()
    return (last[1], last[2].lower()) if last else ("", "")


def _by_named_ends(labels: list[str]) -> dict[str, list[int]]:
    """Return the rows of each line whose two ends are named, from its start to its end."""
    groups: dict[str, list[int]] = defaultdict(list)
    split = [("", "") if is_remote(label) else _stem_and_word(label) for label in labels]
    for row, (stem, _) in enumerate(split):
        groups[plain_name(stem)].append(row)
    lines = {}
    for key, rows in groups.items():
        if key and len({split[row][1] for row in rows} & _END_RANK.keys()) >= 2:
            middle = [row for row in rows if _MIDDLE.match(split[row][1])]
            others = [row for row in rows if row not in middle]
            others.sort(key=lambda row: _END_RANK.get(split[row][1], 1))
            half = len(others) // 2
            lines[split[rows[0]][0]] = others[:half] + middle + others[half:]
    return lines


def _by_numbers(labels: list[str]) -> dict[str, list[int]]:
    """Return the rows of each series of numbered labels, such as L1-1, L1-2 and so on."""
    groups: dict[str, list[int]] = defaultdict(list)
    names = {}
    for row, label in enumerate(labels):
        name, number = _split(label)
        if not np.isnan(number):
            groups[key := plain_name(name)].append(row)
            names[key] = name
    return {names[key]: rows for key, rows in groups.items() if len(rows) >= 2}


def _runs(rows: list[int], numbers: FloatArray, plan: FloatArray) -> list[list[int]]:
    """Divide a series where its numbers begin again at another place, which is another line."""
    runs: list[dict[float, int]] = [{}]
    for row in rows:
        if numbers[row] in runs[-1]:
            runs.append({})
        runs[-1][numbers[row]] = row
    for before, after in pairwise(runs):
        both = before.keys() & after.keys()
        if len(both) < max(2, min(len(before), len(after)) / 2) or 4 * len(after) < len(before):
            return [rows]
        moved = [np.hypot(*(plan[before[number]] - plan[after[number]])) for number in both]
        first, last = min(before), max(before)
        spacing = np.hypot(*(plan[before[last]] - plan[before[first]])) / (last - first)
        if np.median(moved) < spacing / 2:  # The same electrodes were surveyed again.
            return [rows]
    return [list(run.values()) for run in runs]


def series_of(part: Part) -> list[Part]:
    """Return a part, with its remotes, for each line that the labels tell apart.

    Lines are series such as L1-1, L1-2..., or pairs of ends such as slab_south and slab_north.
    """
    if part.kind != "points":
        return []
    labels = part.table["label"].tolist()
    series, numbers, plan = _by_numbers(labels), numbers_of(part), part.plan
    lines = _by_named_ends(labels)
    at_ends = {row for rows in lines.values() for row in rows}
    # L1S, L1N, L2S and L2N look like numbered labels too. So do E7a and E7b, but among others.
    series = {name: rows for name, rows in series.items() if not at_ends.issuperset(rows)}
    numbered = {row for rows in series.values() for row in rows}
    for name, ends in lines.items():
        if numbered.isdisjoint(ends):  # Numbered points, such as L1-10, lie between the ends.
            between = series.get(name, [])
            series[name] = [ends[0], *between, *ends[1:]]
    remotes = [(row, plain_name(label)) for row, label in enumerate(labels) if is_remote(label)]
    keys = [key for key in map(plain_name, series) if key]
    shared = [row for row, label in remotes if not label.startswith(tuple(keys))]
    parts = []
    for name, rows in series.items():
        named = [row for row, label in remotes if name and label.startswith(plain_name(name))]
        runs = _runs(rows, numbers, plan) if np.isfinite(numbers[rows]).all() else [rows]
        for count, run in enumerate(runs, 1):
            title = f"{name} run {count}".strip() if len(runs) > 1 else name or part.name
            parts.append(part.rows(title, [*run, *(named or shared)]))
    return parts
