"""The work that benchmarks.survival interrupts, and what each job must hold afterwards."""

import math
import shutil
import sqlite3
import time
from collections import Counter, defaultdict
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

import lastlook
from lastlook.acquisition import api as scripting
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.measure_sounding import NOISE_SWEEPS, spread_protocol
from lastlook.formats.ert.writers import unified_protocol
from lastlook.instruments.framing import unframe
from lastlook.job import soundings
from lastlook.job.store import Job
from lastlook.protocols.arrays import standard_array
from lastlook.ves.sounding import PLACES
from lastlook.ves.spreads import schlumberger

STORED_JOBS = {
    int(path.stem.removeprefix("format-")): path
    for path in (Path(__file__).parent.parent / "tests" / "job").glob("format-*.sql")
}
"""The SQL dump of a stored job, for each format version."""


class Trial:
    """The work on one job.

    Only ``work`` runs in the child process. Its ``tell("x")`` calls ``on_x`` in the parent.
    """

    simulator = None
    reports_between = (0, 1, 1, 2, 3)
    """Numbers of reports to wait for before an interruption. With 0 it can hit the start-up."""

    def __init__(self, folder, chance):
        self.job, self.chance, self.reported = folder / "site.job", chance, []

    def work(self, tell):
        """Start the work or resume it, and call ``tell("report", ...)`` as the user is told."""
        raise NotImplementedError

    def audit(self, job, finished):
        """Yield ("lost", "doubled" or "wrong", a description) for each fault in this job."""
        raise NotImplementedError

    def on_report(self, *details):
        self.reported.append(details)

    def close(self):
        if self.simulator:
            self.simulator.close()


class Measurement(Trial):
    """A simulated instrument is measured into a job. A reading is a step and a value."""

    tolerance = 1e-6
    """The relative difference allowed between a measured value and its rounded, sent value."""
    report_tolerance = tolerance
    keeps_readings = False
    """The meter has a memory, so even a reading that was never reported must reach the job."""

    def connect(self, device, **options):
        """Start the simulator, and record what it measures."""
        self.device, self.measured = device, []
        self.simulator = lastlook.simulate(device, seed=self.chance.randrange(2**32), **options)
        field = self.simulator._device.field
        measure = field.measure

        def record(quadrupole, *arguments):
            values = measure(quadrupole, *arguments)
            self.measured.append((tuple(quadrupole), values["voltage"] / values["current"]))
            return values

        field.measure = record

    @contextmanager
    def unplugged(self):
        self.simulator.fault("unplugged")
        yield
        self.simulator.mend()
        # By the second round of the simulator's loop, the port is there again.
        device, rounds = self.simulator._device, []
        tick = device.tick
        device.tick = lambda *arguments: rounds.append(None) or tick(*arguments)
        while len(rounds) < 2:
            time.sleep(0.0005)
        del device.tick

    def on_move(self, quadrupole):
        self.simulator.place(*quadrupole)

    def stored(self, job):
        """Return the readings of an open job, in order."""
        raise NotImplementedError

    def unfinished(self, steps):
        """Return what a finished job with these steps lacks, and what it has too much of."""
        return set(self.plan) - set(steps), set(steps) - set(self.plan)

    def audit(self, job, finished):
        with Job(job, write=True) as opened:
            stored = self.stored(opened)
        for readings, verb in ((stored, "stored"), (self.reported, "reported")):
            for step, count in Counter(step for step, _ in readings).items():
                if count > 1:
                    yield "doubled", f"{step} was {verb} {count} times"
        for reading in _missing(self.reported, stored, self.report_tolerance):
            yield "lost", f"{reading} was reported, and is not in the job"
        for reading in _missing(stored, self.measured, self.tolerance):
            yield "wrong", f"{reading} is in the job, and the meter never measured it"
        if finished:
            lacking, surplus = self.unfinished([step for step, _ in stored])
            yield from (("lost", f"the finished job lacks {step}") for step in lacking)
            yield from (("wrong", f"{step} was not planned") for step in surplus)
        if finished and self.keeps_readings:
            for reading in _missing(self.measured, stored, self.tolerance):
                yield "lost", f"{reading} was in the meter's memory, and is not in the job"


