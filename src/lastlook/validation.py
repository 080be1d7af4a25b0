"""Checks of the numbers and lists that users give as options."""

import math
import re

from lastlook.errors import InputError


def in_range(value: float | None, name: str, low: float, high: float, unit: str) -> None:
    """Raise ``InputError`` unless the value is None or lies between ``low`` and ``high``."""
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"{name} must lie between {low:g} and {high:g} {unit}, not {value:g}")


def check_spacing(spacing: float | None) -> None:
    """Raise ``InputError`` if an electrode spacing in metres is not plausible."""
    in_range(spacing, "the spacing", 0.001, 10_000, "m")


def electrode_list(text: str | None, option: str) -> list[int]:
    """Return the numbers in a text such as "13,14" or "9-16". Errors name the ``option``."""
    numbers: list[int] = []
    for part in text.split(",") if text else ():
        if not (found := re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part.strip())):
            raise InputError(f"{option} takes electrodes such as 13,14 or 9-16, not {text!r}")
        first, last = sorted([int(found[1]), int(found[2] or found[1])])
        numbers += range(first, last + 1)
    return numbers


def check_cable(cable: int | None, wiring_test: bool) -> None:
    """Raise InputError for an unusable number of take-outs on a cable, or one without its test."""
    in_range(cable, "the take-outs on a cable", 4, 1000, "")
    if cable is not None and not wiring_test:
        raise InputError("--cable goes with --wiring-test")
