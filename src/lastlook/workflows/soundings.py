"""Reading, checking and writing soundings."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lastlook.errors import InputError
from lastlook.formats.atomic_write import write_files
from lastlook.formats.soundings import native_csv as plain_csv
from lastlook.formats.soundings import registry as reading
from lastlook.layered.options import Options
from lastlook.layered.result import SoundingResult
from lastlook.layered.sounding import Sounding
from lastlook.progress import Progress, silent
from lastlook.quality import with_recorded_losses
from lastlook.sasw.check import check_waves
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import WaveSounding
from lastlook.tdem.check import check_transient
from lastlook.tdem.sounding import TransientSounding
from lastlook.ves.check import check_curve
from lastlook.ves.sounding import ResistivitySounding
from lastlook.workflows.survey_io import PathName, given_header, read_contents


def read_soundings(
    path: PathName,
    *,
    loop: float | None = None,
    ramp: float | None = None,
    receivers: Sequence[float] = (),
    rate: float | None = None,
    partial: bool = False,
    line: str | None = None,
) -> list[Sounding]:
    """Read the TDEM, resistivity or surface-wave soundings of a file or a job.

    ``loop``, the side of a square in metres, and ``ramp``, in seconds, overrule a file's header.
    So do ``receivers``, each geophone's distance from the source, and the sampling ``rate``.
    ``line`` names the one sounding to read.
    """
    contents = read_contents(
        Path(path), partial=partial, line=line, given=given_header(loop, ramp, receivers, rate)
    )
    if not (soundings := [each for each in contents if isinstance(each, Sounding)]):
        raise InputError("this holds resistivity lines, and no sounding", path)
    return soundings


def write_soundings(
    soundings: Sounding | Sequence[Sounding],
    path: PathName,
    *,
    to: str | None = None,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Write ``usf`` or ``csv``; by default, as the name says. Returns what was left out.

    ``overwrite`` allows it to replace a file of another kind, though never a job or an input.
    """
    soundings = [soundings] if isinstance(soundings, Sounding) else soundings
    return reading.write_soundings(soundings, Path(path), to, overwrite)


def write_models(
    results: SoundingResult | Sequence[SoundingResult], path: PathName, *, overwrite: bool = False
) -> None:
    """Write the layers of each sounding, with their bounds, as CSV.

    ``overwrite`` allows it to replace a file of another kind, though never a job or an input.
    """
    results = [results] if isinstance(results, SoundingResult) else results
    if not (results := [each for each in results if isinstance(each, SoundingResult)]):
        raise InputError("only soundings have layered models, and there is none", path)
    sources = [source for each in results for source in each.sources]
    write_files({Path(path): plain_csv.write_models(results)}, sources, overwrite)


def check_sounding(
    sounding: Sounding,
    asked: Mapping[str, Any] | None = None,
    invert: bool = True,
    progress: Progress = silent,
) -> SoundingResult:
    """What is ``asked`` now overrules what a job holds for the sounding."""
    asked = {name: value for name, value in (asked or {}).items() if value not in (None, {})}
    waves = asked.pop("waves", WaveOptions())
    anew = asked.keys() & {"layers", "scheme", "fixed"}
    own = sounding.asked
    options = replace(Options(error=own.error, depth=own.depth) if anew else own, **asked)
    if isinstance(sounding, WaveSounding):
        usual = asdict(WaveOptions())
        changes = {name: own for name, own in asdict(waves).items() if own != usual[name]}
        chosen = replace(sounding.chosen, **changes)
        return with_recorded_losses(
            check_waves(replace(sounding, chosen=chosen), options, invert, progress)
        )
    if wrong := [name for name in options.fixed if name.startswith("vs")]:
        raise InputError(f"{sounding.name} has no {wrong[0]}; write rho1, h1 and so on")
    if isinstance(sounding, TransientSounding):
        return with_recorded_losses(check_transient(sounding, options, invert))
    assert isinstance(sounding, ResistivitySounding)
    return with_recorded_losses(check_curve(sounding, options, invert))
