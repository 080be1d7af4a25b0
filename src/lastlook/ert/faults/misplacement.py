"""Electrodes that are not at their recorded positions: one alone, or all beyond a wrong gap."""

from dataclasses import dataclass, replace

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.ert import thresholds
from lastlook.ert.faults import anomalies
from lastlook.ert.faults.bad_electrode import BadElectrode, refit_without
from lastlook.ert.faults.hypothesis import Diagnosis, Hypothesis, NotTestableError
from lastlook.ert.faults.left_out_search import Stray, far_offsets, find_stray
from lastlook.ert.faults.shift_screen import NEAR_ELECTRODES, Move
from lastlook.ert.faults.shift_search import ShiftSearch
from lastlook.ert.faults.wording import place
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.survey import Survey
from lastlook.progress import Progress
from lastlook.quality import FaultKind


@dataclass(frozen=True, eq=False)
class PositionFault(Hypothesis):
    """A cause that leaves the readings valid, and only the positions of electrodes wrong."""

    move: Move
    """The move from the recorded positions to those that explain the readings."""

    check = "positions"
    mend_verb = "moved"

    def undo(self, evidence: Evidence, survey: Survey) -> Survey:
        moved = self.move.apply(survey.positions, evidence.survey.layout.order)
        return survey.with_positions(moved[1:])

    def _against_survey(self, survey: Survey) -> str:
        """Return a sentence that says so if surveyed positions contradict the finding."""
        rows = np.array(self.electrodes) - 1
        if survey.correction is None or not survey.correction.placement.surveyed[rows].all():
            return ""
        accuracy = survey.correction.placement.accuracy[rows].max()
        return (
            f" The surveyed positions, which are good to {_rounded(accuracy)} m, disagree: either "
            "a point was taken at the wrong place, or the cause is the ground."
        )


class Misplacement(PositionFault):
    """One electrode that stands away from its recorded position."""

    kinds = (FaultKind.MISPLACED_ELECTRODE,)
    most_rounds = thresholds.MOST_MENDS
    effort = 3

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        """Add the misplaced electrode or the wrong gap that explains the readings best.

        One that is likely, but not beyond doubt, is added as an anomaly.
        """
        if (fit := diagnosis.require_fit()).is_hopeless:
            raise NotTestableError("the model does not explain the readings")
        if diagnosis.evidence.survey.layout.kind != "line":
            return StrayElectrode.find(diagnosis, progress)
        earlier = [cause.move for cause in diagnosis.causes if isinstance(cause, PositionFault)]
        if found := ShiftSearch(fit, earlier, progress).run():
            # A noisy electrode elsewhere distorts the errors by which a move is judged.
            cleared = refit_without(diagnosis, _bad_elsewhere(diagnosis, found[0].move), progress)
            if cleared is not diagnosis:
                diagnosis, fit = cleared, cleared.require_fit()
                found = ShiftSearch(fit, earlier, progress).run()
        if found is None:
            return diagnosis
        outcome, strength = found
        move, fault = outcome.move, WrongGap if outcome.move.is_gap else Misplacement
        electrodes = tuple(np.unique(fit.line.order[[move.first, move.last]]).tolist())
        if strength < 1:
            doubt = anomalies.doubtful_position(diagnosis.evidence.survey, electrodes)
            return replace(diagnosis, anomalies=(*diagnosis.anomalies, doubt))
        if move.closes_gap(fit.surface_line.mesh.electrode_x):
            # Two take-outs on one stake may have passed for swapped, which changes nothing.
            causes = (c for c in diagnosis.causes if tuple(sorted(c.electrodes)) != electrodes)
            fault, diagnosis = SharedStake, replace(diagnosis, causes=tuple(causes))
        return diagnosis.with_causes(fault(electrodes, move), fit=outcome.fit)

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        (electrode,), survey, move = self.electrodes, evidence.survey, self.move
        ahead = move.first + (1 if move.along > 0 else -1)
        if move.aside:
            way = "to one side of the line"
        elif 0 <= ahead < len(survey.layout.order):
            way = f"towards electrode {survey.layout.order[ahead]}"
        else:
            way = "beyond the end of the line"
        return (
            f"Electrode {electrode} ({place(survey, electrode)}) seems to stand about "
            f"{_rounded(move.distance)} m {way}.{self._against_survey(survey)} Check it with the "
            f"tape. Move it and measure its {affected.sum()} readings again, or note where it "
            "really is."
        )


