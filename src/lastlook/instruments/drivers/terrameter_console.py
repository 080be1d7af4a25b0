"""The shell of a Terrameter LS, and the text console of its measuring program.

The program answers only in the shell that started it. One that was started otherwise, or whose
shell was lost with the link, can be ended but not asked.
"""

import re
import time
from collections.abc import Callable
from typing import Literal

from lastlook.errors import InstrumentError, LinkError
from lastlook.instruments.ssh import SshLink

HOME, PROJECTS = "/home/root", "/media/mmcblk0p1/projects"
SPREAD_FILE = f"{HOME}/protocols/lastlook-spread.xml"
PROTOCOL_FILE = f"{HOME}/protocols/lastlook.xml"
SETTINGS_FILE = f"{HOME}/settings/lastlook.settings"
MARK = "STARTED_BY_LASTLOOK"
"""A variable in the environment of a program that lastlook has started."""
NAME = r"[A-Za-z0-9_][A-Za-z0-9_-]{0,63}"
_SPACING = r"[0-9]+(?:\.[0-9]+)?"
ALLOWED = {
    "command": ("pidof terrameter", rf"grep -l {MARK} /proc/[0-9]+/environ", "killall terrameter"),
    "shell": (rf"export DISPLAY=localhost:0\.0 {MARK}=1", "terrameter"),
    "console": (
        *("g measure", "s unattendedmode 1", "S 1", "m", "Q", f"P {NAME}"),
        rf"T {NAME} {re.escape(SPREAD_FILE)} {re.escape(PROTOCOL_FILE)}(?: {_SPACING}){{3}} 0 0 0",
        f"w {re.escape(SETTINGS_FILE)}",
    ),
}
"""The patterns of the only lines that are sent: beside the shell, to it, and to the console."""
ANSWER, SLOW_ANSWER, LAUNCH = 10.0, 60.0, 120.0
"""Seconds allowed for the state, for any other reply, and for the program to start."""
PAUSE = 0.1
"""Seconds between two questions while waiting for a change."""
_SHELL_PROMPT = re.compile(r"\w+@(LS\w+):[^\r\n]*[#$] $")
_ERRORS = re.compile(
    "Load spread exception|XML Protocol file exception|Read settings error|Too few arguments"
    r"|Failed to create|\*\*\* Unknown Command"
)
Program = Literal["none", "ours", "other"]


def _checked(line: str, where: str) -> str:
    if not any(re.fullmatch(pattern, line) for pattern in ALLOWED[where]):
        raise InstrumentError(f"lastlook does not send {line[:60]!r} to a Terrameter")
    return line


