"""Compares surveys of one spread with the first of them."""

import time
from collections.abc import Sequence

import numpy as np

from lastlook.errors import InputError
from lastlook.ert.flags.evidence import gather_evidence
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.inversion.preparation import fit_survey
from lastlook.ert.inversion.section import summarise
from lastlook.ert.merge import on_one_numbering
from lastlook.ert.survey import Survey
from lastlook.ert.timelapse.joint import invert_together
from lastlook.ert.timelapse.leaks import leak_warnings
from lastlook.ert.timelapse.pairs import Visit, invert_pair
from lastlook.ert.timelapse.result import Comparison
from lastlook.ert.timelapse.water import under_base_water
from lastlook.ert.water import water_warnings
from lastlook.progress import Progress, portion, silent
from lastlook.threads import single_threaded_blas


def on_the_base(base: Survey, later: Survey) -> Survey:
    """Renumber a survey like the base. Electrodes that the base lacks lose their readings."""
    mismatch = abs(base.layout.spacing / later.layout.spacing - 1)
    if (base.layout.kind == "buried") != (later.layout.kind == "buried"):
        raise InputError(f"only one of {base.name} and {later.name} has electrodes in boreholes")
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
    surveys: Sequence[Survey],
    error: float | None,
    progress: Progress = silent,
    times: tuple[float, ...] | None = None,
) -> Comparison:
    """Compare each later survey with the first. ``error`` is the relative noise of a reading.

    With ``times``, which rise and have any unit, the surveys are inverted together.
    """
    base, *later = surveys
    later = [on_the_base(base, survey) for survey in later]
    evidence, started = gather_evidence(base, None), time.perf_counter()
    share = (0.4 if times else 1) / len(surveys)
    with single_threaded_blas():
        fit = fit_survey(evidence, portion(progress, 0, share))
        predicted = fit.response.resistances(base.quadrupoles)
        section = summarise(evidence, fit, predicted, evidence.per_reading(~fit.outliers), started)
        later = [under_base_water(fit, base, survey) for survey in later]
        visits = [Visit.of(evidence, error)]
        visits += [Visit.of(gather_evidence(survey, None), error) for survey in later]
        pairs = [
            invert_pair(fit, visits[0], visit, portion(progress, i * share, (i + 1) * share))
            for i, visit in enumerate(visits[1:], 1)
        ]
        changes = alone = [pair.change for pair in pairs]
        leaks: list[str] = []
        if times:
            rest = portion(progress, 0.4, 1)
            changes, estimates = invert_together(fit, visits, pairs, np.array(times), rest)
            leaks = leak_warnings(section, alone, estimates, changes)
    warnings = [warning for survey in (base, *later) for warning in survey.warnings]
    warnings += water_warnings(base)
    distinct = len(np.unique(quadrupole_keys(base.quadrupoles).either_way))
    for change in alone:
        if change.matched < 0.7 * distinct:
            warnings.append(
                f"{change.name} shares only {change.matched:,} of {distinct:,} quadrupoles"
            )
        if change.outliers > 0.05 * change.matched or change.fit.chi2 > 4:
            warnings.append(f"no smooth change explains {change.name}; check it for a fault")
    spacing, notes = base.layout.spacing, tuple(dict.fromkeys(warnings + leaks))
    return Comparison(base.name, section, tuple(changes), spacing, notes, tuple(surveys), times)
