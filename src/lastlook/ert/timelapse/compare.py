"""Compares surveys of one line with the first of them."""

import time
from collections.abc import Sequence

import numpy as np

from lastlook.errors import InputError
from lastlook.ert.flags.evidence import gather_evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.section import fit_survey, summarise
from lastlook.ert.merge import on_one_numbering
from lastlook.ert.survey import Survey
from lastlook.ert.timelapse.pairs import pair_change
from lastlook.ert.timelapse.result import Comparison
from lastlook.progress import Progress, portion, silent
from lastlook.threads import single_threaded_blas


def on_the_base(base: Survey, later: Survey) -> Survey:
    """Renumber a survey like the base. Electrodes that the base lacks lose their readings."""
    mismatch = abs(base.layout.spacing / later.layout.spacing - 1)
    if len(later.electrodes) == len(base.electrodes) and mismatch < 0.05:
        return later
    aligned = on_one_numbering(base, later)
    if aligned is None or mismatch > 0.05:
        raise InputError(f"{later.name} is not on the electrodes of {base.name}")
    numbers = np.full(len(aligned[0].positions), -1)
    numbers[aligned[0].quadrupoles] = base.quadrupoles
    numbers[0] = 0
    quadrupoles = numbers[aligned[1].quadrupoles]
    known = np.asarray((quadrupoles >= 0).all(axis=1))
    renumbered = aligned[1].select(known).with_quadrupoles(quadrupoles[known])
    return renumbered.with_positions(base.positions[1:])


def compare_surveys(
    surveys: Sequence[Survey], error: float | None, progress: Progress = silent
) -> Comparison:
    """Compare each later survey with the first. ``error`` is the relative noise of a reading."""
    base, *later = surveys
    later = [on_the_base(base, survey) for survey in later]
    evidence, started, share = gather_evidence(base, None), time.perf_counter(), 1 / len(surveys)
    with single_threaded_blas():
        fit = fit_survey(evidence, portion(progress, 0, share))
        predicted = fit.response.resistances(base.quadrupoles)
        section = summarise(evidence, fit, predicted, evidence.per_reading(~fit.outliers), started)
        changes = [
            pair_change(fit, evidence, survey, error, portion(progress, i * share, (i + 1) * share))
            for i, survey in enumerate(later, 1)
        ]
    warnings = [warning for survey in surveys for warning in survey.warnings]
    distinct = len(np.unique(quadrupole_keys(base.quadrupoles).either_way))
    for change in changes:
        if change.matched < 0.7 * distinct:
            warnings.append(
                f"{change.name} shares only {change.matched:,} of {distinct:,} quadrupoles"
            )
        if change.outliers > 0.05 * change.matched or change.fit.chi2 > 4:
            warnings.append(f"no smooth change explains {change.name}; check it for a fault")
    spacing, notes = base.layout.spacing, tuple(dict.fromkeys(warnings))
    return Comparison(base.name, section, tuple(changes), spacing, notes, tuple(surveys))
