"""The callbacks of an acquisition in a plain terminal or a shell script."""

import math
import re
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, Literal, Self

from lastlook import windows
from lastlook.acquisition.callbacks import MessageKind, OperatorCallbacks, StoredReading
from lastlook.cli import console
from lastlook.errors import InputError, StoppedError
from lastlook.ert.result import CheckResult
from lastlook.job.records import StoredSounding
from lastlook.progress import Progress
from lastlook.quality import Fault
from lastlook.report.terminal import summary as terminal
from lastlook.report.terminal.escape import printable

STYLES = {"note": "bold", "warning": "bold yellow", "alarm": "bold bright_white on red"}


def stored_line(reading: StoredReading) -> str:
    """Return the line that is printed for a stored reading."""
    electrodes = f"{reading.a} {reading.b} {reading.m} {reading.n}"
    values = f"R {reading.resistance:.5g} ohm  rho {reading.apparent_resistivity:.4g} ohm-m"
    status = f"{reading.status} {','.join(reading.reasons)}".rstrip()
    change = f"  change {reading.change_percent:+.1f} %"
    change = change if math.isfinite(reading.change_percent) else ""
    return f"stored {reading.row}  {electrodes}  {values}  {status}{change}"


class Operator(OperatorCallbacks):
    """Prints the events of an acquisition, and asks its questions on standard input.

    Args:
        as_json: List readings on standard error, to keep standard output for the JSON document.
        prompt: Wait for the crew's answers. If False, measure without asking.
        lists: Print a line for each stored reading.
        take_over: End a meter's own program without asking.
    """

    def __init__(
        self,
        as_json: bool = False,
        prompt: bool = True,
        lists: bool = True,
        take_over: bool = False,
    ) -> None:
        self._take_over = take_over
        self._stream = sys.stderr if as_json else sys.stdout
        self._prompt, self._lists = prompt, lists
        self._bar, self._console = ExitStack(), ExitStack()
        self._stage = ""
        self._progress: Progress | None = None

    def __enter__(self) -> Self:
        self._console.enter_context(windows.without_quick_edit())
        return self

    def __exit__(self, *_: object) -> None:
        with self._console:
            self._close_bar()

    def _close_bar(self) -> None:
        self._progress = None
        self._bar.close()

    def progress(self, stage: str, share: float) -> None:
        if share == 0 and stage != self._stage and not stage[:1].isdigit():
            self._close_bar()
        self._stage = stage
        self._progress = self._progress or self._bar.enter_context(console.progress_bar())
        self._progress(stage, share)

    def say(self, kind: MessageKind, text: str) -> None:
        if kind == "alarm" and sys.stderr.isatty():
            print(end="\a", file=sys.stderr)
        console.tell(kind, text, STYLES[kind])

    def alarm(self, fault: Fault) -> None:
        super().alarm(fault)
        if self.job and fault.electrodes:
            options = f"--resume --mended {','.join(map(str, fault.electrodes))}"
            self.say("note", f"to mend it now, Ctrl-C first; then go on with {options}")

    def stored(self, readings: list[StoredReading]) -> None:
        self._list("".join(f"{stored_line(each)}\n" for each in readings))

    def sounding_stored(self, sounding: StoredSounding, count: int, message: str) -> None:
        self._list(f"stored {count}  {message}\n")

    def _list(self, lines: str) -> None:
        if self._lists:
            self._close_bar()
            print(lines, end="", file=self._stream, flush=True)

    def odd_point(self, message: str) -> bool:
        self.warn(message)
        question = "Check the tape and the electrodes. Measure it again? [Y/n]"
        return self._at_keyboard and self._ask(question) in ("", "y", "yes")

    def _ask(self, question: str) -> str | None:
        """Return the answer in lower case, or None if the input has ended."""
        self._close_bar()
        print(question, end=" " if self._at_keyboard else "\n", file=sys.stderr, flush=True)
        answer = sys.stdin.readline() if sys.stdin else ""
        return answer.strip().lower() if answer else None

    @property
    def _at_keyboard(self) -> bool:
        return self._prompt and windows.is_terminal(sys.stdin)

    def move_electrodes(self, quadrupole: tuple[int, ...], message: str) -> bool:
        console.tell("move", message)
        if not self._prompt:
            return True
        while (answer := self._ask("Hands off? Enter measures, q stops:")) not in ("", "q"):
            if answer is None:
                raise InputError(
                    "each reading waits for Enter, and the input has ended. If nobody handles the "
                    "electrodes between readings, give --no-prompt"
                )
        return answer == ""

    def choose(self, question: str, answers: Mapping[Any, str]) -> str | None:
        if not self._at_keyboard:
            return None
        keys = {str(number): key for number, key in enumerate(answers, 1)}
        listed = (f"  {number}  {printable(answers[key])}" for number, key in keys.items())
        text = "\n".join([printable(question), *listed, "Type a number, or q to stop:"])
        while (answer := self._ask(text)) not in keys:
            if answer in ("q", None):
                raise StoppedError("nothing was measured")
        return str(keys[answer])

    def may_take_over(self, message: str) -> bool:
        question = f"{message} End it? [y/N]"
        return self._take_over or (self._at_keyboard and self._ask(question) in ("y", "yes"))

    def electrodes_moved(self, suggested: int | None) -> int | None:
        question = "By how many electrodes has the spread moved?"
        question += f" [{suggested}]" if suggested else ""
        while (answer := self._ask(question)) not in ("q", None):
            if re.fullmatch(r"-?\d{1,5}", answer := answer or str(suggested)):
                return int(answer)
        return None

    def poor_contacts(self, message: str) -> Literal["retest", "measure", "stop"]:
        self.warn(message)
        while self._at_keyboard:
            answer = self._ask("Hands off? r retests them, m measures as they are, q stops:")
            if answer in ("r", "q", None):
                return "retest" if answer == "r" else "stop"
            if answer == "m":
                break
        return "measure"

    def wiring_failed(self, result: CheckResult) -> Literal["retest", "measure", "stop"]:
        question = "The transmitter is off. Mended, and hands off? r tests the wiring again, "
        while self._at_keyboard:
            answer = self._ask(f"{question}m measures as it is, q stops:")
            if answer in ("r", "m"):
                return "retest" if answer == "r" else "measure"
            if answer in ("q", None):
                break
        return "stop"

    def repeat(self, result: CheckResult, count: int) -> bool:
        if not self._at_keyboard:
            self.inform(f"{count:,} readings are worth repeating; acquire --repeat does that")
            return False
        self._close_bar()
        console.error_output().print(terminal.headline(result), terminal.advice(result), sep="\n")
        question = f"Once that is mended and hands are off: measure {count:,} readings again? [y/N]"
        if not result.faults:
            question = f"Measure {count:,} readings again? [y/N]"
        return self._ask(question) in ("y", "yes")
