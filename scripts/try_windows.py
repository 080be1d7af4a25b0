"""Try lastlook's wheel with a Windows Python under Wine, on Linux.

python3 scripts/try_windows.py                    the commands, a COM port and the app
python3 scripts/try_windows.py tests/job -x       the tests, with pytest's arguments

All that it installs goes into .wine in the checkout, or into the folder LASTLOOK_WINE.
"""

import fcntl
import os
import pty
import select
import shutil
import struct
import subprocess
import sys
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from environment import ROOT, prepare
from wine import Wine

WORK = "Δήμος 1"
"""The folder of the commands. Its name has a space, and letters that code page 1252 lacks."""
USES = {
    "--version": "lastlook ",
    "devices": "ohmpi",
    "check hill*.ohm --report hillside.html": "swapped",
    "check amyntaio.txt valley.job --json": '"verdict"',
    "convert hillside.ohm hillside.dat": "hillside.dat",
    "design --electrodes 16 --spacing 2 --array wenner -o wenner.ohm": "wenner.ohm",
    "add site.job hillside.ohm": "site.job",
    "handover site.job": "site-handover",
    "repair site.job -o repaired.job": "Nothing is lost",
    "demo --plain --folder demo": "You can leave",
    "demo tdem --plain --folder demo": "The data are simulated",
}
ACQUIRE = "acquire {} --device open-ert --port COM3 --protocol wenner.ohm"
DEADLINE = 600
"""Seconds after which a program has hung."""


def use(wine: Wine, words: str, expected: str) -> None:
    status, printed = wine.run("lastlook", *words.split(), folder=WORK)
    if status or expected not in printed or "link is lost" in printed:
        sys.exit(f"lastlook {words} failed, with status {status}:\n{printed}")
    print(f"ok  lastlook {words}", flush=True)


@contextmanager
def meter_on_com3(wine: Wine, speed: int) -> Iterator[None]:
    """Start a simulator on Linux, and make its pseudo-terminal Wine's COM3."""
    python = sys.executable if find_spec("lastlook") else prepare()
    command = [python, "-m", "lastlook", "simulate", "open-ert", "--speed", str(speed)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as simulator:
        try:
            (wine.devices / "com3").symlink_to(simulator.stdout.readline().strip())
            yield
        finally:
            (wine.devices / "com3").unlink(missing_ok=True)
            simulator.terminate()


def in_console(wine: Wine, words: str, *dialogue: tuple[str, str], status: int) -> None:
    """Run a command in a console. Wait for each text of the dialogue, and then type its keys."""
    master, slave = pty.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 40, 120, 0, 0))
    give_up, shown, waiting = time.monotonic() + DEADLINE, b"", list(dialogue)
    process = wine.start(
        "lastlook", *words.split(), folder=WORK, preexec_fn=lambda: os.login_tty(slave)
    )
    while time.monotonic() < give_up:
        if select.select([master], [], [], 0.5)[0]:
            shown += os.read(master, 1 << 16)
        elif process.poll() is not None:
            break
        if waiting and waiting[0][0].encode() in shown:
            os.write(master, waiting.pop(0)[1].encode())
    for end in (master, slave):
        os.close(end)
    if waiting or process.poll() != status:
        last = shown[-3000:].decode(errors="replace")
        sys.exit(
            f"lastlook {words}: status {process.poll()}, still waiting for {waiting}\n{last!r}"
        )
    print(f"ok  lastlook {words}, in a console", flush=True)


def try_commands(wine: Wine) -> None:
    shutil.rmtree(wine.drive / WORK, ignore_errors=True)
    shutil.copytree(ROOT / "field_data", wine.drive / WORK)
    for words, expected in USES.items():
        use(wine, words, expected)


def try_port_and_console(wine: Wine) -> None:
    with meter_on_com3(wine, speed=50):
        use(wine, ACQUIRE.format("whole.job"), "You can leave")
    with meter_on_com3(wine, speed=1):
        ctrl_c = ("stored", "\x03"), ("the transmitter is off", "")
        in_console(wine, ACQUIRE.format("stopped.job"), *ctrl_c, status=130)
    in_console(wine, "site.job", ("swapped", "q"), status=0)


def run_tests(wine: Wine, arguments: list[str]) -> int:
    """Run pytest on a copy of the checkout. The tests import the installed wheel."""
    copy, shared = wine.drive / "checkout", wine.drive / "shared"
    shutil.rmtree(copy, ignore_errors=True)
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    shared.unlink(missing_ok=True)
    if (ROOT.parent / "shared").is_dir():
        shared.symlink_to(ROOT.parent / "shared")
    with wine.start("python", "-u", "-m", "pytest", *arguments, folder=copy.name) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
    return process.returncode


def main(arguments: list[str]) -> int:
    with Wine(Path(os.environ.get("LASTLOOK_WINE") or ROOT / ".wine")) as wine:
        wine.prepare()
        subprocess.run(["wine", "--version"], env=wine.variables, check=True)
        print(wine.run("python", "-VV")[1].strip(), flush=True)
        if arguments:
            return run_tests(wine, arguments)
        try_commands(wine)
        try_port_and_console(wine)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
