"""Time how soon the app's section includes a stored reading: python -m benchmarks.live

The app runs without a terminal, at 160 by 50, beside its simulator and the full background check.
The simulator makes an injection about every 0.6 s, which is faster than a real meter.
With --release, the latest release then runs its own copy of this benchmark.
"""

import asyncio
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.release import RELEASE, unpacked
from benchmarks.sizes import roll_along
from lastlook.instruments.catalogue import find_profile
from lastlook.protocols.protocol import protocol_of
from lastlook.session.instrument import InstrumentSession
from lastlook.tui.app import Lastlook
from lastlook.tui.screens import instrument
from lastlook.tui.widgets.plots import Section
from tests.tui.driving import using

SPEED = 5


async def run(folder):
    survey = roll_along(64, 1200)
    # Sort the readings by current electrodes, as a meter does, so that they share injections.
    survey = survey.with_quadrupoles(survey.quadrupoles[np.lexsort(survey.quadrupoles.T[::-1])])
    stored, painted, take, paint = [], [], InstrumentSession.stored, Section.paint

    def timed_take(self, readings):
        stored.append((time.monotonic(), readings[-1].row))
        take(self, readings)

    def timed_paint(self, *size):
        lines = paint(self, *size)
        if self.model:
            painted.append((time.monotonic(), len(self.model.predicted)))
        return lines

    InstrumentSession.stored, Section.paint, instrument.find_ports = timed_take, timed_paint, list
    async with using(Lastlook(), (160, 50)) as user:
        await asyncio.to_thread(user.session.create, folder / "live.job")
        await asyncio.to_thread(
            user.instrument.connect, find_profile("open-ert"), None, speed=SPEED
        )
        await asyncio.to_thread(user.instrument.upload, protocol_of(survey))
        await asyncio.sleep(3)
        await user.press("5", "ready")
        await user.press("s")
        while user.session.current.to_come:
            await asyncio.sleep(1)
        await user.settled()
    return [(row, next(t for t, n in painted if n >= row) - when) for when, row in stored]


def main():
    with tempfile.TemporaryDirectory(dir=".") as name:
        os.environ["LASTLOOK_HOME"] = name
        rows, delays = np.array(asyncio.run(run(Path(name).resolve()))).T
    print("readings      s: median, 95 %, worst")
    for first, last in ((20, 400), (400, 800), (800, 1190)):
        selected = delays[(rows > first) & (rows <= last)]
        print(f"{first + 1:4} to {last:4}", np.quantile(selected, [0.5, 0.95, 1]).round(3))
    if "--release" in sys.argv:
        print(RELEASE, flush=True)
        with tempfile.TemporaryDirectory() as name:
            variables = os.environ | {"PYTHONPATH": str(unpacked(name))}
            command = [sys.executable, "-m", "benchmarks.live"]
            subprocess.run(command, cwd=name, env=variables, check=True)


if __name__ == "__main__":
    main()
