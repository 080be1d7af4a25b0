"""Test whether a kill or a cut link loses or doubles anything that was reported to the user.

python -m benchmarks.survival [--count 10000] [--seed 0] [--only WORD]

docs/benchmarks.md gives the method. To add a device, add a line to ``SCENARIOS``.
"""

import argparse
import os
import random
import socket
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, contextmanager
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

from benchmarks.interruptions import Moments, run_trial
from benchmarks.trials import (
    STORED_JOBS,
    Decisions,
    Line,
    Migration,
    ResistivitySounding,
    TransientSounding,
)
from lastlook.acquisition import acquire
from lastlook.acquisition import api as scripting
from lastlook.acquisition.background_check import BackgroundCheck
from lastlook.instruments.drivers import terrameter_ls
from lastlook.instruments.simulators import lippmann, server
from lastlook.job.schema import VERSION

# Each scenario has a weight, which sets its share of the interruptions, and a trial. The speeds are
# chosen so that a reading takes a few milliseconds.
SCENARIOS = {
    "Line, open-ert": (20, partial(Line, device="open-ert", speed=250, keeps_readings=True)),
    "Line, abem-sas": (12, partial(Line, device="abem-sas", speed=5000)),
    "Line, lippmann-4point": (12, partial(Line, device="lippmann-4point", speed=0, tolerance=1e-4)),
    "Line, ohmpi": (1, partial(Line, device="ohmpi", speed=500, tolerance=1e-3)),
    "Line, terrameter-ls": (
        1,
        partial(Line, device="terrameter-ls", speed=200, keeps_readings=True),
    ),
    "Sounding, abem-sas": (10, partial(ResistivitySounding, device="abem-sas", speed=5000)),
    "Sounding, open-tdem": (15, partial(TransientSounding, device="open-tdem", speed=1000)),
    "Decisions": (20, Decisions),
    **{
        f"Migration from format {version}": (5, partial(Migration, version=version))
        for version in sorted(STORED_JOBS)
        if version < VERSION
    },
}
FAULTS = ("lost", "doubled", "wrong")
COLUMNS = ("kills", "cuts", "in a transaction", "hot journal", "jobs", "reported", *FAULTS)


def shorten_waits():
    """Shorten the waits during which nothing is stored. This affects the whole process."""
    sleep, connect = time.sleep, socket.create_connection

    def connect_without_delay(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    socket.create_connection = connect_without_delay  # Each MQTT message would wait for 40 ms.
    time.sleep = lambda seconds: sleep(seconds / 50 if seconds > 0.002 else seconds)
    sys.setswitchinterval(0.0005)
    server.LONGEST_WAIT = 0.002
    # The background check only reads, and would be killed before it had loaded.
    BackgroundCheck.start = BackgroundCheck.request = lambda *_: None
    acquire.check_survey = partial(acquire.check_survey, invert=False)
    scripting.find_profile = cache(scripting.find_profile)
    scripting.load_protocol = cache(scripting.load_protocol)
    # Without scatter, a stored value can be matched with the one that was measured.
    lippmann.SCATTER = 0.0
    # The wait for a Terrameter that a cut has caught before its start is left at 1.2 s.
    terrameter_ls.POLL, terrameter_ls.MARGIN, terrameter_ls.ELECTRODE_TEST = 0.0, -6.0, 0.0


@contextmanager
def new_trial(make_trial, chance):
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(make_trial(Path(folder), chance)) as trial,
        patch.dict(os.environ, LASTLOOK_HOME=folder),  # For the host keys of simulators.
    ):
        yield trial


def run_scenario(name, make_trial, wanted, seed):
    """Return the counts of ``wanted`` interruptions, or of those up to the first faulty job."""
    chance, tally = random.Random(f"{seed} {name}"), Counter()
    with new_trial(make_trial, chance) as trial:  # Load all that the children will need.
        trial.work(lambda kind, *details, wait=False: getattr(trial, f"on_{kind}")(*details))
    moments, findings = Moments(chance), []
    while tally["kills"] + tally["cuts"] < wanted and not findings:
        with new_trial(make_trial, chance) as trial:
            findings = run_trial(trial, moments, chance, tally, wanted)
        tally.update(jobs=1, reported=len(trial.reported))
    for kind, description in findings:
        tally[kind] += 1
        print(f"{name}: {kind}: {description}", file=sys.stderr)
    return tally


def print_row(name, tally, seconds):
    cells = [name, *(f"{tally[column]:,}" for column in COLUMNS), f"{seconds:.0f}"]
    print(f"| {' | '.join(cells)} |", flush=True)


def main(arguments=None):
    """Print the table, and return 1 if anything was lost, doubled or wrong."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=10_000, help="interruptions in all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the scenarios whose name contains this")
    options = parser.parse_args(arguments)
    chosen = {name: row for name, row in SCENARIOS.items() if options.only.lower() in name.lower()}
    if not chosen:
        parser.error(f"no scenario matches {options.only!r}; there are: {'; '.join(SCENARIOS)}")
    if options.count < len(chosen):
        parser.error(f"--count must be at least {len(chosen)}, one for each scenario")
    if not hasattr(os, "fork"):
        parser.error("this benchmark needs a system that can fork")
    shorten_waits()
    print(f"| Scenario | {' | '.join(map(str.capitalize, COLUMNS))} | Seconds |")
    print("|---" * (len(COLUMNS) + 2) + "|")
    total, start = Counter(), time.monotonic()
    spare, weights = options.count - len(chosen), sum(weight for weight, _ in chosen.values())
    for name, (weight, make_trial) in chosen.items():
        share, began = spare * weight // weights, time.monotonic()
        spare, weights = spare - share, weights - weight
        tally = run_scenario(name, make_trial, 1 + share, options.seed)
        print_row(name, tally, time.monotonic() - began)
        total.update(tally)
    print_row("**All**", total, time.monotonic() - start)
    return int(any(total[kind] for kind in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