@dataclass(frozen=True, eq=False)
class StrayElectrode(Hypothesis):
    """One electrode of a grid that stands away from its recorded position."""

    stray: Stray

    kinds = (FaultKind.MISPLACED_ELECTRODE,)
    check, mend_verb = PositionFault.check, PositionFault.mend_verb

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        survey, fit = diagnosis.evidence.survey, diagnosis.require_fit()
        if survey.layout.kind == "buried":
            raise NotTestableError("the depth and the tilt of each hole are taken as recorded")
        if fit.line.is_coarse:
            doubts = (anomalies.doubtful_position(survey, [each]) for each in far_offsets(fit))
            return replace(diagnosis, anomalies=(*diagnosis.anomalies, *doubts))
        moved = [cause.electrodes[0] for cause in diagnosis.causes if isinstance(cause, cls)]
        if (found := find_stray(fit, np.setdiff1d(fit.line.order, moved), progress)) is None:
            return diagnosis
        stray, fit = found
        return diagnosis.with_causes(cls((stray.electrode,), stray), fit=fit)

    def undo(self, evidence: Evidence, survey: Survey) -> Survey:
        return survey.with_positions(self.stray.apply(survey.positions)[1:])

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        (electrode,), survey = self.electrodes, evidence.survey
        x, y = survey.positions[electrode, :2] + self.stray.step
        return (
            f"Electrode {electrode} ({place(survey, electrode)}) seems to stand about "
            f"{_rounded(self.stray.distance)} m away, near x {x:.1f}, y {y:.1f} m. Check it "
            f"with the tape. Move it and measure its {affected.sum()} readings again, or note "
            "where it really is."
        )


class WrongGap(PositionFault):
    """A gap that is wrong by whole spacings, so that all electrodes beyond it are shifted."""

    kinds = (FaultKind.SHIFTED,)
    effort = 0

    @classmethod
    def find(cls, diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
        """Add nothing: ``Misplacement.find`` weighs all wrong positions against each other."""
        if diagnosis.evidence.survey.layout.kind != "line":
            raise NotTestableError("a skipped stake is sought only on a straight line")
        return diagnosis

    def undo(self, evidence: Evidence, survey: Survey) -> Survey:
        order = evidence.survey.layout.order
        moved = self.move.apply(survey.positions, order)
        # Take-outs past the end of the line, which no reading uses yet, move with their cable.
        spare = np.setdiff1d(survey.electrodes.index, np.union1d(order, survey.used))
        spare = spare[(spare - order[-1]) * (order[-1] - order[0]) > 0]
        moved[spare] += moved[order[-1]] - survey.positions[order[-1]]
        return survey.with_positions(moved[1:])

    def affected(self, evidence: Evidence, survey: Survey) -> BoolArray:
        """Return which readings span the gap. The others keep their geometric factors."""
        order = evidence.survey.layout.order
        before = np.isin(survey.quadrupoles, order[: self.move.first + 1]).any(axis=1)
        beyond = np.isin(survey.quadrupoles, order[self.move.last :]).any(axis=1)
        return np.asarray(before & beyond & evidence.current)

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        survey, move = evidence.survey, self.move
        recorded = float(np.ptp(survey.layout.chainage[[move.first, move.last]]))
        cause = "a stake was skipped, or cables overlap too little"
        if move.along < 0:
            cause = "cables overlap too much, or the recorded gap was not left"
        return (
            f"The gap between {self._ends(survey)} seems to be about "
            f"{_rounded(recorded + move.along)} m long, not {_rounded(recorded)} m: perhaps "
            f"{cause}.{self._against_survey(survey)} Tape that gap. If it is wrong, note its "
            f"length: the {affected.sum()} readings across it are good with the true positions. "
            "Or move the electrodes beyond it, and measure all their readings again."
        )

    def _ends(self, survey: Survey) -> str:
        one, other = self.electrodes
        return f"electrodes {one} and {other} ({place(survey, one, other)})"


class SharedStake(WrongGap):
    """A gap of no length: two take-outs are on one stake, where two cables overlap."""

    spoils_readings = True

    def undo(self, evidence: Evidence, survey: Survey) -> Survey:
        """Close the gap, and give both take-outs one number, since they are one electrode."""
        one, other = self.electrodes
        quadrupoles = np.where(survey.quadrupoles == other, one, survey.quadrupoles)
        return super().undo(evidence, survey).with_quadrupoles(quadrupoles)

    def advice(self, evidence: Evidence, affected: BoolArray) -> str:
        survey = evidence.survey
        return (
            f"The gap between {self._ends(survey)} seems to have no length: perhaps two cables "
            f"overlap, and both take-outs are on one stake.{self._against_survey(survey)} Look at "
            "that gap. If so, move the electrodes beyond it, and measure all their readings again. "
            "Or note it: only the readings that use both take-outs are lost."
        )


def _bad_elsewhere(diagnosis: Diagnosis, move: Move) -> list[BadElectrode]:
    """Return the dead electrodes, and the noisy ones that are too far for a move to explain."""
    order = diagnosis.require_fit().line.order
    near = order[max(move.first - NEAR_ELECTRODES, 0) : move.last + NEAR_ELECTRODES + 1]
    bad = (cause for cause in diagnosis.causes if isinstance(cause, BadElectrode))
    return [each for each in bad if each.spoils_readings or each.electrodes[0] not in near]


def _rounded(length: float) -> str:
    """Return an estimated length as text, with two significant digits."""
    return f"{float(f'{length:.2g}'):g}"
