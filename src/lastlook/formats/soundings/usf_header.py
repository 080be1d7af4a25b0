"""Converting a TDEM system to and from the keys of USF. Our CSV uses the same keys."""

import math
import re
from collections.abc import Mapping

import numpy as np

from lastlook.formats.modelled import mark_of
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.numbers import number, quoted
from lastlook.formats.soundings.build_tdem import HeaderError, loop_corners, place_of, turns_of
from lastlook.gps.frames import FOOT
from lastlook.layered.sounding import Place, Sounding
from lastlook.tdem.system import Layout, Point, System, rectangle

Keys = Mapping[str, str]


def values(keys: Keys, name: str) -> list[float]:
    """Return the list of numbers that a key holds."""
    text = keys.get(name, "").strip(' \t,;"')
    # In "50,5; 50,5" and "5,7E-05" the comma is a decimal one, and in "50,50" it is not.
    single = name not in ("LOOP_SIZE", "COIL_LOCATION", "LOCATION", "LOW_PASS", "TX_RAMP")
    if "." not in text and (single or re.search(r"\d,\d+\S*[;\s]", text)):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    return [number(cell) for cell in re.split(r'[\s,;"]+', text) if cell]


def value(keys: Keys, name: str, otherwise: float = math.nan) -> float:
    """Return the first number that a key holds, or ``otherwise``."""
    found = values(keys, name)
    if found and not math.isfinite(found[0]) and name == "RAMP_TIME":
        raise HeaderError(f"the ramp {quoted(keys[name])} is no number; give it with --ramp")
    return found[0] if found and math.isfinite(found[0]) else otherwise


def _pairs(keys: Keys, name: str, scale: float = 1.0) -> tuple[Point, ...]:
    found = [scale * each for each in values(keys, name)[:400]]
    if not np.isfinite(found).all():
        raise HeaderError(f"{name} holds something that is no number")
    return tuple(zip(found[::2], found[1::2], strict=False))


def _layout(keys: Keys, given: HeaderOverrides) -> Layout:
    unit = keys.get("LENGTH_UNITS", "M").strip().upper() or "M"
    if unit not in ("M", "FT", "METERS", "METRES", "FEET"):
        raise HeaderError(f"unknown length units {quoted(unit)}; M and FT are known")
    metres = FOOT if unit.startswith("F") else 1.0
    sides = [metres * each for each in values(keys, "LOOP_SIZE")[:2]] or [math.nan]
    corners = loop_corners(given, sides[0], sides[-1])
    if not given.loop and len(drawn := _pairs(keys, "LOOP_CORNERS")) > 2:
        corners = drawn if 0.01 < Layout(drawn).area < 1e8 else corners
    array, turns = keys.get("ARRAY", "").upper(), turns_of(value(keys, "LOOP_TURNS", 1))
    if "SINGLE" in array or "COINCIDENT" in array:
        inner = value(keys, "RX_LOOP_SIZE", 0)
        receiver = rectangle(inner, inner) if 0.1 <= inner <= 5000 else corners
        return Layout(corners, turns, receiver_loop=receiver)
    return Layout(corners, turns, (*_pairs(keys, "COIL_LOCATION", metres), (0.0, 0.0))[0])


def _to_si(keys: Keys, layout: Layout) -> float:
    """Return the factor from the file's voltages to V/(A m2)."""
    unit = re.sub(r"[\s()^*.]", "", keys.get("VOLTAGE_UNITS", "")).upper()
    area = value(keys, "COIL_SIZE", 0) or (
        layout.area * layout.turns if layout.receiver_loop else 0
    )
    divisors = {"AM2": 1.0, "AMP": area, "A": area, "M2": value(keys, "CURRENT", 0)}
    found = re.fullmatch(r"([MUN]?)V/(\w+)", unit)
    if not found or found[2] not in divisors:
        cause = f"unknown voltage units {quoted(unit)}" if unit else "no voltage units are stated"
        raise HeaderError(f"{cause}; VOLTAGE_UNITS takes V/AM2, V/AMP or V/M2")
    if divisors[found[2]] <= 0:
        raise HeaderError(f"{unit} needs {'CURRENT' if found[2] == 'M2' else 'COIL_SIZE'}")
    prefix = {"": 1.0, "M": 1e-3, "U": 1e-6, "N": 1e-9}[found[1]]
    return prefix * (value(keys, "FIELD_SHIFT_FACTOR", 1) or 1) / divisors[found[2]]


