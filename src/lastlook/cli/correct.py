"""lastlook correct"""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.options import gps as gps_options
from lastlook.cli.options.common import Columns, Json, LineName, Partial, Replace, Report, Spacing


def correct(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", readable=False, help="A survey file or a job.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT", readable=False, help="The file to write."),
    ] = None,
    gps: gps_options.Gps = None,
    crs: gps_options.Crs = None,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT", help="unified, res2dinv, res3dinv, r2 or csv, if OUT does not tell."
        ),
    ] = None,
    true_positions: Annotated[
        bool,
        typer.Option(
            "--true-positions", help="Write true positions and resistances, not corrected values."
        ),
    ] = False,
    topography: Annotated[
        bool,
        typer.Option("--topography", help="Take out the relief too, for an inversion without it."),
    ] = False,
    report: Report = None,
    axes: gps_options.Axes = None,
    accuracy: gps_options.Accuracy = None,
    gps_part: gps_options.PartName = None,
    reverse: gps_options.Reverse = None,
    spacing: Spacing = None,
    columns: Columns = None,
    partial: Partial = False,
    line: LineName = None,
    overwrite: Replace = False,
    json: Json = False,
) -> None:
    """Correct geometric factors from surveyed positions."""
    from lastlook.cli import console
    from lastlook.formats.atomic_write import guard_outputs
    from lastlook.formats.file_kinds import Kind
    from lastlook.formats.registry import named_format, survey_outputs
    from lastlook.report.json_output import correction_json
    from lastlook.report.terminal.summary import correction_summary
    from lastlook.workflows import correct as workflow
    from lastlook.workflows.write_reports import write_report

    outputs = survey_outputs(output, named_format(output, to)) if output else []
    guard_outputs([*outputs, (report, Kind.REPORT)], [file, gps], overwrite)
    positions = gps_options.positions(gps, crs, axes, accuracy, gps_part, reverse, columns)
    correction = workflow.correct(
        file, positions, crs=crs, spacing=spacing, partial=partial, line=line, columns=columns
    )
    notes: tuple[str, ...] = () if report else ("nothing was written; -o names a file",)
    if output:
        notes = workflow.write_corrected(
            correction,
            output,
            to=to,
            true_positions=true_positions,
            topography=topography,
            overwrite=overwrite,
        )
    if report:
        write_report(correction, report, overwrite=overwrite)
    if json:
        print(correction_json(correction, output), flush=True)
    else:
        screen = console.output()
        screen.print(correction_summary(correction, min(screen.width, 100)))
    for warning in correction.survey.warnings:
        console.warn(warning)
    for note in notes:
        console.tell("note", note)
    if output:
        console.tell("written", str(output))
    if report:
        console.tell("report", str(report))
