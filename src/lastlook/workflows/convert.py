"""Converting a file, with or without the check's findings."""

from pathlib import Path

import numpy as np
import pandas as pd

from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.check import check_survey
from lastlook.ert.faults.registry import hypotheses_by_kind
from lastlook.ert.flags.evidence import gather_evidence
from lastlook.ert.ip.export import without_ip
from lastlook.ert.merge import split_surveys
from lastlook.ert.survey import Survey
from lastlook.ert.water import water_warnings, with_water
from lastlook.formats.atomic_write import guard_outputs, write_files
from lastlook.formats.ert.native_csv import as_text
from lastlook.formats.file_kinds import Kind
from lastlook.formats.overrides import HeaderOverrides
from lastlook.formats.parsing.text import decode, read_bytes
from lastlook.formats.positions.map_writers import MAPS
from lastlook.formats.registry import (
    holds_soundings,
    is_binary,
    is_sequence,
    named_format,
    output_format,
    survey_outputs,
    write_survey,
)
from lastlook.formats.sections.model_files import electrodes_beside
from lastlook.formats.sequences.writers import SEQUENCES, sequence_files, sequence_format
from lastlook.formats.tables.workbooks import texts_in
from lastlook.gps.frames import has_map_coordinates
from lastlook.gps.positions import Positions
from lastlook.job.database import is_job
from lastlook.layered.sounding import Sounding
from lastlook.methods.options import CheckOptions
from lastlook.progress import Progress, silent
from lastlook.quality import Status
from lastlook.workflows.check import check_batch
from lastlook.workflows.correct import correct, given_positions, read_positions
from lastlook.workflows.export import left_out_note, without_flagged, write_vtk
from lastlook.workflows.soundings import check_sounding, write_soundings
from lastlook.workflows.survey_io import load_protocol, read, read_contents
from lastlook.workflows.unused_columns import unused_columns
from lastlook.workflows.write_maps import features_of_positions, placed, write_features, write_map


def convert(
    source: Path,
    target: Path,
    to: str | None = None,
    only_good: bool = False,
    mend: bool = False,
    options: CheckOptions | None = None,
    progress: Progress = silent,
    overwrite: bool = False,
    no_bad: bool = False,
    cables: str | None = None,
) -> tuple[str, ...]:
    """Write ``source`` in another format, and return notes on what was written.

    ``no_bad`` leaves out bad readings, and ``only_good`` suspect ones too. ``mend`` undoes wrong
    connections and positions. ``options`` says how to read and place the source.
    ``cables`` names the cables of an ABEM sequence.
    """
    options = options or CheckOptions()
    checking = {"only_good": only_good, "no_bad": no_bad, "mend": mend}
    spacing, partial, line, crs = options.spacing, options.partial, options.line, options.crs
    given = options.overrides or HeaderOverrides()
    electrodes, columns = given.electrodes, given.columns
    gps = given_positions(options.gps, crs, columns)
    inputs = [source, gps.source if gps else None, electrodes]
    guard_outputs([(target, None)], inputs)
    if cables is not None and not _is_a_sequence(source, target, to):
        raise InputError("--cables is for ABEM's sequences; give --to abem-xml or abem-org")
    wanted = (to or target.suffix.removeprefix(".")).lower()
    if wanted == "vtk":
        beside = electrodes_beside(target)
        guard_outputs([(target, Kind.VTK), (beside, Kind.VTK)], inputs, overwrite)
        results = check_batch([source], options, progress).results
        notes = tuple(warning for result in results for warning in result.warnings)
        notes += _unused("a model", **checking)
        return notes + write_vtk(results, target, overwrite=overwrite)
    if wanted not in MAPS and (soundings := _soundings(source, options, wanted)):
        guard_outputs([(target, Kind.SOUNDINGS)], inputs, overwrite)
        soundings = placed(soundings, gps, crs)
        warnings = tuple(warning for sounding in soundings for warning in sounding.warnings)
        warnings += _accounts(*soundings) + unused_columns(columns, soundings, gps)
        if (only_good or no_bad) and (curves := [s for s in soundings if s.method != "sasw"]):
            soundings, note = without_flagged(list(map(check_sounding, curves)), only_good)
            warnings += (note,)
        warnings += _unused("soundings", mend=mend, water_level=options.water)
        return warnings + write_soundings(soundings, target, to=to, overwrite=overwrite)
    if _is_a_sequence(source, target, to):
        protocol = load_protocol(source, spacing)
        texts, notes = sequence_files(protocol, target, sequence_format(target, to), cables)
        write_files(texts, [source], overwrite)
        notes += _unused(
            "a sequence", **checking, gps=gps, columns=columns, water_level=options.water
        )
        return (*protocol.warnings, *notes, *(f"{p} was written too" for p in texts if p != target))
    to = output_format(target, to)
    try:
        if to in MAPS:
            guard_outputs([(target, Kind.MAP)], inputs, overwrite)
            batch = check_batch([source], options, progress)
            notes = tuple(warning for result in batch.results for warning in result.warnings)
            notes += _unused("a map", **checking)
            return notes + write_map(batch.results, target, to=to, overwrite=overwrite)
        survey = read(
            source,
            spacing=spacing,
            partial=partial,
            line=line,
            electrodes=electrodes,
            columns=columns,
        )
    except UnknownFormatError as error:
        axes = gps.axes if gps else None
        return _convert_positions(source, target, to, crs, axes, columns, error, overwrite)
    guard_outputs(survey_outputs(target, to), inputs, overwrite)
    if gps or crs:
        survey = correct(survey, gps, crs=crs).survey
    survey = with_water(survey, options.water)
    notes = (
        *survey.warnings,
        *water_warnings(survey),
        *_accounts(survey),
        *unused_columns(columns, [survey], gps),
    )
    if survey.format == "job" and to != "csv" and not (only_good or no_bad):
        survey, left_out = _current_readings(survey)
        notes += left_out
    if mend:
        survey, done = _mended(survey, progress)
        notes += done
    if only_good or no_bad:
        survey, left_out = _checked(survey, only_good, progress)
        if not len(survey.readings):
            cause = "no reading is good" if only_good else "every reading is bad"
            raise InputError(f"{cause}, so nothing was written", source)
        notes += left_out
    return notes + write_survey(survey, target, to, overwrite)


