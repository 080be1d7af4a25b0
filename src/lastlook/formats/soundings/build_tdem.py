"""What the TDEM readers share: the header's limits, what the user may overrule, and the gates."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lastlook.errors import InputError
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.source import Source
from lastlook.layered.sounding import Place, Sounding
from lastlook.limits import MOST_GATES, MOST_SOUNDINGS
from lastlook.tdem.advice import in_words
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.system import Layout, Point, System, rectangle

NO_SYSTEM = System(Layout(rectangle(1, 1)))
"""Stands in where a header gives none."""
QUICKEST_RAMP = 4e-9
"""Seconds per metre of side: a quarter of the way round, at about the speed of light."""
SLOWEST_RAMP = 5e-3


class HeaderError(Exception):
    """One sounding cannot be modelled. The others in its file still can."""


def loop_corners(given: HeaderOverrides, x: float, y: float) -> tuple[Point, ...]:
    """Return the corners of a loop of ``x`` by ``y`` metres, or of the one that the user gave."""
    x, y = (given.loop, given.loop) if given.loop else (x, y)
    if not (x > 0 and y > 0):
        raise HeaderError("the loop's size is not stated; give its side with --loop")
    if not (min(x, y) >= 0.1 and max(x, y) <= 5000):
        raise HeaderError(f"a loop of {x:g} by {y:g} m is not plausible; give --loop")
    return rectangle(x, y)


def turns_of(stated: float) -> int:
    if stated > 1000:
        raise HeaderError(f"{stated:g} turns are not plausible")
    return round(stated) if stated >= 1 else 1


def place_of(x: float, y: float, z: float, *, crs: str | None = None) -> Place | None:
    """Instruments without a position write zeros or ones."""
    unknown = not np.isfinite([x, y]).all() or (x == y and x in (0, 1))
    return None if unknown else Place(x, y, z if np.isfinite(z) else np.nan, crs)


def _vetted(
    system: System, time: pd.Series, given: HeaderOverrides, warn: Callable[[str], None]
) -> System:
    if given.ramp is not None:
        system = replace(system, ramp=given.ramp, waveform=None)
    ramp, side = system.turn_off_ends, system.layout.side
    if not 0 <= ramp <= SLOWEST_RAMP or (ramp and ramp >= time.max()):
        raise HeaderError(f"a ramp of {in_words(ramp)} is not plausible; give it with --ramp")
    if given.ramp is None and ramp < QUICKEST_RAMP * side:
        stated = f"a ramp of {in_words(ramp)} is not plausible for a {side:.0f} m loop"
        stated = stated if ramp else "no ramp is stated"
        warn(f"{stated}, so the early gates are in doubt; --ramp gives it")
    numbers = np.array([system.on_time or 1, system.frequency or 1, *np.ravel(system.low_pass)])
    sound = np.isfinite(numbers) & (numbers > 1e-6) & (numbers < 1e9)
    changes = system.changes() if sound.all() else np.full((1, 3), np.nan)
    if (
        not len(changes)
        or not (np.abs(changes) < 1e3).all()
        or (changes[:, 0] > changes[:, 1]).any()
    ):
        raise HeaderError("the waveform or the filters in the header are not plausible")
    if (
        any(order > 12 for _, order in system.low_pass)
        or not np.abs(system.layout.coil).max() < 2e4
    ):
        raise HeaderError("the receiver's place or filters in the header are not plausible")
    if system.frequency and time.max() > 1 / (2 * system.frequency):
        warn(f"the gates last longer than {system.frequency:g} Hz allows; one pulse is modelled")
        return replace(system, frequency=None, on_time=None)
    return system


def transient_sounding(
    source: Source,
    gates: Sequence[pd.DataFrame],
    moments: Callable[[], Sequence[tuple[System, float]]],
    **fields: Any,
) -> TransientSounding:
    """``moments`` gives, for each table of ``gates``, its system and the factor to V/(A m2)."""
    table = pd.concat([own.assign(moment=i) for i, own in enumerate(gates)], ignore_index=True)
    line = int(table["line"].iat[0]) if len(table) else 1
    source.limit(len(table), line, "gates in a sounding", MOST_GATES)
    for name in ("width", "stated_error"):
        table[name] = table[name].abs() if name in table else np.nan
    table["time"] = table["time"].where(
        table["time"].between(-1, 100) & (table["time"].abs() > 1e-9)
    )
    table["width"] = table["width"].where(table["width"] < 2 * table["time"].abs())

    def warn(text: str) -> None:
        source.warn(f"{fields['name']}: {text}", line)

    systems, problem = [NO_SYSTEM] * len(gates), ""
    try:
        if not table["time"].notna().any():
            raise HeaderError("no gate follows the header")
        stated = moments()
        systems = [
            _vetted(system, table["time"][table["moment"] == i], source.overrides, warn)
            for i, (system, _) in enumerate(stated)
        ]
        factors = np.array([factor for _, factor in stated])[table["moment"]]
        with np.errstate(over="ignore", invalid="ignore"):
            table["voltage"] *= factors
            table["stated_error"] *= np.abs(factors)
    except HeaderError as error:
        problem = str(error)
    for name in ("voltage", "stated_error"):
        table[name] = table[name].where(
            (table[name].abs() < 1e9) & ~table[name].abs().between(0, 1e-30, "right")
        )
    table = table.assign(row=np.arange(1, len(table) + 1), file=source.text.path.name)
    return TransientSounding(
        readings=table,
        systems=tuple(systems),
        problem=problem,
        warnings=tuple(dict.fromkeys(source.warnings)),
        sources=(source.text.path,),
        **fields,
    )


def each_block(
    source: Source, starts: Sequence[int], read: Callable[[Source, range], Sounding]
) -> list[Sounding]:
    """Read the lines from each start to the next, with warnings of their own."""
    source.limit(len(starts), 1, "soundings", MOST_SOUNDINGS)
    ends = [*starts[1:], len(source.text.lines) + 1]
    return [
        read(source.fresh(), range(start, end)) for start, end in zip(starts, ends, strict=True)
    ]


def no_gates() -> pd.DataFrame:
    return pd.DataFrame({"line": [], "time": [], "voltage": [], "unreadable": []})


def gates_or_none(read: Callable[[], pd.DataFrame], lines: Sequence[int]) -> pd.DataFrame:
    """A block without rows spoils its own sounding only."""
    try:
        return read() if lines else no_gates()
    except InputError as error:
        if "limit" in error.cause:
            raise
        return no_gates()
