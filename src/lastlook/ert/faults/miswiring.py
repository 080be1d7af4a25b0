"""Finds swapped take-outs, reversed cables and exchanged cables.

A gross fault ruins the first model, so candidates are ranked by how smooth they make the
pseudosection. The best few are then inverted from the start. The one with the lowest objective is
accepted if its model explains the readings that it changes.
"""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lastlook import threads
from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert import thresholds
from lastlook.ert.faults.hypothesis import Diagnosis, NotTestableError, WiringFault
from lastlook.ert.faults.left_out_search import LEAST_GAIN, gain_of_relabelling, likely_swaps
from lastlook.ert.faults.wiring_search import (
    Candidate,
    Roughness,
    Screen,
    equal_cables,
    straight_cables,
)
from lastlook.ert.faults.wording import place
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.inversion.fit import CostLimitError, LineFit, Start, fit_line, log_residual
from lastlook.ert.survey import Survey
from lastlook.inversion.robust import cauchy_cost
from lastlook.inversion.solver import Schedule
from lastlook.progress import Progress
from lastlook.quality import FaultKind

MOST_RANKED = 8
"""The number of candidates from each simple table that are ranked by roughness."""
MOST_INVERSIONS = 6
"""The number of candidates that are inverted in the search for one wrong connection."""
FEW_CHANGED = 0.1
"""Off a line, a trial that changes under this share of the readings starts from the first model."""
CLOSE_GAIN, MOST_CLOSE = 0.75, 3
"""The share of the best gain from which other candidates are inverted too, and their number."""


@dataclass(frozen=True, eq=False)
class _Connection(WiringFault):
    """A wrong connection of take-outs. ``electrodes`` is in their order along the line."""

    rival: "_Connection | None" = None
    """Another that explains the readings about as well. It changes only the advice."""

    @property
    def rivals(self) -> "tuple[_Connection, ...]":
        return (self.rival,) if self.rival else ()

    @abstractmethod
    def finding(self, survey: Survey) -> str:
        """Return what is wrong, as a clause that starts in lower case."""

    @property
    @abstractmethod
    def true_electrodes(self) -> tuple[int, ...]:
        """The electrode to which each of ``electrodes`` is really connected."""

    def alternative(self, survey: Survey) -> str:
        """Return a clause on what else would give these readings, or an empty string."""
        return self.rival.finding(survey) if self.rival else ""

    def remedy(self, survey: Survey) -> str:
        finding = self.finding(survey)
        return f"{finding[0].upper()}{finding[1:]}. {_ACTIONS[self.kind]}"

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        recovered = affected & ~evidence.flags.bad("failed", "misfit", "reciprocal", "repeat")
        ending = f"and measure again, or relabel: {recovered.sum()} readings become good."
        if other := self.alternative(evidence.survey):
            ending += f" Look at the cables first: the readings fit as well if instead {other}."
        return f"{self.remedy(evidence.survey)} {ending}"

    def apply(self, quadrupoles: IntArray) -> IntArray:
        """Return the electrodes that these readings really used."""
        true = np.arange(max(int(quadrupoles.max(initial=0)), *self.electrodes) + 1)
        true[list(self.electrodes)] = self.true_electrodes
        return true[quadrupoles]


_ACTIONS: dict[str, str] = {
    FaultKind.SWAPPED: "Swap the clips",
    FaultKind.REVERSED_CABLE: "Turn the cable round",
    FaultKind.EXCHANGED_CABLES: "Exchange their plugs",
}


class Relabelling(_Connection):
    """Electrodes whose labels run backwards: two swapped take-outs, or a reversed cable."""

    kinds = (FaultKind.SWAPPED, FaultKind.REVERSED_CABLE)
    most_rounds = thresholds.MOST_MENDS
    effort = 4

    @property
    def kind(self) -> str:
        return FaultKind.SWAPPED if len(self.electrodes) == 2 else FaultKind.REVERSED_CABLE

    @property
    def true_electrodes(self) -> tuple[int, ...]:
        return self.electrodes[::-1]

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        """Add the best wrong connection of any kind, since they are each other's rivals."""
        fit = diagnosis.require_fit()
        trials = _Search(fit, diagnosis.mended().used, progress).run()
        if not trials or not _explains(trials[0].fit, fit):
            return diagnosis
        best, *others = trials
        limit = best.objective + thresholds.RIVAL_MARGIN
        rival = next((other.fault for other in others if other.objective < limit), None)
        return diagnosis.with_causes(replace(best.fault, rival=rival), fit=best.fit)

    def finding(self, survey: Survey) -> str:
        if self.kind == FaultKind.SWAPPED:
            first, last = sorted(self.electrodes)
            return f"electrodes {first} and {last} ({place(survey, first, last)}) are swapped"
        return f"electrodes {_run(survey, self.electrodes)} are in reverse order"


