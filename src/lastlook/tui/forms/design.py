"""The settings of the Design screen, and the arguments of ``design`` that they stand for."""

from typing import Any

from lastlook.errors import InputError
from lastlook.instruments.catalogue import find_profile
from lastlook.limits import MOST_ELECTRODES
from lastlook.protocols.cells import DEPTH_SHARE
from lastlook.tui.dialogs import optional_number, typed_number, typed_whole
from lastlook.validation import check_spacing, electrode_list, in_range

FIELDS = {
    "Electrodes": "32",
    "Spacing m": "2",
    "Readings, or all": "",
    "Or minutes": "",
    "Method": "compare-r",
    "From arrays": "",
    "Dipoles, in spacings": "",
    "Levels": "",
    "Gradient spread": "",
    "Classes, for jacobian": "",
    "Depth m": "",
    "Largest k m": "",
    "Reciprocals %": "0",
    "Extra for the focus %": "30",
    "Dead electrodes": "",
    "Device, if not connected": "",
    "ABEM cables, such as 4X21": "",
}


def design_options(*texts: str) -> dict[str, Any]:
    """Turn the texts of the form into the arguments of ``design``."""
    typed = dict(zip(FIELDS, texts, strict=True))

    def number(label: str) -> float | None:
        return optional_number(typed[label], label.lower())

    def whole(label: str, name: str) -> int | None:
        return typed_whole(typed[label], name) if typed[label] else None

    is_all = typed["Readings, or all"].lower() == "all"
    options: dict[str, Any] = {
        "electrodes": typed_whole(typed["Electrodes"], "number of electrodes"),
        "spacing": typed_number(typed["Spacing m"], "spacing"),
        "count": None if is_all else whole("Readings, or all", "count"),
        "all_candidates": is_all,
        "minutes": number("Or minutes"),
        "method": None if is_all else typed["Method"] or None,
        "arrays": typed["From arrays"].replace(",", " ").split(),
        "dipoles": typed["Dipoles, in spacings"],
        "levels": whole("Levels", "levels"),
        "spread": whole("Gradient spread", "spread"),
        "classes": whole("Classes, for jacobian", "classes"),
        "depth": number("Depth m"),
        "max_k": number("Largest k m"),
        "reciprocal_percent": number("Reciprocals %") or 0,
        "extra_percent": number("Extra for the focus %"),
        "dead": electrode_list(typed["Dead electrodes"], "this field"),
        "cables": typed["ABEM cables, such as 4X21"] or None,
        "device": find_profile(name) if (name := typed["Device, if not connected"]) else None,
    }
    check_spacing(options["spacing"])
    in_range(options["electrodes"], "the electrodes", 4, MOST_ELECTRODES, "")
    size = (options["electrodes"] - 1) * options["spacing"]
    in_range(options["depth"], "the depth", round(size / options["electrodes"], 3), 2 * size, "m")
    if options["classes"] and typed["Method"].lower() == "compare-r":
        raise InputError("classes belong to the method jacobian")
    return options


def section_size(*texts: str) -> tuple[float, float]:
    """Return the length and the depth of the section that the form describes, in metres."""
    typed = dict(zip(FIELDS, texts, strict=True))
    length = (int(typed["Electrodes"]) - 1) * typed_number(typed["Spacing m"], "spacing")
    return length, optional_number(typed["Depth m"], "depth") or DEPTH_SHARE * length
