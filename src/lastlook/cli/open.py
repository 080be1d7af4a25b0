"""The commands that put files into a job: ``lastlook [JOB] [FILE...]`` with the app, and add."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from lastlook import windows
from lastlook.cli.options.common import JobPath
from lastlook.errors import InputError


def has_terminal() -> bool:
    """Return True if all three standard streams are a terminal that can show the app."""
    streams = sys.stdin, sys.stdout, sys.stderr
    return all(map(windows.is_terminal, streams)) and os.environ.get("TERM") != "dumb"


def open_app(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[JOB] [FILE...]",
            readable=False,
            help="A job, and data files or folders to copy into it.",
        ),
    ] = None,
) -> None:
    """Open the app. The word open may be left out."""
    if not has_terminal():
        raise InputError("the app needs a terminal; lastlook check FILE works without one")
    from lastlook.tui import launch

    launch.run(launch.on_job(*files or ()))


def add(
    job: JobPath,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", readable=False, help="Data files or folders.")
    ],
) -> None:
    """Copy data files into a job, without opening the app."""
    from lastlook.cli import console
    from lastlook.workflows.importing.files import add_files

    for note in add_files(job, *files):
        console.tell("note", note)
    console.tell("written", str(job))
