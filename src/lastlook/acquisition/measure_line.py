"""Measuring one run into a job. Each reading is checked, stored, and only then reported."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lastlook.acquisition.callbacks import OperatorCallbacks, StoredReading
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.contact_test import contact_advice
from lastlook.acquisition.upload import load
from lastlook.errors import InstrumentError, LastlookError
from lastlook.ert.faults.wording import place
from lastlook.ert.flags.instant import InstantChecks
from lastlook.instruments.drivers.base import MOST_TRIES, ManualDriver, Reading, SequenceDriver
from lastlook.instruments.profile import Settings
from lastlook.job.records import Run
from lastlook.job.spreads import meter_protocol, spread_of
from lastlook.job.store import Job
from lastlook.job.surveys import as_flooded, first_resistances
from lastlook.protocols.protocol import Protocol
from lastlook.quality import Status

_FLAT_BATTERY = "the meter stopped: its battery is flat. Change it, and resume"


def describe_quadrupole(protocol: Protocol, quadrupole: Sequence[int]) -> str:
    """Return a text such as "A 1 (0 m), B remote, M 2 (2 m), N 3 (4 m)"."""
    return ", ".join(
        f"{role} {number} ({place(protocol.survey, number)})" if number else f"{role} remote"
        for role, number in zip("ABMN", quadrupole, strict=True)
    )


class Recorder:
    """Checks the readings of a run, stores them in its job, and reports them to the crew."""

    def __init__(
        self,
        job: Job,
        run: Run,
        crew: OperatorCallbacks,
        on_stored: Callable[[], object] | None = None,
    ) -> None:
        """Without ``on_stored``, the readings were measured earlier and get no GPS position."""
        self.protocol = job.protocol(run)
        self.in_meter = meter_protocol(job, run)
        """The same protocol, numbered by take-outs."""
        self.step = job.run(run.id).done + 1
        """The next step to store, counted from 1."""
        self._job, self._run, self._crew, self._on_stored = job, run, crew, on_stored
        self._checks = InstantChecks(as_flooded(self.protocol.survey, job.decisions(run.line)))
        self._rows = len(job.reading_ids(run.line))
        self._first_visit = first_resistances(job, run.line, self.protocol.quadrupoles)

    @property
    def finished(self) -> bool:
        return self.step > self._run.count

    def store(self, readings: list[Reading]) -> None:
        """Store readings and their flags in one transaction, and then report them."""
        if not readings:
            return
        indices = np.array([reading.step - 1 for reading in readings])
        flags = self._checks.judge(indices, [reading.values for reading in readings])
        statuses, reasons = flags.statuses(), flags.reasons()
        stamp = self._crew.stamp() if self._on_stored else {}
        with self._job.transaction():
            rows = ((reading.step, {**reading.values, **stamp}) for reading in readings)
            ids = self._job.add_readings(self._run.id, rows)
            self._job.set_flags(ids, statuses, reasons)
        stored = []
        for reading, index, status, causes in zip(
            readings, indices, statuses, reasons, strict=True
        ):
            self._rows += 1
            ohm = reading.values.get("resistance", np.nan)
            a, b, m, n = self.protocol.quadrupoles[index].tolist()
            rho = float(ohm * self._checks.k[index])
            change = 100 * (ohm / float(self._first_visit[index]) - 1)
            judged = Status(status), causes, change
            stored.append(StoredReading(self._rows, a, b, m, n, ohm, rho, *judged))
        self.step = readings[-1].step + 1
        if self._run.purpose == "wiring":  # These are not readings of the line.
            self._crew.progress("Testing the wiring", readings[-1].step / self._run.count)
        else:
            self._crew.stored(stored)
        for reading in readings:
            if reading.remark:
                self._crew.warn(f"reading {reading.step}: {reading.remark}")
        if self._on_stored:
            self._on_stored()

    def drain(self, driver: SequenceDriver) -> None:
        """Store all that the meter holds of this run."""
        memory = driver.refresh()
        if memory.token == self._run.token:
            # A meter that was loaded in mid-run has nothing of the steps before that.
            self.step = max(self.step, memory.first) if memory.done >= memory.first else self.step
            while self.step <= memory.done and driver.memory.token == memory.token:
                self.store(driver.collect(self.in_meter, self.step))
            driver.mark_saved(self.step - 1)


@dataclass
class Measurement:
    """What every kind of measuring needs: a job, a meter with its settings, and the crew."""

    job: Job
    meter: InstrumentConnection
    settings: Settings
    crew: OperatorCallbacks
    _warned: set[str] = field(default_factory=set)

    def warn_of_problems(self) -> None:
        """Warn once each of a low battery, a failing traffic log and a caution from the meter."""
        driver = self.meter.driver
        volts = driver.battery
        low = driver.low_battery or self.meter.profile.transmitter.low_battery
        problems = {"log": self.meter.link.traffic.problem, "instrument": driver.caution}
        if volts is not None and low is not None and volts < low:
            problems["battery"] = f"the battery is low, at {volts:.1f} V; have another ready"
        for kind, message in problems.items():
            if message and kind not in self._warned:
                self._warned.add(kind)
                self.crew.warn(message)

    def take_manual_reading(
        self,
        driver: ManualDriver,
        quadrupole: tuple[int, ...],
        prompt: str,
        step: int,
        store: Callable[[Reading], object],
    ) -> None:
        """Ask the crew to move the electrodes, take one reading, and pass it to ``store``.

        Nothing is stored if the crew stops first.
        """
        meter, crew = self.meter, self.crew
        with driver.injecting("a reading"):
            # The second try is for an electrode that the operator can push in at once.
            for last_try in (False, True):
                if not crew.move_electrodes(quadrupole, prompt):
                    return
                meter.live = True
                if last_try or driver.current_flows():
                    break
                meter.make_safe()
                crew.warn("no current gets through; check A and B, their clips and leads")
            stopped = crew.stop_request == "stop"  # The stop may have come during the contact test.
            reading = None if stopped else driver.measure(step, lambda: crew.stop_request == "stop")
        try:
            # Switch off before anything slow, and before anyone is told that the reading is done.
            driver.switch_off()
            meter.live = False
        finally:
            if reading:
                store(reading)
        meter.progressed()


@dataclass(kw_only=True)
class _LineMeasurement(Measurement):
    """The measuring of one run. Its methods continue where they were after a lost link."""

    run: Run
    recorder: Recorder
    _started: bool = False
    _starts: Counter[int] = field(default_factory=Counter)
    """How often the meter was started, by the first step that it had still to measure."""

    def by_hand(self, driver: ManualDriver) -> None:
        """Measure with a four-terminal meter, whose electrodes the crew moves."""
        recorder = self.recorder
        self.meter.make_safe()
        driver.configure(self.settings)
        while not recorder.finished and self.crew.stop_request is None:
            step = recorder.step
            quadrupole = tuple(recorder.protocol.quadrupoles[step - 1].tolist())
            prompt = describe_quadrupole(recorder.protocol, quadrupole)
            self.take_manual_reading(
                driver, quadrupole, prompt, step, lambda reading: recorder.store([reading])
            )
            if recorder.step == step:
                return
            self.warn_of_problems()

    def _start(self, driver: SequenceDriver) -> None:
        """Load the protocol if necessary, and start the meter if it may be started."""
        recorder = self.recorder
        load(self.meter, recorder.in_meter, self.run.token, recorder.step, self.crew)
        # After a lost link, a meter that someone has stopped meanwhile stays stopped.
        may_start = not self._started or driver.memory.state in ("READY", "TIMEOUT")
        if (
            driver.memory.state not in ("RUNNING", "DONE")
            and may_start
            and not self.crew.stop_request
        ):
            step = driver.memory.done + 1
            if self._starts[step] >= MOST_TRIES:
                raise InstrumentError(
                    f"{MOST_TRIES} starts gave no reading {step}; check the link, and resume"
                )
            driver.configure(self.settings)
            if not self.crew.stop_request:  # On some meters the settings take seconds.
                driver.start()
                self._starts[step] += 1
        self._started = True

    def _store_contacts(self, driver: SequenceDriver) -> None:
        """Store the contacts that the meter has tested by itself, and warn of poor ones."""
        contacts = {n + self.run.rolled: ohm for n, ohm in driver.new_contacts().items()}
        if not contacts:
            return
        with self.job.transaction():
            for electrode, ohm in contacts.items():
                self.job.add_contact(self.run.line, electrode, ohm)
                self.crew.contact(electrode, ohm)
        if advice := contact_advice(contacts, spread_of(self.job, self.run.line)):
            self.crew.warn(advice)

    def by_sequence(self, driver: SequenceDriver) -> None:
        """Collect the readings of a multi-electrode meter, which runs the protocol by itself."""
        recorder, pausing = self.recorder, False
        self._start(driver)
        while not recorder.finished and self.crew.stop_request != "stop":
            if self.crew.stop_request == "pause" and not pausing:
                driver.pause()
                pausing = True
            if readings := driver.collect(recorder.in_meter, recorder.step):
                recorder.store(readings)
                self.meter.progressed()
            self._store_contacts(driver)
            self.warn_of_problems()
            memory = driver.memory
            if memory.token != self.run.token or memory.state == "LOADING":
                self.crew.warn("the meter has lost its sequence; loading it again")
                self._start(driver)
            elif (
                memory.state != "RUNNING" and memory.done < recorder.step and not recorder.finished
            ):
                if self.crew.stop_request:
                    return
                if memory.state != "TIMEOUT":
                    stopped = driver.why_stopped()
                    raise InstrumentError(_FLAT_BATTERY if memory.state == "BATTERY" else stopped)
                self._start(driver)


def measure(
    job: Job,
    run: Run,
    meter: InstrumentConnection,
    settings: Settings,
    crew: OperatorCallbacks,
    on_stored: Callable[[], object] = lambda: None,
) -> Run:
    """Measure the rest of a run, until it ends or the crew pauses or stops it. Current flows.

    ``on_stored`` is called after each batch of readings is on disk. Returns the updated run.
    """
    driver, recorder = meter.driver, Recorder(job, run, crew, on_stored)
    measuring = _LineMeasurement(job, meter, settings, crew, run=run, recorder=recorder)
    job.note_instrument(run, meter.identity.model)
    job.take_back(run.line)
    job.log("run", f"{run.protocol}: from reading {recorder.step} of {run.count}, with {settings}")
    if isinstance(driver, ManualDriver):
        work = partial(measuring.by_hand, driver)
    else:
        work = partial(measuring.by_sequence, meter.sequence_driver)
    try:
        with meter.energised(crew):
            meter.retry(work, crew)
    except BaseException as error:
        with suppress(LastlookError):  # The job may be what has failed.
            job.log("error", str(error) or "interrupted")
        raise
    finally:
        if isinstance(driver, SequenceDriver) and not meter.live:
            # Fetch the last readings. If that fails, the meter still keeps them.
            with suppress(LastlookError, OSError):
                Recorder(job, run, crew, on_stored).drain(driver)
    run = job.run(run.id)
    job.log("run", f"{run.protocol}: ended at reading {run.done} of {run.count}; transmitter off")
    return run
