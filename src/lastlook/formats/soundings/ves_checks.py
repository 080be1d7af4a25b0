"""The geometry and the resistivity of a typed sounding, checked by its redundant columns.

K must follow from the spacings, and the resistivity from K V / I. Where one does not in most
rows, the likely causes are tried. One that explains the table is corrected, with a warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lastlook.array_types import FloatArray
from lastlook.formats.soundings.ves_columns import (
    ACROSS,
    DIPOLES,
    SOUNDING,
    SPACINGS,
    Curve,
    share_near_one,
    symmetric_factor,
)
from lastlook.formats.tables.headings import key, meaning_of
from lastlook.formats.tables.quantities import RESISTANCE
from lastlook.formats.tables.table import Table
from lastlook.formats.tables.units import FOOT, Unit
from lastlook.ves.forward import geometric_factor
from lastlook.ves.sounding import PLACES, symmetric

MOST_ROWS = 0.8
"""The share of the rows that a cause must explain. The others may be slips."""
STEEPEST_RISE = 1.2
"""Over layers, log resistivity rises with log spacing at a slope of 1 at most."""
_CARRIED = ("stacking_error", "kept", "rejected", "sounding", "location", "epsg", "station")


@dataclass(frozen=True)
class _Cause:
    """A reason for a mismatch, as factors on the places of A and B, and of M and N."""

    words: str
    ab: float = 1.0
    mn: float = 1.0

    def places(self, places: FloatArray) -> FloatArray:
        return places * [self.ab, self.ab, self.mn, self.mn]


def _ratio(stated: FloatArray, computed: FloatArray) -> FloatArray:
    with np.errstate(all="ignore"):
        ratio = np.abs(stated / computed)
    return np.where(np.isfinite(ratio) & (ratio > 0), ratio, np.nan)


def _usual(ratio: FloatArray) -> float:
    return float(np.nanmedian(ratio)) if np.isfinite(ratio).any() else np.nan


def _scatter(ratio: FloatArray) -> float:
    """The misfit of the better rows, so that a few slips do not count."""
    misfit = np.sort(np.abs(np.log(ratio[np.isfinite(ratio)])))
    return float(misfit[: 1 + int(0.9 * len(misfit))].mean()) if len(misfit) else np.inf


def _prefix_slip(ratio: FloatArray) -> float:
    """Return the power of 1000 that most of the ratios equal, or 1 if there is none."""
    return next((f for f in (1e3, 1e-3, 1e6, 1e-6) if share_near_one(ratio / f) >= MOST_ROWS), 1.0)


class CurveReading:
    """Reads one curve from the rows of ``table``. ``frame`` returns the checked readings."""

    def __init__(self, table: Table, curve: Curve) -> None:
        self.table, self.curve, self.columns = table, curve, dict(curve.columns)
        placed = set(PLACES) <= self.columns.keys()
        self.spacing = PLACES[0] if placed else next(n for n in SPACINGS if n in self.columns)
        self.dipole = None if placed else next((n for n in DIPOLES if n in self.columns), None)
        self.length = self._unit(self.spacing) or self._unit(self.dipole)
        needed = PLACES if placed else [self.spacing]
        lengths = [*needed, *filter(None, [self.dipole]), "k", *(ACROSS if placed else ())]
        assumed = dict.fromkeys(lengths, self.length.name if self.length else "")
        assumed |= {"v": "mV", "i": "mA"}
        measured = ("rho", "r", "v", "i") if {"v", "i"} <= self.columns.keys() else ("rho", "r")
        wanted = {n: self.columns[n] for n in (*lengths, *measured, *_CARRIED) if n in self.columns}
        self.read = table.frame(wanted, needed, assumed)
        self.is_dipole_known = True
        self.places = self._places()

    def _unit(self, name: str | None) -> Unit | None:
        return self.table.unit(self.columns[name]) if name in self.columns else None

    def _values(self, name: str) -> FloatArray:
        if name not in self.read:
            return np.full(len(self.read), np.nan)
        values = self.read[name].to_numpy(float)
        return np.where((np.abs(values) < 1e30) | (name in PLACES), values, np.nan)

    def _title(self, name: str) -> str:
        return self.columns[name].title

    def _correct(self, name: str | None, taken_as: str, warning: str) -> None:
        """Report that a column holds something else than it says, unless the user said so."""
        if self.table.is_given:
            raise self.table.error(warning.partition("; ")[0])
        self.table.source.warn(warning)
        if name in self.columns:
            self.columns[name].taken_as = taken_as

    def _places(self) -> FloatArray:
        if self.spacing in PLACES:
            places = self._along_the_array()
        else:
            with np.errstate(all="ignore"):
                places = symmetric(*self._halves())
        return np.where((np.abs(places) < 1e8) | np.isinf(places), places, np.nan)

    def _along_the_array(self) -> FloatArray:
        """Return the positions. Those in plan become distances along the longest AB."""
        x, y = (np.column_stack([self._values(n) for n in names]) for names in (PLACES, ACROSS))
        if len(np.unique(y[np.isfinite(y)])) < 2:
            return x
        is_whole = np.asarray((np.abs(np.hstack([x, y])) < 1e8).all(axis=1))
        points = np.where(is_whole[:, None], x, np.nan) + 1j * np.where(is_whole[:, None], y, 0)
        lengths = np.nan_to_num(np.abs(points[:, 1] - points[:, 0]))
        if not lengths.any():
            raise self.table.error("no row has both x and y for all of A, B, M and N")
        a, b, m, n = points[lengths.argmax()]
        points = (points - (m + n) / 2) * np.conj(b - a) / abs(b - a)
        with np.errstate(all="ignore"):
            inverse = 1 / np.abs(points[:, [0, 1, 0, 1]] - points[:, [2, 2, 3, 3]])
            in_plan = 2 * np.pi / (inverse @ [1, -1, -1, 1])
        if (odd := np.abs(_ratio(in_plan, geometric_factor(points.real)) - 1) > 0.02).any():
            cause = "these electrodes are too far off the straight line of the longest AB"
            raise self.table.source.text.error(cause, int(self.read["line"][odd].iat[0]))
        return np.asarray(points.real)

    def _halves(self) -> tuple[FloatArray, FloatArray]:
        """Return AB/2 and MN/2."""
        large = self._values(self.spacing) / (2 if self.spacing == "ab" else 1)
        if self.curve.dipole:
            name, metres = self.curve.dipole
            return large, np.full(len(large), metres / (2 if name == "mn" else 1))
        if self.dipole:  # Crews write MN only where it changes.
            small = self.read[self.dipole].ffill().to_numpy(float) / (
                2 if self.dipole == "mn" else 1
            )
            if self.spacing == "a" and share_near_one(2 * small / large) < MOST_ROWS:
                cause = f"MN is not the Wenner spacing in {self._title('a')}"
                self._correct("a", "AB/2", f"{cause}; that column is taken as AB/2")
            elif self.spacing == "a":
                return 1.5 * large, small
            if np.mean(small > large) > 0.5:
                # MN changes seldom, or keeps in step with AB. K does neither.
                in_step = share_near_one(small / large / _usual(small / large)) >= MOST_ROWS
                if not in_step and len(set(large.tolist())) > max(2, 0.6 * len(large)):
                    raise self.table.error(f"{self._title(self.dipole)} is longer than AB")
                cause = "the first two columns are exchanged; the smaller is taken as MN/2"
                self._correct(self.dipole, "AB/2", cause)
                self.columns[self.spacing].taken_as = "MN/2"
                return small, pd.Series(large).ffill().to_numpy()
            return large, small
        if self.spacing == "a":
            if len(large) > 3 and len(set(large.tolist())) < 3:
                raise self.table.error(f"the spacing {self._title('a')} does not grow")
            return 1.5 * large, 0.5 * large
        if np.isfinite(k := self._values("k")).any():
            self.table.source.warn("MN is not stated, and is calculated from K")
            small = (np.hypot(k, np.pi * large) - k) / np.pi
            # Two digits, so that the rounding of K does not make each row a dipole of its own.
            return large, np.array([float(f"{each:.2g}") for each in small])
        if "rho" not in self.read:
            raise self.table.error("a resistance gives no resistivity without MN or K")
        self.table.source.warn("MN is not stated, and is taken to be very short")
        self.is_dipole_known = False
        return large, large / 100

    def _causes(self) -> Iterator[tuple[str, str, _Cause]]:
        """Yield each likely mistake in the spacings, with its column and what that then holds."""
        dipole = self.curve.dipole[0] if self.curve.dipole else self.dipole
        if dipole:
            other, factor = ("MN", 0.5) if dipole == "mn/2" else ("MN/2", 2.0)
            yield dipole, other, _Cause(f"{dipole.upper()} is really {other}", mn=factor)
        if self.spacing in ("ab/2", "ab"):
            other, factor = ("AB", 0.5) if self.spacing == "ab/2" else ("AB/2", 2.0)
            yield self.spacing, other, _Cause(f"{self.spacing.upper()} is really {other}", factor)
        if self.length is None:
            yield self.spacing, "a length in ft", _Cause("the lengths are in feet", FOOT, FOOT)

    def _mend_geometry(self, factor: FloatArray, what: str) -> bool:
        """Correct the spacings if one mistake makes them give this geometric factor."""
        before = _ratio(factor, geometric_factor(self.places))
        tried = [
            (_ratio(factor, geometric_factor(cause.places(self.places))), name, holds, cause)
            for name, holds, cause in self._causes()
        ]
        for ratio, name, holds, cause in sorted(tried, key=lambda each: _scatter(each[0]))[:1]:
            # A wrong formula gives a constant factor, which a wrong MN only comes near.
            is_best = _scatter(ratio) < 1.5 * _scatter(before / _usual(before)) + 0.005
            if share_near_one(ratio) >= MOST_ROWS and is_best:
                warning = f"{what} fits the spacings only if {cause.words}; it is read so"
                self._correct(name, holds, warning)
                if cause.ab == FOOT and self.dipole:
                    self.columns[self.dipole].taken_as = holds
                self.places = cause.places(self.places)
                return True
        return False

    def _is_simplified(self, factor: FloatArray, exact_share: float = 0.0) -> bool:
        """Return whether K is that of an infinitely short MN, which many field sheets use."""
        half_ab, half_mn = self.places[:, 1], self.places[:, 3]
        with np.errstate(all="ignore"):
            short = symmetric_factor(half_ab, half_mn) + np.pi * half_mn / 2
        share = share_near_one(_ratio(factor, short))
        return self.spacing not in PLACES and share >= MOST_ROWS and share > exact_share

    def _check_factor(self) -> None:
        k = self._values("k")
        ratio = _ratio(k, geometric_factor(self.places))
        if not np.isfinite(ratio).any():
            return
        self.columns["k"].taken_as = "a check of the spacings"
        if self._is_simplified(k, share_near_one(ratio)):
            return
        if share_near_one(ratio) < MOST_ROWS:
            if self._mend_geometry(k, self._title("k")):
                return
            other_units = (1e3, 1e-3, 100.0, 1 / self.length.factor if self.length else 100.0)
            if not self._unit("k") and any(share_near_one(ratio / f) > 0.8 for f in other_units):
                return
        if share_near_one(ratio) < 0.5:
            cause = f"{self._title('k')} is {_usual(ratio):.3g} times what the spacings give"
            raise self.table.error(f"{cause}, so one of them is not what its heading says")
        if (odd := np.abs(ratio - 1) > 0.05).any():
            line = int(self.read["line"][odd].iat[0])
            words = f"{self._title('k')} does not fit the spacings in {odd.sum()} of the rows"
            self.table.source.warn(f"{words}; check them, as the spacings are used", line)

    def _resistance(self) -> FloatArray:
        """Return V / I, or else the stated resistance."""
        voltage, current, stated = self._values("v"), self._values("i"), self._values("r")
        with np.errstate(all="ignore"):
            measured: FloatArray = voltage / np.where(current == 0, np.nan, current)
        ratio = _ratio(stated, measured)
        is_checked = np.isfinite(ratio).any() or np.isfinite(self._values("rho")).any()
        if "v" in self.read and not is_checked and bool(self._unit("v")) != bool(self._unit("i")):
            lacking, known = ("i", "v") if self._unit("v") else ("v", "i")
            unit = self._unit(known)
            if lacking == "v" or (unit and unit.name != "mV"):
                raise self.table.error(f"the unit of {self._title(lacking)} is not stated")
            self.table.source.warn(f"{self._title('i')} has no unit, and is taken to be in mA")
        if np.isfinite(ratio).any() and share_near_one(ratio, 0.1) < 0.5 and "rho" not in self.read:
            if share_near_one(ratio / np.abs(geometric_factor(self.places))) >= MOST_ROWS:
                self._take_resistance_as_resistivity("equals K V / I")
                return measured
            if (slip := _prefix_slip(ratio)) == 1 or (self._unit("v") and self._unit("i")):
                cause = f"{self._title('r')} is {_usual(ratio):.3g} times V / I"
                raise self.table.error(f"{cause}, so a unit or a heading is wrong")
            measured = self._rescaled(measured, slip)
        return np.where(np.isnan(measured), stated, measured)

    def _rescaled(self, resistance: FloatArray, factor: float) -> FloatArray:
        """Apply a factor that shows the true unit of the voltage, the current or the resistance."""
        name = (
            "r" if "v" not in self.read else "i" if self._unit("v") and not self._unit("i") else "v"
        )
        scale = 1 / factor if name == "i" else factor
        self.read[name] *= scale
        self.columns[name].taken_as += f", times {scale:g} to fit the other columns"
        return resistance * factor

    def _take_resistance_as_resistivity(self, reason: str) -> None:
        warning = f"{self._title('r')} {reason}; it is taken as the apparent resistivity"
        self._correct("r", "apparent resistivity", warning)
        self.columns["rho"], self.read["rho"] = self.columns["r"], self.read.pop("r")

    def _rises_too_steeply(self, resistivity: FloatArray) -> bool:
        spacing = np.abs(self.places[:, 1] - self.places[:, 0])
        known = np.isfinite(spacing * resistivity) & (resistivity > 0) & (spacing > 0)
        x, y = np.log(spacing[known]), np.log(resistivity[known])
        return len(x) > 3 and np.ptp(x) > 1 and np.polyfit(x, y, 1)[0] > STEEPEST_RISE

    def _refuse_wrong_steps(self, resistivity: FloatArray) -> None:
        """Check a lone column that may be a resistance or a resistivity, as "Res" may.

        Where MN changes, a resistivity goes on smoothly, and a resistance jumps with K.
        """
        name = "rho" if "rho" in self.read else "r"
        heading, unit = self.columns[name].heading, self._unit(name)
        meaning = meaning_of(heading, SOUNDING)
        if name == "rho":
            is_unknown = meaning is None and heading and not any(map(str.isdigit, heading))
            is_vague = unit is None and (is_unknown or RESISTANCE.is_spelled(key(heading)))
        else:
            is_vague = unit is None or unit.name == "ohm"
        if not is_vague or self.table.is_given or self.spacing in PLACES:
            return
        with np.errstate(all="ignore"):
            k = np.abs(geometric_factor(self.places)) ** (1 if name == "rho" else -1)
            as_read, other, half_ab, half_mn = np.abs(
                np.diff(
                    np.log([resistivity, resistivity * k, self.places[:, 1], self.places[:, 3]])
                )
            )
        changes = (half_mn > np.log(2)) & (half_ab < np.log(1.6)) & np.isfinite(as_read + other)
        if changes.any() and (as_read - 3 * other)[changes].mean() > 0.5:
            holds = "a resistance (r)" if name == "rho" else "a resistivity (rho)"
            raise self.table.error(f"where MN changes, {self._title(name)} behaves as {holds}")

    def _choose_listed(self, computed: FloatArray) -> None:
        """Of several columns of resistivity, take the one that K V / I gives."""
        for column in self.curve.checks:
            if share_near_one(_ratio(self._values("rho"), computed)) >= MOST_ROWS:
                return
            values = self.table.values(column)
            if share_near_one(_ratio(values, computed)) >= MOST_ROWS:
                column, self.columns["rho"], self.read["rho"] = self.columns["rho"], column, values
            column.taken_as = ""

    def _reconcile(self, resistance: FloatArray) -> FloatArray:
        """Find why the listed resistivity is not K V / I. Returns the resistance to rely on."""
        listed, title = self._values("rho"), self._title("rho")
        ratio = _ratio(listed, resistance * geometric_factor(self.places))
        with np.errstate(all="ignore"):
            factor = listed / resistance
        if not np.isfinite(ratio).any() or share_near_one(ratio) >= MOST_ROWS:
            return resistance
        if self._is_simplified(factor):
            return resistance * np.nan
        if (slip := _prefix_slip(ratio)) != 1:
            if all(self._unit(name) for name in (("v", "i") if "v" in self.read else ("r",))):
                cause = f"{title} is {slip:g} times K V / I, so a unit is wrong"
                if self._unit("rho") is None:
                    raise self.table.error(cause)
                self._correct(None, "", f"{cause}; the resistivity is used")
            return self._rescaled(resistance, slip)
        if share_near_one(_ratio(listed, resistance)) >= MOST_ROWS:
            self._correct("rho", "resistance", f"{title} equals V / I; it is taken as a resistance")
            del self.read["rho"]
            return resistance
        for unit, scale in (("ohm-ft", FOOT), ("ohm-cm", 0.01)) if not self._unit("rho") else ():
            if share_near_one(ratio * scale) >= MOST_ROWS:
                warning = f"{title} is K V / I only if it is in {unit}; it is read so"
                self._correct("rho", f"apparent resistivity in {unit}", warning)
                self.read["rho"] *= scale
                return resistance
        if self._mend_geometry(factor, title):
            return resistance
        if "sp" in self.columns and "v" in self.read:
            stated = self._unit("v")
            potential = self.table.values(self.columns["sp"], stated.name if stated else "mV")
            net = self._values("v") - potential
            if share_near_one(ratio * _ratio(self._values("v"), net)) >= MOST_ROWS:
                self.read["v"] = net
                return np.asarray(net / np.where(self._values("i") == 0, np.nan, self._values("i")))
        in_any_unit = ratio / 1000.0 ** np.round(np.log10(ratio) / 3)
        if share_near_one(in_any_unit, 0.1) < 0.5:
            cause = f"{title} is {_usual(ratio):.3g} times K V / I"
            raise self.table.error(f"{cause}, so a unit, a heading or the array is another")
        if share_near_one(in_any_unit) < MOST_ROWS:
            self.table.source.warn(f"{title} differs from K V / I in many rows; K V / I is used")
        return resistance

    def _resistivity(self) -> FloatArray:
        """Return the listed apparent resistivity, unless V and I contradict it."""
        resistance = self._resistance() * (1 if self.is_dipole_known else np.nan)
        if "rho" in self.read:
            self._choose_listed(resistance * geometric_factor(self.places))
            resistance = self._reconcile(resistance)
        computed = resistance * geometric_factor(self.places)
        is_alone = "r" in self.read and not {"rho", "v"} & set(self.read)
        if is_alone and not self.table.is_given and self._rises_too_steeply(computed):
            if (unit := self._unit("r")) and unit.name != "ohm":
                raise self.table.error(f"{self._title('r')} does not fall as a resistance does")
            self._take_resistance_as_resistivity("does not fall as a resistance does")
            computed = computed * np.nan
        listed = self._values("rho")
        if len({"rho", "r", "v"} & set(self.read)) == 1 and "v" not in self.read:
            self._refuse_wrong_steps(listed if "rho" in self.read else computed)
        if np.mean(np.sign(listed) * np.sign(computed) < 0) > 0.5:
            computed = np.copysign(computed, listed)  # The crew ignored the voltage's sign.
        ratio = _ratio(listed, computed)
        slipped = (np.abs(ratio / 1e3 - 1) < 0.05) | (np.abs(ratio * 1e3 - 1) < 0.05)
        if slipped.sum() > 1:  # A meter changes its range along a sounding.
            line = int(self.read["line"][slipped].iat[0])
            words = f"V or I has another unit in {slipped.sum()} rows; their resistivity is used"
            self.table.source.warn(words, line)
            computed = np.where(slipped, np.nan, computed)
        if "rho" in self.read and not np.isfinite(computed).any():
            self._warn_of_mixed_units()
        agree = np.abs(listed - computed) <= 0.02 * np.abs(computed)
        return np.where(agree | np.isnan(computed), listed, computed)

    def _warn_of_mixed_units(self) -> None:
        """With feet in one column, a column without a unit may well be in feet too."""
        unit = self._unit("rho")
        if unit is None and self.length and "ft" in self.length.name:
            self.table.source.warn(f"{self._title('rho')} has no unit, and is taken to be in ohm-m")
        elif unit and unit.name == "ohm-ft" and self.length is None:
            self.table.source.warn("the spacings have no unit, and are taken to be in metres")

    def _warn_of_unchecked_ab(self) -> None:
        """Crews often write AB for AB/2, which only K, stated or implied, would prove.

        They lay out round distances from the centre, so a whole AB is seldom an odd number.
        """
        is_checked = "k" in self.read or ("rho" in self.read and {"r", "v"} & set(self.read))
        if self.spacing != "ab" or self.dipole == "mn/2" or is_checked or self.table.is_given:
            return
        written = self.table.peek(self.columns["ab"])
        written = np.unique(written[np.isfinite(written) & (written >= 5)])
        if (written % 2 == 1).sum() > 1:
            words = f"{self._title('ab')} is taken as the whole length, but looks like AB/2"
            self.table.source.warn(f"{words}; if it is, say so with --columns")

    def frame(self) -> pd.DataFrame:
        """Return the readings, with the columns that a ``ResistivitySounding`` has."""
        self._check_factor()
        self._warn_of_unchecked_ab()
        with np.errstate(over="ignore", invalid="ignore"):
            value = self._resistivity()
        value = np.where(
            (np.abs(value) < 1e12) & ((np.abs(value) > 1e-9) | (value == 0)), value, np.nan
        )
        table = self.read.rename(columns={"rho": "listed", "v": "voltage", "i": "current"})
        return table.assign(
            **dict(zip(PLACES, self.places.T, strict=True)), apparent_resistivity=value
        )