class ExchangedCables(_Connection):
    """Two cables of equal length, each plugged in where the other belongs.

    ``electrodes`` holds those of one cable and then those of the other.
    """

    kinds = (FaultKind.EXCHANGED_CABLES,)
    effort = 0

    @property
    def cables(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The electrodes of each cable."""
        count = len(self.electrodes) // 2
        return self.electrodes[:count], self.electrodes[count:]

    @property
    def true_electrodes(self) -> tuple[int, ...]:
        return self.cables[1] + self.cables[0]

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        """Only test that the readings could show a wrong cable. ``Relabelling.find`` names it."""
        fit = diagnosis.require_fit()
        line, quadrupoles = fit.line, fit.observations.quadrupoles
        order = line.order[np.isin(line.order, diagnosis.mended().used)]
        is_line = isinstance(line, LineModel)
        cables = equal_cables(len(order)) if is_line else straight_cables(line.positions[order])
        for candidate in cables:
            fault = _fault(candidate, order)
            change = log_residual(line.uniform(quadrupoles), line.uniform(fault.apply(quadrupoles)))
            if not (np.abs(change) > thresholds.EXCUSABLE_MISFIT).any():
                finding = fault.finding(diagnosis.evidence.survey)
                raise NotTestableError(f"no reading would show whether {finding}")
        return diagnosis

    def finding(self, survey: Survey) -> str:
        one, other = (_run(survey, cable) for cable in sorted(self.cables))
        return f"the cables of electrodes {one} and {other} are exchanged"

    def alternative(self, survey: Survey) -> str:
        """Name the mirror image, if that is a line with each of its cables reversed."""
        order, (one, other) = survey.cable_order.tolist(), self.cables
        is_outer = {order[0], order[-1]} == {one[0], other[-1]}
        is_outer &= survey.layout.kind == "line"
        if is_outer and len(order) in (2 * len(one), 3 * len(one)) and not self.rival:
            return "every cable is reversed, and then relabelling mirrors the section"
        return super().alternative(survey)


def _run(survey: Survey, electrodes: tuple[int, ...]) -> str:
    """Return the numbers and the positions of the ends of a cable as text."""
    first, last = sorted((electrodes[0], electrodes[-1]))
    return f"{first} to {last} ({place(survey, first, last, joined=' to ')})"


def _fault(candidate: Candidate, order: IntArray) -> _Connection:
    is_exchange = candidate.first != candidate.second and candidate.length > 1
    electrodes = tuple(order[candidate.places].tolist())
    return ExchangedCables(electrodes) if is_exchange else Relabelling(electrodes)


@dataclass(frozen=True)
class _Trial:
    """A wrong connection, and the fit with it undone."""

    fault: _Connection
    fit: LineFit
    objective: float


def _objective(fit: LineFit) -> float:
    """Return the robust misfit of all readings plus the roughness, at a fixed smoothing.

    A model can often fit a wrong joint with false structure, so the misfit alone is not enough.
    """
    error = fit.observations.error
    unfitted = cauchy_cost(fit.residual / error)[~fit.fitted].sum()
    return fit.validation.cost(error[fit.fitted]) + float(unfitted)


def _is_suspect(fit: LineFit) -> bool:
    """Return whether the fit is poor, or any electrode has more than a few doubtful readings."""
    is_poor = fit.typical_misfit > thresholds.POOR_MISFIT
    return is_poor or bool(suspect_electrodes(fit, fit.doubtful & fit.trusted)[1:].any())


def suspect_electrodes(fit: LineFit, odd: BoolArray) -> BoolArray:
    """Return by electrode number whether more than a few of its observations are ``odd``."""
    quadrupoles, count = fit.observations.quadrupoles, len(fit.line.positions)
    doubtful = np.bincount(quadrupoles[odd].ravel(), minlength=count)
    fewest, share = thresholds.MISWIRING_DOUBTS
    readings = np.bincount(quadrupoles.ravel(), minlength=count)
    return (doubtful >= fewest) & (doubtful > share * readings)


def _layered_table(fit: LineFit) -> FloatArray:
    """Return pole-pole resistances over the model's median layering."""
    return fit.line.simulate(fit.line.median_layering(fit.response.resistivity)).poles


def _uniform_table(fit: LineFit) -> FloatArray:
    """Return pole-pole resistances over uniform ground of the median apparent resistivity."""
    line, observed = fit.line, fit.observations
    apparent = observed.resistance[fit.fitted] / line.uniform(observed.quadrupoles[fit.fitted])
    return line.simulate(np.full(line.cell_count, np.median(apparent))).poles


class _Search:
    """Inverts the candidates that the pseudosection, and then the models, make likely."""

    def __init__(self, fit: LineFit, used: IntArray, progress: Progress) -> None:
        self._fit, self._progress = fit, progress
        order, self._is_line = fit.line.order, isinstance(fit.line, LineModel)
        # A position without readings may have an idle take-out, or the cable may pass it by.
        connected = order[np.isin(order, used)]
        self._orders = [order] if len(connected) == len(order) else [connected, order]
        self._place = np.zeros(len(fit.line.positions), dtype=int)
        self._place[order] = np.arange(len(order))
        self._tried: list[IntArray] = []
        self._trials: list[_Trial] = []

    def run(self) -> list[_Trial]:
        """Return the trials that are better than the recorded numbers, best first."""
        if self._is_line:
            self._search_line()
        else:
            self._search_off_a_line()
        return self._trials

    def _search_off_a_line(self) -> None:
        """Screen against the models. No pseudosection can rank the candidates here."""
        fit, trials, share = self._fit, self._trials, thresholds.MISWIRING_GAIN_SHARE_OFF_LINE
        layered = _layered_table(fit)
        order, is_suspect = fit.line.order, _is_suspect(fit)
        if is_suspect:
            tables = fit.response.poles, fit.early_poles, layered, _uniform_table(fit)
            self._invert_best(each for poles in tables for each in self._by_table(poles, share))
        if is_suspect and not self._is_explained():
            swaps = likely_swaps(fit, layered)
            self._invert_best((gain, Relabelling(pair)) for gain, pair in swaps)
        if not self._is_explained():
            # A model can absorb a reversed hole or row, and leave no reading in doubt.
            cables = [_fault(each, order) for each in straight_cables(fit.line.positions[order])]
            gains = [(gain_of_relabelling(fit, layered, each.apply), each) for each in cables]
            self._invert_best(each for each in gains if each[0] >= LEAST_GAIN)
        # A nearly right cable gives a good model, which shows the right one.
        if trials and trials[0].fault.kind != FaultKind.SWAPPED and _is_suspect(trials[0].fit):
            self._invert_best(self._by_table(_layered_table(trials[0].fit), share))

    def _is_explained(self) -> bool:
        return bool(self._trials) and _explains(self._trials[0].fit, self._fit)

    def _search_line(self) -> None:
        fit, trials = self._fit, self._trials
        layered = _layered_table(fit)
        if _is_suspect(fit):
            self._invert_best(self._by_roughness(layered, [layered, _uniform_table(fit)]))
            # A swap in rough ground shows only against a model that has some of that detail.
            for poles in (fit.early_poles, fit.response.poles):
                if not self._is_explained():
                    self._invert_best(self._by_table(poles))
        else:
            # False structure can hide a wrong joint entirely, so the usual cables are always tried.
            self._invert_best(self._by_roughness(layered, []))
        if trials:
            self._invert_same_joints(trials[0])
        # A nearly right candidate gives a good model, which shows the right one.
        refined = None
        while trials and trials[0] is not refined and _is_suspect(trials[0].fit):
            refined = trials[0]
            self._invert_best(self._by_table(refined.fit.response.poles))
            layered = _layered_table(refined.fit)
            self._invert_best(self._by_roughness(layered, [layered]))

    def _invert_same_joints(self, best: _Trial) -> None:
        """Invert the usual cables that break the line at the same joints as the best trial.

        They change the same readings, and a sharp contact at the joint misleads the screen. With
        one joint they differ so little that they are tried even if the best leaves no doubts.
        """
        joints = self._joints(best.fault)
        if len(joints) == 1 or _is_suspect(best.fit):
            for fault in self._usual_cables():
                if np.array_equal(self._joints(fault), joints):
                    self._invert(fault)

    def _joints(self, fault: _Connection) -> IntArray:
        """Return the gaps whose two take-outs are not neighbours on the ground."""
        order = self._orders[0]
        rank = np.searchsorted(self._place[order], self._place[fault.apply(order)])
        return np.flatnonzero(np.abs(np.diff(rank)) > 1)

    def _usual_cables(self) -> list[_Connection]:
        return [_fault(each, order) for order in self._orders for each in equal_cables(len(order))]

    def _by_table(
        self, poles: FloatArray, least_share: float = thresholds.MISWIRING_GAIN_SHARE
    ) -> list[tuple[float, _Connection]]:
        """Return the best candidates against a table of pole-pole resistances, with their gains."""
        found = []
        for order in self._orders:
            points = None if self._is_line else self._fit.line.positions[order]
            scores = Screen(self._fit.observations, order, poles).best(self._fit.doubtful, points)
            scores = [score for score in scores if score.share >= least_share][:MOST_RANKED]
            found += [(score.gain, _fault(score.candidate, order)) for score in scores]
        return found

    def _by_roughness(
        self, layered: FloatArray, tables: list[FloatArray]
    ) -> list[tuple[float, _Connection]]:
        """Return the tables' best candidates and the usual cables, with the fall in roughness."""
        faults = [fault for poles in tables for _, fault in self._by_table(poles, 0)]
        faults += self._usual_cables()
        faults = list({(fault.kind, fault.electrodes): fault for fault in faults}.values())
        order, quadrupoles = self._fit.line.order, self._fit.observations.quadrupoles
        roughness = Roughness(self._fit.observations, order, layered)
        # Under topography the mirror image can be smoother by chance, which is no evidence.
        mirrored = Relabelling(tuple(order.tolist())).apply(quadrupoles)
        relabelled = (fault.apply(quadrupoles) for fault in faults)
        recorded, mirror, *costs = threads.each(roughness, (quadrupoles, mirrored, *relabelled))
        return [(min(recorded, mirror) - cost, f) for cost, f in zip(costs, faults, strict=True)]

    def _invert_best(self, scored: Iterable[tuple[float, _Connection]]) -> None:
        """Invert the candidate with most gain, and those unlike it that have nearly as much."""
        ranked = sorted(scored, key=lambda each: (-round(each[0], 6), len(each[1].electrodes)))
        chosen: list[IntArray] = []
        for gain, fault in ranked:
            enough = max(thresholds.MISWIRING_GAIN, CLOSE_GAIN * ranked[0][0])
            if gain < enough or len(chosen) == MOST_CLOSE:
                return
            places = self._place[fault.apply(self._fit.line.order)]
            if all(np.abs(places - other).mean() > 2 for other in chosen):
                chosen.append(places)
                self._invert(fault)

    def _invert(self, fault: _Connection) -> None:
        """Invert with a fault undone, unless that was tried, and keep the trial if it is better."""
        fit = self._fit
        quadrupoles = fault.apply(fit.observations.quadrupoles)
        is_tried = any(np.array_equal(quadrupoles, other) for other in self._tried)
        if is_tried or len(self._tried) == MOST_INVERSIONS:
            return
        self._tried.append(quadrupoles)
        mended = replace(fit.observations, quadrupoles=quadrupoles)
        limit = thresholds.MISWIRING_GIVE_UP * fit.first_cost
        start, changed = None, (quadrupoles != fit.observations.quadrupoles).any(axis=1).mean()
        if not self._is_line and not fit.is_hopeless and changed < FEW_CHANGED:
            smoothing, limit = fit.solution.smoothing * Schedule.cooling, np.inf
            start = Start(fit.response.resistivity, smoothing)
        try:
            trial = fit_line(fit.line, mended, None, self._progress, start, limit)
        except CostLimitError:
            return
        if (objective := _objective(trial)) < _objective(fit):
            self._trials.append(_Trial(fault, trial, objective))
            self._trials.sort(key=lambda each: each.objective)


def _explains(trial: LineFit, fit: LineFit) -> bool:
    """Return whether a trial removes most of the objective, or of the misfit that it can change."""
    share = thresholds.MOST_REMAINING_SHARE
    if _objective(trial) <= share * _objective(fit) and not trial.is_hopeless:
        return True
    is_ample = _objective(fit) - _objective(trial) >= thresholds.AMPLE_WIRING_GAIN
    quadrupoles, error = fit.observations.quadrupoles, fit.observations.error
    touched: BoolArray = (trial.observations.quadrupoles != quadrupoles).any(axis=1)
    # One bad electrode spoils its readings under any numbers, so they are also tried without it.
    worst = np.bincount(quadrupoles[touched & trial.doubtful].ravel(), minlength=2)[1:].argmax() + 1
    for counted in (touched, touched & (quadrupoles != worst).all(axis=1)):
        before, after = (
            cauchy_cost(each.left_out_residual / error)[counted & each.doubtful]
            for each in (fit, trial)
        )
        is_enough = len(before) - len(after) >= thresholds.FEWEST_RECOVERED
        if (is_enough or is_ample) and after.sum() < share * before.sum():
            return True
    return False
