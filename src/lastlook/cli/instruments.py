"""The instrument commands in which no current flows: devices, doctor, upload and download."""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.check import conclude, show
from lastlook.cli.options.common import (
    Baud,
    Device,
    JobPath,
    Json,
    Overwrite,
    Port,
    Replace,
    Spacing,
    Strict,
)


def devices(
    device: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Show this profile's figures and sources.")
    ] = None,
    json: Json = False,
) -> None:
    """List the instrument profiles and the serial ports."""
    from dataclasses import asdict
    from json import dumps

    from rich.table import Table
    from rich.text import Text

    from lastlook.cli import console
    from lastlook.instruments.catalogue import all_profiles, find_profile
    from lastlook.instruments.folders import user_folder
    from lastlook.instruments.ports import find_ports
    from lastlook.instruments.profile import VERIFIED
    from lastlook.report.summaries.devices import abilities, describe_profile, profile_facts
    from lastlook.report.terminal.escape import printable
    from lastlook.report.terminal.summary import grid

    profiles, problems = ([find_profile(device)], []) if device else all_profiles()
    ports, output = find_ports(), console.output()
    if json:
        described = list(map(describe_profile, profiles))
        print(dumps({"schema": 1, "devices": described, "ports": list(map(asdict, ports))}))
    elif device:
        output.print(grid((profiles[0].id, profiles[0].name), *profile_facts(profiles[0])))
    else:
        table = Table(box=None, pad_edge=False, header_style="dim")
        table.add_column("id", style="bold", no_wrap=True)
        for heading in ("instrument", "lastlook can", "verified"):
            table.add_column(heading, overflow="fold")
        for profile in profiles:
            cells = profile.id, profile.name, abilities(profile), VERIFIED[profile.verified]
            table.add_row(*(Text(printable(cell)) for cell in cells))
        found = [f"{port.name} {port.description}".strip() for port in ports] or ["none found"]
        rows = [("" if index else "Ports", port) for index, port in enumerate(found)]
        note = "None of lastlook's drivers has been tried on real hardware."
        output.print(table, "", note, "", sep="\n")
        output.print(grid(*rows, ("Your own profiles", str(user_folder()))))
    for problem in problems:
        console.warn(f"skipped {problem}")


def doctor(
    device: Device,
    port: Port,
    baud: Baud = None,
    wait: Annotated[
        float, typer.Option(metavar="S", help="How long to listen to what cannot be asked.")
    ] = 10.0,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="F", help="The transcript; by default a new file."),
    ] = None,
    overwrite: Replace = False,
    json: Json = False,
) -> None:
    """Make a first contact with an instrument, and write its transcript. No current flows.

    Take the electrode cables off first: at a wrong baud rate, a meter can misread a question.
    """
    from json import dumps

    from lastlook.acquisition.doctor.contact import TRANSMITTING, describe, examine, transcript_name
    from lastlook.cli import console
    from lastlook.errors import InstrumentError, TransmitterError
    from lastlook.formats.atomic_write import guard_outputs, write_files
    from lastlook.formats.file_kinds import Kind
    from lastlook.instruments.catalogue import find_profile
    from lastlook.report.summaries.devices import contact_rows
    from lastlook.report.terminal.summary import grid

    profile = find_profile(device)
    path, inputs = output or transcript_name(profile), [Path(device), Path(port)]
    guard_outputs([(path, Kind.TRANSCRIPT)], inputs, overwrite)
    with console.progress_bar() as progress:
        contact = examine(profile, port, baud, wait, progress)
    if not json:
        rows = contact_rows(contact.checks, contact.advice)
        console.output().print(
            grid((contact.device, contact.port), *rows), "", contact.headline, sep="\n"
        )
    try:
        write_files({path: contact.transcript}, inputs, overwrite)
        if json:
            print(dumps({"schema": 1, **describe(contact), "transcript": str(path)}))
        console.tell("note", f"the transcript is {path}; it has no passwords")
    finally:
        if contact.transmitter == "on":  # This matters more than a transcript that is not written.
            raise TransmitterError(TRANSMITTING)
    if not contact.passed:
        raise InstrumentError(f"{contact.port} does not answer as expected")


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
    from lastlook.acquisition.upload import proof_of_upload, upload_to_port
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
        upload_to_port(port, profile, loaded, overwrite, operator, baud, log)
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
    conclude(batch, show(batch, json), strict)
