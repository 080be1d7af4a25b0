"""lastlook demo"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lastlook.cli.open import has_terminal
from lastlook.errors import LastlookError

if TYPE_CHECKING:
    from lastlook.ert.result import CheckResult
    from lastlook.workflows.field_day import FieldDay

PLAIN_SPEED = 40.0


def demo(
    folder: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="For the job and the report. By default, a temporary one."
        ),
    ] = None,
    plain: Annotated[bool, typer.Option("--plain", help="As text, even in a terminal.")] = False,
) -> None:
    """A whole simulated survey, with a fault to find and mend."""
    if plain or not has_terminal():
        files = _tell_the_story(folder)
    else:
        from lastlook.tui import launch

        launch.run(app := launch.on_demo(folder))
        files = app.desk.day.files if app.loaded else []
    print("The data are simulated.")
    for path in files:
        kind = {".html": "Report", ".job": "Job"}.get(path.suffix, "Export")
        print(f"{kind}: {path.resolve()}")


def _tell_the_story(folder: Path | None) -> list[Path]:
    from concurrent.futures import ThreadPoolExecutor
    from contextlib import ExitStack, closing

    from lastlook.cli import console
    from lastlook.cli.check import show_summary
    from lastlook.report import terminal
    from lastlook.workflows import demo as story
    from lastlook.workflows.field_day import FieldDay
    from lastlook.workflows.station import Station

    def say(text: str) -> None:
        print(text, flush=True)

    def relay() -> None:
        while day.messages:
            kind, text = day.messages.popleft()
            when = (
                f" after {day.state.taken} of {len(day.state.plan.quadrupoles)} readings"
                if kind == "alarm"
                else ""
            )
            say(f"  {kind.upper() if when else kind}{when}: {text}")

    def carry_out(work: Callable[[], None]) -> None:
        task = worker.submit(work)
        while not task.done() or day.checking:
            relay()
            time.sleep(0.02)
        relay()
        task.result()

    say(
        f"lastlook demo. {story.SIMULATED}\n\n"
        "1. Connect over a virtual serial port, upload a protocol, test the contacts."
    )
    station = Station(day := FieldDay())
    with closing(day), ExitStack() as stack, ThreadPoolExecutor(1) as worker:
        stack.callback(station.disconnect)
        try:
            carry_out(lambda: story.set_up(station, folder, PLAIN_SPEED))
            carry_out(station.try_contacts)
            say("\n2. Measure. Unknown to the crew, two take-outs are swapped.")
            carry_out(station.measure)
            say("")
            console.output().print(
                terminal.headline(_result(day)), terminal.advice(_result(day)), sep="\n"
            )
            assert station.simulator is not None
            station.simulator.mend()
            for fault in day.state.faults:
                carry_out(partial(day.settle, "repair", fault))
            say(f"\n3. Swap the clips back, and repeat {day.state.to_repeat} readings.\n")
            carry_out(station.repeat_flagged)
            show_summary(_result(day))
            day.write_report()
            say("")
            return day.files
        finally:
            station.wish = "stop"


def _result(day: "FieldDay") -> "CheckResult":
    if day.state.result is None or not day.state.settled:
        raise LastlookError("the check did not finish")
    return day.state.result
