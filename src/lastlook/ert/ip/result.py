"""What a check finds about the IP of a line."""

from dataclasses import dataclass

import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.ert.ip.error_model import IpErrorModel
from lastlook.ert.survey import Water
from lastlook.quality import Fault, Fit, FlaggedReadings

IP_REASONS = {
    "missing": "no IP was recorded",
    "resistance": "its resistance is bad",
    "out-of-range": "larger than any ground can give",
    "weak-signal": "too little signal for IP",
    "polarised-electrode": "a potential electrode had just carried current",
    "noisy-electrode": "a potential electrode is unsteady",
    "coupling": "coupling between the wires",
    "noise": "IP like this scatters too much to be of use",
    "ip-decay": "the curve does not decay",
    "repeat": "disagrees with its repeat",
    "reciprocal": "disagrees with its reciprocal",
    "misfit": "no plausible ground explains it",
}
"""The code of each reason for an IP status, as JSON and CSV give it, and its description."""


@dataclass(frozen=True, eq=False)
class IpSection:
    """A chargeability section, on the grid of the resistivity section.

    Attributes:
        x: The distance along the line of each column edge, in metres.
        surface: The height of the ground at each column edge, in metres.
        depth: The depth below the ground of each layer edge, in metres.
        chargeability: The chargeability in mV/V, or the phase in mrad, as (columns, layers).
        opacity: 1 where usable IP covers a cell well, fading to 0 where it does not.
        unit: ``mV/V`` or ``mrad``.
        water: The water above ``surface``, which is taken to have no IP, or None.
    """

    x: FloatArray
    surface: FloatArray
    depth: FloatArray
    chargeability: FloatArray
    opacity: FloatArray
    unit: str
    water: Water | None = None


@dataclass(frozen=True, eq=False)
class IpResult(FlaggedReadings):
    """The IP of one line, judged apart from its resistances.

    Attributes:
        readings: A row for each reading of the line: ``chargeability``, its ``error`` and the
            model's ``predicted`` value, all in ``unit``; ``status``; ``reasons``; and ``remeasure``
            (repeating it can mend a loss that matters).
        windows: The decays in mV/V, as (readings, windows). A phase has no windows.
        unit: ``mV/V``, or ``mrad`` for a phase. Either is positive over chargeable ground.
        conversion: How the recorded values were brought to that unit, or an empty string.
        error_model: The error of a value.
        section: The chargeability section, or None without a model.
        fit: How well the section explains the values that are not bad. Since values can be zero,
            ``rms_percent`` is the RMS of the residuals over the RMS of the values.
        lost: The share of the quadrupoles with a usable resistance that have no usable IP.
        causes: Why IP was lost, each with its remedy. It is empty unless the loss matters.
    """

    readings: pd.DataFrame
    windows: FloatArray
    unit: str
    conversion: str
    error_model: IpErrorModel
    section: IpSection | None
    fit: Fit | None
    lost: float
    causes: tuple[Fault, ...]