def _checked(survey: Survey, only_good: bool, progress: Progress) -> tuple[Survey, tuple[str, ...]]:
    """Check a survey, and return it without its bad readings, or with only its good ones."""
    results = [check_survey(part, progress=progress) for part in split_surveys(survey)]
    readings = pd.concat([result.readings for result in results])
    if only_good and survey.format != "job":  # It keeps a file's good readings of every run.
        readings = readings.assign(superseded=False)
    unwanted = [Status.BAD, Status.SUSPECT] if only_good else [Status.BAD]
    rows = readings["row"][~readings["status"].isin(unwanted) & ~readings["superseded"]]
    notes = [left_out_note(readings, only_good)]
    if only_good and (readings["status"] == Status.SUSPECT).any():
        notes.append("suspect readings are usually fit to invert; --no-bad keeps them")
    if "ip_status" in readings:
        flagged = readings["row"][readings["ip_status"].isin(unwanted)]
        survey = without_ip(survey, np.isin(survey.readings["row"], flagged))
    return survey.select(np.isin(survey.readings["row"], rows)), tuple(notes)


def _accounts(*read: Survey | Sounding | Positions) -> tuple[str, ...]:
    """Return a note for each different account of a typed table's columns."""
    accounts = dict.fromkeys(each.column_account for each in read)
    return tuple(f"columns: {account}" for account in accounts if account)


def _unused(output: str, **options: object) -> tuple[str, ...]:
    """Return a note for each option that was given although it does not apply to this output."""
    given = (name.replace("_", "-") for name, value in options.items() if value)
    return tuple(f"--{name} has no effect on {output}" for name in given)


def _soundings(source: Path, options: CheckOptions, wanted: str) -> list[Sounding]:
    """Return the soundings to convert. A job that also has lines gives them only to USF."""
    if wanted != "usf" and not is_job(source):
        data = read_bytes(source)
        columns = options.overrides.columns if options.overrides else ""
        try:
            texts = texts_in(data, source, columns, one_line=True)
        except InputError:
            texts = []  # A binary file. If it is not known, reading it as a line says so.
        if not (any(map(holds_soundings, texts)) if texts else is_binary(data)):
            return []
    found = read_contents(source, None, options.partial, options.line, options.overrides)
    soundings = [dataset for dataset in found if isinstance(dataset, Sounding)]
    if wanted == "usf" and not soundings:
        raise InputError("USF takes TDEM soundings, and this holds none", source)
    return soundings if wanted == "usf" or len(soundings) == len(found) else []


def _is_a_sequence(source: Path, target: Path, to: str | None) -> bool:
    """Return True for an instrument's format, or for unified from a file without values."""
    if to is not None and to.lower() not in SEQUENCES:
        return False
    if sequence_format(target, to) != "unified":
        return True
    if named_format(target, to) != "unified" or is_job(source):
        return False
    return not is_binary(data := read_bytes(source)) and is_sequence(decode(data, source))


def _convert_positions(
    source: Path,
    target: Path,
    to: str,
    crs: str | None,
    axes: str | None,
    columns: str,
    error: InputError,
    overwrite: bool,
) -> tuple[str, ...]:
    """Convert a file of positions. Raise ``error``, why it is no survey, if it holds none."""
    if to not in (*MAPS, "csv"):
        raise error
    try:
        positions = read_positions(source, crs=crs, axes=axes, columns=columns)
    except UnknownFormatError:
        raise error from None
    if to == "csv":
        table = pd.concat([part.table.assign(part=part.name) for part in positions.parts])
        if not has_map_coordinates(positions.parts[0], crs):
            raise error  # Any table of numbers would pass for a list of local points.
        table[["label", "part", "time"]] = table[["label", "part", "time"]].map(as_text)
        write_files({target: table.to_csv(index=False, lineterminator="\n")}, [source], overwrite)
    else:
        write_features(features_of_positions(positions), target, to, [source], overwrite)
    count = sum(len(part.table) for part in positions.parts)
    return (*positions.warnings, *_accounts(positions), f"{source.name} holds {count:,} positions")


def _current_readings(survey: Survey) -> tuple[Survey, tuple[str, ...]]:
    """Leave out replaced and rejected readings, which an inversion program would fit too."""
    evidence = gather_evidence(survey, None)
    keep = evidence.current & ~evidence.flags.bad("rejected", "before-repair")
    note = f"{(~keep).sum():,} replaced or rejected readings were left out; csv keeps them"
    return survey.select(keep), () if keep.all() else (note,)


def _mended(survey: Survey, progress: Progress) -> tuple[Survey, tuple[str, ...]]:
    """Return the survey with wrong connections and positions undone, and a note for each."""
    if len(split_surveys(survey)) > 1:
        raise InputError(f"{survey.name} holds several surveys, and --mend takes one at a time")
    result = check_survey(survey, progress=progress)
    verbs = {kind: cause.mend_verb for kind, cause in hypotheses_by_kind().items()}
    done = tuple(
        f"{verbs[fault.kind]}: {', '.join(map(str, fault.electrodes))} ({fault.kind})"
        for fault in result.faults
        if verbs[fault.kind]
    )
    return result.mended, done or ("no wrong connection or position was found to mend",)
