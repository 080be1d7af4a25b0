"""lastlook model"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lastlook.cli.options import sasw as sasw_options
from lastlook.cli.options import soundings as sounding_options
from lastlook.cli.options.common import Columns, Json, LineName, Replace, Spacing
from lastlook.errors import InputError

if TYPE_CHECKING:
    from lastlook.modelling.response import Modelled

MOST_IN_FULL = 2


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _series(text: str | None, option: str, scale: float = 1.0) -> list[float]:
    """Parse a list of numbers, or FIRST:LAST:N for N of them in equal ratios."""
    from lastlook.layered.earth import number_list

    if text is None or ":" not in text:
        return [scale * value for value in number_list(text or "", option)]
    found = number_list(text.replace(":", ","), option)
    if len(found) != 3 or not 0 < found[0] < found[1] < 1e9 or found[2] not in range(2, 1001):
        raise InputError(f"{option} takes a list, or FIRST:LAST:N with N up to 1000, not {text!r}")
    first, last, count = found
    return [scale * first * (last / first) ** (i / (count - 1)) for i in range(int(count))]


def _geophones(count: int | None, spacing: float | None, offset: float | None) -> list[float]:
    """Return the distances from the source of an even spread, in metres."""
    if count is None and spacing is None:
        return []
    if spacing is None or count not in (None, *range(2, 1001)):
        raise InputError("an even spread needs --spacing, and 2 to 1000 --geophones")
    first = 2 * spacing if offset is None else offset
    return [first + spacing * number for number in range(count or 24)]


def _refuse(given: dict[str, Any], why: str) -> None:
    if names := [name for name, value in given.items() if value is not None]:
        raise InputError(f"--{names[0]} {why}")


def model(
    resistivity: Annotated[str | None, _option("R,R,R", "Each layer's, in ohm-m.")] = None,
    vs: Annotated[str | None, _option("V,V,V", "Each layer's shear-wave velocity, m/s.")] = None,
    thickness: Annotated[str | None, _option("H,H", "Of each layer but the last, in m.")] = None,
    like: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", readable=False, help="The data or protocol to model."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT", help="Write the response.")
    ] = None,
    to: Annotated[str | None, _option("FORMAT", "usf, csv, seg2, unified or res2dinv.")] = None,
    error: Annotated[float | None, _option("PCT", "Error of a reading. By default 3.")] = None,
    sounding: Annotated[float | None, _option("M", "Plan Schlumberger, up to this AB/2.")] = None,
    ab2: Annotated[str | None, _option("M,M", "Plan each AB/2, or FIRST:LAST:N.")] = None,
    mn2: Annotated[str | None, _option("M,M", "MN/2: one, or one for each AB/2.")] = None,
    loop: sounding_options.Loop = None,
    turns: Annotated[int | None, _option("N", "TDEM: turns of the loop.")] = None,
    coincident: Annotated[
        bool, typer.Option("--coincident", help="TDEM: the loop also receives.")
    ] = False,
    offset: Annotated[
        float | None, _option("M", "From loop centre to coil, or from source to first geophone.")
    ] = None,
    ramp: sounding_options.Ramp = None,
    gates: Annotated[str | None, _option("MS,MS", "TDEM: times, or FIRST:LAST:N.")] = None,
    current: Annotated[float | None, _option("MA", "TDEM: in mA. By default 1000.")] = None,
    noise: Annotated[float | None, _option("NV", "TDEM: nV/m2 at 1 ms. A plan has 10.")] = None,
    chargeability: Annotated[str | None, _option("M,M,M", "TDEM: Pelton's, 0 to 0.99.")] = None,
    time_constant: Annotated[str | None, _option("S", "Pelton's: one, or by layer.")] = None,
    exponent: Annotated[str | None, _option("C", "Pelton's: one, or by layer.")] = None,
    geophones: Annotated[int | None, _option("N", "Plan an even spread. By default 24.")] = None,
    spacing: Spacing = None,
    receivers: Annotated[str | None, _option("M,M", "Plan each geophone from the source.")] = None,
    frequencies: Annotated[str | None, _option("HZ,HZ", "Plan these, or FIRST:LAST:N.")] = None,
    modes: Annotated[int, _option("N", "Surface waves: the Rayleigh modes to give.")] = 1,
    poisson: sasw_options.Poisson = None,
    density: sasw_options.Density = None,
    columns: Columns = None,
    line: LineName = None,
    overwrite: Replace = False,
    json: Json = False,
) -> None:
    """Compute the response of your own layers, and say which of them would show."""
    from lastlook.cli import console
    from lastlook.formats.atomic_write import guard_outputs
    from lastlook.layered.earth import Earth, number_list
    from lastlook.methods.options import CheckOptions
    from lastlook.modelling.plan import Plan
    from lastlook.sasw.options import WaveOptions
    from lastlook.workflows.model import model_with, write_modelled
    from lastlook.workflows.survey_io import header_overrides

    layers = {"resistivity": resistivity, "vs": vs, "thickness": thickness, "exponent": exponent}
    layers |= {"chargeability": chargeability, "time_constant": time_constant}
    earth = Earth(
        **{
            key: number_list(text or "", f"--{key.replace('_', '-')}")
            for key, text in layers.items()
        }
    )
    if not earth.vs:
        _refuse({"poisson": poisson, "density": density, "geophones": geophones}, "goes with --vs")
    if to and not output:
        console.warn("--to has no effect without -o")
    guard_outputs([(output, None)], like or (), overwrite)
    ground, plan = sasw_options.ground(poisson, density), None
    planned: dict[str, Any] = {"sounding": sounding, "ab2": ab2, "mn2": mn2, "turns": turns}
    planned |= {"coincident": coincident or None, "gates": gates, "current": current}
    planned |= {"geophones": geophones, "receivers": receivers, "frequencies": frequencies}
    if like:
        _refuse(planned, "plans readings, and --like already gives them")
        _refuse({"offset": None if earth.vs else offset}, "cannot move the coil of a file")
        ground["offset"] = offset
    elif (loop, spacing) == (None, None) and all(value is None for value in planned.values()):
        raise InputError("give --like FILE, or plan with --sounding, --loop or --spacing")
    else:
        _refuse({"line": line, "columns": columns}, "goes with --like")
        if even := _geophones(geophones, spacing, offset):
            _refuse({"receivers": receivers}, "does not go with --spacing")
        plan = Plan(
            loop=loop,
            turns=turns,
            offset=None if even else offset,
            coincident=coincident,
            ramp=ramp and ramp / 1e6,
            gates=_series(gates, "--gates", 1e-3),
            current=current and current / 1000,
            longest=sounding,
            half_ab=_series(ab2, "--ab2"),
            half_mn=_series(mn2, "--mn2"),
            receivers=even or _series(receivers, "--receivers"),
            frequencies=_series(frequencies, "--frequencies"),
        )
    options = CheckOptions(
        spacing=spacing,
        error_percent=error,
        line=line,
        waves=WaveOptions(**ground),
        overrides=header_overrides(loop, ramp and ramp / 1e6, columns=columns),
    )
    with console.progress_bar() as progress:
        level = noise and noise / 1e9
        found = model_with(earth, plan or like or [], options, level, modes, progress)
        notes = write_modelled(found, output, to=to, overwrite=overwrite) if output else ()
    _show(found, json, output)
    for note in notes:
        console.tell("note", note)


def _show(found: "list[Modelled]", as_json: bool, output: Path | None) -> None:
    from lastlook.cli import console
    from lastlook.report.json_output import modelled_json
    from lastlook.report.terminal.modelled import headline, summary

    if as_json:
        print(modelled_json(found, output), flush=True)
    elif len(found) > MOST_IN_FULL:
        console.output().print(*map(headline, found), "--line NAME shows one in full.", sep="\n")
    else:
        for each in found:
            console.output().print(*summary(each, console.picture_space()[0]), sep="\n")
    for warning in dict.fromkeys(text for each in found for text in each.dataset.warnings):
        console.warn(warning)
    if output:
        console.tell("modelled", str(output))
