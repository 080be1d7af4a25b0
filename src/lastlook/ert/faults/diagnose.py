"""From flags and a model to named causes, and from the causes back to each reading."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.faults import wording as advice
from lastlook.ert.faults.bad_electrode import BadElectrode, Symptom, find_culprits
from lastlook.ert.faults.misplacement import Shift, find_shift
from lastlook.ert.faults.miswiring import Relabelling, find_relabelling
from lastlook.ert.faults.open_circuit import OpenCircuit, find_open_circuits
from lastlook.ert.flags.evidence import Evidence
from lastlook.ert.flags.per_reading import SET_ASIDE
from lastlook.ert.geometry import touches
from lastlook.ert.inversion.fit import FEWEST_READINGS, LineFit, Start, fit_line, has_usual_sign
from lastlook.ert.survey import Survey
from lastlook.progress import Progress, portion
from lastlook.quality import Fault

MOST_MENDS = 6
USELESS_RESIDUAL = np.log(2)
EXCUSABLE_MISS = 0.2


@dataclass(frozen=True)
class Diagnosis:
    """The causes found. ``fit`` is the model with all of them undone or left out."""

    fit: LineFit | None
    relabellings: tuple[Relabelling, ...] = ()
    shifts: tuple[Shift, ...] = ()
    culprits: tuple[BadElectrode, ...] = ()

    def relabelled(self, evidence: Evidence) -> IntArray:
        """The electrodes that each reading really used."""
        quadrupoles = recorded = evidence.survey.quadrupoles
        for relabelling in self.relabellings:
            quadrupoles = relabelling.apply(quadrupoles)
        return np.where(evidence.current[:, None], quadrupoles, recorded)

    def mended(self, evidence: Evidence) -> Survey:
        survey = evidence.survey.with_quadrupoles(self.relabelled(evidence))
        if self.fit is not None and self.shifts:
            return survey.with_positions(self.fit.line.positions[1:])
        return survey


def diagnose(evidence: Evidence, fit: LineFit | None, progress: Progress) -> Diagnosis:
    """Try the causes from the grossest to the subtlest, undoing each before the next is sought."""
    if fit is None:
        return Diagnosis(None, culprits=_blame_electrodes(evidence, Diagnosis(None)))

    def stage(start: float, end: float) -> Progress:
        progress("Looking for causes", start)
        return portion(progress, start, end, "Looking for causes")

    relabellings: tuple[Relabelling, ...] = ()
    while len(relabellings) < MOST_MENDS and (found := find_relabelling(fit, stage(0, 0.4))):
        relabellings, fit = (*relabellings, found[0]), found[1]
    suspects = _blame_electrodes(evidence, Diagnosis(fit, relabellings))
    dead = tuple(culprit for culprit in suspects if culprit.kind == "dead-electrode")
    fit = _without(fit, dead, stage(0.4, 0.5))

    shifts: tuple[Shift, ...] = ()
    while len(shifts) < MOST_MENDS and not fit.is_hopeless:
        moved = find_shift(fit, stage(0.5, 0.8))
        if moved is None or moved[0].electrode in [shift.electrode for shift in shifts]:
            break
        shifts, fit = (*shifts, moved[0]), moved[1]
    culprits = _blame_electrodes(evidence, Diagnosis(fit, relabellings)) if shifts else suspects
    return Diagnosis(_without(fit, culprits, stage(0.8, 1)), relabellings, shifts, culprits)


def _without(fit: LineFit, culprits: tuple[BadElectrode, ...], progress: Progress) -> LineFit:
    """The fit without these electrodes' readings, if enough are left."""
    trusted = ~touches(fit.observations.quadrupoles, tuple(c.electrode for c in culprits))
    enough = (trusted & has_usual_sign(fit.line, fit.observations)).sum() >= FEWEST_READINGS
    if not enough or np.array_equal(trusted, fit.trusted):
        return fit
    # A dead electrode can wreck a model. Noise only dents it, and a step or two undo that.
    is_dented = not fit.is_hopeless and all(own.kind == "noisy-electrode" for own in culprits)
    start = Start(fit.response.resistivity, fit.solution.smoothing, fit.solution.iterations)
    return fit_line(fit.line, fit.observations, trusted, progress, start if is_dented else None)


def per_reading(evidence: Evidence, of_model: BoolArray) -> BoolArray:
    """Spread a mask over the modelled readings onto all of them."""
    full = np.zeros(len(evidence.to_model), dtype=bool)
    full[evidence.to_model] = of_model
    return full


