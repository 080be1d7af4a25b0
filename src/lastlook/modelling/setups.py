"""The readings of each method as something that an earth can be modelled at."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
import scipy

from lastlook.array_types import FloatArray
from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.ert.survey import ROLES, Survey
from lastlook.layered.earth import Earth
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Sounding
from lastlook.quality import Status
from lastlook.results import Result
from lastlook.sasw import pairs
from lastlook.sasw.check import offsets_of
from lastlook.sasw.forward import Mode, Receivers, phase_velocity
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import Record, WaveSounding
from lastlook.sasw.result import WaveResult
from lastlook.sasw.ridge import LEAST_CHANNELS
from lastlook.tdem.forward import transient
from lastlook.tdem.gates import after_turn_off
from lastlook.tdem.pelton import Polarisation
from lastlook.tdem.sounding import TransientSounding
from lastlook.ves.forward import Spread, geometric_factor
from lastlook.ves.sounding import PLACES, ResistivitySounding

USUAL_ERROR = 0.03
FREQUENCIES = 4.5, 100.0, 37
"""The first and last frequency in Hz, and their number: from usual geophones to a usual hammer."""
FINENESS = 2.0
"""One response is cheap, so a transient gets twice the frequencies that its inversion uses."""


@dataclass(frozen=True, eq=False)
class Setup:
    """Readings, and the forward model that predicts them.

    ``readings`` has ``row``, the columns that place each reading, and ``observed`` (NaN if it is
    only planned), ``error`` (a fraction), ``noise`` (in the unit of the data) and ``usable``.
    """

    dataset: Survey | Sounding
    readings: pd.DataFrame
    predict: Callable[[Earth], FloatArray]
    assumptions: tuple[str, ...] = ()
    wavelengths: tuple[float, float] | None = None
    """The range in metres that a spread of geophones can measure, if no curve says so."""


def _with_defaults(table: pd.DataFrame, error: float | None) -> pd.DataFrame:
    usual = {"observed": np.nan, "error": error or USUAL_ERROR, "noise": 0.0, "usable": True}
    table = table.assign(**{name: value for name, value in usual.items() if name not in table})
    table = table.reset_index(drop=True).fillna({"error": usual["error"], "noise": 0.0})
    return table if "row" in table else table.assign(row=np.arange(1, len(table) + 1))


def ves_setup(sounding: ResistivitySounding, error: float | None) -> Setup:
    """Return the spacings of a resistivity sounding. The response is in ohm-m."""
    known = np.isfinite(geometric_factor(sounding.places))
    if not known.any():
        raise InputError(f"no reading of {sounding.name} has a geometry that can be modelled")
    spread = Spread(sounding.places[known])

    def predict(earth: Earth) -> FloatArray:
        values = np.full(len(known), np.nan)
        values[known] = spread(earth.values, np.array(earth.thickness)).values
        return values

    table = sounding.readings.filter(["row", *PLACES]).assign(spacing=sounding.spacing)
    return Setup(sounding, _with_defaults(table, error), predict)


def line_setup(survey: Survey, error: float | None) -> Setup:
    """Return the quadrupoles of electrodes on the surface. The response is in ohm-m."""
    if survey.layout.kind == "buried":
        raise InputError(f"{survey.name} has buried electrodes; only surface ones are modelled")
    points = survey.positions[survey.quadrupoles]
    apart = np.linalg.norm(points[:, [0, 0, 1, 1]] - points[:, [2, 3, 2, 3]], axis=2)
    known = apart > 0
    if not np.isfinite(survey.k).any():
        raise InputError(f"no reading of {survey.name} has a geometry that can be modelled")
    # One pole's potential is smooth in the distance, so a spline gives it for every pair.
    nodes = np.geomspace(apart[known].min() / 2, 2 * apart[known].max(), 200)
    remote = np.full(len(nodes), np.inf)
    poles = Spread(np.column_stack([0 * nodes, remote, nodes, remote]))

    def predict(earth: Earth) -> FloatArray:
        apparent = poles(earth.values, np.array(earth.thickness)).values
        spline = scipy.interpolate.make_interp_spline(np.log(nodes), apparent, 5)
        potentials = np.zeros_like(apart)
        potentials[known] = spline(np.log(apart[known])) / (2 * np.pi * apart[known])
        return np.asarray(survey.k * (potentials @ [1, -1, -1, 1]))

    spacing = (np.fmin.reduce(apart, axis=1) + np.fmax.reduce(apart, axis=1)) / 2
    table = survey.readings.filter(["row", *ROLES]).assign(spacing=spacing, k=survey.k)
    has_relief = np.ptp(survey.positions[survey.used, 2]) > 0.05 * survey.layout.spacing
    notes = ("The layers follow the ground, and the effect of its relief is left out.",)
    return Setup(survey, _with_defaults(table, error), predict, notes if has_relief else ())


def _polarisation(earth: Earth) -> Polarisation | None:
    if not any(earth.chargeability):
        return None
    given = earth.chargeability, earth.time_constant, earth.exponent
    return Polarisation(*(np.array(values) for values in given))


def tdem_setup(sounding: TransientSounding, error: float | None) -> Setup:
    """Return the gates of a transient. The response is in V/(A m2), and NaN in the turn-off."""
    if sounding.problem:
        raise InputError(f"{sounding.name} cannot be modelled: {sounding.problem}")
    time, width = sounding.column("time"), np.nan_to_num(sounding.column("width"))
    moments = [
        (rows, transient(system, time[rows], width[rows]))
        for system, every in sounding.moments()
        if len(rows := every[after_turn_off(system, time[every], width[every])])
    ]
    if not moments:
        raise InputError(f"every gate of {sounding.name} lies in the turn-off")

    def predict(earth: Earth) -> FloatArray:
        values, layers = np.full(len(time), np.nan), (earth.values, np.array(earth.thickness))
        for rows, gates in moments:
            polarised = _polarisation(earth)
            forward = gates if polarised else gates.refined(FINENESS)
            values[rows] = forward.values(*layers, polarised)
        return values

    table = sounding.readings.filter(["row", "moment", "time", "width"])
    return Setup(sounding, _with_defaults(table, error), predict)


def with_noise(setup: Setup, noise: float) -> Setup:
    """Return a transient's setup with a background of ``noise`` V/m2 at 1 ms."""
    assert isinstance(setup.dataset, TransientSounding)
    stated = np.array([system.current for system in setup.dataset.systems])
    amps, table = np.where(stated > 0, stated, 1.0), setup.readings
    with np.errstate(divide="ignore", invalid="ignore"):
        level = noise / amps[table["moment"].to_numpy(int)] / np.sqrt(table["time"] / 1e-3)
    note = (
        f"The noise is taken as {1e9 * noise:g} nV/m2 at 1 ms, falling with the root of time, and "
        f"the current as {' and '.join(f'{each:g}' for each in amps)} A."
    )
    return replace(setup, readings=table.assign(noise=level), assumptions=(note,))


