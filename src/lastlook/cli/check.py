"""lastlook check"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lastlook.cli.options import gps as gps_options
from lastlook.cli.options import sasw as sasw_options
from lastlook.cli.options import soundings as sounding_options
from lastlook.cli.options.common import (
    Cables,
    Columns,
    Electrodes,
    Json,
    LineName,
    NeedsIp,
    Partial,
    Replace,
    Report,
    Spacing,
    Strict,
    WaterLevel,
    WaterResistivity,
)
from lastlook.formats.parsing.text import refuse_huge_text

if TYPE_CHECKING:
    from lastlook.results import Result
    from lastlook.site.overview import SiteOverview
    from lastlook.workflows.check import Batch

MOST_IN_FULL = 2
"""The most soundings that are shown in full. More get a row each."""


def check(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            readable=False,
            help="Files of one line are checked together, and a folder file by file.",
        ),
    ],
    gps: gps_options.Gps = None,
    crs: gps_options.Crs = None,
    spacing: Spacing = None,
    water_level: WaterLevel = None,
    water_resistivity: WaterResistivity = None,
    electrodes: Electrodes = None,
    error: Annotated[
        float | None,
        typer.Option(
            metavar="PCT", help="Error of a reading, in place of the fitted or usual one."
        ),
    ] = None,
    layers: sounding_options.Layers = None,
    scheme: sounding_options.Scheme = None,
    fix: sounding_options.Fix = None,
    depth: sounding_options.Depth = None,
    smoothing: sounding_options.Smoothing = None,
    start: sounding_options.Start = None,
    iterations: sounding_options.Iterations = None,
    search: sounding_options.Search = None,
    weights: sounding_options.Weights = None,
    loop: sounding_options.Loop = None,
    ramp: sounding_options.Ramp = None,
    offset: sasw_options.Offset = None,
    receivers: sasw_options.Receivers = None,
    rate: sasw_options.Rate = None,
    forward_model: sasw_options.Forward = None,
    curve: sasw_options.Curve = None,
    representative: sasw_options.Representative = None,
    against: sasw_options.Against = None,
    fundamental: sasw_options.Fundamental = None,
    poisson: sasw_options.Poisson = None,
    density: sasw_options.Density = None,
    boundaries: sasw_options.Boundaries = None,
    damping: sasw_options.Damping = None,
    mask: sasw_options.Mask = None,
    keep: sasw_options.Keep = None,
    window: sasw_options.Window = None,
    cycles: sasw_options.Cycles = None,
    models: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write the soundings' layers.")
    ] = None,
    map_depths: sounding_options.MapDepths = None,
    no_invert: Annotated[
        bool, typer.Option("--no-invert", help="Judge readings alone and in pairs only.")
    ] = False,
    ip: NeedsIp = None,
    report: Report = None,
    remeasure: Annotated[
        Path | None, typer.Option(metavar="F", help="Write the quadrupoles to repeat.")
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="FORMAT", help="That list's format, as for design.")
    ] = None,
    cables: Cables = None,
    axes: gps_options.Axes = None,
    accuracy: gps_options.Accuracy = None,
    gps_part: gps_options.PartName = None,
    reverse: gps_options.Reverse = None,
    columns: Columns = None,
    partial: Partial = False,
    line: LineName = None,
    overwrite: Replace = False,
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Check and invert a survey or soundings, and say whether you can leave."""
    for file in files:
        refuse_huge_text(file)

    from lastlook.cli import console
    from lastlook.ert.water import given_water
    from lastlook.formats.atomic_write import guard_outputs
    from lastlook.formats.file_kinds import Kind
    from lastlook.formats.sequences.writers import sequence_format, sequence_outputs
    from lastlook.layered.area import checked_depths
    from lastlook.layered.earth import number_list
    from lastlook.layered.options import parse_fixed
    from lastlook.methods.options import CheckOptions
    from lastlook.results import of_lines, of_soundings
    from lastlook.workflows.check import check_batch, steering_options
    from lastlook.workflows.survey_io import header_overrides

    if to and not remeasure:
        console.warn("--to has no effect without --remeasure")
    if cables and not remeasure:
        console.warn("--cables has no effect without --remeasure")
    to = sequence_format(remeasure or Path(), to)
    outputs = [(report, Kind.REPORT), (models, Kind.MODELS)]
    lists = sequence_outputs(remeasure, to) if remeasure else []
    guard_outputs([*outputs, *lists], [*files, gps, electrodes, start], overwrite)
    depths = checked_depths(number_list(map_depths or "", "--map-depths"))
    geophones = sasw_options.receivers_of(receivers, len(files))
    wave_options = sasw_options.picks(
        mask,
        keep,
        window,
        cycles,
        offset=offset,
        forward=forward_model and forward_model.lower(),
        curve=curve,
        representative=representative,
        against=against,
        fundamental=fundamental and sasw_options.numbers(fundamental, "--fundamental", 2),
        damping=damping,
        **sasw_options.ground(poisson, density, boundaries),
    )
    options = CheckOptions(
        spacing=spacing,
        water=given_water(water_level, water_resistivity),
        error_percent=error,
        invert=not no_invert,
        ip=ip,
        partial=partial,
        line=line,
        gps=gps_options.positions(gps, crs, axes, accuracy, gps_part, reverse, columns),
        crs=crs,
        layers=layers,
        scheme=scheme,
        fix=parse_fixed(fix or ()),
        depth=depth,
        **steering_options(
            start, smoothing=smoothing, iterations=iterations, search=search, weights=weights
        ),
        waves=wave_options,
        overrides=header_overrides(
            loop, ramp and ramp / 1e6, rate=rate, electrodes=electrodes, columns=columns
        ),
        receivers=geophones,
    )
    with console.progress_bar() as progress:
        batch = check_batch(files, options, progress)
    site = show(batch, json, depths, is_part=line is not None)
    guard_outputs(outputs, batch.inputs, overwrite)  # A folder's files are known only now.
    if models:
        from lastlook.workflows.soundings import write_models

        write_models(of_soundings(batch.results), models, overwrite=overwrite)
        console.tell("models", str(models))
    lines = of_lines(batch.results)
    if remeasure and not lines:
        console.warn("only lines have a list to repeat, so none was written")
    elif remeasure:
        from lastlook.workflows.write_reports import write_remeasure_lists

        counts, notes = write_remeasure_lists(lines, remeasure, batch.inputs, to, overwrite, cables)
        for note in notes:
            console.tell("note", note)
        for path, count in counts.items():
            console.tell("to repeat", f"{count:,} quadrupoles, in {path}")
    if report:
        from lastlook.workflows.write_reports import write_report

        with console.progress_bar() as progress:
            progress("Drawing the report", 0.5)
            write_report(batch.results, report, overwrite=overwrite, map_depths=depths)
        console.tell("report", str(report))
    conclude(batch, site, strict)


