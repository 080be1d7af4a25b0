"""The command ``lastlook acquire``."""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.check import conclude, show
from lastlook.cli.options import soundings as sounding_options
from lastlook.cli.options.common import (
    Baud,
    Cable,
    Device,
    JobPath,
    Json,
    Overwrite,
    Port,
    Spacing,
    Strict,
    WaterLevel,
    WaterResistivity,
)
from lastlook.errors import InputError


def acquire(
    job: JobPath,
    device: Device,
    port: Port,
    protocol: Annotated[
        Path | None,
        typer.Option(
            metavar="F",
            readable=False,
            help="Any sequence or survey file. By default, what the meter holds.",
        ),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue an interrupted run.")] = False,
    repeat: Annotated[
        bool, typer.Option("--repeat", help="Measure the last line's flagged readings again.")
    ] = False,
    mended: Annotated[
        str | None,
        typer.Option(
            metavar="E,E", help="With --resume: mended electrodes, such as 13,14 or 9-16."
        ),
    ] = None,
    roll: Annotated[
        int | None,
        typer.Option(metavar="N", help="The spread has moved N electrodes since the last run."),
    ] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Measure the line again, and show the change.")
    ] = False,
    wiring_test: Annotated[
        bool, typer.Option("--wiring-test", help="Prove the order of the electrodes first.")
    ] = False,
    cable: Cable = None,
    settle: Annotated[
        float | None,
        typer.Option(metavar="MINUTES", help="Then spend up to this long on settling doubts."),
    ] = None,
    line: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The line or sounding to start, or to add to."),
    ] = None,
    gps_port: Annotated[
        str | None,
        typer.Option(
            metavar="PORT",
            help="A GPS to locate each reading: a serial port, tcp://HOST:PORT or gpsd://HOST.",
        ),
    ] = None,
    gps_device: Annotated[str, typer.Option(metavar="ID", help="The GPS profile.")] = "nmea-gps",
    loop: sounding_options.Loop = None,
    turns: Annotated[int, typer.Option(metavar="N", help="TDEM: turns of the loop.")] = 1,
    offset: Annotated[
        float | None, typer.Option(metavar="M", help="TDEM: distance from loop centre to coil.")
    ] = None,
    coincident: Annotated[
        bool, typer.Option("--coincident", help="TDEM: the loop also receives.")
    ] = False,
    sweeps: Annotated[
        int | None, typer.Option(metavar="N", help="TDEM: by default, until more gain little.")
    ] = None,
    sounding: Annotated[
        float | None, typer.Option(metavar="M", help="A Schlumberger sounding, up to this AB/2.")
    ] = None,
    along: Annotated[
        float | None, typer.Option(metavar="M", help="A sounding's distance along its line.")
    ] = None,
    spacing: Spacing = None,
    water_level: WaterLevel = None,
    water_resistivity: WaterResistivity = None,
    current: Annotated[float | None, typer.Option(metavar="MA", help="Current in mA.")] = None,
    voltage: Annotated[float | None, typer.Option(metavar="V", help="Highest voltage.")] = None,
    pulse: Annotated[float | None, typer.Option(metavar="S", help="Length of a pulse.")] = None,
    stacks: Annotated[int | None, typer.Option(metavar="N", help="Cycles in a reading.")] = None,
    frequency: Annotated[float | None, typer.Option(metavar="HZ", help="AC or TDEM rate.")] = None,
    ip: Annotated[
        bool, typer.Option("--ip", help="Measure IP too, and stay if it is lost.")
    ] = False,
    ip_delay: Annotated[
        float | None, typer.Option(metavar="S", help="From the end of a pulse to the IP windows.")
    ] = None,
    no_prompt: Annotated[
        bool,
        typer.Option(
            "--no-prompt", help="Never wait for a key. Only where nobody handles electrodes."
        ),
    ] = False,
    patience: Annotated[
        float, typer.Option(metavar="S", help="How long to try to get a lost link back.")
    ] = 20.0,
    baud: Baud = None,
    overwrite: Overwrite = False,
    take_over: Annotated[
        bool, typer.Option("--take-over", help="End a Terrameter's own program without asking.")
    ] = False,
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Measure into a job, with live checks. Current flows."""
    from lastlook.acquisition.acquire import run_request
    from lastlook.acquisition.measure_sounding import SoundingSetup
    from lastlook.acquisition.request import AcquisitionRequest
    from lastlook.cli.operator import Operator
    from lastlook.ert.water import given_water
    from lastlook.instruments.catalogue import find_profile
    from lastlook.validation import electrode_list
    from lastlook.workflows.check import Batch
    from lastlook.workflows.survey_io import load_protocol

    amps = None if current is None else current / 1000
    request = AcquisitionRequest(
        job=job,
        profile=find_profile(device),
        port=port,
        protocol=load_protocol(protocol, spacing) if protocol else None,
        line=line,
        resume=resume,
        repeat=repeat,
        overwrite=overwrite,
        settings={
            "current": amps,
            "voltage": voltage,
            "pulse": pulse,
            "stacks": stacks,
            "frequency": frequency,
            "ip": 1 if ip or ip_delay is not None else None,
            "ip_delay": ip_delay,
        },
        baud=baud,
        patience=patience,
        mended=electrode_list(mended, "--mended"),
        gps_port=gps_port,
        gps_device=gps_device,
        setup=SoundingSetup(loop, turns, offset, coincident, sweeps, sounding, along),
        wiring_test=wiring_test,
        cable=cable,
        settle=settle,
        roll=roll,
        again=again,
        water=given_water(water_level, water_resistivity),
    )
    if spacing is not None and protocol is None:
        raise InputError("--spacing goes with --protocol; check --spacing corrects a stored line")
    with Operator(json, prompt=not no_prompt, take_over=take_over) as operator:
        try:
            batch = Batch([run_request(request, operator)], [])
        except KeyboardInterrupt:
            operator.say("note", "interrupted. All that was stored is kept; --resume goes on")
            raise
    conclude(batch, show(batch, json), strict)
