"""Measure how fast readings are received, checked and stored, early and late in a long run.

python -m benchmarks.acquisition

The simulator runs in a separate process, on a pseudo-terminal. The background inversion runs as
it does in the field. Delays are measured from the moment that the simulator sends a reading.
"""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np

import lastlook
from lastlook.ert.flags.instant import InstantChecks
from lastlook.formats.ert.writers import unified_protocol
from lastlook.instruments.simulators.device import Device
from lastlook.protocols.protocol import Protocol, even_line

READINGS, WINDOW = 20_000, 2_000
PACED = 85
"""The simulator's speed relative to real time. It gives about 200 readings per second."""


def long_protocol(readings, electrodes=96):
    rows = [
        (first + a, first, first + gap + a, first + gap + 2 * a)
        for a in range(1, 9)
        for first in range(1, electrodes)
        for gap in range(1, 8 * a + 17)
        if first + gap + 2 * a <= electrodes
    ]
    both_ways = np.vstack([rows, np.array(rows)[:, [2, 3, 0, 1]]])
    return Protocol("long", even_line(electrodes, 2.0), both_ways[:readings])


def serve(speed, pipe):
    """Run a simulator, and send back its port and then the time at which it sent each reading."""
    sent, send = {}, Device.send

    def timed(device, data):
        if data.startswith(b"$0 R"):
            sent.setdefault(int(data.split()[3]), time.monotonic())
        return send(device, data)

    Device.send = timed
    with lastlook.simulate("open-ert", speed=speed) as simulator:
        pipe.send(simulator.port)
        pipe.recv()
    pipe.send([sent[step] for step in sorted(sent)])


def run(speed, folder):
    """Return the times at which each reading was sent, checked, and reported as stored."""
    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.get_context("spawn").Process(target=serve, args=(speed, theirs))
    server.start()
    checked, stored, judge = [], [], InstantChecks.judge

    def timed(checks, places, readings):
        flags = judge(checks, places, readings)
        checked.extend([time.monotonic()] * len(places))
        return flags

    InstantChecks.judge = timed
    lastlook.acquire(
        folder / f"{speed}.job",
        device="open-ert",
        port=ours.recv(),
        protocol=folder / "long.ohm",
        on_reading=lambda _: stored.append(time.monotonic()),
    )
    InstantChecks.judge = judge
    ours.send("done")
    sent = ours.recv()
    server.join()
    return np.array([sent, checked, stored])


def main():
    protocol = long_protocol(READINGS)
    with tempfile.TemporaryDirectory(dir=".") as name:  # The usual /tmp may be in RAM.
        (Path(name) / "long.ohm").write_text(
            unified_protocol(protocol.survey, protocol.quadrupoles)
        )
        runs = {"flat out": run(0, Path(name)), "paced": run(PACED, Path(name))}
    print(f"{'':10}{'readings':>14}{'per s':>7}   ms to checks, then to disk: median, 99 %, worst")
    for label, times in runs.items():
        for first in (0, READINGS - WINDOW):
            sent, checked, stored = times[:, first : first + WINDOW]
            delays = [
                np.quantile(1000 * (t - sent), [0.5, 0.99, 1]).round(1) for t in (checked, stored)
            ]
            rate, span = WINDOW / (stored[-1] - sent[0]), f"{first + 1}-{first + WINDOW}"
            print(f"{label:10}{span:>14}{rate:7.0f}  ", *(delays if label == "paced" else []))


if __name__ == "__main__":
    main()
