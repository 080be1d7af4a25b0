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
from lastlook.formats.table_kinds import checked_columns
from lastlook.gps.frames import system
from lastlook.gps.positions import Positions
from lastlook.workflows.survey_io import Columns, PathName, read, respaced
from lastlook.workflows.unused_columns import unused_columns

RELIEF_WORTH_A_NOTE = 0.02
"""The effect of the relief on a reading, as a fraction, above which the user is told."""


def read_positions(
    path: PathName,
    *,
    crs: str | None = None,
    axes: str | None = None,
    accuracy: float | None = None,
    part: str | None = None,
    reverse: bool | None = None,
    columns: Columns = None,
) -> Positions:
    """Read a list of points, a map file, a receiver's log or RES2DINV's global coordinates.

    Args:
        path: The file. The options supply what it does not say.
        crs: The coordinate system, such as ``EPSG:2100``.
        axes: The order of the columns: ``east-north`` or ``north-east``.
        accuracy: The accuracy of the positions, in metres.
        part: The name of one of the file's lines or tracks.
        reverse: Whether the points run from the last electrode to the first.
        columns: What each column of a typed table is, such as ``"label,north,east,height:ft"``.

    Returns:
        The positions, for the ``gps`` argument of ``check``, ``correct`` or ``design``.

    Raises:
        InputError: If the file cannot be read, or the coordinate system is unknown.
    """
    if crs is not None:
        system(crs)
    found = parse_positions(read_bytes(Path(path)), Path(path), checked_columns(columns), crs)
    return replace(found, crs=crs, axes=axes, accuracy=accuracy, part=part, reverse=reverse)


def given_positions(
    gps: PathName | Positions | None, crs: str | None, columns: Columns = None
) -> Positions | None:
    """Return the ``gps`` argument of a public function as positions in the system ``crs``."""
    if isinstance(gps, Positions):
        return replace(gps, crs=crs or gps.crs)
    return None if gps is None else read_positions(gps, crs=crs, columns=columns)


def positions_for(survey: Survey, gps: Positions | None, crs: str | None) -> Positions | None:
    """Return ``gps``, or else the positions stored in the job, or else those in the data file."""
    stored = survey.correction.positions if survey.correction else survey.surveyed
    found = gps or stored or embedded_positions(survey)
    return found and replace(found, crs=crs or found.crs)


def correct(
    survey: PathName | Survey,
    gps: PathName | Positions | None = None,
    *,
    crs: str | None = None,
    spacing: float | None = None,
    partial: bool = False,
    line: str | None = None,
    columns: Columns = None,
) -> Correction:
    """Place a line's electrodes at surveyed positions, and correct its geometric factors.

    Args:
        survey: The line, or the path of its file or job.
        gps: The positions, or the path of their file. By default, those in the line's file or job.
        crs: Their coordinate system, such as ``EPSG:2100``.
        spacing: The true electrode spacing in metres, where the file holds a nominal one.
        partial: Whether to accept a file that ends before its announced number of readings.
        line: The name of the line, in a job that has several.
        columns: What each column of a typed table is, such as ``"label,north,east,height:ft"``.

    Returns:
        The survey before and after, with the change of each reading.

    Raises:
        InputError: If a file cannot be read, or the positions are missing or do not fit the line.
    """
    given = given_positions(gps, crs, columns)
    if not isinstance(survey, Survey):
        survey = read(survey, partial=partial, line=line, columns=columns)
    survey = survey.with_warnings(*unused_columns(columns, [survey], given))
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
    """Write the corrected values at the nominal positions. A RES2DINV file keeps all else.

    Args:
        correction: The result of ``correct``.
        path: The file to write.
        to: ``unified``, ``res2dinv``, ``res3dinv``, ``r2`` or ``csv``. By default the name decides.
        true_positions: Whether to write the measured resistances at the surveyed positions instead.
        topography: Whether to remove the effect of the relief from the values too.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.

    Returns:
        Notes on what was written.

    Raises:
        InputError: If the file cannot be written, ``to`` is a map format, or both
            ``true_positions`` and ``topography`` are given.
    """
    path, nominal = Path(path), correction.nominal
    is_res2dinv = nominal.format == "res2dinv"
    to = named_format(path, to) or ("res2dinv" if is_res2dinv else "unified")
    if to in MAPS:
        raise InputError(f"{to} holds no corrected values; lastlook convert --gps writes maps")
    if true_positions:
        if topography:
            raise InputError("true positions carry their own heights; leave out --topography")
        notes = write_survey(correction.survey, path, to, overwrite)
        return (f"it is a {to} file with the true positions", *notes)
    survey, notes = correction.at_nominal_positions(topography), _on_relief(correction, topography)
    if to == "res2dinv" and is_res2dinv and (data := res2dinv_update.rewritten(survey)):
        write_files({path: data}, survey.sources, overwrite)
        return (*notes, "its header and positions are as they were")
    return (*notes, f"it is a {to} file", *write_survey(survey, path, to, overwrite))


def _on_relief(correction: Correction, topography: bool) -> tuple[str, ...]:
    """Return a note on whether the effect of the relief is still in the written values."""
    effect = np.abs(correction.k_numerical / correction.survey.k - 1)
    if not np.isfinite(effect).any():
        return ("no relief is known that --topography could take out",) if topography else ()
    if topography:
        return ("the relief is taken out of the values, so invert them as a level line",)
    if np.ptp(correction.nominal.positions[1:, 2]) > 0:
        return ()
    most = float(np.nanquantile(effect, 0.99))
    note = (
        f"the relief changes readings by up to {most:.0%} more, and is left in them: give the "
        "heights to the inversion, or use --topography"
    )
    return (note,) if most > RELIEF_WORTH_A_NOTE else ()
