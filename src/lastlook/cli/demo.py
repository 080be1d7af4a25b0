"""The command ``lastlook demo``, in the app or as plain text."""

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
    from lastlook.session.checked_item import CheckedItem, R
    from lastlook.session.instrument import InstrumentSession

PLAIN_SPEED = 40.0
RunTask = Callable[[Callable[[], None]], None]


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
    """A whole simulated survey, with faults to find and mend."""
    if (method := method.lower()) not in ("ert", "tdem"):
        raise InputError(f"there is a demo of ert and one of tdem, and none of {method!r}")
    if plain or not has_terminal():
        files = _run_as_text(_line_demo if method == "ert" else _tdem_demo, folder)
    else:
        from lastlook.tui import launch

        launch.run(app := (launch.on_demo if method == "ert" else launch.on_tdem_demo)(folder))
        files = app.tasks.session.files if app.loaded else []
    print("The data are simulated.")
    for path in files:
        kind = {".html": "Report", ".job": "Job"}.get(path.suffix, "Export")
        print(f"{kind}: {path.resolve()}")


def _run_as_text(
    steps: Callable[["InstrumentSession", RunTask, Path | None], None], folder: Path | None
) -> list[Path]:
    """Run the steps of a demo, print their messages, and return the files written."""
    from concurrent.futures import ThreadPoolExecutor
    from contextlib import ExitStack, closing

    from lastlook.formats.atomic_write import OverwriteError
    from lastlook.session.demo import SIMULATED
    from lastlook.session.instrument import InstrumentSession
    from lastlook.session.job import JobSession

    def print_messages() -> None:
        while session.messages:
            kind, text = session.messages.popleft()
            if kind == "alarm" and not session.state.taken:
                _print(f"  ALARM before the survey: {text}")
            elif kind == "alarm":
                taken, planned = session.state.taken, len(session.state.plan.quadrupoles)
                _print(f"  ALARM after {taken} of {planned} readings: {text}")
            else:
                _print(f"  {kind}: {text}")

    def run_task(work: Callable[[], None]) -> None:
        task = worker.submit(work)
        while not task.done() or session.checking:
            print_messages()
            time.sleep(0.02)
        print_messages()
        task.result()

    _print(f"lastlook demo. {SIMULATED}\n")
    instrument = InstrumentSession(session := JobSession())
    with closing(session), ExitStack() as stack, ThreadPoolExecutor(1) as worker:
        stack.callback(instrument.disconnect)
        try:
            steps(instrument, run_task, folder)
            session.write_report()
            _print("")
            return session.files
        except OverwriteError as error:
            raise InputError(f"{error.cause}; choose another folder", error.path) from None
        finally:
            instrument.stop_request = "stop"


def _print(text: str) -> None:
    print(text, flush=True)


def _print_advice(result: "Result") -> None:
    from lastlook.cli import console
    from lastlook.report.terminal import summary

    console.output().print(summary.headline(result), summary.advice(result), sep="\n")


def _line_demo(instrument: "InstrumentSession", run_task: RunTask, folder: Path | None) -> None:
    from lastlook.cli.check import show_summary
    from lastlook.session import demo

    session = instrument.session
    _print("1. Connect over a virtual serial port, upload a protocol, test the contacts.")
    run_task(lambda: demo.set_up(instrument, folder, PLAIN_SPEED))
    run_task(instrument.measure_contacts)
    _print("\n2. Test the wiring. Unknown to the crew, two take-outs are swapped.")
    run_task(instrument.test_wiring)
    _print("\n3. Swap the clips back, and test the wiring again.")
    _mend(instrument, run_task)
    run_task(instrument.test_wiring)
    _print("\n4. Measure. During the run, the clip of one electrode comes off.")
    demo.loosen_a_clip(instrument)
    run_task(instrument.measure)
    _print("")
    _print_advice(_result(session.state))
    _mend(instrument, run_task)
    _print(f"\n5. Put the clip back, and repeat {session.state.to_repeat} readings.\n")
    run_task(instrument.repeat_flagged)
    show_summary(_result(session.state), session.site)


def _mend(instrument: "InstrumentSession", run_task: RunTask) -> None:
    assert instrument.simulator is not None
    instrument.simulator.mend()
    for fault in instrument.session.state.faults:
        run_task(partial(instrument.session.resolve_fault, "repair", fault))


def _tdem_demo(instrument: "InstrumentSession", run_task: RunTask, folder: Path | None) -> None:
    from lastlook.cli import console
    from lastlook.cli.check import show_summary
    from lastlook.report.terminal import summary
    from lastlook.session import demo

    soundings = instrument.session.soundings
    run_task(lambda: demo.set_up_tdem(instrument, folder, 5 * PLAIN_SPEED))
    for along in demo.STATIONS:
        _print(
            f"\nA {demo.LOOP} m loop at {along} m. Record the noise, then stack through sferics."
        )
        run_task(partial(demo.sound_at, instrument, along))
        _print_advice(_result(soundings.state))
        if _result(soundings.state).verdict != "ok":
            _print("\nMove the loop away from the fence, and measure again.")
            run_task(partial(instrument.continue_sounding, again=True))
            show_summary(_result(soundings.state))
    _print("")
    console.output().print(summary.overview(soundings.results, *console.picture_space()))


def _result(state: "CheckedItem[R]") -> "R":
    if state.result is None or not state.settled:
        raise LastlookError("the check did not finish")
    return state.result
