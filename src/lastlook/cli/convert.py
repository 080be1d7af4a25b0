"""lastlook convert"""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.options import LineName, Partial, Spacing


def convert(
    source: Annotated[
        Path, typer.Argument(metavar="IN", readable=False, help="A survey file or a job.")
    ],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", readable=False, help="The file to write.")
    ],
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT",
            help="unified, res2dinv, r2 or csv. By default OUT's ending tells: .ohm, .dat, .csv.",
        ),
    ] = None,
    only_good: Annotated[
        bool, typer.Option("--only-good", help="Check first, and leave out all flagged readings.")
    ] = False,
    mend: Annotated[
        bool,
        typer.Option("--mend", help="Check first, and undo swaps, reversals and misplacements."),
    ] = False,
    spacing: Spacing = None,
    partial: Partial = False,
    line: LineName = None,
) -> None:
    """Write a survey in another format."""
    from lastlook.cli import console
    from lastlook.workflows import convert as workflow

    with console.progress_bar() as progress:
        notes = workflow.convert(
            source, target, to, only_good, mend, spacing, partial, line, progress
        )
    for note in notes:
        console.tell("note", note)
    console.tell("written", str(target))