def excused(evidence: Evidence, fit: LineFit) -> BoolArray:
    """Readings whose reciprocal agrees, and which miss by no more than 3-D ground might cause.

    A larger miss is not excused: leaks between wires obey reciprocity too.
    """
    return evidence.pairs.confirmed & per_reading(
        evidence, np.abs(fit.surprise[0]) < EXCUSABLE_MISS
    )


def _placed(evidence: Evidence) -> BoolArray:
    return evidence.current & ~evidence.flags.bad("unreadable", "geometry", *SET_ASIDE)


def _open_circuits(evidence: Evidence) -> list[OpenCircuit]:
    """A meter that sees one may well mark its readings invalid."""
    marked = evidence.current & evidence.flags.bad("marked-invalid")
    counted = _placed(evidence) | (marked & np.isfinite(evidence.survey.k))
    return find_open_circuits(evidence.survey, counted)


def _blame_electrodes(evidence: Evidence, diagnosis: Diagnosis) -> tuple[BadElectrode, ...]:
    flags, pairs, fit = evidence.flags, evidence.pairs, diagnosis.fit
    if pairs.disagreement and (fit is None or fit.is_hopeless):
        return ()  # Among so much that is wrong, the worst electrode is no cause.
    placed = _placed(evidence)
    for circuit in _open_circuits(evidence):
        placed &= ~circuit.readings
    silent = flags.bad("failed", "weak-signal", "contact", "overload")
    compared = ~np.isnan(np.fmax(pairs.reciprocal_error, pairs.repeat_error)) & placed
    symptoms = [Symptom("failed", placed, silent)]
    if fit is None:
        useless = silent | flags.bad("negative") | (pairs.reciprocal_error > USELESS_RESIDUAL)
        symptoms.append(Symptom("are negative", placed, useless & flags.bad("negative")))
    else:
        useless = silent | per_reading(evidence, np.abs(fit.surprise[0]) > USELESS_RESIDUAL)
        odd = per_reading(evidence, fit.doubtful) & ~excused(evidence, fit)
        if not fit.is_hopeless:
            symptoms.append(Symptom("fit no plausible ground", placed, odd | silent))
    symptoms += [
        Symptom("disagree when measured twice", compared, flags.flagged("reciprocal", "repeat")),
        Symptom("do not stack", placed, flags.flagged("stacking") & ~pairs.confirmed),
    ]
    return tuple(
        find_culprits(diagnosis.relabelled(evidence), evidence.survey.k, symptoms, useless)
    )


def assign_blame(evidence: Evidence, diagnosis: Diagnosis, residual: FloatArray) -> list[Fault]:
    """Flag the readings that each cause touches, and put the causes into words.

    ``residual`` is each reading against the final model as it was recorded, in logarithms.
    """
    survey, flags = evidence.survey, evidence.flags
    misses = np.abs(residual) / evidence.error
    faults = []
    quadrupoles = survey.quadrupoles
    for circuit in _open_circuits(evidence):
        flags.mark("dead-electrode", False, circuit.readings)
        words, count = advice.for_open_circuit(survey, circuit), int(circuit.readings.sum())
        faults.append(Fault("dead-electrode", tuple(sorted(circuit.electrodes)), words, count))
    for relabelling in diagnosis.relabellings:
        before, quadrupoles = quadrupoles, relabelling.apply(quadrupoles)
        touched = (before != quadrupoles).any(axis=1) & evidence.current & ~flags.bad(*SET_ASIDE)
        won = int((touched & ~flags.bad("failed", "misfit", "reciprocal", "repeat")).sum())
        flags.mark(relabelling.kind, touched, touched & (misses > 3))
        words = advice.for_relabelling(survey, relabelling, won)
        electrodes = tuple(sorted(relabelling.electrodes))
        faults.append(Fault(relabelling.kind, electrodes, words, int(touched.sum())))
    for shift in diagnosis.shifts:
        touched = touches(quadrupoles, (shift.electrode,)) & evidence.current
        flags.mark("misplaced-electrode", touched, touched & (misses > 3))
        words = advice.for_shift(survey, shift, int(touched.sum()))
        faults.append(Fault("misplaced-electrode", (shift.electrode,), words, int(touched.sum())))
    for culprit in sorted(diagnosis.culprits, key=lambda culprit: culprit.electrode):
        touched = touches(quadrupoles, (culprit.electrode,)) & evidence.current
        dead = culprit.kind == "dead-electrode"
        flags.mark(culprit.kind, touched, touched & (dead | (misses > 3)))
        words = advice.for_culprit(survey, culprit, int(touched.sum()))
        faults.append(Fault(culprit.kind, (culprit.electrode,), words, int(touched.sum())))
    return faults
