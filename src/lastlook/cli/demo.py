"""lastlook demo"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lastlook.cli.open import has_terminal
from lastlook.errors import InputError, LastlookError

if TYPE_CHECKING:
    from lastlook.results import Result
    from lastlook.session.instrument import InstrumentSession
    from lastlook.session.line import LineState
    from lastlook.session.soundings import SoundingState

PLAIN_SPEED = 40.0
CarryOut = Callable[[Callable[[], None]], None]


def demo(
    method: Annotated[
        str, typer.Argument(metavar="[ert|tdem]", help="A line, or soundings.")
    ] = "ert",
    folder: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="For the job and the report. By default, a temporary one."
        ),
    ] = None,
    plain: Annotated[bool, typer.Option("--plain", help="As text, even in a terminal.")] = False,
) -> None:
    """A whole simulated survey, with a fault to find and mend."""
    if (method := method.lower()) not in ("ert", "tdem"):
        raise InputError(f"there is a demo of ert and one of tdem, and none of {method!r}")
    if plain or not has_terminal():
        files = _tell(_a_line if method == "ert" else _soundings, folder)
    else:
        from lastlook.tui import launch

        launch.run(app := (launch.on_demo if method == "ert" else launch.on_tdem_demo)(folder))
        files = app.desk.day.files if app.loaded else []
    print("The data are simulated.")
    for path in files:
        kind = {".html": "Report", ".job": "Job"}.get(path.suffix, "Export")
        print(f"{kind}: {path.resolve()}")


def _tell(
    story: Callable[["InstrumentSession", CarryOut, Path | None], None], folder: Path | None
) -> list[Path]:
    from concurrent.futures import ThreadPoolExecutor
    from contextlib import ExitStack, closing

    from lastlook.formats.atomic_write import OverwriteError
    from lastlook.session.demo import SIMULATED
    from lastlook.session.instrument import InstrumentSession
    from lastlook.session.job import JobSession

    def relay() -> None:
        while day.messages:
            kind, text = day.messages.popleft()
            when = (
                f" after {day.state.taken} of {len(day.state.plan.quadrupoles)} readings"
                if kind == "alarm"
                else ""
            )
            _say(f"  {kind.upper() if when else kind}{when}: {text}")

    def carry_out(work: Callable[[], None]) -> None:
        task = worker.submit(work)
        while not task.done() or day.checking:
            relay()
            time.sleep(0.02)
        relay()
        task.result()

    _say(f"lastlook demo. {SIMULATED}\n")
    station = InstrumentSession(day := JobSession())
    with closing(day), ExitStack() as stack, ThreadPoolExecutor(1) as worker:
        stack.callback(station.disconnect)
        try:
            story(station, carry_out, folder)
            day.write_report()
            _say("")
            return day.files
        except OverwriteError as error:
            raise InputError(f"{error.cause}; choose another folder", error.path) from None
        finally:
            station.stop_request = "stop"


def _say(text: str) -> None:
    print(text, flush=True)


def _advise(result: "Result") -> None:
    from lastlook.cli import console
    from lastlook.report.terminal import summary as terminal

    console.output().print(terminal.headline(result), terminal.advice(result), sep="\n")


def _a_line(station: "InstrumentSession", carry_out: CarryOut, folder: Path | None) -> None:
    from lastlook.cli.check import show_summary
    from lastlook.session import demo as story

    day = station.day
    _say("1. Connect over a virtual serial port, upload a protocol, test the contacts.")
    carry_out(lambda: story.set_up(station, folder, PLAIN_SPEED))
    carry_out(station.try_contacts)
    _say("\n2. Measure. Unknown to the crew, two take-outs are swapped.")
    carry_out(station.measure)
    _say("")
    _advise(_result(day.state))
    assert station.simulator is not None
    station.simulator.mend()
    for fault in day.state.faults:
        carry_out(partial(day.settle, "repair", fault))
    _say(f"\n3. Swap the clips back, and repeat {day.state.to_repeat} readings.\n")
    carry_out(station.repeat_flagged)
    show_summary(_result(day.state))


def _soundings(station: "InstrumentSession", carry_out: CarryOut, folder: Path | None) -> None:
    from lastlook.cli import console
    from lastlook.cli.check import show_summary
    from lastlook.report.terminal import summary as terminal
    from lastlook.session import demo as story

    book = station.day.soundings
    carry_out(lambda: story.set_up_tdem(station, folder, 5 * PLAIN_SPEED))
    for along in story.STATIONS:
        _say(f"\nA {story.LOOP} m loop at {along} m. Record the noise, then stack through sferics.")
        carry_out(partial(story.sound_at, station, along))
        _advise(_result(book.state))
        if _result(book.state).verdict != "ok":
            _say("\nMove the loop away from the fence, and measure again.")
            carry_out(partial(station.sound_on, again=True))
            show_summary(_result(book.state))
    _say("")
    console.output().print(terminal.overview(book.results, *console.room()))


def _result(state: "LineState | SoundingState") -> "Result":
    if state.result is None or not state.settled:
        raise LastlookError("the check did not finish")
    return state.result
