"""Reads electrode numbers, line names and remote electrodes from the labels of points."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.gps.positions import Part

_REMOTE = re.compile(r"remote|(?<![a-z])(inf(ty|inity|inite)?|rem)(?![a-z])|\u221e", re.IGNORECASE)
_POTENTIAL = re.compile(r"pot|(?<![a-z])(p2?|n)(?![a-z\d])", re.IGNORECASE)
_NUMBERED = re.compile(r"(.*?)(?<!\d)(\d{1,9})(\.0+|[a-z]{1,3}|'+)?", re.IGNORECASE)
LONGEST_LABEL = 80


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


def series_of(part: Part) -> list[Part]:
    """Return a part for each series such as L1-1, L1-2... with its remotes, or the part itself."""
    if part.kind != "points":
        return [part]
    rows: dict[str, list[int]] = defaultdict(list)
    names, remotes = {}, []
    for row, label in enumerate(part.table["label"]):
        name, number = _split(label)
        if not np.isnan(number):
            rows[key := plain_name(name)].append(row)
            names[key] = name
        elif is_remote(label):
            remotes.append((row, plain_name(label)))
    series = {key: members for key, members in rows.items() if len(members) >= 2}
    if sum(map(len, series.values())) < (len(part.table) - len(remotes)) / 2:
        return [part]
    shared = [row for row, label in remotes if not any(k and label.startswith(k) for k in series)]
    parts = []
    for key, members in series.items():
        named = [row for row, label in remotes if key and label.startswith(key)]
        table = part.table.iloc[sorted([*members, *(named or shared)])].reset_index(drop=True)
        parts.append(replace(part, name=names[key] or part.name, table=table))
    return parts or [part]