def _fundamental(frequency: FloatArray, waves: WaveOptions) -> Callable[[Earth], FloatArray]:
    return lambda earth: phase_velocity(frequency, earth.values, np.array(earth.thickness), waves)


def _measurable(record: Record) -> tuple[float, float]:
    """Return the shortest and the longest wavelength that a check would pick, in metres."""
    offsets = np.sort(record.offsets)
    length, spacing = float(np.ptp(offsets)), float(np.median(np.diff(offsets)))
    if len(offsets) >= LEAST_CHANNELS:
        return 1.15 * spacing, min(length, float(offsets.mean()))
    return spacing / pairs.MOST_CYCLES, pairs.LONGEST * length


def spread_setup(
    sounding: WaveSounding, error: float | None, frequency: FloatArray | None = None
) -> Setup:
    """Return frequencies in Hz on a spread of geophones. The response is the fundamental mode's."""
    frequency = np.geomspace(*FREQUENCIES) if frequency is None else frequency
    table = _with_defaults(pd.DataFrame({"frequency": frequency}), error)
    setup = Setup(sounding, table, _fundamental(frequency, sounding.chosen))
    if not (bands := [_measurable(each) for each in sounding.records if each.has_geometry]):
        return replace(setup, assumptions=("Without a spread, every wavelength counts.",))
    low, high = min(band[0] for band in bands), max(band[1] for band in bands)
    note = f"The spread measures wavelengths of {low:.3g} to {high:.3g} m, and only those count."
    return replace(setup, assumptions=(note,), wavelengths=(low, high))


def _curve_setup(result: WaveResult, error: float | None) -> Setup:
    """Return the points of a picked curve, with the forward model that its inversion uses."""
    curve, waves = result.readings, result.chosen
    assert isinstance(result.sounding, WaveSounding)
    sounding = replace(result.sounding, chosen=waves)
    if not len(curve):
        return spread_setup(sounding, error)
    frequency, velocity = curve["frequency"].to_numpy(float), curve["observed"].to_numpy(float)
    table = curve.filter(["row", "frequency", "observed", "error", "mode"])
    if error or not result.fit:  # A fit has already added the scatter and the usual error.
        picking = np.hypot(curve["error"], curve["scatter"])
        table = table.assign(error=error or np.hypot(picking, USUAL_ERROR))
    table = _with_defaults(table, error)
    if waves.forward != "3d":
        modes = curve["mode"].to_numpy()

        def of_modes(earth: Earth) -> FloatArray:
            return Mode(frequency, waves, earth.values, np.array(earth.thickness), modes).values

        return Setup(sounding, table, of_modes)

    @lru_cache(maxsize=2)
    def receivers(low: float, high: float) -> Receivers:
        return Receivers(frequency, velocity, offsets_of(result), (2**low, 2**high), waves)

    def predict(earth: Earth) -> FloatArray:
        octaves = np.log2(np.append(earth.values, velocity))
        forward = receivers(np.floor(octaves.min()), np.ceil(octaves.max()))
        return np.asarray(forward(earth.values, np.array(earth.thickness)).values)

    note = "The velocities are those that these receivers would measure in the whole wavefield."
    return Setup(sounding, table, predict, (note,))


def setup_of(result: Result, error: float | None = None) -> Setup:
    """Return the readings of a checked line or sounding, with their measured values and errors."""
    if isinstance(result, WaveResult):
        return _curve_setup(result, error)
    table = result.readings.reset_index(drop=True)
    is_faint = table["reasons"].map(lambda reasons: "below-noise" in reasons)
    columns = {"usable": (table["status"] != Status.BAD) | is_faint}
    if isinstance(result, CheckResult):
        setup = line_setup(result.survey, error)
        columns |= {"observed": table["apparent_resistivity"], "error": table["error"]}
    elif isinstance(result, SoundingResult) and isinstance(result.sounding, TransientSounding):
        setup = tdem_setup(result.sounding, error)
        columns |= {"observed": table["observed"], "noise": table["noise"].fillna(0.0)}
        if not columns["noise"].any():
            note = "The readings show no noise, so late gates may count for more than they should."
            setup = replace(setup, assumptions=(note,))
    elif isinstance(result, SoundingResult) and isinstance(result.sounding, ResistivitySounding):
        setup = ves_setup(result.sounding, error)
        columns |= {"observed": table["observed"] / table["shift"], "error": table["error"]}
    else:
        raise InputError(f"{result.name} is of a method that cannot be modelled")
    return replace(setup, readings=setup.readings.assign(**columns))
