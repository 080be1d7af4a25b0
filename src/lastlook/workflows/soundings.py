"""Reading, checking and writing soundings."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, cast

from lastlook.base_result import with_recorded_losses
from lastlook.errors import InputError
from lastlook.formats.atomic_write import write_files
from lastlook.formats.soundings import native_csv, registry
from lastlook.layered.earth import require_quantity
from lastlook.layered.options import Options
from lastlook.layered.refit import judged_and_steered
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Sounding
from lastlook.layered.steering import AUTOMATIC
from lastlook.methods.options import CheckOptions
from lastlook.methods.registry import method_of
from lastlook.overrides import with_overrides, without_overrides
from lastlook.progress import Progress, silent
from lastlook.results import of_soundings
from lastlook.sasw.check import check_waves
from lastlook.sasw.options import WaveOptions, given_options
from lastlook.sasw.records import WaveSounding, join_records
from lastlook.tdem.check import check_transient
from lastlook.tdem.repeats import with_evidence
from lastlook.tdem.sounding import TransientSounding, join_moments
from lastlook.ves.check import check_curve
from lastlook.ves.sounding import ResistivitySounding
from lastlook.workflows.correct import given_positions
from lastlook.workflows.survey_io import Columns, PathName, header_overrides, read_contents
from lastlook.workflows.write_maps import placed

_Sounding = TypeVar("_Sounding", bound=Sounding)


def read_soundings(
    path: PathName,
    *,
    loop: float | None = None,
    ramp: float | None = None,
    receivers: Sequence[float] = (),
    rate: float | None = None,
    partial: bool = False,
    line: str | None = None,
    columns: Columns = None,
) -> list[Sounding]:
    """Read the TDEM, resistivity or surface-wave soundings of a file or a job.

    Args:
        path: The file or job. Its format is found from its content.
        loop: The side of a square TDEM loop in metres, in place of the file's.
        ramp: The turn-off time in seconds, in place of the file's.
        receivers: Each geophone's distance from the source in metres, in place of the file's.
        rate: The sampling rate in Hz, in place of the file's.
        partial: Whether to accept a file that ends before its announced number of readings.
        line: The name of the one sounding to read.
        columns: What each column of a typed table is, such as ``"ab/2:ft,mn/2:ft,-,rho"``.

    Returns:
        The soundings, in the file's order.

    Raises:
        InputError: If the file cannot be read or holds no sounding, or an option is out of range.
    """
    given = header_overrides(loop, ramp, receivers, rate, columns=columns)
    contents = read_contents(Path(path), partial=partial, line=line, given=given)
    if not (soundings := [dataset for dataset in contents if isinstance(dataset, Sounding)]):
        raise InputError("this holds resistivity lines, and no sounding", path)
    return soundings


def write_soundings(
    soundings: Sounding | Sequence[Sounding],
    path: PathName,
    *,
    to: str | None = None,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Write TDEM or resistivity soundings to one file.

    Args:
        soundings: One sounding, or several.
        path: The file to write.
        to: ``usf`` or ``csv``. By default the file's name decides.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.

    Returns:
        Notes on what was left out.

    Raises:
        InputError: If the format cannot hold the soundings, or the file cannot be written.
    """
    soundings = [soundings] if isinstance(soundings, Sounding) else soundings
    return registry.write_soundings(soundings, Path(path), to, overwrite)


def write_models(
    results: SoundingResult | Sequence[SoundingResult], path: PathName, *, overwrite: bool = False
) -> None:
    """Write the layers of each sounding, with their bounds, as CSV.

    Args:
        results: The result of one sounding, or several. Results of lines are ignored.
        path: The file to write.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.

    Raises:
        InputError: If no result is of a sounding, or the file cannot be written.
    """
    results = [results] if isinstance(results, SoundingResult) else results
    if not (results := of_soundings(results)):
        raise InputError("only soundings have layered models, and there is none", path)
    sources = [source for result in results for source in result.sources]
    write_files({Path(path): native_csv.write_models(results)}, sources, overwrite)


def check_sounding(
    sounding: Sounding, *, invert: bool = True, progress: Progress = silent
) -> SoundingResult:
    """Check a sounding of any method, with the choices that are stored in it."""
    result = method_of(sounding).check(sounding, CheckOptions(invert=invert), progress)
    return cast(SoundingResult, result)


def join_soundings(soundings: Sequence[Sounding]) -> list[Sounding]:
    """Join each station's moments and each spread's hits."""
    return join_records(join_moments(soundings))


def combine_soundings(
    named: Sequence[Sounding], separate: Sequence[Sounding], options: CheckOptions
) -> list[Sounding]:
    """Join each station's moments and each spread's hits, and name and place the soundings."""
    soundings = registry.distinct(join_soundings([*named, *separate]))
    soundings = with_evidence(soundings)
    if options.gps or options.crs:
        return placed(soundings, given_positions(options.gps, options.crs), options.crs)
    return soundings


def _layering(sounding: Sounding, options: CheckOptions) -> Options:
    """Return the inversion's options. Those given now overrule those that a job has stored."""
    stored, given, steering = sounding.asked, options.layering, options.steering_of(sounding.name)
    if given.keys() & {"layers", "scheme", "fixed"} or steering.start:
        stored = Options(error=stored.error, depth=stored.depth)
    if steering.start:
        quantity = "vs" if sounding.method == "sasw" else "resistivity"
        require_quantity(steering.start, quantity, sounding.name)
    return replace(stored, **given, steering=steering.over(stored.steering))


def _resistivity_layering(sounding: Sounding, options: CheckOptions) -> Options:
    layering = _layering(sounding, options)
    if velocities := [name for name in layering.fixed if name.startswith("vs")]:
        raise InputError(f"{sounding.name} has no {velocities[0]}; write rho1, h1 and so on")
    return layering


def _unmarked(sounding: _Sounding) -> _Sounding:
    return replace(sounding, readings=without_overrides(sounding.readings))


def _checked(
    check: Callable[[_Sounding, Options, bool], SoundingResult],
    sounding: _Sounding,
    options: CheckOptions,
) -> SoundingResult:
    """Check a resistivity or TDEM sounding, with the crew's marks and settings."""
    layering = _resistivity_layering(sounding, options)
    result = with_overrides(
        judged_and_steered(lambda each: check(sounding, each, options.invert), layering),
        lambda: check(_unmarked(sounding), replace(layering, steering=AUTOMATIC), options.invert),
    )
    return with_recorded_losses(result)


def check_ves(sounding: ResistivitySounding, options: CheckOptions, _: Progress) -> SoundingResult:
    """Check a resistivity sounding."""
    return _checked(check_curve, sounding, options)


def check_tdem(sounding: TransientSounding, options: CheckOptions, _: Progress) -> SoundingResult:
    """Check a TDEM sounding."""
    return _checked(check_transient, sounding, options)


def check_sasw(sounding: WaveSounding, options: CheckOptions, progress: Progress) -> SoundingResult:
    """Check the hits of a spread. Options that were given overrule the stored ones."""
    waves = options.waves or WaveOptions()
    waves = replace(waves, spacing=options.spacing or waves.spacing)
    sounding = replace(sounding, chosen=replace(sounding.chosen, **given_options(waves)))
    check = functools.partial(check_waves, sounding, invert=options.invert, progress=progress)
    return with_recorded_losses(judged_and_steered(check, _layering(sounding, options)))
