"""The Universal Sounding Format, for TDEM: keys of the file, of a sounding and of its sweeps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lastlook.formats.parsing.numbers import number, quoted
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, is_blank
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor
from lastlook.formats.soundings import usf_header
from lastlook.formats.soundings.build_tdem import no_gates, parse_gates, transient_sounding
from lastlook.layered.sounding import Sounding
from lastlook.limits import MOST_SOUNDINGS
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.stacking import stack

_KEY = re.compile(r'[\s"]*(/{1,2})\s*([A-Za-z_]\w*)\s*:?(.*)')
_COLUMNS = {
    "time": ("TIME",),
    "width": ("WIDTH",),
    "voltage": ("VOLTAGE",),
    "stated_error": ("ERROR_BAR", "ST_DEV", "ERROR"),
    "quality": ("QUALITY", "MASK"),
    "opens": ("TIMEOPEN",),
    "closes": ("TIMECLOSE",),
}


@dataclass
class _Sweep:
    keys: dict[str, str]
    names: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def recognise(text: Text) -> bool:
    keys = {found[2].upper() for line in text.lines[:200] if (found := _KEY.match(line))}
    return len(keys & {"USF", "SOUNDINGS", "ARRAY", "SWEEP_NUMBER", "LOOP_SIZE", "END"}) > 1


def _soundings(text: Text) -> tuple[dict[str, str], list[list[_Sweep]]]:
    """Return the file's keys, and each sounding's sweeps, which inherit the keys above them."""
    file_keys: dict[str, str] = {}
    shared: dict[str, str] = {}
    found: list[list[_Sweep]] = []
    for line_number, line in enumerate(text.lines, 1):
        sweep = found[-1][-1] if found else None
        if key := _KEY.match(line):
            name, words = key[2].upper(), key[3].strip(' \t,;"')
            if key[1] == "//":
                file_keys[name] = words
            elif name != "END":
                if sweep is None or (sweep.names and name != "SWEEP_NUMBER"):
                    found.append([_Sweep(dict(file_keys))])
                elif sweep.names:
                    found[-1].append(_Sweep(dict(shared)))
                keys = found[-1][-1].keys
                if name == "SWEEP_NUMBER" and len(found[-1]) == 1:
                    shared = dict(keys)
                keys[name] = words
        elif sweep and not is_blank(line) and not line.lstrip().startswith(("!", "#")):
            if sweep.names:
                sweep.lines.append(line_number)
            elif re.search("TIME|VOLTAGE|SPACING", line.upper()):
                sweep.names = re.findall(r"\w+", line.upper())
    return file_keys, found


def _gates(source: Source, cursor: Cursor, sweep: _Sweep) -> pd.DataFrame:
    columns = {
        ours: Column(sweep.names.index(name))
        for ours, names in _COLUMNS.items()
        for name in reversed(names)
        if name in sweep.names
    }
    if not columns.keys() >= {"time", "voltage"}:
        return no_gates()
    dummy = sweep.keys.get("DUMMY", "dummy").lower()

    def cells(line: str) -> list[str]:
        return ["nan" if cell.lower() == dummy else cell for cell in cursor.cells(line)]

    width = len(sweep.names)
    table = parse_gates(source, sweep.lines, cells, columns, ["time"], width, cursor.mark)
    if "closes" in table and "opens" in table:
        table["width"] = table.pop("closes") - table.pop("opens")
        if "stated_error" in table:  # This dialect gives per cent.
            table["stated_error"] *= table["voltage"].abs() / 100
    table["invalid"] = table.pop("quality") == 0 if "quality" in table else False
    table["time"] += usf_header.value(sweep.keys, "TIME_DELAY", 0)
    return table.drop(columns=["opens", "closes"], errors="ignore")


def _stacked(tables: list[pd.DataFrame], noise: list[pd.DataFrame]) -> pd.DataFrame:
    """Stack repeats of the same gates, and take the error from their scatter.

    A single sweep that states no error takes it from the ``noise`` sweeps, which have no current.
    """
    first = tables[0]
    if len(tables) > 1:
        values = np.array([table["voltage"] for table in tables], dtype=float)
        invalid = np.array([table["invalid"] for table in tables], dtype=bool)
        always_invalid = np.asarray(invalid.all(axis=0))
        result = stack(np.where(invalid & ~always_invalid, np.nan, values))
        first = first.assign(voltage=result.mean, stated_error=result.error, invalid=always_invalid)
        first["unreadable"] &= np.isnan(result.mean)
    elif "stated_error" not in first and noise:
        power = np.mean([table["voltage"] ** 2 for table in noise], axis=0)
        first = first.assign(stated_error=np.sqrt(power))
    return first


def _sounding(source: Source, cursor: Cursor, sweeps: list[_Sweep]) -> Sounding:
    """Build a sounding. Sweeps with the same gates and settings are stacked into one moment."""
    channels: dict[tuple[object, ...], list[pd.DataFrame]] = {}
    channel_keys: dict[tuple[object, ...], dict[str, str]] = {}
    noise: dict[object, list[pd.DataFrame]] = {}
    for sweep in sweeps:
        table, keys = _gates(source, cursor, sweep), sweep.keys
        times = table["time"].to_numpy(float).tobytes()
        announced = usf_header.value(keys, "POINTS", 0)
        if sweep is sweeps[-1] and announced > sum(len(each.lines) for each in sweeps):
            line = sweep.lines[-1] if sweep.lines else len(source.text.lines)
            source.warn(f"{announced:.0f} gates are announced and {len(table)} are there", line)
        if usf_header.value(keys, "SWEEP_IS_NOISE", 0):
            noise.setdefault(times, []).append(table)
        elif len(table):
            settings = map(keys.get, ("CHANNEL", "FREQUENCY", "COIL_SIZE", "COIL_LOCATION"))
            current_class = round(np.log1p(abs(usf_header.value(keys, "CURRENT", 0))))
            channel = times, *settings, keys.get("CHANNEL") or current_class
            channels.setdefault(channel, []).append(table)
            channel_keys.setdefault(channel, keys)
    keys = sweeps[0].keys
    gates = [_stacked(tables, noise.get(channel[0], [])) for channel, tables in channels.items()]
    name = keys.get("SOUNDING_NAME") or keys.get("SOUNDING_NUMBER") or source.text.path.stem
    if np.isfinite(label := number(name)):
        name = f"{source.text.path.stem} {label:.10g}"
    found = transient_sounding(
        source,
        gates or [no_gates()],
        lambda: [usf_header.system_of(each, source.overrides) for each in channel_keys.values()],
        name=name,
        format="usf",
        place=usf_header.place_in(keys),
        along=usf_header.value(keys, "STATION"),
    )
    if "TEM" not in (array := keys.get("ARRAY", "TEM")).upper() and "LOOP" not in array.upper():
        problem = f"its array is {quoted(array)}, and only TEM is read from USF"
        return replace(found, problem=problem)
    if noise and not channels:
        return replace(found, problem="it holds noise sweeps only, taken with the transmitter off")
    return found


def read(source: Source) -> list[Sounding]:
    file_keys, found = _soundings(source.text)
    if not found:
        raise source.text.error("no sounding follows the header", len(source.text.lines))
    source.limit(len(found), 1, "soundings", MOST_SOUNDINGS)
    cursor = Cursor(source.text, ("/",))
    soundings = [_sounding(source.fresh(), cursor, sweeps) for sweeps in found]
    if (announced := usf_header.value(file_keys, "SOUNDINGS", 0)) > len(found):
        cause = f"{announced:.0f} soundings are announced and {len(found)} are there"
        source.ends_early(cause, len(source.text.lines))
    last = soundings[-1]
    return [*soundings[:-1], replace(last, warnings=last.warnings + source.warnings)]


def write(soundings: Sequence[TransientSounding]) -> str:
    """Return the soundings as USF, with one sweep for each moment."""
    systems = {each.place.crs for each in soundings if each.place}
    lines = ["//USF: Universal Sounding Format", f"//SOUNDINGS: {len(soundings)}", "//DUMMY: dummy"]
    if len(systems) == 1 and (crs := systems.pop()) and crs.startswith("EPSG:"):
        lines.append(f"//EPSG: {crs.removeprefix('EPSG:')}")
    lines.append("//END")
    for count, sounding in enumerate(soundings, 1):
        moments = [usf_header.system_keys(system) for system in sounding.systems]
        shared = {k: v for k, v in moments[0].items() if all(v == each.get(k) for each in moments)}
        shared = {k: v for k, v in shared.items() if not re.match("CURRENT|FREQ|RAMP|TX_", k)}
        keys = {"SOUNDING_NAME": " ".join(sounding.name.split()), "SOUNDING_NUMBER": count}
        keys |= {**usf_header.sounding_keys(sounding), "SWEEPS": len(moments)}
        lines += ["", *(f"/{name}: {words}" for name, words in (shared | keys).items())]
        for sweep, (_, rows) in enumerate(sounding.moments(), 1):
            keys = {"SWEEP_NUMBER": sweep, "CHANNEL": sweep, "POINTS": len(rows)}
            keys |= {
                name: words for name, words in moments[sweep - 1].items() if name not in shared
            }
            lines += [*(f"/{name}: {words}" for name, words in keys.items()), "/END"]
            columns = {
                names[0]: sounding.column(ours)[rows]
                for ours, names in _COLUMNS.items()
                if ours == "voltage" or np.isfinite(sounding.column(ours)).any()
            }
            lines.append(", ".join(["INDEX", *columns, "MASK"]))
            masked = np.any([sounding.marked(m) for m in ("invalid", "rejected", "overload")], 0)
            for index, row in enumerate(rows):
                cells = (f"{each[index]:.8E}".replace("NAN", "dummy") for each in columns.values())
                lines.append(", ".join([str(index + 1), *cells, str(int(not masked[row]))]))
            lines.append("/END")
    return "\n".join(lines) + "\n"
