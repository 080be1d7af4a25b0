"""The options that name surveyed positions, and supply what their file does not say."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lastlook.errors import InputError

if TYPE_CHECKING:
    from lastlook.gps.positions import Positions

Gps = Annotated[
    Path | None,
    typer.Option(metavar="F", readable=False, help="Surveyed points or a track along the line."),
]
Crs = Annotated[
    str | None, typer.Option(metavar="C", help="Their coordinate system, such as EPSG:2100.")
]
Axes = Annotated[
    str | None, typer.Option(metavar="ORDER", help="Their columns: east-north or north-east.")
]
Accuracy = Annotated[float | None, typer.Option(metavar="M", help="How good they are.")]
PartName = Annotated[
    str | None, typer.Option(metavar="NAME", help="One of the file's lines or tracks.")
]
Reverse = Annotated[
    bool | None,
    typer.Option("--reverse/--forward", help="They run from the last electrode, or the first."),
]


def positions(
    gps: Path | None,
    crs: str | None,
    axes: str | None,
    accuracy: float | None,
    part: str | None,
    reverse: bool | None,
    columns: str | None = None,
) -> "Positions | None":
    """Read the positions of ``--gps``. Raise InputError if its options are given without it."""
    if gps is None:
        if any(option is not None for option in (axes, accuracy, part, reverse)):
            raise InputError(
                "--axes, --accuracy, --gps-part, --reverse and a bare --forward go with --gps"
            )
        return None
    from lastlook.workflows.correct import read_positions

    return read_positions(
        gps, crs=crs, axes=axes, accuracy=accuracy, part=part, reverse=reverse, columns=columns
    )
