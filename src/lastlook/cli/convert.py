"""lastlook convert"""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli import gps_options as surveyed
from lastlook.cli import sounding_options as layering
from lastlook.cli.options import Electrodes, LineName, Partial, Replace, Spacing


def convert(
    source: Annotated[
        Path,
        typer.Argument(metavar="IN", readable=False, help="A survey file, a job, or positions."),
    ],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", readable=False, help="The file to write.")
    ],
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT",
            help="unified, res2dinv, r2, csv, usf, geojson, kml, gpx, or a sequence format of "
            "design. By default OUT's ending tells.",
        ),
    ] = None,
    only_good: Annotated[
        bool, typer.Option("--only-good", help="Check first, and leave out all flagged readings.")
    ] = False,
    mend: Annotated[
        bool,
        typer.Option("--mend", help="Check first, and undo swaps, reversals and misplacements."),
    ] = False,
    gps: surveyed.Gps = None,
    crs: surveyed.Crs = None,
    axes: surveyed.Axes = None,
    accuracy: surveyed.Accuracy = None,
    gps_part: surveyed.PartName = None,
    reverse: surveyed.Reverse = None,
    spacing: Spacing = None,
    electrodes: Electrodes = None,
    loop: layering.Loop = None,
    ramp: layering.Ramp = None,
    partial: Partial = False,
    line: LineName = None,
    overwrite: Replace = False,
) -> None:
    """Write a survey or soundings in another format."""
    from lastlook.cli import console
    from lastlook.workflows import convert as workflow
    from lastlook.workflows.survey_io import given_header

    given = given_header(loop, ramp and ramp / 1e6, electrodes=electrodes)
    positions = surveyed.positions(
        gps or (source if axes else None), crs, axes, accuracy, gps_part, reverse
    )
    with console.progress_bar() as progress:
        notes = workflow.convert(
            source,
            target,
            to,
            only_good,
            mend,
            spacing,
            partial,
            line,
            progress,
            positions,
            crs,
            given,
            overwrite,
        )
    for note in notes:
        console.tell("note", note)
    console.tell("written", str(target))
