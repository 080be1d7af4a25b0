"""Horizontal layers that the user gives, as a starting model or to be modelled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.validation import in_range

MOST_GIVEN = 200
UNITS = {"resistivity": "ohm-m", "vs": "m/s"}
RANGES = {
    "resistivity": ("resistivity", 0.01, 1e6, "ohm-m"),
    "vs": ("Vs", 10.0, 6000.0, "m/s"),
    "thickness": ("thickness", 0.001, 1e5, "m"),
    "chargeability": ("chargeability", 0.0, 0.99, "V/V"),
    "time_constant": ("time constant", 1e-7, 100.0, "s"),
    "exponent": ("exponent", 0.05, 1.0, "inclusive"),
}
"""The name, the limits and the unit of each property."""


@dataclass(frozen=True, kw_only=True)
class Earth:
    """Horizontal layers from the top down. The last is a half-space, and has no thickness.

    Attributes:
        resistivity: Each layer's resistivity in ohm-m. Give either this or ``vs``.
        vs: Each layer's shear-wave velocity in m/s.
        thickness: The thickness of each layer but the last, in metres.
        chargeability: Pelton's m of each layer, from 0 to 0.99. Only TDEM models it.
        time_constant: Pelton's tau in seconds: one value, or one for each layer.
        exponent: Pelton's c, from 0.05 to 1: one value, or one for each layer.

    Raises:
        InputError: If the counts do not match, or a value is outside its range.
    """

    resistivity: Sequence[float] = ()
    vs: Sequence[float] = ()
    thickness: Sequence[float] = ()
    chargeability: Sequence[float] = ()
    time_constant: Sequence[float] = ()
    exponent: Sequence[float] = ()

    def __post_init__(self) -> None:
        for name, (label, low, high, unit) in RANGES.items():
            object.__setattr__(self, name, values := tuple(map(float, getattr(self, name))))
            for value in values:
                in_range(value, f"each {label}", low, high, unit)
        if bool(self.resistivity) == bool(self.vs):
            raise InputError("give the layers either resistivities or shear-wave velocities")
        if (count := len(self.values)) > MOST_GIVEN:
            raise InputError(f"an earth has at most {MOST_GIVEN} layers, not {count}")
        if len(self.thickness) != count - 1:
            raise InputError(
                f"the thicknesses must number {count - 1}, not {len(self.thickness)}: one for "
                "each layer but the last, which is a half-space"
            )
        if self.chargeability or self.time_constant or self.exponent:
            for name in ("time_constant", "exponent"):
                if len(values := getattr(self, name)) == 1:
                    object.__setattr__(self, name, values * count)
            if {len(self.chargeability), len(self.time_constant), len(self.exponent)} != {count}:
                raise InputError(
                    f"polarisation needs a chargeability for each of the {count} layers, and a "
                    "time constant and an exponent for each or for all"
                )

    @classmethod
    def of(cls, quantity: str, values: FloatArray, thickness: FloatArray) -> Self:
        """Return the layers with these values of ``quantity``, which is ``resistivity`` or ``vs``.

        Args:
            quantity: What the values are.
            values: Resistivities in ohm-m, or velocities in m/s.
            thickness: Thicknesses in metres.

        Returns:
            The earth.
        """
        return cls(**{quantity: values.tolist()}, thickness=thickness.tolist())

    @property
    def quantity(self) -> str:
        """What the values are: ``resistivity`` or ``vs``."""
        return "vs" if self.vs else "resistivity"

    @property
    def values(self) -> FloatArray:
        """The resistivities in ohm-m, or the velocities in m/s."""
        return np.array(self.vs or self.resistivity, float)

    @property
    def depth(self) -> FloatArray:
        """The depth of each boundary in metres."""
        return np.cumsum(np.array(self.thickness, float))

    def __str__(self) -> str:
        values, thickness = (
            ", ".join(f"{float(f'{each:.4g}'):g}" for each in numbers)
            for numbers in (self.values, self.thickness)
        )
        parts = [f"{values} {UNITS[self.quantity]}", thickness and f"{thickness} m thick"]
        return "; ".join(filter(None, [*parts, "polarisable" if any(self.chargeability) else ""]))


def values_at(earth: Earth, depth: FloatArray) -> FloatArray:
    """Return the value at each ``depth`` in metres. A boundary takes the lower layer."""
    return earth.values[np.searchsorted(earth.depth, depth, side="right")]


def with_layers(earth: Earth, order: Sequence[int], thickness: Sequence[float]) -> Earth:
    """Return layers of these thicknesses, made of the earth's layers with the indices ``order``."""
    materials = {name: values for name, values in vars(earth).items() if name != "thickness"}
    chosen = {name: [values[i] for i in order] for name, values in materials.items() if values}
    return Earth(**chosen, thickness=thickness)


def require_quantity(earth: Earth, quantity: str, name: str) -> None:
    """Raise ``InputError`` unless the earth has the ``quantity`` that ``name`` depends on."""
    if earth.quantity != quantity:
        words = {"resistivity": "resistivities", "vs": "shear-wave velocities"}
        raise InputError(f"{name} needs layers with {words[quantity]}, not {words[earth.quantity]}")


def number_list(text: str, name: str) -> tuple[float, ...]:
    """Parse numbers that are parted by commas or blanks. ``name`` says what they are, in errors."""
    try:
        return tuple(float(word) for word in re.split(r"\s*[,;]\s*|\s+", text.strip()) if text)
    except ValueError:
        raise InputError(f"{name} must be numbers such as 120,7.5,30, not {text!r}") from None
