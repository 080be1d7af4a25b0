"""The steps that all TDEM readers share: checking the header's values, and building a sounding."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lastlook.errors import InputError
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, parse_rows
from lastlook.layered.sounding import Place
from lastlook.limits import MOST_GATES
from lastlook.tdem.sounding import TransientSounding, format_time
from lastlook.tdem.system import Layout, Point, System, rectangle

NO_SYSTEM = System(Layout(rectangle(1, 1)))
"""A placeholder for a sounding whose header gives no usable system."""
QUICKEST_RAMP = 4e-9
"""Seconds per metre of loop side: the time that light takes to travel about one side."""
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
    """Return the loop's number of turns, which is 1 if none is stated."""
    if stated > 1000:
        raise HeaderError(f"{stated:g} turns are not plausible")
    return round(stated) if stated >= 1 else 1


def place_of(x: float, y: float, z: float, *, crs: str | None = None) -> Place | None:
    """Return the position, or None for the zeros or ones that instruments write without one."""
    unknown = not np.isfinite([x, y]).all() or (x == y and x in (0, 1))
    return None if unknown else Place(x, y, z if np.isfinite(z) else np.nan, crs)


def _checked_system(
    system: System, time: pd.Series, given: HeaderOverrides, warn: Callable[[str], None]
) -> System:
    """Apply the user's ramp, and raise ``HeaderError`` if the system is not plausible."""
    if given.ramp is not None:
        system = replace(system, ramp=given.ramp, waveform=None)
    ramp, side = system.turn_off_ends, system.layout.side
    if not 0 <= ramp <= SLOWEST_RAMP or (ramp and ramp >= time.max()):
        raise HeaderError(f"a ramp of {format_time(ramp)} is not plausible; give it with --ramp")
    if given.ramp is None and ramp < QUICKEST_RAMP * side:
        stated = f"a ramp of {format_time(ramp)} is not plausible for a {side:.0f} m loop"
        stated = stated if ramp else "no ramp is stated"
        warn(f"{stated}, so the early gates are in doubt; --ramp gives it")
    numbers = np.array([system.on_time or 1, system.frequency or 1, *np.ravel(system.low_pass)])
    plausible = np.isfinite(numbers) & (numbers > 1e-6) & (numbers < 1e9)
    changes = system.changes() if plausible.all() else np.full((1, 3), np.nan)
    in_range = len(changes) > 0 and (np.abs(changes) < 1e3).all()
    if not in_range or (changes[:, 0] > changes[:, 1]).any():
        raise HeaderError("the waveform or the filters in the header are not plausible")
    coil_is_near = np.abs(system.layout.coil).max() < 2e4
    if not coil_is_near or any(order > 12 for _, order in system.low_pass):
        raise HeaderError("the receiver's place or filters in the header are not plausible")
    # A bipolar waveform states its earlier pulses itself, so the frequency is not used.
    is_bipolar = any(current < 0 for _, current in system.waveform or ())
    if system.frequency and not is_bipolar and time.max() > 1 / (2 * system.frequency):
        warn(f"the gates last longer than {system.frequency:g} Hz allows; one pulse is modelled")
        return replace(system, frequency=None, on_time=None)
    return system


def transient_sounding(
    source: Source,
    gates: Sequence[pd.DataFrame],
    moments: Callable[[], Sequence[tuple[System, float]]],
    **fields: Any,
) -> TransientSounding:
    """Build a sounding from one table of ``gates`` for each transmitter moment.

    ``moments`` returns each table's system and the factor from its voltages to V/(A m2). If it
    raises ``HeaderError``, that becomes the sounding's ``problem``. ``fields`` are further fields
    of the sounding, and must include ``name`` and ``format``.
    """
    table = pd.concat([part.assign(moment=i) for i, part in enumerate(gates)], ignore_index=True)
    line = int(table["line"].iat[0]) if len(table) else 1
    source.limit(len(table), line, "gates in a sounding", MOST_GATES)
    for name in ("width", "stated_error"):
        table[name] = table[name].abs() if name in table else np.nan
    time = table["time"]
    table["time"] = time.where(time.between(-1, 100) & (time.abs() > 1e-9))
    table["width"] = table["width"].where(table["width"] < 2 * table["time"].abs())

    def warn(text: str) -> None:
        source.warn(f"{fields['name']}: {text}", line)

    systems, problem = [NO_SYSTEM] * len(gates), ""
    try:
        if not table["time"].notna().any():
            raise HeaderError("no gate follows the header")
        stated = moments()
        systems = [
            _checked_system(system, table["time"][table["moment"] == i], source.overrides, warn)
            for i, (system, _) in enumerate(stated)
        ]
        factors = np.array([factor for _, factor in stated])[table["moment"]]
        with np.errstate(over="ignore", invalid="ignore"):
            table["voltage"] *= factors
            table["stated_error"] *= np.abs(factors)
    except HeaderError as error:
        problem = str(error)
    for name in ("voltage", "stated_error"):
        size = table[name].abs()
        table[name] = table[name].where((size < 1e9) & ~size.between(0, 1e-30, "right"))
    table = table.assign(row=np.arange(1, len(table) + 1), file=source.text.path.name)
    return TransientSounding(
        readings=table,
        systems=tuple(systems),
        problem=problem,
        warnings=tuple(dict.fromkeys(source.warnings)),
        sources=(source.text.path,),
        **fields,
    )


def no_gates() -> pd.DataFrame:
    return pd.DataFrame({"line": [], "time": [], "voltage": [], "unreadable": []})


def parse_gates(
    source: Source,
    lines: Sequence[int],
    cells_of: Callable[[str], list[str]],
    columns: Mapping[str, Column],
    needed: Collection[str],
    width: int | None,
    mark: str,
) -> pd.DataFrame:
    """Call ``parse_rows``, but return an empty table for a block without rows.

    Such a block then fails as one sounding, and the rest of the file is still read.
    """
    try:
        return parse_rows(source, lines, cells_of, columns, needed, width, mark)
    except InputError as error:
        if "limit" in error.cause:
            raise
        return no_gates()
