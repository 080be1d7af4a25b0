"""Modelling the user's own earth, and writing its response."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lastlook.errors import InputError
from lastlook.ert.survey import ROLES, Survey
from lastlook.formats.atomic_write import write_files
from lastlook.formats.modelled import mark_for
from lastlook.formats.parsing.text import decode, read_bytes
from lastlook.formats.registry import is_sequence, named_format, write_survey
from lastlook.formats.seismic import seg2_writer
from lastlook.formats.soundings.registry import write_soundings
from lastlook.instruments.simulators.seismic_records import blows
from lastlook.layered.earth import Earth
from lastlook.layered.sounding import Sounding
from lastlook.methods.options import CheckOptions
from lastlook.modelling.plan import Plan, planned_setup
from lastlook.modelling.response import Modelled, respond
from lastlook.modelling.setups import Setup, line_setup, setup_of, with_noise
from lastlook.progress import Progress, silent
from lastlook.sasw.forward import prepare
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import Hit, WaveSounding, relaid
from lastlook.validation import in_range
from lastlook.workflows.check import Input, check_batch
from lastlook.workflows.survey_io import PathName, load_protocol

FORMATS = {
    "ert": ("unified", "res2dinv", "csv"),
    "ves": ("csv",),
    "tdem": ("usf", "csv"),
    "sasw": ("seg2", "csv"),
}
"""The formats that can say that they are modelled, by method. The first is the usual one."""
HIT_NOISE = 1e-3
"""The noise of a modelled hit, as a share of its last channel's peak. It hides rounding errors."""


def _is_protocol(path: Path) -> bool:
    try:
        return is_sequence(decode(read_bytes(path), path))
    except InputError:
        return False


def _setups(like: Sequence[Input], options: CheckOptions, progress: Progress) -> list[Setup]:
    """Return the readings of each line and sounding in the inputs, or of one protocol."""
    try:
        results = check_batch(like, options, progress, invert=False).results
    except InputError as error:
        if len(like) > 1 or not (error.path and _is_protocol(Path(error.path))):
            raise
        return [line_setup(load_protocol(error.path, options.spacing).survey, options.error)]
    return [setup_of(result, options.error) for result in results]


def model_with(
    earth: Earth,
    like: Plan | Sequence[Input],
    options: CheckOptions,
    noise: float | None,
    modes: int,
    progress: Progress,
) -> list[Modelled]:
    """Model as ``model`` does, with the ``options`` that say how the inputs are read."""
    in_range(noise and 1e9 * noise, "the noise", 0, 1e6, "nV/m2")
    if isinstance(like, Plan):
        setups = [planned_setup(like, options.error, options.waves)]
    else:
        setups = _setups(like, options, progress)
    # A job can hold several methods. If none suits the earth, the first says so below.
    suitable = [each for each in setups if isinstance(each.dataset, WaveSounding) == bool(earth.vs)]
    setups = suitable or setups
    if noise is not None:
        if not any("time" in each.readings for each in setups):
            raise InputError("only TDEM takes a noise; give the other methods an error in per cent")
        setups = [with_noise(each, noise) if "time" in each.readings else each for each in setups]
    if earth.vs and suitable:
        prepare(progress)
    return [respond(setup, earth, modes) for setup in setups]


def model(
    earth: Earth,
    *like: Input | Plan,
    line: str | None = None,
    error_percent: float | None = None,
    noise: float | None = None,
    waves: WaveOptions | None = None,
    modes: int = 1,
    progress: Progress = silent,
) -> list[Modelled]:
    """Compute the response of an earth, and say which of its layers the readings would show.

    Args:
        earth: The layers.
        *like: What gives the readings: one ``Plan``, the path of a protocol, or inputs as for
            ``check``.
        line: The name of the one line or sounding to model.
        error_percent: The error of a reading in per cent, in place of the fitted or usual one.
        noise: The background of a transient in V/m2 at 1 ms, in place of the readings' own. A plan
            has 1e-8 by default.
        waves: Poisson's ratios and densities of the layers, and the other surface-wave options.
        modes: The number of Rayleigh modes to give.
        progress: Called with a stage and the share done, from 0 to 1. It can cancel by raising.

    Returns:
        The response for each line and sounding.

    Raises:
        InputError: If an input cannot be read, or the earth does not suit its method.
    """
    inputs = [each for each in like if not isinstance(each, Plan)]
    plans = [each for each in like if isinstance(each, Plan)]
    if not like or (plans and len(like) > 1):
        raise InputError("give one plan, or the files whose readings are to be modelled")
    options = CheckOptions(line=line, error_percent=error_percent, waves=waves)
    return model_with(earth, plans[0] if plans else inputs, options, noise, modes, progress)


