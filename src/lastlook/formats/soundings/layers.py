"""Reads layered models: the table of ``check --models``, a typed table, or the JSON of a check."""

import json
import re
from pathlib import Path

import numpy as np

from lastlook.errors import InputError
from lastlook.formats.parsing.numbers import decimal_mark, numbers, quoted
from lastlook.formats.parsing.table import find_header, is_blank, split
from lastlook.formats.parsing.text import Text, decode, read_bytes
from lastlook.layered.earth import Earth

_METRES = r"m|metres|meters"
_HEADINGS = {
    "vs": r"(?:vs|velocity)(?:[(\[_]?m/s[)\]]?)?",
    "resistivity": r"(?:resistivity|rho|res)(?:[(\[_]?(?:ohm|\u03c9)[-._*]?m[)\]]?)?",
    "thickness": rf"(?:thickness|h)(?:[(\[_]?(?:{_METRES})[)\]]?)?",
    "sounding": "sounding",
}
_REMARK = re.compile(r'[ "]*#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|#+[,;\t"])')
"""The start of a comment. A spreadsheet's mark for an error in the first cell is none."""


def _places(names: list[str]) -> dict[str, int]:
    return {
        ours: place
        for ours, pattern in _HEADINGS.items()
        for place, name in enumerate(names)
        if re.fullmatch(pattern, name.lstrip("#"))
    }


def _has_layers(names: list[str]) -> bool:
    found = _places(names)
    return "thickness" in found and ("vs" in found or "resistivity" in found)


def _has_units(cells: dict[str, str]) -> bool:
    """Return True if each cell is empty, a dash, or the unit in which its column is read."""
    return all(
        re.fullmatch(_HEADINGS[name], name + re.sub(r"^-$|\s", "", cell.lower()))
        for name, cell in cells.items()
    )


def _from_table(text: Text) -> dict[str, Earth]:
    if (header := find_header(text, "h", _has_layers)) is None:
        raise text.error(
            "a table of layers needs the headings thickness (in m), and resistivity (in ohm-m) or "
            "vs (in m/s); check --models writes one"
        )
    is_remarked = header.names[0] == "#"
    places = _places(header.names[is_remarked:])
    rows = {
        number: [*split(line, header.separator), *[""] * len(header.names)]
        for number, line in text.numbered(header.line)
        if not is_blank(line) and not _REMARK.match(line)
    }
    mark = decimal_mark(cell for row in rows.values() for cell in row)
    layers: dict[str, list[dict[str, float]]] = {}
    for number, row in rows.items():
        cells = {name: row[place].strip() for name, place in places.items()}
        name = cells.pop("sounding", "").removeprefix("'")
        layer = dict(zip(cells, numbers(list(cells.values()), mark).tolist(), strict=True))
        if np.isfinite([value for key, value in layer.items() if key != "thickness"]).any():
            layers.setdefault(name, []).append(layer)
        elif any(cells.values()) and not (number == min(rows) and _has_units(cells)):
            raise text.error(f"{quoted(text.lines[number - 1])} gives a layer no value", number)
    return {name: _earth(found) for name, found in layers.items()}


def _earth(layers: list[dict[str, float]]) -> Earth:
    """Beside velocities, a column rho holds densities. The last row's thickness is not used."""
    quantity = "vs" if np.isfinite(layers[0].get("vs", np.nan)) else "resistivity"
    values, thickness = (
        np.array([layer.get(name, np.nan) for layer in layers]) for name in (quantity, "thickness")
    )
    if np.isnan(thickness[:-1]).any():
        raise InputError(f"layer {np.isnan(thickness).argmax() + 1} has no thickness")
    return Earth.of(quantity, values, thickness[:-1])


def _from_json(text: Text) -> dict[str, Earth]:
    try:
        document = json.loads("\n".join(text.lines))
        results = document.get("results") or [{"model": document.get("model", document)}]
        return {
            str(result.get("name", "")): Earth(
                **{key: model.get(key, ()) for key in ("resistivity", "vs", "thickness")}
            )
            for result in results
            if (model := result.get("model"))
        }
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        raise text.error("this is not the JSON of a check, or of a layered model") from None


def read_layers(path: Path) -> Earth | dict[str, Earth]:
    """Return the only model in a file, or several by the names of their soundings."""
    text = decode(read_bytes(path), path)
    is_json = "".join(text.lines[:5]).lstrip().startswith("{")
    try:
        models = _from_json(text) if is_json else _from_table(text)
    except InputError as error:
        raise InputError(error.cause, path, error.line) from None
    if not models:
        raise InputError("this holds no layered model", path)
    return models if len(models) > 1 else next(iter(models.values()))