class Console:
    """One login's dialogue. ``greet``, ``program`` and ``is_measuring`` change nothing."""

    def __init__(self, link: SshLink) -> None:
        self._link = link
        self.is_open = False
        """The measuring program runs in this shell."""
        self._heard = self._partial_line = ""
        """The output since the last line was sent, and the end of it that is no whole line yet."""
        self._asked = self._answered = 0
        self._answer = False
        self._is_starting = False
        """A start was sent or announced, and the meter has not yet said that it is measuring. It
        may be testing its electrodes."""
        self._has_started = self._has_ended = self._stop_was_sent = False

    def _take(self, line: str) -> None:
        """Note what a line says about the state. Most lines come unasked."""
        if answer := re.search(r"measure\t([01])", line):
            self._answered, self._answer = self._answered + 1, answer[1] == "1"
            self._is_starting &= not self._answer
            self._has_ended &= self._answer
        elif "Measuring stopped!" in line:
            self._is_starting, self._has_ended = False, True
        elif "Starting measuring process" in line:
            self._stop_was_sent &= not self._has_ended  # The run ended just before our stop.
            self._is_starting, self._has_started, self._has_ended = True, True, False

    def listen(self) -> None:
        """Take in what the meter has printed. Raises ``LinkError`` if its program has ended."""
        text = self._link.receive().decode(errors="replace")
        self._heard = (self._heard + text)[-100_000:]
        *lines, self._partial_line = (self._partial_line[-1000:] + text).split("\n")
        for line in lines:
            self._take(line)
        if self.is_open and _SHELL_PROMPT.search(self._partial_line):
            self.is_open = False
            raise self._link.lost("the meter's program has ended")

    def _wait(self, until: Callable[[], object], seconds: float, what: str) -> None:
        """Listen until a condition holds. A late reply must not answer the next line, so a
        time-out ends the login."""
        deadline = time.monotonic() + seconds
        while not until():
            if time.monotonic() > deadline:
                self.is_open = False
                raise self._link.lost(f"the meter does not answer {what}")
            self.listen()

    def _type(self, line: str, where: str = "console") -> None:
        if self.is_open != (where == "console"):
            raise LinkError(f"{self._link.port}: the link to the meter's program is lost")
        self._heard = ""
        self._link.send(f"{_checked(line, where)}\n".encode())

    def _run(self, command: str) -> tuple[int | None, str]:
        return self._link.run(_checked(command, "command"))

    def greet(self) -> str:
        """Wait for the shell's prompt, and return the meter's serial number from it."""
        self._wait(lambda: _SHELL_PROMPT.search(self._partial_line), ANSWER, "as a Terrameter")
        return _SHELL_PROMPT.findall(self._partial_line)[0]  # type: ignore[no-any-return]

    def program(self) -> Program:
        """Return whose measuring program runs. One that cannot be ruled out counts as another's."""
        status, text = self._run("pidof terrameter")
        if status == 1 and not text.strip():
            return "none"
        ids = text.split()
        if status != 0 or not ids or not all(re.fullmatch("[0-9]+", each) for each in ids):
            return "other"
        marked = (self._run(f"grep -l {MARK} /proc/{each}/environ")[0] == 0 for each in ids)
        return "ours" if all(marked) else "other"

    def is_measuring(self) -> bool:
        """Ask the program for its state. Return False only if no current can be flowing."""
        self._asked += 1
        self._type("g measure")
        self._wait(lambda: self._answered >= self._asked, ANSWER, "g measure")
        return self._answer or self._is_starting

    def order(self, line: str, reply: str = "") -> str:
        """Send a line, and return what the pattern ``reply`` finds in the answer.

        Raises ``InstrumentError`` if it finds nothing, or if the meter reports an error.
        """
        self._type(line)
        answer = re.compile(rf"{re.escape(line)}(.*?)\n>", re.DOTALL)
        self._wait(lambda: answer.search(self._heard), SLOW_ANSWER, line)
        text = answer.findall(self._heard)[0]
        if _ERRORS.search(text) or not (found := re.search(reply, text)):
            raise InstrumentError(
                f"the meter answers {line[0]} with {' '.join(text.split())[:160]!r}"
            )
        return found[found.lastindex or 0]

    def end_programs(self) -> None:
        """End every copy of the measuring program. That does not prove the transmitter off."""
        self.is_open, deadline = False, time.monotonic() + ANSWER
        while self._run("killall terrameter")[0] == 0:
            if time.monotonic() > deadline:
                raise InstrumentError("the meter's program does not end")
            time.sleep(PAUSE)

    def launch(self) -> None:
        """Start the measuring program in this shell. No other copy may be running."""
        self.greet()
        self._type(f"export DISPLAY=localhost:0.0 {MARK}=1", "shell")
        self._wait(lambda: _SHELL_PROMPT.search(self._heard), ANSWER, "in its shell")
        self._type("terrameter", "shell")
        banner = re.compile(rf"ABEM Terrameter Console.*\n>|{_SHELL_PROMPT.pattern}", re.DOTALL)
        self._wait(lambda: banner.search(self._heard), LAUNCH, "with its console")
        if _SHELL_PROMPT.search(self._heard):
            last = " ".join(self._heard.splitlines()[-3:-1])[:160]
            raise InstrumentError(f"the meter's program does not start: {last!r}")
        self.is_open, self._asked = True, self._answered
        self._is_starting = self._has_ended = self._stop_was_sent = False
        if self.program() == "other":
            self.leave()
            raise InstrumentError(
                "the meter has started its own program again, and two copies conflict"
            )
        self.order("s unattendedmode 1")

    def start(self) -> None:
        """Start measuring. ``m`` toggles, so it is sent only to a meter that says it is idle."""
        if self.is_measuring():
            raise InstrumentError("the meter is measuring already; was it started from its panel?")
        self._is_starting, self._has_started, self._stop_was_sent = True, False, False
        self._type("m")
        self.is_measuring()
        if not (self._has_started or self._answer):
            raise InstrumentError("the meter does not start measuring; see the traffic log")

    def stop(self, seconds: float) -> bool:
        """Stop measuring. Return True if the meter says within ``seconds`` that it is idle.

        ``m`` is sent once, to a meter that has just said that it is measuring. It may go on saying
        so until its injection ends, and a second ``m`` could start it again.
        """
        deadline = time.monotonic() + seconds
        while self.is_measuring():
            if time.monotonic() > deadline:
                return False
            if self._answer and not (self._stop_was_sent or self._has_ended):
                self._stop_was_sent = True
                self._type("m")
            else:
                time.sleep(PAUSE)
        self._stop_was_sent = False
        return True

    def leave(self) -> None:
        """Quit the program, so that none is left without a console."""
        self._type("Q")
        self.is_open = False
        self._wait(lambda: _SHELL_PROMPT.search(self._heard), ANSWER, "Q")