def _missing(readings, among, tolerance):
    values = defaultdict(list)
    for step, value in among:
        values[step].append(value)
    return [
        (step, value)
        for step, value in readings
        if not any(math.isclose(value, other, rel_tol=tolerance) for other in values[step])
    ]


class Line(Measurement):
    """A dipole-dipole line through ``lastlook.acquire``."""

    report_tolerance = 0

    def __init__(self, folder, chance, device, speed, tolerance=1e-6, keeps_readings=False):
        super().__init__(folder, chance)
        self.tolerance, self.keeps_readings = tolerance, keeps_readings
        protocol = standard_array("dipole-dipole", 14, 2.0)
        self.plan = list(map(tuple, protocol.quadrupoles.tolist()))
        self.protocol = folder / "line.ohm"
        self.protocol.write_text(unified_protocol(protocol.survey, protocol.quadrupoles))
        scripting.load_protocol(self.protocol, None)  # The children find it in the cache.
        self.connect(device, speed=speed, protocol=protocol)

    def work(self, tell):
        def report(reading):
            tell("report", (reading.a, reading.b, reading.m, reading.n), reading.resistance)

        lastlook.acquire(
            self.job,
            device=self.device,
            port=self.simulator.port,
            protocol=self.protocol,
            resume=True,
            on_reading=report,
            on_move=lambda quadrupole: tell("move", quadrupole, wait=True) or True,
        )

    def stored(self, job):
        rows = [row for line in job.lines() for row in job.readings(line.id)]
        return [(tuple(row[3:7]), math.nan if row[7] is None else row[7]) for row in rows]


class Sounding(Measurement):
    """A sounding through ``lastlook.sound``."""

    def sound(self, tell, **options):
        OperatorCallbacks.sounding_stored = lambda *_: tell("report", wait=True)
        port, resume = self.simulator.port, self.job.exists()
        lastlook.sound(self.job, device=self.device, port=port, resume=resume, **options)

    def on_report(self):
        """Record the meter's latest value. The report has no exact value, but the child waits."""
        self.reported.append(self.measured[-1])

    def stored(self, job):
        rows = [row for filed in soundings.entries(job) for row in soundings.stored(job, filed.id)]
        return list(map(self.reading_of, rows))


class ResistivitySounding(Sounding):
    LONGEST = 500.0
    """AB/2 in metres."""

    def __init__(self, folder, chance, device, speed, tolerance=1e-6):
        super().__init__(folder, chance)
        self.tolerance = self.report_tolerance = tolerance
        spacings = schlumberger(self.LONGEST)
        protocol = spread_protocol(spacings)
        self.plan = list(map(tuple, protocol.quadrupoles.tolist()))
        self._steps = dict(zip(spacings, self.plan, strict=True))
        self._numbers = {x: number for number, x in enumerate(protocol.points[:, 0].tolist(), 1)}
        self.connect(device, speed=speed, sounding=self.LONGEST, earth="2000")

    def work(self, tell):
        def move(*spacing):
            tell("move", self._steps[spacing], wait=True)
            return True

        self.sound(tell, longest=self.LONGEST, on_move=move)

    def reading_of(self, row):
        return tuple(self._numbers[row[name]] for name in PLACES), row.get("resistance", math.nan)


class TransientSounding(Sounding):
    """A TDEM sounding. A sweep is identified by its gate values, which the noise makes unique."""

    SWEEPS = 40

    def __init__(self, folder, chance, device, speed):
        super().__init__(folder, chance)
        self._wanted = NOISE_SWEEPS + self.SWEEPS
        self.connect(device, speed=speed, earth="30")
        instrument = self.simulator._device
        send = instrument.send

        def record(data):
            words = unframe(data)[2:]
            if len(words) > 10:  # Only a sweep and the list of gates are this long.
                current, *gates = (float(word.removesuffix("!")) for word in words)
                self.measured.append((tuple(gates), current))
            return send(data)

        instrument.send = record

    def work(self, tell):
        self.sound(tell, loop=40, sweeps=self.SWEEPS)

    def reading_of(self, row):
        return tuple(row["values"]), row["current"]

    def audit(self, job, finished):
        yield from super().audit(job, finished)
        with Job(job) as opened:
            # Resuming a complete stack measures the same number of sweeps again.
            if sum(filed.count for filed in soundings.entries(opened)) == self._wanted:
                self._wanted += self.SWEEPS

    def unfinished(self, steps):
        wanted, stored = ({f"sweep {i + 1}" for i in range(n)} for n in (self._wanted, len(steps)))
        return wanted - stored, stored - wanted


