"""lastlook upload, lastlook download"""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.check import conclude, show
from lastlook.cli.options import Baud, Device, JobPath, Json, Overwrite, Port, Spacing, Strict


def upload(
    protocol: Annotated[
        Path,
        typer.Argument(metavar="PROTOCOL", readable=False, help="Any sequence or survey file."),
    ],
    device: Device,
    port: Port,
    spacing: Spacing = None,
    baud: Baud = None,
    overwrite: Overwrite = False,
    log: Annotated[Path | None, typer.Option(metavar="F", help="Log the raw traffic.")] = None,
) -> None:
    """Send a protocol to a meter, and read it back. No current flows."""
    from lastlook.acquisition.upload import proof_of_upload, upload_over
    from lastlook.cli.operator import Operator
    from lastlook.formats.atomic_write import guard_log
    from lastlook.instruments.catalogue import find_profile
    from lastlook.workflows.survey_io import load_protocol

    profile, loaded = find_profile(device), load_protocol(protocol, spacing)
    if log:
        guard_log(log, [protocol])
    with Operator() as operator:
        for note in loaded.warnings:
            operator.warn(note)
        upload_over(port, profile, loaded, overwrite, operator, baud, log)
    print(
        f"uploaded {len(loaded.quadrupoles)} quadrupoles on {len(loaded.points)} electrodes, "
        f"{proof_of_upload(profile)}"
    )


def download(
    job: JobPath,
    device: Device,
    port: Port,
    baud: Baud = None,
    wait: Annotated[
        float, typer.Option(metavar="S", help="How long to wait for a print-out to begin.")
    ] = 60.0,
    quiet: Annotated[
        float, typer.Option(metavar="S", help="The silence that ends a print-out.")
    ] = 2.0,
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Fetch a meter's memory or print-out into a job, and check it."""
    from lastlook.acquisition.download import download_into
    from lastlook.cli.operator import Operator
    from lastlook.instruments.catalogue import find_profile
    from lastlook.workflows.check import Batch, check_batch

    with Operator(json, lists=False) as operator:
        lines = download_into(job, find_profile(device), port, operator, baud, wait, quiet)
        checks = [check_batch([job], line=each.name, progress=operator.progress) for each in lines]
    batch = Batch([result for each in checks for result in each.results], [])
    show(batch, json)
    conclude(batch, strict)
