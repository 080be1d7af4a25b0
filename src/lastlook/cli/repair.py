"""The command ``lastlook repair``."""

from dataclasses import asdict
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.options.common import Json


def repair(
    job: Annotated[Path, typer.Argument(metavar="JOB", readable=False, help="A damaged job.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="NEW", readable=False, help="The job to make."),
    ],
    accept: Annotated[
        bool,
        typer.Option("--accept", help="Keep the losses as warnings, but allow the verdict ok."),
    ] = False,
    json: Json = False,
) -> None:
    """Copy all that can be read from a damaged job, and list what is lost."""
    from lastlook.report.terminal.escape import printable
    from lastlook.workflows import repair as workflow

    result = workflow.repair(job, output, accept=accept)
    if json:
        print(dumps({"schema": 1, **asdict(result), "path": str(result.path)}), flush=True)
    else:
        print("\n".join(map(printable, str(result).split("\n"))), flush=True)
