"""lastlook compare"""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.options.common import (
    Columns,
    Json,
    LineName,
    Replace,
    Report,
    Spacing,
    WaterLevel,
    WaterResistivity,
)


def compare(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="BASE LATER...", readable=False, help="Surveys of one spread, oldest first."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="F", readable=False, help="Write the focus, for design."
        ),
    ] = None,
    error: Annotated[
        float | None, typer.Option(metavar="PCT", help="The noise of one reading.")
    ] = None,
    together: Annotated[
        bool, typer.Option("--together", help="Invert three or more surveys, smooth in time.")
    ] = False,
    times: Annotated[
        str | None,
        typer.Option(metavar="T,T,T", help="Each survey's day or date; implies --together."),
    ] = None,
    line: LineName = None,
    spacing: Spacing = None,
    water_level: WaterLevel = None,
    water_resistivity: WaterResistivity = None,
    columns: Columns = None,
    report: Report = None,
    overwrite: Replace = False,
    json: Json = False,
) -> None:
    """Invert the change between surveys, and say where to focus next."""
    from lastlook.cli import console
    from lastlook.formats.atomic_write import guard_outputs, write_files
    from lastlook.formats.file_kinds import Kind
    from lastlook.report.json_output import comparison_json, focus_json
    from lastlook.report.terminal.design import comparison_summary
    from lastlook.workflows import compare as workflow
    from lastlook.workflows.write_reports import write_report

    guard_outputs([(output, Kind.FOCUS), (report, Kind.REPORT)], files, overwrite)
    with console.progress_bar() as progress:
        found = workflow.compare(
            *files,
            line=line,
            together=together,
            times=times,
            spacing=spacing,
            water_level=water_level,
            water_resistivity=water_resistivity,
            error_percent=error,
            columns=columns,
            progress=progress,
        )
    if json:
        print(comparison_json(found), flush=True)
    else:
        console.output().print(comparison_summary(found, *console.picture_space()))
    for warning in found.warnings:
        console.warn(warning)
    if output:
        write_files({output: focus_json(found)}, found.sources, overwrite)
        console.tell("written", f"{output}; lastlook design --focus takes it")
    if report:
        write_report(found, report, overwrite=overwrite)
        console.tell("report", str(report))
