"""lastlook check"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lastlook.cli import gps_options as surveyed
from lastlook.cli import sasw_options as waves
from lastlook.cli import sounding_options as layering
from lastlook.cli.options import (
    Electrodes,
    Json,
    LineName,
    Partial,
    Replace,
    Report,
    Spacing,
    Strict,
)
from lastlook.formats.parsing.text import refuse_huge_text

if TYPE_CHECKING:
    from lastlook.results import Result
    from lastlook.workflows.check import Batch

MOST_IN_FULL = 2
"""More soundings get a row each."""


def check(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            readable=False,
            help="Files of one line are checked together, and a folder file by file.",
        ),
    ],
    gps: surveyed.Gps = None,
    crs: surveyed.Crs = None,
    spacing: Spacing = None,
    electrodes: Electrodes = None,
    error: Annotated[
        float | None,
        typer.Option(
            metavar="PCT", help="Error of a reading, in place of the fitted or usual one."
        ),
    ] = None,
    layers: layering.Layers = None,
    scheme: layering.Scheme = None,
    fix: layering.Fix = None,
    depth: layering.Depth = None,
    loop: layering.Loop = None,
    ramp: layering.Ramp = None,
    offset: waves.Offset = None,
    receivers: waves.Receivers = None,
    rate: waves.Rate = None,
    forward_model: waves.Forward = None,
    curve: waves.Curve = None,
    poisson: waves.Poisson = None,
    density: waves.Density = 1900.0,
    damping: waves.Damping = 0.02,
    mask: waves.Mask = None,
    keep: waves.Keep = None,
    window: waves.Window = None,
    cycles: waves.Cycles = None,
    models: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write the soundings' layers.")
    ] = None,
    no_invert: Annotated[
        bool, typer.Option("--no-invert", help="Judge readings alone and in pairs only.")
    ] = False,
    report: Report = None,
    remeasure: Annotated[
        Path | None, typer.Option(metavar="F", help="Write the quadrupoles to repeat.")
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="FORMAT", help="That list's format, as for design.")
    ] = None,
    axes: surveyed.Axes = None,
    accuracy: surveyed.Accuracy = None,
    gps_part: surveyed.PartName = None,
    reverse: surveyed.Reverse = None,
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
    from lastlook.formats.atomic_write import guard_outputs
    from lastlook.formats.file_kinds import Kind
    from lastlook.formats.sequences.writers import sequence_format, sequence_outputs
    from lastlook.layered.options import parse_fixed
    from lastlook.methods.options import CheckOptions
    from lastlook.results import of_lines, of_soundings
    from lastlook.workflows.check import check_batch
    from lastlook.workflows.soundings import write_models
    from lastlook.workflows.survey_io import given_header
    from lastlook.workflows.write_reports import write_remeasure_lists, write_report

    if to and not remeasure:
        console.warn("--to has no effect without --remeasure")
    to = sequence_format(remeasure or Path(), to)
    outputs = [(report, Kind.REPORT), (models, Kind.MODELS)]
    lists = sequence_outputs(remeasure, to) if remeasure else []
    guard_outputs([*outputs, *lists], [*files, gps, electrodes], overwrite)
    geophones = waves.receivers_of(receivers, len(files))
    wave_options = waves.picks(
        mask,
        keep,
        window,
        cycles,
        offset=offset,
        forward=forward_model and forward_model.lower(),
        curve=curve,
        poisson=poisson,
        density=density,
        damping=damping,
    )
    options = CheckOptions(
        spacing=spacing,
        error_percent=error,
        invert=not no_invert,
        partial=partial,
        line=line,
        gps=surveyed.positions(gps, crs, axes, accuracy, gps_part, reverse),
        crs=crs,
        layers=layers,
        scheme=scheme,
        fix=parse_fixed(fix or ()),
        depth=depth,
        waves=wave_options,
        overrides=[
            given_header(loop, ramp and ramp / 1e6, distances, rate, electrodes)
            for distances in geophones
        ],
    )
    with console.progress_bar() as progress:
        batch = check_batch(files, options, progress)
    show(batch, json)
    guard_outputs(outputs, batch.inputs, overwrite)  # A folder's files are known only now.
    if models:
        write_models(of_soundings(batch.results), models, overwrite=overwrite)
        console.tell("models", str(models))
    if remeasure and not of_lines(batch.results):
        console.warn("only lines have a list to repeat, so none was written")
    elif remeasure:
        for path, count in write_remeasure_lists(
            of_lines(batch.results), remeasure, batch.inputs, to, overwrite
        ).items():
            console.tell("to repeat", f"{count:,} quadrupoles, in {path}")
    if report:
        with console.progress_bar() as progress:
            progress("Drawing the report", 0.5)
            write_report(batch.results, report, overwrite=overwrite)
        console.tell("report", str(report))
    conclude(batch, strict)


def conclude(batch: "Batch", strict: bool) -> None:
    """With ``strict``, exit with status 1 if a file is damaged or a verdict is not ok."""
    if strict and (batch.damaged or any(result.verdict != "ok" for result in batch.results)):
        raise typer.Exit(1)


def show_summary(result: "Result") -> None:
    """Print one result in full."""
    from lastlook.cli import console
    from lastlook.report.terminal.summary import summary

    console.output().print(summary(result, *console.room()))


def show(batch: "Batch", as_json: bool) -> None:
    """Print the results as text or as JSON, and their warnings on the error stream."""
    from lastlook.cli import console
    from lastlook.methods.registry import method_of
    from lastlook.report.json_output import to_json
    from lastlook.report.terminal.summary import headline, overview
    from lastlook.results import of_soundings

    output = console.output()
    in_rows = [result for result in of_soundings(batch.results) if method_of(result).has_overview]
    if as_json or len(in_rows) <= MOST_IN_FULL:
        in_rows = []
    in_full = [] if as_json else [result for result in batch.results if result not in in_rows]
    if as_json:
        print(to_json(batch.results, batch.skipped), flush=True)
    if len(in_full) > 1:
        output.print(*map(headline, in_full), sep="\n")
    for result in batch.results:
        if result in in_full:
            if len(batch.results) > 1:
                output.rule(style="dim")
            show_summary(result)
        for warning in result.warnings:
            console.warn(warning)
    if in_rows:
        output.print(overview(in_rows, *console.room()))
    for problem in batch.skipped:
        console.warn(f"skipped {problem}")
