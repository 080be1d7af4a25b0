"""Create .venv in the checkout and keep it up to date, using only the standard library."""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")


def prepare(*extras: str) -> Path:
    """Install lastlook with these extras if necessary, and return the environment's Python."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs on whatever Python the user has
        sys.exit("lastlook needs Python 3.11 or later.")
    python = BIN / ("python.exe" if os.name == "nt" else "python")
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    stamps = [VENV / f"installed-{extra}" for extra in ("lastlook", *extras)]
    if python.exists() and all(stamp.exists() and stamp.read_text() == digest for stamp in stamps):
        return python

    print("Setting up .venv; this takes a minute, once.", file=sys.stderr, flush=True)
    if not python.exists() or not stamps[0].exists():
        venv.create(VENV, with_pip=True, clear=True)
    target = f".[{','.join(extras)}]" if extras else "."
    install = [python, "-m", "pip", "install", "-q", "-c", "constraints.txt", "-e", target]
    done = subprocess.run(install, cwd=ROOT, capture_output=True, text=True, errors="replace")
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}The installation failed; it needs a network once.")
    for stamp in stamps:
        stamp.write_text(digest)
    return python


def hand_over(command: list[str | Path]) -> None:
    """Replace this process with a command, which then gets the signals and sets the exit status."""
    if os.name == "nt":
        # The command gets these too. If they ended this process, it would be killed before it has
        # switched a transmitter off.
        for number in (signal.SIGINT, signal.SIGBREAK):
            signal.signal(number, lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    prepare(*sys.argv[1:])
