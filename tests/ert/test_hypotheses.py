"""The interface of fault hypotheses, tried with one that the product does not have."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

import lastlook
from lastlook import quality
from lastlook.ert.faults.alarms import Alarms
from lastlook.ert.faults.hypothesis import Diagnosis, WiringFault
from lastlook.ert.faults.registry import HYPOTHESES, hypotheses_by_kind
from lastlook.ert.flags.evidence import gather_evidence
from lastlook.ert.inversion.fit import fit_line
from lastlook.ert.inversion.preparation import prepare
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from lastlook.progress import silent
from lastlook.workflows.convert import convert
from tests import earths

LINE = earths.two_layers(300, 25, 1.6), "dipole", 20, 1.0


def crossed_at(quadrupoles, electrode):
    """Exchange M and N in every reading whose A is this electrode."""
    return np.where(quadrupoles[:, :1] == electrode, quadrupoles[:, [0, 1, 3, 2]], quadrupoles)


def with_leads_crossed(survey, electrode):
    return survey.with_quadrupoles(crossed_at(survey.quadrupoles, electrode))


@pytest.fixture
def toy_hypothesis(monkeypatch):
    monkeypatch.setattr(quality, "WIRING_FAULTS", set(quality.WIRING_FAULTS))
    with patch.dict(quality.REASONS):

        class CrossedLeads(WiringFault):
            kinds = ("crossed-leads",)
            description = "was taken with M and N crossed"
            mend_verb = "uncrossed"

            @classmethod
            def find(cls, diagnosis, progress):
                fit, survey = diagnosis.require_fit(), diagnosis.mended()
                negative = np.unique(survey.quadrupoles[survey.apparent_resistivity < 0, 0])
                if len(negative) != 1:
                    return diagnosis
                found = cls((int(negative[0]),))
                mended = found.undo(diagnosis.evidence, survey)
                quadrupoles = mended.quadrupoles[diagnosis.evidence.to_model]
                observations = replace(fit.observations, quadrupoles=quadrupoles)
                return diagnosis.with_causes(found, fit=fit_line(fit.line, observations))

            def apply(self, quadrupoles):
                return crossed_at(quadrupoles, self.electrodes[0])

            def advice(self, evidence, affected):
                return f"Uncross the leads, and repeat {affected.sum()} readings."

        HYPOTHESES.insert(0, CrossedLeads)
        yield
        HYPOTHESES.remove(CrossedLeads)


def test_a_new_hypothesis_needs_one_class_and_one_entry_in_the_list(toy_hypothesis, tmp_path):
    sound = earths.measure(*LINE)
    survey, crossed = with_leads_crossed(sound, 5), sound.quadrupoles[:, 0] == 5
    (result,) = lastlook.check(survey)

    advice = f"Uncross the leads, and repeat {crossed.sum()} readings."
    assert result.faults == (lastlook.Fault("crossed-leads", (5,), advice, crossed.sum()),)
    assert (result.verdict, result.advice) == ("remeasure", (advice,))
    assert ["crossed-leads" in each for each in result.readings["reasons"]] == crossed.tolist()
    assert np.array_equal(result.readings["remeasure"], crossed)
    assert np.array_equal(result.mended.quadrupoles, sound.quadrupoles)
    assert result.faults[0].can_be_relabelled
    assert Alarms().new(result) == list(result.faults)
    assert quality.REASONS["crossed-leads"] == "was taken with M and N crossed"

    lastlook.write(survey, tmp_path / "crossed.ohm")
    notes = convert(tmp_path / "crossed.ohm", tmp_path / "mended.ohm", mend=True)
    assert "uncrossed: 5 (crossed-leads)" in notes
    assert (lastlook.read(tmp_path / "mended.ohm").apparent_resistivity > 0).all()


def test_a_job_relabels_by_the_hypothesis_that_named_the_fault(toy_hypothesis, tmp_path):
    sound, path = earths.measure(*LINE), tmp_path / "site.job"
    with Job(path, write=True) as job:
        add_survey(job, with_leads_crossed(sound, 5))
        job.decide(1, "relabel", electrodes=[5], text="crossed-leads")
    (result,) = lastlook.check(path)
    assert np.array_equal(result.survey.quadrupoles, sound.quadrupoles)
    assert result.verdict == "ok"


def test_a_hypothesis_that_needs_a_model_is_skipped_without_one(toy_hypothesis):
    (result,) = lastlook.check(with_leads_crossed(earths.measure(*LINE), 5), invert=False)
    assert "crossed-leads" not in [fault.kind for fault in result.faults]
    assert result.inversion is None


def test_hypotheses_leave_the_diagnosis_unchanged_for_their_rivals():
    evidence = gather_evidence(earths.measure(*LINE, really={9: 10, 10: 9}), None)
    start = Diagnosis(evidence, fit_line(*prepare(evidence)))
    flags, residual = evidence.flags.columns(), start.fit.left_out_residual.copy()
    rivals = [hypothesis.find(start, silent) for hypothesis in HYPOTHESES]
    assert evidence.flags.columns() == flags
    assert np.array_equal(start.fit.left_out_residual, residual)
    best = min(rivals, key=lambda rival: rival.fit.outliers.sum())
    assert [(cause.kind, cause.electrodes) for cause in best.causes] == [("swapped", (9, 10))]


def test_the_properties_of_each_kind_of_fault():
    assert {
        kind: (cause.can_relabel, cause.alarm_at_once, cause.mend_verb, cause.spoils_readings)
        for kind, cause in hypotheses_by_kind().items()
    } == {
        "swapped": (True, True, "relabelled", False),
        "reversed-cable": (True, True, "relabelled", False),
        "exchanged-cables": (True, True, "relabelled", False),
        "misplaced-electrode": (False, False, "moved", False),
        "shifted": (False, False, "moved", False),
        "noisy-electrode": (False, False, "", False),
        "dead-electrode": (False, True, "", True),
    }