def system_of(keys: Keys, given: HeaderOverrides) -> tuple[System, float]:
    """Return the system, and the factor from the file's voltages to V/(A m2)."""
    layout = _layout(keys, given)
    system = System(
        layout,
        ramp=value(keys, "RAMP_TIME", 0) if given.ramp is None else given.ramp,
        on_time=abs(value(keys, "TX_TURNONTIME", 0)) or None,
        ramp_on=value(keys, "RAMP_TIME_ON", 0),
        frequency=value(keys, "FREQUENCY", 0) or None,
        waveform=_pairs(keys, "TX_RAMP") or None,
        low_pass=tuple(pair for pair in _pairs(keys, "LOW_PASS") if min(pair) > 0),
        opens=value(keys, "RX_FRONTGATE", 0),
        dead_time=value(keys, "DEAD_TIME", 0),
        current=value(keys, "CURRENT"),
    )
    return system, _to_si(keys, layout)


def place_in(keys: Keys) -> Place | None:
    x, y, z = [*values(keys, "LOCATION"), math.nan, math.nan, math.nan][:3]
    code = re.search(r"[1-9]\d{3,5}", keys.get("EPSG", ""))
    return place_of(x, y, z, crs=code and f"EPSG:{code[0]}")


def _listed(numbers: object) -> str:
    return ", ".join(f"{each:.10g}" for each in np.ravel(np.asarray(numbers, dtype=float)))


def sounding_keys(sounding: Sounding) -> dict[str, str]:
    keys = {"STATION": _listed(sounding.along)} if math.isfinite(sounding.along) else {}
    if mark := mark_of(sounding):
        keys["MODELLED"] = mark
    if place := sounding.place:
        keys["LOCATION"] = _listed([place.x, place.y, place.z][: 2 + math.isfinite(place.z)])
        if place.crs and place.crs.startswith("EPSG:"):
            keys["EPSG"] = place.crs.removeprefix("EPSG:")
    return keys


def system_keys(system: System) -> dict[str, str]:
    """Return the keys that describe a system.

    LOOP_CORNERS, RX_LOOP_SIZE and DEAD_TIME are our additions, which other programs ignore.
    """
    layout = system.layout
    sides = np.ptp(np.array(layout.corners), axis=0)
    is_rectangle = np.isclose(sides.prod(), layout.area) and not np.sum(layout.corners, 0).any()
    separate_loop = layout.receiver_loop not in (None, layout.corners)
    numbers = {
        "LOOP_SIZE": sides if is_rectangle else [layout.side] * 2,
        "LOOP_CORNERS": () if is_rectangle else layout.corners,
        "LOOP_TURNS": layout.turns,
        "COIL_LOCATION": () if layout.receiver_loop else layout.coil,
        "RX_LOOP_SIZE": Layout(layout.receiver_loop or ()).side if separate_loop else (),
        "CURRENT": system.current if math.isfinite(system.current) else (),
        "FREQUENCY": system.frequency or (),
        "RAMP_TIME": system.turn_off_ends,
        "RAMP_TIME_ON": system.ramp_on or (),
        "TX_TURNONTIME": -system.on_time if system.on_time else (),
        "TX_RAMP": system.waveform or (),
        "LOW_PASS": system.low_pass,
        "RX_FRONTGATE": system.opens or (),
        "DEAD_TIME": system.dead_time or (),
    }
    arrays = {"coincident": "COINCIDENT", "central": "CENTRAL", "offset": "FIXED"}
    keys = {"ARRAY": f"{arrays[layout.kind]} LOOP TEM", "VOLTAGE_UNITS": "V/AM2"}
    return keys | {name: text for name, each in numbers.items() if (text := _listed(each))}
