"""Describes odd readings that cluster on electrodes which are not to blame for them."""

from collections.abc import Sequence

import numpy as np

from lastlook.array_types import BoolArray
from lastlook.ert import thresholds
from lastlook.ert.faults.electrode_stats import listed
from lastlook.ert.faults.hypothesis import Anomaly
from lastlook.ert.faults.wording import place
from lastlook.ert.layout import LONELY_GAPS
from lastlook.ert.survey import Survey


def _named(survey: Survey, electrodes: Sequence[int]) -> str:
    where = f" ({place(survey, *electrodes)})" if len(electrodes) <= 2 else ""
    return listed(sorted(electrodes)) + where


def repeating(survey: Survey, electrodes: Sequence[int], readings: BoolArray) -> Anomaly:
    """Return the anomaly of odd ``readings`` that agree with their reciprocals or repeats."""
    return Anomaly(
        "positions",
        f"{readings.sum()} readings of {_named(survey, electrodes)} fit no plausible ground, but "
        "they repeat.",
        "So the contact is sound, and the cause is the ground or the position. Check the position "
        "with the tape, and look for metal or a wet connector there.",
        reservation=f"odd readings of {listed(sorted(electrodes))} repeat, and are not explained",
    )


def patch(survey: Survey, electrodes: Sequence[int], readings: BoolArray) -> Anomaly:
    """Return the anomaly of odd ``readings`` that do not single out one electrode."""
    return Anomaly(
        "electrodes",
        f"Readings around {_named(survey, electrodes)} fit no plausible ground, and the cause "
        "need not be a contact.",
        f"Check the contacts and the positions there, and measure {readings.sum()} readings again. "
        "If they repeat, the cause is the ground or the positions.",
        to_repeat=readings,
    )


def negative(survey: Survey, electrodes: Sequence[int], readings: BoolArray) -> Anomaly:
    """Return the anomaly of negative ``readings`` that neither a model nor pairs have tested."""
    return Anomaly(
        "positions",
        f"{readings.sum()} readings of {_named(survey, electrodes)} are negative for the positions "
        "in the file.",
        "Check that these are the real positions and not labels, and the order of the take-outs. "
        "If both are right, check the contact and measure those readings again.",
        to_repeat=readings,
    )


def inseparable(survey: Survey, electrodes: Sequence[int], readings: BoolArray) -> Anomaly:
    """Return the anomaly of odd ``readings`` of electrodes that are only used together."""
    return Anomaly(
        "positions",
        f"{readings.sum()} readings of {_named(survey, electrodes)} fit no plausible ground. No "
        "reading uses one of a pair without the other.",
        "Check that these are the real positions and not labels, the order of the take-outs, and "
        "the contacts. Then measure those readings again.",
        to_repeat=readings,
    )


def doubtful_position(survey: Survey, electrodes: Sequence[int]) -> Anomaly:
    """Return the anomaly of one electrode, or the gap between two, that may be wrong."""
    if len(electrodes) == 1:
        doubt, remedy = "{} may be misplaced", "Tape its distance to its neighbours and the line."
    else:
        doubt, remedy = "the gap between {} may be wrong", "Tape that gap."
    return Anomaly(
        "positions",
        f"The readings suggest that {doubt.format(_named(survey, electrodes))}, but the ground "
        "there could also cause them.",
        f"{remedy} If the tape agrees with the recorded positions, the cause is the ground.",
        reservation=f"{doubt.format(listed(sorted(electrodes)))}, so tape it",
        suspects=tuple(electrodes),
    )


def undeclared_remotes(survey: Survey) -> list[int]:
    """Return the electrodes that are used as remotes are, but are recorded among the others.

    A remote is in every reading, while the other electrode of its pair moves along the spread.
    """
    quadrupoles, used = survey.quadrupoles[survey.quadrupoles.any(axis=1)], survey.used
    if len(quadrupoles) < max(len(used), thresholds.FEWEST_REMOTE_READINGS):
        return []
    found = []
    for pair in (quadrupoles[:, :2], quadrupoles[:, 2:]):
        electrode = int(np.bincount(pair.ravel()).argmax())
        share = (pair == electrode).any(axis=1).mean()
        if electrode and share > thresholds.REMOTE_SHARE and len(np.unique(pair)) > len(used) / 2:
            offsets = survey.positions[used[used != electrode]] - survey.positions[electrode]
            if np.linalg.norm(offsets, axis=1).min() <= LONELY_GAPS * survey.layout.spacing:
                found.append(electrode)
    return found


def remote(survey: Survey, electrode: int) -> Anomaly:
    """Return the anomaly of an electrode that looks like a remote."""
    return Anomaly(
        "positions",
        f"Electrode {electrode} ({place(survey, electrode)}) is in every reading, so it looks like "
        "a remote.",
        "If it is one, the apparent resistivities and the section are wrong: note where it stands, "
        "give it the position 9999999 in the meter or in the file, and check again.",
        reservation=f"electrode {electrode} looks like a remote that is not declared",
    )
