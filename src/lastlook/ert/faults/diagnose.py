"""Tests each fault hypothesis in turn, and reports the causes that were found."""

from dataclasses import replace

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.faults.anomalies import undeclared_remotes
from lastlook.ert.faults.bad_electrode import DeadElectrode
from lastlook.ert.faults.hypothesis import Diagnosis, Hypothesis, NotTestableError
from lastlook.ert.faults.misplacement import Misplacement
from lastlook.ert.faults.registry import HYPOTHESES
from lastlook.ert.faults.stretches import diagnose_by_stretches, is_long_line
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.thresholds import FAULT_MISFIT
from lastlook.progress import Progress, portion
from lastlook.quality import Fault

STAGE = "Looking for causes"


def diagnose(diagnosis: Diagnosis, progress: Progress) -> Diagnosis:
    """Add the causes that the hypotheses find. Each is undone before the next is sought."""
    if not undeclared_remotes(diagnosis.evidence.survey) and is_long_line(diagnosis):
        stage, progress = portion(progress, 0, 0.7, STAGE), portion(progress, 0.7, 1)
        if found := diagnose_by_stretches(diagnosis, _test_each, stage):
            del diagnosis  # Its model takes much memory.
            return _test_each(found, progress, searched=(DeadElectrode, Misplacement))
    return _test_each(diagnosis, progress)


def _test_each(
    diagnosis: Diagnosis, progress: Progress, searched: tuple[type[Hypothesis], ...] = ()
) -> Diagnosis:
    """Test the hypotheses in order. Skip those already ``searched``, unless the model changes."""
    done, total = 0, sum(hypothesis.effort for hypothesis in HYPOTHESES)
    untested, has_remote = [], bool(undeclared_remotes(diagnosis.evidence.survey))
    for hypothesis in HYPOTHESES:
        start, done = done, done + hypothesis.effort
        stage = portion(progress, start / total, done / total, STAGE)
        stage(STAGE, 0)
        try:
            if has_remote and hypothesis.check == "positions":
                raise NotTestableError("an electrode looks like a remote that is not declared")
            for _ in range(0 if hypothesis in searched else hypothesis.most_rounds):
                before, diagnosis = diagnosis, hypothesis.find(diagnosis, stage)
                searched = searched if diagnosis.fit is before.fit else ()
                if diagnosis.causes == before.causes:
                    break
        except NotTestableError as reason:
            untested.append((hypothesis, str(reason)))
    return replace(diagnosis, untested=(*diagnosis.untested, *untested))


def report_faults(diagnosis: Diagnosis, misfit: FloatArray) -> list[Fault]:
    """Flag the readings that each cause affects, and return the causes as faults with advice.

    ``misfit`` is the residual of each reading as recorded against the final model, in errors.
    """
    evidence, faults = diagnosis.evidence, []
    for cause, affected in diagnosis.affected():
        bad = affected & (cause.spoils_readings | (misfit > FAULT_MISFIT))
        evidence.flags.mark(cause.kind, affected, bad)
        if cause.spoils_readings:  # A reading need not agree with a partner that is spoilt.
            key = quadrupole_keys(evidence.survey.quadrupoles).either_way
            for reason in ("repeat", "reciprocal"):
                evidence.flags.clear(reason, np.isin(key, key[affected]) & ~affected)
        electrodes, advice = tuple(sorted(cause.electrodes)), cause.advice(evidence, affected)
        faults.append(Fault(cause.kind, electrodes, advice, int(affected.sum())))
    return faults
