"""The flags, errors and noise of a sounding's gates, and how a model revises them."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.layered.options import Options
from lastlook.layered.problem import Fitted, Problem
from lastlook.layered.result import BAD, SUSPECT, SoundingResult, scaled_residuals, true_ranges
from lastlook.quality import Flags
from lastlook.tdem.advice import LEAST_GATES, Findings
from lastlook.tdem.gates import screen
from lastlook.tdem.moments import disagreeing
from lastlook.tdem.neighbours import wire_among_neighbours
from lastlook.tdem.noise import (
    LOST,
    WEAK,
    error_bar_excess,
    hidden_noise,
    is_drift,
    reduced_error_bars,
)
from lastlook.tdem.sounding import TransientSounding

USUAL_ERROR = 0.03
FROM_THE_GROUND = "below-noise", "sign-reversal", "coupling", "misfit", "spike"
"""The reasons that hold for plain ground only. Another model may explain those gates."""
LEAST_BUMP = 4
"""This many consecutive gates that miss the model show coupling. Fewer are spikes."""
LEAST_NEGATIVE = 3
"""This many gates that are negative beyond their error bars make a drift a reversal of sign."""


class FlaggedGates:
    """The state of one check. Its arrays have one entry for each gate of the sounding."""

    def __init__(self, sounding: TransientSounding, options: Options) -> None:
        self.sounding, self.warnings = sounding, sounding.warnings
        self.time, self.voltage = sounding.column("time"), sounding.column("voltage")
        self.width = np.nan_to_num(sounding.column("width"))
        present = (self.voltage != 0) & np.isfinite(self.time)
        self.flags: Flags = sounding.first_flags(np.where(present, self.voltage, np.nan))
        self.noise, self.early = np.zeros(len(present)), np.zeros(len(present), dtype=bool)
        self.error = np.full(len(present), options.error or USUAL_ERROR)
        self.stated, self.model_free_noise = sounding.column("stated_error"), self.noise.copy()
        self.predicted, self.since = np.full((2, len(present)), np.nan)
        self.was_turned, self.findings = False, Findings()

    def mark(self, reason: str, rows: IntArray, suspect: BoolArray, bad: BoolArray) -> None:
        """Flag gates by two masks that have an entry for each of the ``rows``."""
        levels = np.zeros((2, len(self.time)), dtype=bool)
        levels[:, rows] = suspect, bad
        self.flags.mark(reason, *levels)

    def screen(self) -> None:
        """Set the flags and the noise that need no model, for each moment."""
        for system, rows in self.sounding.moments():
            self.since[rows] = self.time[rows] - system.turn_off_ends
            # If an instrument does not state its ramp, its earliest times are uncertain.
            self.error[rows] = np.hypot(self.error[rows], 0.15 * system.dead_time / self.time[rows])
            if not len(rows := rows[~self.flags.bad()[rows]]):
                continue
            if system.layout.kind != "offset" and _is_upside_down(self.voltage[rows]):
                self.voltage[rows] *= -1
                self.was_turned = True
                self.warnings += (
                    f"{self.sounding.name}: the whole decay is negative, as from a receiver that "
                    "is connected the wrong way round; its sign was turned",
                )
            self._reduce_error_bars(rows)
            gates = self.time[rows], self.width[rows], self.voltage[rows], self.stated[rows]
            found = screen(system, *gates)
            self.noise[rows], self.early[rows] = found.noise, found.early
            self.model_free_noise[rows] = found.model_free_noise
            for reason, bad in found.bad.items():
                self.mark(reason, rows, found.suspect.get(reason, bad), bad)
        valued = ~self.flags.bad("failed", "unreadable", "in-ramp") & np.isfinite(self.voltage)
        self.flags.keep(self.sounding.marked("kept") & valued)

    def _reduce_error_bars(self, rows: IntArray) -> None:
        """Scale one moment's error bars down, if its last gates show that they are too large."""
        if (excess := error_bar_excess(self.voltage[rows], self.stated[rows])) > 1:
            self.stated[rows] = reduced_error_bars(self.stated[rows], self.width[rows], excess)
            self.warnings += (
                f"{self.sounding.name}: the error bars are {excess:.0f} times the scatter of the "
                "last gates, as when they give the spread of single sweeps; they were scaled down",
            )

    def noise_from_residuals(self, problem: Problem, guide: Fitted, rows: IntArray) -> bool:
        """Raise the noise if late gates scatter more than stated, or flag them if they drift.

        Return True if either was done.
        """
        use, time = problem.use, self.time[rows]
        # Gates below the noise count too: if they are quiet, an earlier oscillation is not noise.
        rated = use | self.flags.bad("below-noise")[rows]
        error = np.hypot(problem.error * guide.predicted, problem.noise)
        columns = time, problem.observed, guide.predicted, error
        extra_noise = hidden_noise(*(column[rated] for column in columns))
        if extra_noise is None:
            return False
        if self._mark_drift(problem, guide, rows, error, extra_noise(time)):
            return True
        self.noise[rows] = np.hypot(problem.noise, extra_noise(time))
        ratio = np.minimum(np.abs(guide.predicted), 2 * np.abs(problem.observed)) / self.noise[rows]
        self.mark("below-noise", rows, use & (ratio < WEAK), use & (ratio < LOST))
        return True

    def _mark_drift(
        self, problem: Problem, guide: Fitted, rows: IntArray, error: FloatArray, extra: FloatArray
    ) -> bool:
        """Flag late gates that leave the model smoothly. Return True if there are any.

        Such a misfit is a signal, so the ``extra`` noise that would hide it must not be added to
        the absolute ``error``.
        """
        time, residual = self.time[rows], problem.observed - guide.predicted
        late = np.flatnonzero(problem.use & (extra > error))
        late = late[np.argsort(time[late], kind="stable")]
        missed = late[np.abs(residual[late]) > SUSPECT * error[late]]
        if not len(missed) or not is_drift((residual / np.hypot(error, extra))[late]):
            return False
        stated = self.stated[rows]
        rated = problem.use | self.flags.bad("below-noise")[rows]
        tail = rated & (time >= time[missed[0]])
        negative = tail & (problem.observed < -WEAK * stated) & (guide.predicted > 0)
        if negative.sum() >= LEAST_NEGATIVE:
            self.mark("sign-reversal", rows, tail, tail)
            faint = ~(np.abs(self.voltage) > WEAK * self.stated)
            self.flags.clear("below-noise", ~faint & self.flags.bad("sign-reversal"))
        else:
            self.mark("misfit", rows, tail & problem.use, tail & problem.use)
        return True

    def mark_moments(self, problem: Problem, guide: Fitted, rows: IntArray) -> bool:
        """Flag each moment that disagrees with a longer one. Return True if there is one."""
        if len(self.sounding.systems) == 1:
            return False
        moment = self.sounding.column("moment")[rows]
        odd = disagreeing(problem, guide.predicted, self.since[rows], moment)
        self.mark("moment", rows, odd, odd)
        return bool(odd.any())

    def mark_ringing(self, problem: Problem, guide: Fitted, rows: IntArray) -> bool:
        """Flag all gates up to an early one that misses the model. Return True if there is one."""
        missed = (np.abs(scaled_residuals(problem, guide)) > SUSPECT) & self.early[rows]
        moment = self.sounding.column("moment")[rows]
        for number in np.unique(moment[missed]):
            until = self.time[rows][missed & (moment == number)].max()
            ringing = problem.use & (moment == number) & (self.time[rows] <= until)
            self.mark("ringing", rows, ringing, ringing)
        return bool(missed.any())

    def mark_misfits(self, misfit: FloatArray, rows: IntArray) -> None:
        """Flag long runs of gates that miss the model as coupling, and the others as spikes."""
        bump = np.zeros(len(rows), dtype=bool)
        wide = misfit > SUSPECT
        for run in true_ranges(wide):
            bump[run] = len(run) >= LEAST_BUMP
        # An oscillation crosses the true decay, so single gates within it fit the model.
        bridged = wide | (np.append(wide[1:], False) & np.append(False, wide[:-1]))
        for run in true_ranges(bridged):
            bump[run] |= wide[run].sum() >= LEAST_BUMP + 1
        self.mark("coupling", rows, bump, bump)
        self.mark("spike", rows, ~bump & (misfit > SUSPECT), ~bump & (misfit > BAD))

    @property
    def has_enough(self) -> bool:
        return bool((~self.flags.bad()).sum() >= LEAST_GATES)

    def forget_plain_ground(self, rows: IntArray, predicted: FloatArray) -> None:
        """Set the flags and the noise anew, by a model that explains all the gates."""
        self.noise = self.model_free_noise.copy()
        for reason in FROM_THE_GROUND:
            self.flags.clear(reason, np.ones(len(self.time), dtype=bool))
        size, noise = np.abs(self.voltage[rows]), self.noise[rows]
        # Where the model expects nothing, a gate that stands out a little is noise too.
        size = np.where(size < BAD * noise, np.minimum(size, np.abs(predicted)), size)
        use = ~self.flags.bad()[rows]
        faint = (use & (size < limit * noise) for limit in (WEAK, LOST))
        self.mark("below-noise", rows, *faint)

    def compare_with_neighbours(self) -> None:
        """Flag a bulge that the neighbours lack. It is only suspect, since it could be ground."""
        use = ~self.flags.bad(but=("misfit", "below-noise")) & (self.since > 0)
        gates = self.since, self.voltage, self.error, self.model_free_noise, use
        if not self.findings.wire and (bulge := wire_among_neighbours(self.sounding, *gates)).any():
            self.flags.mark("coupling", bulge)
            self.findings = replace(self.findings, wire="neighbours")

    def table(self, result: SoundingResult) -> SoundingResult:
        """Return the result with its table of gates and its warnings."""
        # Whatever hides the ground in such a gate, it is more than the noise that was measured.
        erratic = self.flags.bad("below-noise") & (np.abs(self.voltage) > BAD * self.stated)
        erratic &= self.stated > 0
        flags = deepcopy(self.flags)
        flags.clear("below-noise", erratic)
        flags.mark("erratic", False, erratic)
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.hypot(self.error, self.noise / self.voltage)
        readings = self.sounding.readings.assign(
            observed=self.voltage,
            predicted=self.predicted,
            apparent_resistivity=self.sounding.apparent_resistivity(self.voltage),
            noise=np.where(self.noise > 0, self.noise, np.nan),
            error=np.where(np.isfinite(error), error, np.nan),
            **flags.columns(),
        )
        return replace(result, readings=readings, warnings=self.warnings)


def _is_upside_down(voltage: FloatArray) -> bool:
    """Return True if the receiver's polarity is reversed.

    The decay is then negative from the first gate, over a wider range than polarisation causes.
    """
    leading = voltage[: np.argmax(np.append(voltage > 0, True))]
    is_long = len(leading) >= max(LEAST_GATES, len(voltage) / 2)
    return is_long and leading.min() < 300 * leading.max()
