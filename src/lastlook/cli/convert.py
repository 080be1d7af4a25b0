"""lastlook convert"""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.options import gps as gps_options
from lastlook.cli.options import soundings as sounding_options
from lastlook.cli.options.common import (
    Cables,
    Columns,
    Electrodes,
    LineName,
    Partial,
    Replace,
    Spacing,
    WaterLevel,
    WaterResistivity,
)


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
            help="unified, res2dinv, res3dinv, r2, csv, usf, geojson, kml, gpx, vtk for the "
            "model, or a sequence format of design. By default OUT's ending tells.",
        ),
    ] = None,
    cables: Cables = None,
    no_bad: Annotated[
        bool, typer.Option("--no-bad", help="Check first, and leave out the bad readings.")
    ] = False,
    only_good: Annotated[
        bool, typer.Option("--only-good", help="As --no-bad, but leave out suspect readings too.")
    ] = False,
    mend: Annotated[
        bool,
        typer.Option("--mend", help="Check first, and undo wrong connections and positions."),
    ] = False,
    gps: gps_options.Gps = None,
    crs: gps_options.Crs = None,
    axes: gps_options.Axes = None,
    accuracy: gps_options.Accuracy = None,
    gps_part: gps_options.PartName = None,
    reverse: gps_options.Reverse = None,
    spacing: Spacing = None,
    water_level: WaterLevel = None,
    water_resistivity: WaterResistivity = None,
    electrodes: Electrodes = None,
    loop: sounding_options.Loop = None,
    ramp: sounding_options.Ramp = None,
    columns: Columns = None,
    partial: Partial = False,
    line: LineName = None,
    overwrite: Replace = False,
) -> None:
    """Write a survey or soundings in another format."""
    from lastlook.cli import console
    from lastlook.ert.water import given_water
    from lastlook.methods.options import CheckOptions
    from lastlook.workflows import convert as workflow
    from lastlook.workflows.survey_io import header_overrides

    given = header_overrides(loop, ramp and ramp / 1e6, electrodes=electrodes, columns=columns)
    positions = gps_options.positions(
        gps or (source if axes else None), crs, axes, accuracy, gps_part, reverse, columns
    )
    options = CheckOptions(
        spacing=spacing,
        partial=partial,
        line=line,
        gps=positions,
        crs=crs,
        overrides=given,
        water=given_water(water_level, water_resistivity),
    )
    with console.progress_bar() as progress:
        notes = workflow.convert(
            source, target, to, only_good, mend, options, progress, overwrite, no_bad, cables
        )
    for note in notes:
        console.tell("note", note)
    console.tell("written", str(target))
