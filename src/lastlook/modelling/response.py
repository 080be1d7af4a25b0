"""An earth's response at some readings, and what each of its layers adds to it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.base_result import method_name
from lastlook.errors import InputError
from lastlook.ert.survey import Survey
from lastlook.layered.earth import Earth, require_quantity, with_layers
from lastlook.layered.sounding import Sounding
from lastlook.modelling.setups import Setup
from lastlook.sasw.forward import phase_velocity
from lastlook.sasw.records import WaveSounding
from lastlook.tdem.forward import RESISTIVITIES

CLEAR = 3.0
"""The change, in errors, from which a layer shows clearly. A reading that far off is suspect."""
MOST_MODES = 10


@dataclass(frozen=True, eq=False)
class Modelled:
    """The response of an earth at the readings of one line or sounding.

    Attributes:
        dataset: The line or sounding whose readings were modelled, as it was measured or planned.
        earth: The layers.
        readings: A row for each reading, with ``predicted``, ``observed`` (NaN for a plan),
            ``error`` (a fraction), ``noise`` and ``usable``. Values are apparent resistivities in
            ohm-m by ``spacing`` in metres, voltages in V/(A m2) by ``time`` in seconds, or phase
            velocities in m/s by ``frequency`` in Hz. Surface waves add ``wavelength``, and each
            Rayleigh mode's velocity as ``mode_0``, ``mode_1`` and so on, NaN under its cut-off.
        layers: A row for each layer, with its ``top`` and ``thickness`` in metres, and its value.
            ``change`` is the most that the layer moves a usable reading, in units of that reading's
            error and noise. ``readings`` counts those that it moves by more than 1. ``seen`` is
            ``yes`` from a change of 3, ``barely`` from 1, and otherwise ``no``.
        rms_percent: The relative misfit of the measured readings above the noise, or None.
        assumptions: What had to be assumed, in full sentences.
    """

    dataset: Survey | Sounding
    earth: Earth
    readings: pd.DataFrame
    layers: pd.DataFrame
    rms_percent: float | None
    assumptions: tuple[str, ...]

    @property
    def name(self) -> str:
        """The name of the line or sounding."""
        return self.dataset.name

    @property
    def method(self) -> str:
        """The method's name: ``ert``, ``ves``, ``tdem`` or ``sasw``."""
        return method_name(self.dataset)


def _without(earth: Earth, layer: int, neighbour: int) -> Earth:
    """Return the earth with one layer made of its neighbour's material."""
    order = [neighbour if index == layer else index for index in range(len(earth.values))]
    return with_layers(earth, order, earth.thickness)


def _layer_table(setup: Setup, earth: Earth, table: pd.DataFrame) -> pd.DataFrame:
    """Return the layers, each with the change that it makes.

    A layer is compared with both neighbours in its place, and the smaller change counts: it is not
    found if the readings would be the same with either.
    """
    usable, predicted = table["usable"].to_numpy(bool), table["predicted"].to_numpy(float)
    sigma = np.asarray(np.hypot(table["error"] * predicted, table["noise"]), float)
    count = len(earth.values)

    def moved(other: FloatArray) -> FloatArray:
        return np.asarray(np.nan_to_num(np.abs(other - predicted)[usable] / sigma[usable]))

    changes = []
    for layer in range(count):
        neighbours = [other for other in (layer - 1, layer + 1) if 0 <= other < count]
        others = [setup.predict(_without(earth, layer, other)) for other in neighbours]
        # Uniform ground is compared with no signal at all.
        changes.append(min(map(moved, others or [0 * predicted]), key=lambda by: by.max(initial=0)))
    most = np.array([change.max(initial=0) for change in changes])
    return pd.DataFrame(
        {
            "layer": np.arange(1, count + 1),
            "top": np.append(0, earth.depth),
            "thickness": np.append(earth.thickness, np.nan),
            earth.quantity: earth.values,
            "change": most,
            "readings": [int((change > 1).sum()) for change in changes],
            "seen": np.select([most >= CLEAR, most > 1], ["yes", "barely"], "no"),
        }
    )


def _with_modes(setup: Setup, earth: Earth, table: pd.DataFrame, modes: int) -> pd.DataFrame:
    assert isinstance(setup.dataset, WaveSounding)
    frequency, layers = table["frequency"].to_numpy(), (earth.values, np.array(earth.thickness))
    table = table.assign(wavelength=table["predicted"] / frequency)
    for mode in range(modes):
        table[f"mode_{mode}"] = phase_velocity(frequency, *layers, setup.dataset.chosen, mode)
    if setup.wavelengths:
        table["usable"] &= table["wavelength"].between(*setup.wavelengths)
    return table


def _misfit(table: pd.DataFrame) -> float | None:
    strong = table[table["usable"] & (table["observed"].abs() > CLEAR * table["noise"])]
    relative = (1 - strong["predicted"] / strong["observed"]).to_numpy(float)
    return 100 * float(np.sqrt(np.mean(relative**2))) if len(relative) else None


def respond(setup: Setup, earth: Earth, modes: int = 1) -> Modelled:
    """Return the response of an earth. ``modes`` counts the Rayleigh modes to add."""
    name, method, notes = setup.dataset.name, method_name(setup.dataset), setup.assumptions
    require_quantity(earth, "vs" if method == "sasw" else "resistivity", name)
    if any(earth.chargeability) and method != "tdem":
        raise InputError(f"polarisation is modelled only for TDEM, and {name} is none")
    if modes not in range(1, MOST_MODES + 1):
        raise InputError(f"the modes must number 1 to {MOST_MODES}, not {modes}")
    if modes > 1 and method != "sasw":
        raise InputError(f"only surface waves have modes, and {name} has none")
    low, high = RESISTIVITIES
    if method == "tdem" and not low <= earth.values.min() <= earth.values.max() <= high:
        notes += (f"The transient is less accurate outside {low:g} to {high:g} ohm-m.",)
    table = setup.readings.assign(predicted=setup.predict(earth))
    table["usable"] &= np.isfinite(table["predicted"])
    if method == "sasw":
        table = _with_modes(setup, earth, table, modes)
    layers = _layer_table(setup, earth, table)
    return Modelled(setup.dataset, earth, table, layers, _misfit(table), notes)