def conclude(batch: "Batch", site: "SiteOverview", strict: bool) -> None:
    """With ``strict``, exit with 1 if a verdict is not ok, or if anything is unread or unfinished.

    A finished line of a job that was not asked for does not count.
    """
    from lastlook.site.unfinished import LEFT_OUT

    unfinished = any(not item.verdict and item.to_do != LEFT_OUT[1:] for item in site.items)
    if strict and (unfinished or any(result.verdict != "ok" for result in batch.results)):
        raise typer.Exit(1)


def show_summary(result: "Result", site: "SiteOverview | None" = None) -> None:
    """Print one result in full. It says "You can leave" only if it is the whole ``site``."""
    from lastlook.cli import console
    from lastlook.report.terminal.summary import summary

    console.output().print(summary(result, *console.picture_space(), site))


def show(
    batch: "Batch",
    as_json: bool,
    map_depths: Sequence[float] = (),
    is_part: bool = False,
) -> "SiteOverview":
    """Print the results as text or as JSON, and their warnings on the error stream.

    ``is_part`` says that they were chosen by name from a file or a job. Their site is returned.
    """
    from lastlook.cli import console
    from lastlook.job.database import is_job
    from lastlook.layered.area import NO_AREA, depth_maps
    from lastlook.methods.registry import method_of
    from lastlook.report.json_output import to_json
    from lastlook.report.terminal.depth_maps import maps_text
    from lastlook.report.terminal.site import part_summary, site_summary
    from lastlook.report.terminal.summary import headline, overview
    from lastlook.results import of_soundings
    from lastlook.site.overview import is_whole_site, site_overview
    from lastlook.site.unfinished import LEFT_OUT

    site = site_overview(batch.results)
    # Only a job says what else it holds.
    known = None if is_part and not all(map(is_job, batch.inputs)) else site
    output, maps = console.output(), depth_maps(batch.results, map_depths)
    in_rows = [result for result in of_soundings(batch.results) if method_of(result).has_overview]
    if as_json or len(in_rows) <= MOST_IN_FULL:
        in_rows = []
    in_full = [] if as_json else [result for result in batch.results if result not in in_rows]
    if as_json:
        print(to_json(batch.results, batch.skipped, site, maps if map_depths else ()), flush=True)
    if len(in_full) > 1:
        output.print(*(headline(result) for result in in_full), sep="\n")
    for result in batch.results:
        if result in in_full:
            if len(batch.results) > 1:
                output.rule(style="dim")
            show_summary(result, known)
        for warning in result.warnings:
            console.warn(warning)
    if maps and not as_json:
        width, coloured = console.picture_space()
        output.print(*maps_text(maps, width, 12, coloured), "", sep="\n")
    elif map_depths and not maps:
        console.warn(f"--map-depths has no effect: {NO_AREA}")
    if in_rows:
        output.print(overview(in_rows, *console.picture_space()))
    for problem in batch.skipped:
        console.warn(f"skipped {problem}")
    in_table = len(site.items) == len(in_rows) > 0 and all(item.verdict for item in site.items)
    if as_json or is_whole_site(site) or (in_table and not site.set_aside):
        return site
    output.rule(style="dim")
    if any(item.to_do == LEFT_OUT[1:] for item in site.items):
        output.print(part_summary(site))
    else:
        output.print(site_summary(site, console.picture_space()[0]))
    return site