@cache
def _restored(version):
    """Return the bytes of the stored job of this format."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(STORED_JOBS[version].read_text())
        return database.serialize()


class Decisions(Trial):
    """The crew decides about a line, annotates a sounding, and undoes some of both."""

    COUNT = 100

    def __init__(self, folder, chance):
        super().__init__(folder, chance)
        self.job.write_bytes(_restored(max(STORED_JOBS)))
        with Job(self.job, write=True) as job:
            self._line, self._sounding = job.lines()[0].id, soundings.entries(job)[0]
            readings = job.reading_ids(self._line)
            self._states = [self._standing(job)]
        self._acts, self._done = [], 0
        for number in range(self.COUNT):
            subject = chance.choice(["line", "sounding"])
            standing, text = self._states[-1][subject], f"decision {number}"
            if len(standing) > len(self._states[0][subject]) and chance.random() < 0.25:
                decision, standing = None, standing[:-1]
            else:
                kind = chance.choice(["keep", "reject", "note"])
                decision = (kind, chance.choice(readings), text) if subject == "line" else text
                standing = [*standing, decision]
            self._acts.append((subject, decision))
            self._states.append(self._states[-1] | {subject: standing})

    def _standing(self, job):
        return {
            "line": [(each.kind, each.reading, each.text) for each in job.decisions(self._line)],
            "sounding": list(soundings.sounding_of(job, self._sounding).notes),
        }

    def work(self, tell):
        with Job(self.job, write=True) as job:
            for done, (subject, decision) in enumerate(self._acts[self._done :], self._done + 1):
                if subject == "line" and decision:
                    job.decide(self._line, *decision[:2], text=decision[2])
                elif subject == "line":
                    job.undo(self._line)
                elif decision:
                    soundings.decide(job, self._sounding.id, "note", text=decision)
                else:
                    soundings.undo(job, self._sounding.id)
                tell("report", done)

    def on_report(self, done):
        self.reported.append(done)
        self._done = done

    def audit(self, job, finished):
        with Job(job, write=True) as opened:
            standing = self._standing(opened)
        if standing in self._states[self._done + 1 : self._done + 2]:
            self._done += 1  # The kill fell between the commit and the report.
        for subject, expected in self._states[self._done].items():
            found = standing[subject]
            lost, surplus = Counter(expected) - Counter(found), Counter(found) - Counter(expected)
            yield from (("lost", f"{decision} is not in the job") for decision in lost)
            for decision in surplus:
                yield "doubled" if decision in expected else "wrong", f"{decision} is one too many"
            if found != expected and not (lost or surplus):
                yield "wrong", f"the decisions of the {subject} are out of order"


def _contents(job):
    """Return a job's format, its schema and all its rows, as SQLite alone reads them."""
    with closing(sqlite3.connect(job)) as database:
        checks = "PRAGMA user_version", "PRAGMA integrity_check"
        return [*(database.execute(check).fetchall() for check in checks), *database.iterdump()]


class Migration(Trial):
    """A stored job of an older format is opened for writing."""

    reports_between = (0,)

    def __init__(self, folder, chance, version):
        super().__init__(folder, chance)
        self.job.write_bytes(_restored(version))
        undisturbed = Path(shutil.copyfile(self.job, folder / "undisturbed.job"))
        Job(undisturbed, write=True).close()
        self._old, self._new = _contents(self.job), _contents(undisturbed)

    def work(self, tell):
        with Job(self.job, write=True):
            tell("report")

    def audit(self, job, finished):
        contents = _contents(job)
        if self.reported and contents != self._new:
            yield "lost", "the migration was reported, and the job is not the whole new one"
        elif contents not in (self._old, self._new):
            yield "lost", "the job is neither the whole old one nor the whole new one"
