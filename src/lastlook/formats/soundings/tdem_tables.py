"""Plain tables of a TDEM decay: time and voltage. The user gives the loop and the ramp."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lastlook.errors import InputError
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text
from lastlook.formats.soundings.build_tdem import loop_corners, transient_sounding
from lastlook.formats.tables import quantities as shared
from lastlook.formats.tables.columns import given_for
from lastlook.formats.tables.headings import Quantity, TableKind
from lastlook.formats.tables.reading import names_in, read_table
from lastlook.formats.tables.table import Table
from lastlook.formats.tables.units import TIME, TRANSIENT
from lastlook.layered.sounding import Sounding
from lastlook.limits import MOST_GATES
from lastlook.tdem.system import Layout, System

EARLIEST_GATE = 1e-6
"""Seconds. A time that would be earlier in milliseconds can only be in seconds."""
_NOISE = (
    "n noise std(?:dev)? stdev sd sigma errorbar uncertainty ruido bruit rauschen rumore derau"
    " θορυβοσ"
)

DECAY = TableKind(
    "a TDEM decay",
    (
        Quantity(
            "time",
            "time",
            "t (?:gate|delay|cent(?:er|re))?time(?:gate)? gatecent(?:er|re) delay tiempo tempo"
            " temps zeit waktu χρονοσ",
            TIME,
        ),
        Quantity(
            "v",
            "voltage",
            f"{shared.VOLTAGE.spellings} [veu]i e emf dbz?dt response signal decay",
            TRANSIENT,
        ),
        Quantity("noise", "error", f"{_NOISE} {shared.ERROR.spellings}", TRANSIENT),
        replace(shared.ERROR, spellings=f"{_NOISE} {shared.ERROR.spellings}"),
        Quantity("width", "gate width", "(?:gate)?width", TIME),
        shared.CURRENT,
    ),
    lambda names: {"time", "v"} <= names,
    "-,time:us,v:V/Am2,noise:V/Am2",
)


def recognise(text: Text) -> bool:
    """Gates widen with time, which tells a decay from a seismic trace or a meter's log."""
    if len(text.lines) > 10 * MOST_GATES or not names_in(text, DECAY):
        return False
    if given_for(text.columns, DECAY):
        return True
    try:
        table = read_table(Source(text), DECAY)
    except InputError:
        return False
    assert table
    time = table.peek(table.column("time"))
    time = time[np.isfinite(time) & (time > 0) & (time < 1e9)]
    steps = np.diff(time)
    return bool(
        len(time) > 3 and np.mean(steps > 0) > 0.8 and np.median(steps[-3:]) > 2 * steps[0] > 0
    )


def _gates(table: Table) -> tuple[pd.DataFrame, str]:
    """Return the gates, and the name of the voltage's unit without its prefix."""
    time_unit, unit = table.unit("time"), table.unit("v")
    if time_unit is None and not (table.peek(table.column("time")) < 1e3 * EARLIEST_GATE).any():
        raise table.error(f"the unit of {table.column('time').title} is not stated")
    if unit is None:
        raise table.error(f"the unit of {table.column('v').title} is not stated")
    per = unit.name.lstrip("munp")
    wanted = {"time": "time", "voltage": "v", "stated_error": "noise", "width": "width"}
    wanted |= {"relative": "error"} | ({"current": "i"} if "A" not in per else {})
    assumed = {"stated_error": unit.name, "width": time_unit.name if time_unit else ""}
    gates = table.frame(wanted, ["time", "voltage"], assumed)
    if (
        "stated_error" in gates
        and (noise := table.unit("noise"))
        and noise.name.lstrip("munp") != per
    ):
        raise table.error(f"the error is in {noise.name}, and the voltage in {unit.name}")
    if "relative" in gates:
        gates["stated_error"] = gates.pop("relative") * gates["voltage"]
    if "A" not in per:
        if "current" not in gates:
            cause = f"a voltage in {unit.name} needs a column with the current"
            raise table.error(f"{cause}, or a unit per ampere if it is already divided by that")
        current = gates.pop("current").ffill()
        for name in {"voltage", "stated_error"} & set(gates):
            gates[name] /= current.where(current > 0)
    return gates, per


def read(source: Source) -> list[Sounding]:
    table = read_table(source, DECAY)
    assert table
    if len(table.all("v")) > 1:
        raise table.error("several columns hold a voltage, and one decay is read at a time")
    gates, per = _gates(table)
    is_per_area = "m2" in per
    receiver = "a coil at the centre of the loop" if is_per_area else "the transmitter loop itself"
    source.warn(f"a plain table states no system; the receiver is taken to be {receiver}")

    def moments() -> list[tuple[System, float]]:
        corners = loop_corners(source.overrides, 0, 0)
        layout = Layout(corners, receiver_loop=None if is_per_area else corners)
        return [(System(layout), 1.0 if is_per_area else 1 / layout.area)]

    name, account = source.text.sheet or source.text.path.stem, table.account()
    fields = {"name": name, "format": "tdem-table", "column_account": account}
    return [transient_sounding(source, [gates], moments, **fields)]
