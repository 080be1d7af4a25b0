"""The command ``lastlook simulate``."""

import re
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lastlook.cli.options.common import device_ids
from lastlook.errors import InputError

if TYPE_CHECKING:
    from lastlook.instruments.simulators.server import Simulator

USAGE = "fault KIND, mend [KIND], place A B M N, walk METRES, roll N, or quit"


def simulate(
    device: Annotated[
        str,
        typer.Argument(
            metavar="DEVICE", help="A profile from lastlook devices.", autocompletion=device_ids
        ),
    ],
    replay: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="Give this survey's readings."),
    ] = None,
    earth: Annotated[
        str | None,
        typer.Option(
            metavar="E", help="wall (the default), layered, uniform, or layers as 100,5,20."
        ),
    ] = None,
    protocol: Annotated[
        Path | None,
        typer.Option(metavar="F", readable=False, help="The protocol that it starts with."),
    ] = None,
    sounding: Annotated[
        float | None, typer.Option(metavar="M", help="Its operator follows a spread to this AB/2.")
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Times faster than real time; 0 does not wait.")
    ] = 1.0,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND",
            help="poor-contact:E, dead-electrode:E, failing-electrode:E, swapped:E,E, "
            "reversed-cable:E,E, exchanged-cables:E-E,E-E, spikes:PCT, "
            "low-battery, garbled:PCT, silence:S or unplugged:S; for TDEM, sferics:PCT, "
            "saturation, fence or open-loop; for a GPS, lost-fix:S, float-fix or plain-fix. "
            "The manual lists those of single meters. "
            "@N delays it by N readings.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the noise.")] = 0,
    socket: Annotated[
        bool, typer.Option("--socket", help="Use a loopback socket, not a pseudo-terminal.")
    ] = False,
) -> None:
    """Serve a simulated instrument until stopped. The first line printed is its port."""
    from lastlook.acquisition import simulate as workflow
    from lastlook.cli import console

    if hasattr(signal, "SIGTTIN"):  # Reading the terminal would freeze a background process.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    simulator = workflow.simulate(
        device,
        replay=replay,
        earth=earth,
        protocol=protocol,
        speed=speed,
        faults=fault or (),
        seed=seed,
        socket=socket,
        sounding=sounding,
    )
    with simulator, suppress(KeyboardInterrupt):
        print(simulator.port, flush=True)
        console.tell("note", f"its readings are simulated. Type {USAGE}")
        while (words := _read_command()) != ["quit"]:
            try:
                _run_command(simulator, words)
            except InputError as error:
                console.warn(str(error))


def _read_command() -> list[str]:
    """Wait for a line on standard input, and return its words in lower case."""
    while True:
        try:
            line = sys.stdin.readline() if sys.stdin else ""
        except (OSError, UnicodeDecodeError):
            line = ""
        if line.strip():
            return line.lower().split()
        if not line:
            time.sleep(0.5)  # The input has ended, so serve until a signal arrives.


def _run_command(simulator: "Simulator", words: list[str]) -> None:
    """Apply a typed command to the simulator. Raise InputError if it is not understood."""
    verb, *rest = words
    if verb == "fault" and rest:
        simulator.fault(" ".join(rest))
    elif verb == "mend" and len(rest) < 2:
        simulator.mend(*rest)
    elif verb == "place" and len(rest) == 4 and all(word.isdecimal() for word in rest):
        simulator.place(*map(int, rest))
    elif verb == "walk" and len(rest) == 1 and re.fullmatch(r"\d{1,5}(\.\d+)?", rest[0]):
        simulator.walk_to(float(rest[0]))
    elif verb == "roll" and len(rest) == 1 and re.fullmatch(r"-?\d{1,4}", rest[0]):
        simulator.roll(int(rest[0]))
    else:
        raise InputError(f"type {USAGE}")
    print("ok", flush=True)
