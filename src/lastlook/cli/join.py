"""lastlook join"""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.options.common import Json, Replace, Report

PICTURE_LINES = 18


def join(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", readable=False, help="A job, a folder, or lines' files."),
    ],
    lines: Annotated[
        list[str] | None,
        typer.Option("--line", metavar="NAME", help="A line to invert; give it for each."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="F.vtk", readable=False, help="Write the volume."),
    ] = None,
    report: Report = None,
    overwrite: Replace = False,
    json: Json = False,
) -> None:
    """Invert lines that stand near each other as one volume."""
    from rich.text import Text

    from lastlook.cli import console
    from lastlook.formats.atomic_write import guard_outputs
    from lastlook.formats.file_kinds import Kind
    from lastlook.formats.sections.model_files import electrodes_beside
    from lastlook.progress import portion
    from lastlook.report.json_output import joint_json
    from lastlook.report.planes import Slices
    from lastlook.report.terminal.escape import printable
    from lastlook.report.terminal.planes import plane_key, slices_text
    from lastlook.report.terminal.summary import grid
    from lastlook.report.together import facts, headline
    from lastlook.site.together import invert_together
    from lastlook.workflows.check import check_batch
    from lastlook.workflows.export import write_vtk
    from lastlook.workflows.write_reports import write_report

    beside = output and electrodes_beside(output)
    outputs = [(output, Kind.VTK), (beside, Kind.VTK), (report, Kind.REPORT)]
    guard_outputs(outputs, files, overwrite)
    with console.progress_bar() as progress:
        batch = check_batch(files, progress=portion(progress, 0, 0.3))
        guard_outputs(outputs, batch.inputs, overwrite)  # A folder's files are known only now.
        model = invert_together(
            batch.results, lines=lines or (), progress=portion(progress, 0.3, 1)
        )
    if json:
        print(joint_json(model), flush=True)
    else:
        slices, (width, coloured) = Slices(model.survey, model.volume), console.picture_space()
        picture = slices_text(slices, slices.best, width, PICTURE_LINES, coloured)
        rows = grid(*((printable(label), printable(words)) for label, words in facts(model)))
        key = plane_key(slices.ends, width, coloured, has_faults=False)
        title = Text(printable(headline(model)), "bold")
        console.output().print(title, rows, "", *picture, key, sep="\n")
    for warning in (*(f"skipped {problem}" for problem in batch.skipped), *model.warnings):
        console.warn(warning)
    if output:
        write_vtk(model, output, overwrite=overwrite)
        console.tell("written", f"{output}, and its electrodes in {beside}")
    if report:
        write_report(model, report, overwrite=overwrite)
        console.tell("report", str(report))
