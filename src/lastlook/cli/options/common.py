"""Options that belong to no one method."""

from pathlib import Path
from typing import Annotated

import typer


def device_ids() -> list[str]:
    """Return the names of the profiles, for the shell to complete."""
    from lastlook.instruments.folders import profile_files

    return sorted(profile_files())


Spacing = Annotated[
    float | None,
    typer.Option(metavar="M", help="True electrode or geophone spacing, in place of the file's."),
]
WaterLevel = Annotated[
    float | None,
    typer.Option(metavar="Z", help="The electrodes below this height, in m, lie under water."),
]
WaterResistivity = Annotated[
    float | None, typer.Option(metavar="R", help="That water's ohm-m. By default it is fitted.")
]
Electrodes = Annotated[
    Path | None, typer.Option(metavar="F", help="x, y, z of each, in place of the file's.")
]
Columns = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help="What a typed table's columns are: ab/2:ft,mn/2:ft,-,rho."),
]
Partial = Annotated[
    bool, typer.Option("--partial", help="Read what there is of a file that is cut off.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Report = Annotated[
    Path | None, typer.Option(metavar="F.html", help="Write a self-contained report.")
]
LineName = Annotated[str | None, typer.Option("--line", metavar="NAME", help="A line of the job.")]
JobPath = Annotated[
    Path, typer.Argument(metavar="JOB", readable=False, help="The job file; made if it is new.")
]
Device = Annotated[
    str,
    typer.Option(
        metavar="ID",
        help="A profile from lastlook devices, or a profile's file.",
        autocompletion=device_ids,
    ),
]
Port = Annotated[
    str,
    typer.Option(
        "--port",
        metavar="PORT",
        help="Such as /dev/ttyUSB0, COM3, socket://HOST:PORT, mqtt://HOST/ID or ssh://USER@HOST.",
    ),
]
Baud = Annotated[int | None, typer.Option(metavar="N", help="In place of the profile's baud rate.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Erase readings in the meter that no job has.")
]
Replace = Annotated[
    bool,
    typer.Option("--overwrite", help="Let an output replace a file of another kind. Never a job."),
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Exit with 1 unless all is finished and ok.")
]
Cable = Annotated[
    int | None, typer.Option(metavar="N", help="With --wiring-test: the take-outs on a cable.")
]
NeedsIp = Annotated[
    bool | None,
    typer.Option("--ip/--no-ip", help="You came for IP, so its loss fails a line; or ignore IP."),
]
Cables = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="ABEM cables: 2X21, 4X21, 4X21-LONG, numbered, or your spread file."
    ),
]
