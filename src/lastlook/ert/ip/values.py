"""Brings a survey's IP to one scale and one sign, whatever its meter recorded."""

import math
import re
from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.survey import Polarisation, Survey, ip_windows

MRAD_PER_PFE = 10 * math.pi / (2 * math.log(10))
"""The phase of a constant-phase ground whose resistivity falls by 1 % in a decade of frequency."""
LONGEST_WINDOW = 20.0
"""s. RES2DINV files hold their timing in seconds or in milliseconds; larger numbers are ms."""
_UNITS = (
    ("mv/?v|pro ?mille?|per ?mille?|\u2030", 1.0, "mV/V"),
    ("v/v|fraction|1", 1000.0, "mV/V"),
    ("%|per ?cent", 10.0, "mV/V"),
    ("mrads?|milli ?radians?", 1.0, "mrad"),
    ("rad|radians?", 1000.0, "mrad"),
    ("deg|degrees?|\u00b0", 1000 * math.pi / 180, "mrad"),
)


class UnknownUnitError(Exception):
    """The IP is in a unit that is no chargeability or phase. The message names it."""


@dataclass(frozen=True)
class IpValues:
    """The IP of each reading, positive over chargeable ground.

    A phase in mrad is used as a chargeability in mV/V. The two are proportional, with a factor
    near 1 that depends on the timing.
    """

    chargeability: FloatArray
    """The mean over the windows in mV/V, or the phase in mrad; NaN if there is none."""
    windows: FloatArray
    """The decays as (readings, windows). Each is in proportion to mV/V."""
    unit: str
    """``mV/V`` or ``mrad``."""
    frequency: float
    """The frequency of a phase in Hz, or 0 if it is unknown or the IP is in time domain."""
    account: str
    """How the recorded values were converted, or an empty string."""


def has_ip(survey: Survey) -> bool:
    """Return whether any reading has IP. Meters fill the column with zeros when they take none."""
    return bool(np.nan_to_num(_recorded(survey)[0]).any())


def _recorded(survey: Survey) -> tuple[FloatArray, Polarisation]:
    """Return the IP column and its meaning. Older CSV exports hold a phase as ``phase``."""
    if "ip" in survey.readings:
        return survey.column("ip"), survey.polarisation
    if "phase" in survey.readings:
        return survey.column("phase"), Polarisation.of("mrad")
    windows = survey.readings[ip_windows(survey.readings)].astype(float)
    return windows.mean(axis=1).to_numpy(float), survey.polarisation


def scale_of(kind: Polarisation) -> tuple[float, str, str]:
    """Return the factor to mV/V or mrad, which of the two it is, and an account of the conversion.

    Raises:
        UnknownUnitError: The quantity is not proportional to chargeability, or is not known.
    """
    quantity, unit = kind.quantity.lower(), kind.unit.lower().strip(" .()[]")
    if "metal" not in quantity:
        if re.search(r"freq|\bp?fe\b", f"{quantity} {unit}"):
            return MRAD_PER_PFE, "mrad", f"1 % of frequency effect taken as {MRAD_PER_PFE:.1f} mrad"
        if re.fullmatch("ms|msecs?|milli ?seconds?", unit):
            seconds = kind.timing[1] / (1000 if kind.timing[1] > LONGEST_WINDOW else 1)
            if not seconds > 0:
                return 1.0, "mV/V", "ms taken as mV/V, since the length of the window is unknown"
            return 1 / seconds, "mV/V", f"ms divided by the window of {seconds:g} s"
        for pattern, factor, target in _UNITS:
            if re.fullmatch(pattern, unit):
                return factor, target, "" if factor == 1 else f"converted from {kind.unit}"
    raise UnknownUnitError(f"{kind.quantity} in {kind.unit} is no chargeability or phase")


def ip_values(survey: Survey) -> IpValues:
    """Return the IP of a survey that has some. Raises ``UnknownUnitError`` as ``scale_of`` does."""
    recorded, kind = _recorded(survey)
    factor, unit, account = scale_of(kind)
    windows = survey.readings[ip_windows(survey.readings)].to_numpy(float).clip(-1e9, 1e9)
    windows = factor * windows[:, np.nan_to_num(windows).any(axis=0)]
    values = np.where(_is_placeholder(recorded, windows), np.nan, factor * recorded.clip(-1e9, 1e9))
    if unit == "mV/V":
        # An integral in ms is the sum of its windows, and not their mean.
        is_integral = kind.unit.lower().startswith("ms")
        return IpValues(
            values, windows * (windows.shape[1] if is_integral else 1), unit, 0, account
        )
    if _is_mostly_negative(values, np.abs(survey.resistance)):
        values, account = -values, "; ".join(filter(None, [account, "sign turned to positive"]))
    is_phase = "phase" in kind.quantity.lower()
    return IpValues(values, windows[:, :0], unit, float(kind.timing[1]) if is_phase else 0, account)


def _is_placeholder(recorded: FloatArray, windows: FloatArray) -> BoolArray:
    """Return which zeros stand for no value, and are not small values that were rounded."""
    is_zero = recorded == 0
    if windows.shape[1]:
        return np.asarray(is_zero & ~np.nan_to_num(windows).any(axis=1))
    sizes, counts = np.unique(
        np.abs(recorded[np.isfinite(recorded) & ~is_zero]), return_counts=True
    )
    # Rounding gives the next value up about as often as zero.
    is_rounded = len(sizes) > 1 and sizes[0] <= 1 and is_zero.sum() <= 3 * counts[0]
    return np.asarray(is_zero & (not is_rounded))


def _is_mostly_negative(phase: FloatArray, signal: FloatArray) -> bool:
    """Return whether the strongest readings have a negative phase.

    Some meters give the phase of the impedance, which chargeable ground makes negative, and others
    its opposite. Single values can truly have either sign, but not most of the shallow ones.
    """
    rows = np.flatnonzero(np.isfinite(phase) & np.isfinite(signal))
    strongest = rows[np.argsort(-signal[rows])[: 1 + len(rows) // 3]]
    return bool(len(rows) and np.median(phase[strongest]) < 0)
