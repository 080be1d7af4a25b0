"""Correcting a survey's geometric factors from surveyed positions."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lastlook.errors import InputError
from lastlook.ert.position_correction import Correction, correct_survey
from lastlook.ert.survey import Survey
from lastlook.formats.atomic_write import write_files
from lastlook.formats.ert import res2dinv_update
from lastlook.formats.parsing.text import read_bytes
from lastlook.formats.positions.from_survey import embedded_positions
from lastlook.formats.positions.map_writers import MAPS
from lastlook.formats.positions.registry import parse_positions
from lastlook.formats.registry import named_format, write_survey
from lastlook.gps.frames import system
from lastlook.gps.positions import Positions
from lastlook.workflows.survey_io import PathName, read, respaced

RELIEF_WORTH_A_NOTE = 0.02


def read_positions(
    path: PathName,
    *,
    crs: str | None = None,
    axes: str | None = None,
    accuracy: float | None = None,
    part: str | None = None,
    reverse: bool | None = None,
) -> Positions:
    """Read a list of points, GPX, KML, an NMEA log, RTKLIB .pos or RES2DINV's global coordinates.

    The options settle what the file leaves open. ``axes`` is ``east-north`` or ``north-east``,
    ``accuracy`` is in metres, ``part`` names one of several lines or tracks, and ``reverse`` says
    whether the points run from the last electrode.
    """
    if crs is not None:
        system(crs)
    found = parse_positions(read_bytes(Path(path)), Path(path))
    return replace(found, crs=crs, axes=axes, accuracy=accuracy, part=part, reverse=reverse)


def given_positions(gps: PathName | Positions | None, crs: str | None) -> Positions | None:
    if isinstance(gps, Positions):
        return replace(gps, crs=crs or gps.crs)
    return None if gps is None else read_positions(gps, crs=crs)


def positions_for(survey: Survey, gps: Positions | None, crs: str | None) -> Positions | None:
    """Those given, or else the job's, or else the file's own."""
    own = survey.correction.positions if survey.correction else survey.surveyed
    found = gps or own or embedded_positions(survey)
    return found and replace(found, crs=crs or found.crs)


def correct(
    survey: PathName | Survey,
    gps: PathName | Positions | None = None,
    *,
    crs: str | None = None,
    spacing: float | None = None,
    partial: bool = False,
    line: str | None = None,
) -> Correction:
    """Place a line's electrodes from ``gps``; by default, from positions in its own file or job."""
    given = given_positions(gps, crs)
    if not isinstance(survey, Survey):
        survey = read(survey, partial=partial, line=line)
    if (positions := positions_for(survey, given, crs)) is None:
        raise InputError(f"{survey.name} holds no surveyed positions; give them with --gps")
    return correct_survey(respaced(survey.as_taped, spacing), positions)


def write_corrected(
    correction: Correction,
    path: PathName,
    *,
    to: str | None = None,
    true_positions: bool = False,
    topography: bool = False,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Write the corrected values at the nominal positions, and return notes on what was written.

    A RES2DINV file keeps all else as it is. ``topography`` takes the effect of the relief out too.
    ``true_positions`` writes the measured resistances at the surveyed positions instead.
    ``overwrite`` allows it to replace a file of another kind, though never a job or an input.
    """
    path, nominal = Path(path), correction.nominal
    is_res2dinv = nominal.format == "res2dinv"
    to = named_format(path, to) or ("res2dinv" if is_res2dinv else "unified")
    if to in MAPS:
        raise InputError(f"{to} holds no corrected values; lastlook convert --gps writes maps")
    if true_positions:
        if topography:
            raise InputError("true positions carry their own heights; leave out --topography")
        return (
            f"it is a {to} file with the true positions",
            *write_survey(correction.survey, path, to, overwrite),
        )
    survey, notes = correction.at_nominal_positions(topography), _on_relief(correction, topography)
    if to == "res2dinv" and is_res2dinv and (data := res2dinv_update.rewritten(survey)):
        write_files({path: data}, survey.sources, overwrite)
        return (*notes, "its header and positions are as they were")
    return (*notes, f"it is a {to} file", *write_survey(survey, path, to, overwrite))


def _on_relief(correction: Correction, topography: bool) -> tuple[str, ...]:
    effect = np.abs(correction.k_numerical / correction.survey.k - 1)
    if not np.isfinite(effect).any():
        return ("no relief is known that --topography could take out",) * topography
    if topography:
        return ("the relief is taken out of the values, so invert them as a level line",)
    if np.ptp(correction.nominal.positions[1:, 2]) > 0:
        return ()
    most = float(np.nanquantile(effect, 0.99))
    words = (
        f"the relief changes readings by up to {most:.0%} more, and is left in them: give the "
        "heights to the inversion, or use --topography"
    )
    return (words,) * (most > RELIEF_WORTH_A_NOTE)