def _as_survey(modelled: Modelled, survey: Survey) -> Survey:
    table = modelled.readings
    readings = table[["row", *ROLES]].assign(resistance=table["predicted"] / table["k"], run=1)
    warnings = (mark_for(modelled.earth),)
    return Survey(survey.name, "model", survey.electrodes, readings, warnings, survey.sources)


def _as_sounding(modelled: Modelled, sounding: Sounding) -> Sounding:
    table = modelled.readings
    values = {"apparent_resistivity": table["predicted"]}
    if modelled.method == "tdem":
        noise = table["noise"].where(table["noise"] > 0)
        values = {"voltage": table["predicted"], "stated_error": noise}
    readings = table.assign(**values).drop(columns=["observed", "error", "noise", "usable"])
    return replace(sounding, readings=readings, warnings=(mark_for(modelled.earth),))


def _hit(modelled: Modelled, sounding: WaveSounding) -> bytes:
    """Return one hammer blow on the sounding's first spread, from the whole wavefield."""
    waves, earth, table = sounding.chosen, modelled.earth, modelled.readings
    records = (relaid(record, waves.offset, waves.spacing) for record in sounding.records)
    if (record := next((each for each in records if each.has_geometry), None)) is None:
        raise InputError("a modelled hit needs its geophones; without them, write the curve as csv")
    band = table["frequency"][table["usable"]] if table["usable"].any() else table["frequency"]
    peak = float(np.sqrt(band.min() * band.max()))
    offsets = np.maximum(record.offsets, 0.01).tolist()
    interval, hits = blows(earth.vs, earth.thickness, offsets, peak, 1, HIT_NOISE, ground=waves)
    places = {"source": record.source, "receivers": record.receivers}
    hit = Hit(name=modelled.name, traces=hits[0], interval=interval, **places)  # type: ignore[arg-type]
    return seg2_writer.write(hit, mark_for(earth))


def _curve(modelled: Modelled) -> str:
    table = modelled.readings.rename(columns={"predicted": "velocity"})
    table = table[["frequency", "velocity", "wavelength"]].join(table.filter(like="mode_"))
    table = table.assign(modelled=mark_for(modelled.earth))
    return table.to_csv(index=False, lineterminator="\n", float_format="%.8g")


def _format_of(method: str, path: Path, to: str | None) -> tuple[str, tuple[str, ...]]:
    """Return the format to write, and a note if the file's name does not tell it."""
    known, suffix = FORMATS[method], path.suffix.lower().removeprefix(".")
    if to and to.lower() not in known:
        raise InputError(f"this response is written as {' or '.join(known)}, not as {to!r}", path)
    by_name = named_format(path, None) if method == "ert" else suffix.replace("sg2", "seg2")
    if (chosen := to.lower() if to else by_name) in known:
        return str(chosen), ()
    return known[0], (f"it is written in the format {known[0]}",)


def write_modelled(
    modelled: Modelled | Sequence[Modelled],
    path: PathName,
    *,
    to: str | None = None,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Write modelled readings as a data file, which says that they are modelled.

    Args:
        modelled: One line or spread, or any number of soundings of one method.
        path: The file to write.
        to: ``unified``, ``res2dinv`` or ``csv`` for a line; ``csv`` for a sounding, or ``usf`` for
            TDEM; ``seg2`` for a hit, or ``csv`` for its curve. By default the file's name decides.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.

    Returns:
        Notes on the format, and on anything that it cannot hold.

    Raises:
        InputError: If one file cannot hold them, or it cannot be written.
    """
    every, path = [modelled] if isinstance(modelled, Modelled) else list(modelled), Path(path)
    methods = {each.method for each in every}
    if len(methods) != 1 or (len(every) > 1 and methods & {"ert", "sasw"}):
        names = ", ".join(each.name for each in every[:12])
        raise InputError(
            f"one file cannot hold all of these; choose one with --line: {names}", path
        )
    first, data = every[0], every[0].dataset
    to, notes = _format_of(first.method, path, to)
    if isinstance(data, Survey):
        return notes + write_survey(_as_survey(first, data), path, to, overwrite)
    if isinstance(data, WaveSounding):
        content = _curve(first) if to == "csv" else _hit(first, data)
        write_files({path: content}, data.sources, overwrite)
        return notes
    soundings = [_as_sounding(m, m.dataset) for m in every if isinstance(m.dataset, Sounding)]
    return notes + write_soundings(soundings, path, to, overwrite)
