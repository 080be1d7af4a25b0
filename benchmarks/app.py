"""Measure how soon the app shows its first screen, and answers keys during a long run.

python -m benchmarks.app

The real program runs on a pseudo-terminal. A key counts as answered when its effect is written to
it. Meanwhile a simulator sends 5,000 readings in about a minute, and the line is inverted.
"""

import fcntl
import os
import random
import re
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import lastlook
from benchmarks.acquisition import long_protocol
from lastlook.formats.ert.writers import unified_protocol

READINGS, ELECTRODES, SPEED = 5_000, 64, 40
RIGHT, LEFT, END = "\x1b[C", "\x1b[D", "\x1b[F"


class Terminal:
    def __init__(self, master):
        self.master, self.seen = master, b""

    def read(self, seconds):
        end = time.monotonic() + seconds
        while select.select([self.master], [], [], max(end - time.monotonic(), 0))[0]:
            self.seen = self.seen[-200_000:] + os.read(self.master, 1 << 16)

    def press(self, keys, answer):
        """Type keys, and return the seconds until the output matches the pattern ``answer``."""
        self.read(0)
        self.seen, began = b"", time.monotonic()
        os.write(self.master, keys.encode())
        while not re.search(answer.encode(), self.seen):
            if not select.select([self.master], [], [], 20)[0] or time.monotonic() > began + 20:
                sys.exit(f"no {answer!r} after {keys!r}")
            self.seen += os.read(self.master, 1 << 16)
        return time.monotonic() - began


@contextmanager
def app(folder, size, *arguments):
    master, slave = os.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", size[1], size[0], 0, 0))
    variables = {
        "TERM": "xterm-256color",
        "LASTLOOK_HOME": str(folder),
        "COLUMNS": str(size[0]),
        "LINES": str(size[1]),
    }
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), slave)
    command = [sys.executable, "-m", "lastlook", *arguments]
    with subprocess.Popen(command, cwd=folder, env=os.environ | variables, **streams) as process:
        try:
            yield (terminal := Terminal(master))
        finally:
            process.terminate()
            while process.poll() is None:
                terminal.read(0.1)
    os.close(master)
    os.close(slave)


def first_screen(folder):
    began = time.monotonic()
    with app(folder, (80, 24)) as terminal:
        terminal.press("", "New job")
        return time.monotonic() - began


def key_delays(folder, size):
    delays, chance = defaultdict(list), random.Random(0)
    job = folder / f"{size[0]}.job"
    with (
        lastlook.simulate("open-ert", speed=SPEED) as simulator,
        app(folder, size, job) as terminal,
    ):
        for keys, answer in [
            ("", "Simulator"),
            ("\r", ""),
            (END, ""),
            ("\r", "Baud rate"),
            (f"{simulator.port}\r", "Planned readings"),
            ("o", "arrows"),
            ("long.ohm\r", "5,000 readings"),
            ("u", "Not tested"),
            ("5", "ready"),
            ("s", "misfit"),
        ]:
            terminal.press(keys, answer)
            terminal.read(0.5)
        while simulator.transmitting:
            for name, keys, answer in [
                ("another screen", "6", r"Reading \d+:"),
                *[("cursor", key, r"Reading \d+:") for key in (RIGHT, RIGHT, LEFT, RIGHT, LEFT)],
                ("another screen", "5", "latest readings"),
                ("dialog", "?", "Close"),
                ("dialog", "c", "Apparent"),
            ]:
                delays[name].append(terminal.press(keys, answer))
                terminal.read(chance.uniform(0.15, 0.35))
    assert len(lastlook.read(job).readings) == READINGS
    return delays


def main():
    protocol = long_protocol(READINGS, ELECTRODES)
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name).resolve()
        (folder / "long.ohm").write_text(unified_protocol(protocol.survey, protocol.quadrupoles))
        starts = [first_screen(folder) for _ in range(7)]
        print(f"first screen: median {np.median(starts):.2f} s, worst {max(starts):.2f} s")
        print(f"{'window':8}{'key':16}{'presses':>8}   ms: median, 95 %, worst")
        for size in ((80, 24), (160, 50)):
            for name, delays in key_delays(folder, size).items():
                figures = np.quantile(1000 * np.array(delays), [0.5, 0.95, 1]).round()
                print(f"{'{}x{}'.format(*size):8}{name:16}{len(delays):8}  ", figures)


if __name__ == "__main__":
    main()
