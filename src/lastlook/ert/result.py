"""What a check of a resistivity survey returns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lastlook.array_types import IntArray
from lastlook.base_result import Result
from lastlook.ert.doubt import Doubt
from lastlook.ert.flags.error_model import ErrorModel
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.ip.export import without_ip
from lastlook.ert.ip.result import IpResult
from lastlook.ert.position_correction import Correction
from lastlook.ert.survey import Survey, Water
from lastlook.quality import Fault, Fit, Status, Verdict


@dataclass(frozen=True, eq=False)
class CheckResult(Result):
    """The verdict on one line, and the evidence for it.

    ``readings`` is the survey's table with these columns added: ``k``, ``apparent_resistivity``,
    ``status``, ``reasons`` (a tuple of codes), ``error`` and ``reciprocal_error`` (fractions),
    ``predicted`` (the model's resistance; NaN without one), ``remeasure`` (worth repeating) and
    ``superseded`` (a later run has measured it again). A line with IP adds ``chargeability``
    (mV/V), ``ip_status`` and ``ip_reasons``; ``status`` judges the resistance alone.

    ``electrodes`` is the survey's table with ``readings``, ``suspect`` and ``bad`` (counts),
    ``contact_resistance`` (ohm; NaN if unknown) and ``fault`` (a kind, or empty).

    Attributes:
        survey: The line that was checked.
        verdict: Whether the crew can leave.
        unread: The damaged files that the same check had to skip.
        checks: The tests that the verdict follows from.
        faults: The causes of bad data that the crew can correct on site.
        advice: Everything to do, in order: each fault's advice, then the rest.
        warnings: What had to be assumed or left out.
        pairs: One row per pair of readings: mean ``resistance``, ``error``, and ``reciprocal`` or
            not.
        error_model: The error of a reading as a function of its resistance.
        inversion: The inverted section, or None if there is none.
        volume: The three-dimensional model of a layout that no section describes, or None.
        mended: The survey with wrong connections relabelled and wrong positions corrected.
        doubts: What further readings have decided, or would decide. The check ``doubts`` words it.
        ip: The IP with its flags and its section, or None if the line has none to judge.
    """

    survey: Survey
    verdict: Verdict
    faults: tuple[Fault, ...]
    advice: tuple[str, ...]
    warnings: tuple[str, ...]
    readings: pd.DataFrame
    electrodes: pd.DataFrame
    pairs: pd.DataFrame
    error_model: ErrorModel
    inversion: Inversion | None
    mended: Survey
    doubts: tuple[Doubt, ...] = field(default=(), kw_only=True)
    ip: IpResult | None = field(default=None, kw_only=True)
    volume: Volume | None = field(default=None, kw_only=True)

    @property
    def dataset(self) -> Survey:
        """The line that was checked. It is the same as ``survey``."""
        return self.survey

    @property
    def correction(self) -> Correction | None:
        """The correction from surveyed positions, or None if there were none."""
        correction = self.survey.correction
        return correction if isinstance(correction, Correction) else None

    @property
    def fit(self) -> Fit | None:
        """How well the section or the volume explains the readings, or None without either."""
        model = self.inversion or self.volume
        return model.fit if model else None

    @property
    def water(self) -> Water | None:
        """The water over the electrodes, with its given or fitted resistivity; None if dry."""
        return (self.inversion and self.inversion.water) or self.survey.covering_water

    @property
    def water_is_fitted(self) -> bool:
        """Whether the resistivity of ``water`` comes from the inversion."""
        return self.water != self.survey.covering_water

    @property
    def usable(self) -> Survey:
        """The line without its bad readings, and without those that were measured again.

        Suspect readings stay, as they do in the inversion. A reading with bad IP keeps its
        resistance, and its IP is NaN. ``write`` takes it.
        """
        unwanted = (self.readings["status"] == Status.BAD) | self.readings["superseded"]
        bad_ip = self.readings.get("ip_status", pd.Series("", unwanted.index)) == Status.BAD
        return without_ip(self.survey, bad_ip.to_numpy(bool)).select(~unwanted.to_numpy(bool))

    @property
    def to_settle(self) -> IntArray:
        """The quadrupoles (A, B, M, N) that would decide the doubts, the most useful first."""
        return _each_once(*(doubt.quadrupoles for doubt in self.doubts))

    def to_repeat(self, all_doubts: bool = True) -> IntArray:
        """Return the quadrupoles that are worth repeating, each once, in the order measured.

        Those in ``to_settle`` come last. Those with lost IP that a repeat can mend are included.

        Args:
            all_doubts: If False, only the doubts that keep the crew on site add their readings,
                and lost IP only if the crew came for it.

        Returns:
            The electrode numbers, with a row for each quadrupole and the columns A, B, M and N.
        """
        rows = self.readings["remeasure"].to_numpy(bool)
        if self.ip and (all_doubts or self.survey.needs_ip):
            rows = rows | self.ip.readings["remeasure"].to_numpy(bool)
        flagged = self.survey.quadrupoles[rows]
        doubts = (doubt for doubt in self.doubts if all_doubts or doubt.holds_verdict)
        return _each_once(flagged, *(doubt.quadrupoles for doubt in doubts))


def _each_once(*lists: IntArray) -> IntArray:
    quadrupoles = np.vstack([np.empty((0, 4), dtype=int), *lists])
    first = np.unique(quadrupole_keys(quadrupoles).same_way, return_index=True)[1]
    return np.asarray(quadrupoles[np.sort(first)])
