"""Brings a survey's IP to one scale and one sign, whatever its meter recorded."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.ip.export import without_ip
from lastlook.ert.ip.thresholds import NO_IP_ERROR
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
    is_absent = _is_placeholder(recorded, windows) | (survey.column("ip_error") >= NO_IP_ERROR)
    values = np.where(is_absent, np.nan, factor * recorded.clip(-1e9, 1e9))
    if unit == "mV/V":
        return IpValues(values, windows * _windows_summed(survey), unit, 0, account)
    if _is_mostly_negative(values, np.abs(survey.resistance)):
        values, account = -values, "; ".join(filter(None, [account, "sign turned to positive"]))
    is_phase = "phase" in kind.quantity.lower()
    return IpValues(values, windows[:, :0], unit, float(kind.timing[1]) if is_phase else 0, account)


def in_unit_of(first: Survey, second: Survey) -> Survey:
    """Return the second survey with its IP in the unit of the first, so that they can be joined.

    No factor turns a phase into a chargeability. IP that cannot be converted is left out, with a
    warning.
    """
    one, other = first.polarisation, second.polarisation
    if one == other or not all("ip" in each.readings and has_ip(each) for each in (first, second)):
        return second
    is_same_unit = (one.quantity, one.unit) == (other.quantity, other.unit)
    if is_same_unit and not (one.timing[1] and other.timing[1]):
        return second
    try:
        (to_target, target), (to_source, source) = (scale_of(each)[:2] for each in (one, other))
    except UnknownUnitError:
        return second if is_same_unit else _without_other_ip(first, second)
    if source != target:
        return _without_other_ip(first, second)
    factor, sign = to_source / to_target, _sign(first, target) * _sign(second, source)
    per_window = sign * factor * _windows_summed(second) / _windows_summed(first)
    factors = {"ip": sign * factor, **dict.fromkeys(ip_windows(second.readings), per_window)}
    columns = {name: each * second.column(name) for name, each in factors.items()}
    if "ip_error" in second.readings:
        error = second.column("ip_error")
        columns["ip_error"] = np.where(error < NO_IP_ERROR, factor * error, error)
    return replace(second, readings=second.readings.assign(**columns), polarisation=one)


def _without_other_ip(first: Survey, second: Survey) -> Survey:
    """Return the second survey without its IP, and with a warning that says why."""
    one, other = (f"{s.polarisation.quantity} in {s.polarisation.unit}" for s in (first, second))
    warning = (
        f"the IP of {second.name} is left out, because {other} cannot be converted to {one}, "
        f"which {first.name} has; open that file by itself for its IP"
    )
    emptied = without_ip(second, np.ones(len(second.readings), dtype=bool))
    return replace(emptied, warnings=(*second.warnings, warning))


def _sign(survey: Survey, unit: str) -> int:
    """Return -1 if the survey records chargeable ground as a negative phase, and otherwise 1."""
    is_turned = _is_mostly_negative(survey.column("ip"), np.abs(survey.resistance))
    return -1 if unit == "mrad" and is_turned else 1


def _windows_summed(survey: Survey) -> int:
    """Return the number of windows if the IP is their sum, as an integral in ms is; else 1."""
    windows = survey.readings[ip_windows(survey.readings)].to_numpy(float)
    count = int(np.nan_to_num(windows).any(axis=0).sum())
    return max(count, 1) if survey.polarisation.unit.lower().startswith("ms") else 1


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
