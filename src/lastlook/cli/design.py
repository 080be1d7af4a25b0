"""The command ``lastlook design``."""

import os
from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.options import gps as gps_options
from lastlook.cli.options.common import Cable, Cables, Columns, Json, LineName, Replace, Report


def design(
    electrodes: Annotated[
        int | None, typer.Option(metavar="N", help="Number of electrodes.")
    ] = None,
    spacing: Annotated[float | None, typer.Option(metavar="M", help="Electrode spacing.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT", readable=False, help="The file to write."),
    ] = None,
    array: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="dipole-dipole, wenner, schlumberger, gradient, pole-dipole, pole-pole or "
            "cross-hole. With --method, --count or --minutes, the arrays to choose from; by "
            "default, any.",
        ),
    ] = None,
    dipoles: Annotated[
        str, typer.Option(metavar="A,A", show_default=False, help="Dipole lengths, in spacings.")
    ] = "",
    levels: Annotated[
        int | None, typer.Option(metavar="N", help="The largest n; a for Wenner and pole-pole.")
    ] = None,
    spread: Annotated[
        int | None, typer.Option(metavar="N", help="Dipoles between a gradient's A and B.")
    ] = None,
    all_candidates: Annotated[
        bool, typer.Option("--all-candidates", help="Take every candidate, and choose none.")
    ] = False,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="compare-r (the default) or jacobian.")
    ] = None,
    count: Annotated[int | None, typer.Option(metavar="N", help="Readings to choose.")] = None,
    minutes: Annotated[float | None, typer.Option(metavar="T", help="Time available.")] = None,
    device: Annotated[
        str | None, typer.Option(metavar="ID", help="Design for its channels, limits and format.")
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT", help="electre, abem-xml, abem-org, supersting, ohmpi or unified."
        ),
    ] = None,
    cables: Cables = None,
    max_k: Annotated[
        float | None, typer.Option(metavar="K", help="The largest geometric factor, in m.")
    ] = None,
    resistivity: Annotated[
        float | None, typer.Option(metavar="OHM_M", help="Expected ground, for the limit on k.")
    ] = None,
    focus: Annotated[
        str | None,
        typer.Option(
            metavar="AREA",
            help="X0,X1,TOP,BOTTOM; corners as 'X,DEPTH ...'; compare's file; a picture; or "
            "another program's section.",
        ),
    ] = None,
    focus_edges: Annotated[
        str | None,
        typer.Option(metavar="X0,X1,TOP,BOTTOM", help="Where the picture's edges lie, in m."),
    ] = None,
    focus_colour: Annotated[
        str | None,
        typer.Option(
            metavar="COLOUR", help="What marks the focus in the picture; usually magenta."
        ),
    ] = None,
    focus_range: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH", help="The section's values to focus on, such as 200:."),
    ] = None,
    extra: Annotated[
        float | None, typer.Option(metavar="PCT", help="More readings for the focus; usually 30.")
    ] = None,
    reciprocals: Annotated[
        float, typer.Option(metavar="PCT", help="The share to measure in reciprocal too.")
    ] = 0.0,
    roll: Annotated[
        int | None,
        typer.Option(metavar="N", help="Also write the list for a move by N electrodes."),
    ] = None,
    dead: Annotated[
        str | None, typer.Option(metavar="E,E", help="Electrodes to leave out, such as 7,20-22.")
    ] = None,
    wiring_test: Annotated[
        bool, typer.Option("--wiring-test", help="The short sequence that proves the wiring.")
    ] = False,
    cable: Cable = None,
    like: Annotated[
        Path | None,
        typer.Option(metavar="F", readable=False, help="A survey, job or list of electrodes."),
    ] = None,
    line: LineName = None,
    gps: gps_options.Gps = None,
    columns: Columns = None,
    crs: gps_options.Crs = None,
    depth: Annotated[
        float | None, typer.Option(metavar="M", help="Section depth; by default, length / 4.")
    ] = None,
    classes: Annotated[
        int | None, typer.Option(metavar="N", help="Number of classes in the Jacobian method.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(metavar="S", help="Time per injection.")] = None,
    report: Report = None,
    overwrite: Replace = False,
    json: Json = False,
) -> None:
    """Design a protocol: a standard array, or the best readings for the time."""
    from lastlook.cli import console
    from lastlook.errors import InputError
    from lastlook.formats.atomic_write import guard_outputs
    from lastlook.formats.file_kinds import Kind
    from lastlook.formats.sequences.writers import sequence_format
    from lastlook.report.json_output import design_json
    from lastlook.report.terminal.design import design_summary
    from lastlook.validation import electrode_list
    from lastlook.workflows import design as workflow
    from lastlook.workflows.write_reports import write_report

    inputs = [Path(name) for name in (like, gps, focus, device) if name and os.path.isfile(name)]
    protocols = workflow.protocol_outputs(output, to, device, roll is not None) if output else []
    guard_outputs([*protocols, (report, Kind.REPORT)], inputs, overwrite)
    sequence_format(output or Path(), to)
    if crs and not gps:
        console.warn("--crs has no effect without --gps")
    areas: workflow.Focus | None = focus
    if focus_edges or focus_colour or focus_range:
        from lastlook.workflows.focus_files import focus_and_account

        if focus is None:
            raise InputError("--focus-edges, --focus-colour and --focus-range go with --focus FILE")
        areas, account = focus_and_account(
            Path(focus), focus_edges, focus_colour, focus_range, columns
        )
        for note in account:
            console.tell("note", note)
    with console.progress_bar() as progress:
        designed = workflow.design(
            electrodes,
            spacing,
            arrays=array or (),
            dipoles=dipoles,
            levels=levels,
            spread=spread,
            all_candidates=all_candidates,
            method=method,
            count=count,
            minutes=minutes,
            max_k=max_k,
            resistivity=resistivity,
            focus=areas,
            extra_percent=extra,
            reciprocal_percent=reciprocals,
            roll=roll,
            dead=electrode_list(dead, "--dead"),
            wiring_test=wiring_test,
            cable=cable,
            cables=cables,
            like=like,
            line=line,
            gps=(positions := gps_options.positions(gps, crs, None, None, None, None, columns)),
            depth=depth,
            classes=classes,
            device=device,
            seconds=seconds,
            progress=progress,
        )
    notes: tuple[str, ...] = ("nothing was written; -o names a file",)
    if output:
        to = sequence_format(output, to, designed.brief.sequence_format)
        designed = workflow.packed_for_format(designed, to)
        notes = workflow.write_protocol(
            designed, output, to=to, cables=cables, inputs=inputs, overwrite=overwrite
        )
    if columns:
        from lastlook.workflows.unused_columns import unused_columns

        notes += unused_columns(columns, [], positions, bool(focus_range))
    if json:
        print(design_json(designed, output, to), flush=True)
    else:
        console.output().print(design_summary(designed, *console.picture_space()))
    if report:
        write_report(designed, report, overwrite=overwrite)
    for warning in designed.warnings:
        console.warn(warning)
    for note in notes:
        console.tell("note", note)
    for path in filter(None, [output, report]):
        console.tell("written", str(path))
