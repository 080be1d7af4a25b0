"""Our own CSV of soundings, one row per reading, and of their models. Units are SI."""

from collections.abc import Sequence

import pandas as pd

from lastlook.formats.ert.native_csv import as_text
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Column, Header, find_header, read_table
from lastlook.formats.parsing.text import Text
from lastlook.formats.soundings import usf_header
from lastlook.formats.soundings.build_tdem import transient_sounding
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Sounding
from lastlook.limits import MOST_SOUNDINGS
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.system import System
from lastlook.ves.sounding import PLACES

_GATE = ["moment", "time", "width", "voltage", "stated_error"]
_MARKS = ["invalid", "overload", "kept", "rejected"]


def recognise(text: Text) -> Header | None:
    return find_header(text, "moment", lambda names: {"sounding", *_GATE} <= set(names))


def read(source: Source) -> list[Sounding]:
    header = recognise(source.text)
    assert header
    columns = {
        name: Column(place, is_text=name not in _GATE + _MARKS)
        for place, name in enumerate(header.names)
        if name and name not in ("line", "unreadable")
    }
    table = read_table(source, header, columns, ["time"])
    table["sounding"] = table["sounding"].where(table["sounding"] != "").ffill().bfill().fillna("")
    table["moment"] = table["moment"].ffill().fillna(0)
    source.limit(table["sounding"].nunique(), header.line, "soundings", MOST_SOUNDINGS)
    soundings: list[Sounding] = []
    for name, gates in table.groupby("sounding", sort=False):
        parts = [part for _, part in gates.groupby("moment")]
        keys = [
            {str(k).upper(): str(v).removeprefix("'") for k, v in first.items()}
            for first in (part.iloc[int(part["unreadable"].argmin())] for part in parts)
        ]

        def moments(keys: list[dict[str, str]] = keys) -> list[tuple[System, float]]:
            return [usf_header.system_of(each, source.overrides) for each in keys]

        soundings.append(
            transient_sounding(
                source.fresh() if soundings else source,
                [part.filter(["line", *_GATE, *_MARKS, "unreadable"]) for part in parts],
                moments,
                name=str(name).removeprefix("'"),
                format="csv",
                place=usf_header.place_in(keys[0]),
                along=usf_header.value(keys[0], "STATION"),
            )
        )
    return soundings


def _with_keys(table: pd.DataFrame, keys: dict[str, str]) -> pd.DataFrame:
    """Add the keys as columns. Blanks separate a list's numbers, so that it needs no comma."""
    return table.assign(**{k.lower(): as_text(v.replace(",", "")) for k, v in keys.items()})


def _table(sounding: Sounding) -> pd.DataFrame:
    readings = sounding.readings
    marks = {name: sounding.marked(name).astype(int) for name in _MARKS if name in readings}
    if isinstance(sounding, TransientSounding):
        table = readings[["row", *_GATE]].assign(
            apparent_resistivity=sounding.apparent_resistivity(sounding.column("voltage")), **marks
        )
        table = pd.concat(
            _with_keys(table[table["moment"] == number], usf_header.system_keys(system))
            for number, system in enumerate(sounding.systems)
        )
    else:
        table = readings.filter(["row", *PLACES, "apparent_resistivity", "stacking_error"])
        table = table.assign(**marks)
    table.insert(0, "sounding", as_text(" ".join(sounding.name.split())))
    keys = usf_header.sounding_keys(sounding)
    # As a bare number, a spreadsheet would group the code's digits.
    return _with_keys(table, keys | ({"EPSG": f"EPSG:{keys['EPSG']}"} if "EPSG" in keys else {}))


def write(soundings: Sequence[Sounding]) -> str:
    return pd.concat(map(_table, soundings)).to_csv(index=False, lineterminator="\n")


def write_models(results: Sequence[SoundingResult]) -> str:
    """Return CSV with one row per layer. A sounding without a model has only its verdict."""
    tables = []
    for result in results:
        place, model, fit = result.sounding.place, result.model, result.fit
        about = {
            "sounding": as_text(result.name),
            "method": result.method,
            "verdict": result.verdict.value,
            "along": result.sounding.along,
            **{axis: place and getattr(place, axis) for axis in "xyz"},
            "rms_percent": fit and fit.rms_percent,
            "depth_of_investigation": model and model.depth_of_investigation,
        }
        layers = result.layers() if model else pd.DataFrame(index=[0])
        about["reservation"] = as_text("; ".join(result.reservations))
        tables.append(pd.DataFrame(about, index=layers.index).join(layers))
    table = pd.concat(tables)
    table["reservation"] = table.pop("reservation")  # It comes last, so that no column moves.
    return table.to_csv(index=False, lineterminator="\n", float_format="%.10g")
