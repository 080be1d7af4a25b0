"""Measuring one run into a job. Each reading is checked, stored, and only then reported."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from lastlook.acquisition.callbacks import OperatorCallbacks, StoredReading
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.upload import load
from lastlook.errors import InstrumentError, LastlookError
from lastlook.ert.faults.wording import place
from lastlook.ert.flags.instant import InstantChecks
from lastlook.instruments.drivers.base import MOST_TRIES, ManualDriver, Reading, SequenceDriver
from lastlook.instruments.profile import Settings
from lastlook.job.records import Run
from lastlook.job.store import Job
from lastlook.protocols.protocol import Protocol
from lastlook.quality import Status

_HALTS = {"BATTERY": "the meter stopped: its battery is flat. Change it, and resume"}


def where_to(protocol: Protocol, quadrupole: Sequence[int]) -> str:
    """Such as "A 1 (0 m), B remote, M 2 (2 m), N 3 (4 m)"."""
    return ", ".join(
        f"{role} {number} ({place(protocol.survey, number)})" if number else f"{role} remote"
        for role, number in zip("ABMN", quadrupole, strict=True)
    )


class Recorder:
    """Takes a run's readings into its job."""

    def __init__(
        self,
        job: Job,
        run: Run,
        crew: OperatorCallbacks,
        on_stored: Callable[[], object] | None = None,
    ) -> None:
        """Without ``on_stored`` the readings are old ones, and get no stamp of the place."""
        self.protocol = job.protocol(run)
        self.step = job.run(run.id).done + 1
        """The next to store."""
        self._job, self._run, self._crew, self._on_stored = job, run, crew, on_stored
        self._checks = InstantChecks(self.protocol.survey.positions, self.protocol.quadrupoles)
        self._rows = len(job.reading_ids(run.line))

    @property
    def finished(self) -> bool:
        return self.step > self._run.count

    def store(self, readings: list[Reading]) -> None:
        if not readings:
            return
        places = np.array([reading.step - 1 for reading in readings])
        flags = self._checks.judge(places, [reading.values for reading in readings])
        statuses, reasons = flags.statuses(), flags.reasons()
        remarks = [f"reading {each.step}: {each.remark}" for each in readings if each.remark]
        stamp = self._crew.stamp() if self._on_stored else {}
        with self._job.together():
            rows = ((each.step, {**each.values, **stamp}) for each in readings)
            ids = self._job.add_readings(self._run.id, rows)
            self._job.set_flags(ids, statuses, reasons)
        stored = []
        for reading, own, status, why in zip(readings, places, statuses, reasons, strict=True):
            self._rows += 1
            ohm = reading.values.get("resistance", np.nan)
            a, b, m, n = self.protocol.quadrupoles[own].tolist()
            rho = float(ohm * self._checks.k[own])
            stored.append(StoredReading(self._rows, a, b, m, n, ohm, rho, Status(status), why))
        self.step = readings[-1].step + 1
        self._crew.stored(stored)
        for remark in remarks:
            self._crew.warn(remark)
        if self._on_stored:
            self._on_stored()

    def drain(self, driver: SequenceDriver) -> None:
        """Store all that the meter holds of this run."""
        memory = driver.refresh()
        if memory.token == self._run.token:
            # A meter that was loaded in mid-run has nothing of the steps before that.
            self.step = max(self.step, memory.first) if memory.done >= memory.first else self.step
            while self.step <= memory.done and driver.memory.token == memory.token:
                self.store(driver.collect(self.protocol, self.step))
            driver.mark_saved(self.step - 1)


class BatteryMonitor:
    """Says once what needs saying about the battery, the log and the instrument."""

    def __init__(self, meter: InstrumentConnection, crew: OperatorCallbacks) -> None:
        self._meter, self._crew = meter, crew
        self._told: set[str] = set()

    def look(self) -> None:
        driver = self._meter.driver
        volts = driver.battery
        low = driver.low_battery or self._meter.profile.transmitter.low_battery
        troubles = {"log": self._meter.link.traffic.problem, "instrument": driver.caution}
        if volts is not None and low is not None and volts < low:
            troubles["battery"] = f"the battery is low, at {volts:.1f} V; have another ready"
        for kind, words in troubles.items():
            if words and kind not in self._told:
                self._told.add(kind)
                self._crew.warn(words)


def by_hand(
    meter: InstrumentConnection,
    driver: ManualDriver,
    crew: OperatorCallbacks,
    quadrupole: tuple[int, ...],
    words: str,
    step: int,
    store: Callable[[Reading], object],
) -> None:
    """Have the electrodes moved, and take one reading, unless the crew stops."""
    with driver.injecting("a reading"):
        # A second try, for an electrode that the operator can push in there and then.
        for last_try in (False, True):
            if not crew.move_electrodes(quadrupole, words):
                return
            meter.live = True
            if last_try or driver.current_flows():
                break
            meter.make_safe()
            crew.warn("no current gets through; check A and B, their clips and leads")
        stopped = crew.stop_request == "stop"  # The stop may have come during the contact test.
        reading = None if stopped else driver.measure(step, lambda: crew.stop_request == "stop")
    try:
        # Before anything slow, and before anyone is told that the reading is done.
        driver.switch_off()
        meter.live = False
    finally:
        if reading:
            store(reading)
    meter.progressed()


class _Measuring:
    def __init__(
        self,
        meter: InstrumentConnection,
        run: Run,
        settings: Settings,
        recorder: Recorder,
        crew: OperatorCallbacks,
    ) -> None:
        self._meter, self._run, self._settings = meter, run, settings
        self._recorder, self._crew = recorder, crew
        self._started = False
        self._starts: Counter[int] = Counter()
        """How often the meter was started, by the first step that it had still to measure."""
        self._battery_monitor = BatteryMonitor(meter, crew)

    def by_hand(self, driver: ManualDriver) -> None:
        recorder, crew = self._recorder, self._crew
        self._meter.make_safe()
        driver.configure(self._settings)
        while not recorder.finished and crew.stop_request is None:
            step = recorder.step
            quadrupole = tuple(recorder.protocol.quadrupoles[step - 1].tolist())
            words = where_to(recorder.protocol, quadrupole)
            by_hand(
                self._meter,
                driver,
                crew,
                quadrupole,
                words,
                step,
                lambda own: recorder.store([own]),
            )
            if recorder.step == step:
                return
            self._battery_monitor.look()

    def _start(self, driver: SequenceDriver) -> None:
        recorder = self._recorder
        load(self._meter, recorder.protocol, self._run.token, recorder.step, self._crew)
        # After a lost link, a meter that someone has stopped meanwhile stays stopped.
        may_start = not self._started or driver.memory.state in ("READY", "TIMEOUT")
        if (
            driver.memory.state not in ("RUNNING", "DONE")
            and may_start
            and not self._crew.stop_request
        ):
            step = driver.memory.done + 1
            if self._starts[step] >= MOST_TRIES:
                raise InstrumentError(
                    f"{MOST_TRIES} starts gave no reading {step}; check the link, and resume"
                )
            driver.configure(self._settings)
            driver.start()
            self._starts[step] += 1
        self._started = True

    def by_sequence(self, driver: SequenceDriver) -> None:
        recorder, pausing = self._recorder, False
        self._start(driver)
        while not recorder.finished and self._crew.stop_request != "stop":
            if self._crew.stop_request == "pause" and not pausing:
                driver.pause()
                pausing = True
            if readings := driver.collect(recorder.protocol, recorder.step):
                recorder.store(readings)
                self._meter.progressed()
            self._battery_monitor.look()
            memory = driver.memory
            if memory.token != self._run.token or memory.state == "LOADING":
                self._crew.warn("the meter has lost its sequence; loading it again")
                self._start(driver)
            elif (
                memory.state != "RUNNING" and memory.done < recorder.step and not recorder.finished
            ):
                if self._crew.stop_request:
                    return
                if memory.state != "TIMEOUT":
                    stopped = "the meter was stopped from its own panel; resume when ready"
                    raise InstrumentError(_HALTS.get(memory.state, stopped))
                self._start(driver)


def measure(
    job: Job,
    run: Run,
    meter: InstrumentConnection,
    settings: Settings,
    crew: OperatorCallbacks,
    on_stored: Callable[[], object] = lambda: None,
) -> Run:
    """Measure what is left of a run, until it ends or the crew wishes otherwise.

    This is the explicit start: current flows. Returns the run as it then stands.
    """
    driver, recorder = meter.driver, Recorder(job, run, crew, on_stored)
    measuring = _Measuring(meter, run, settings, recorder, crew)
    job.note_instrument(run, meter.identity.model)
    job.log("run", f"{run.protocol}: from reading {recorder.step} of {run.count}, with {settings}")
    if isinstance(driver, ManualDriver):
        work = partial(measuring.by_hand, driver)
    else:
        work = partial(measuring.by_sequence, meter.switching)
    try:
        with meter.energised(crew):
            meter.retry(work, crew)
    except BaseException as error:
        with suppress(LastlookError):  # The job may be what has failed.
            job.log("error", str(error) or "interrupted")
        raise
    finally:
        if isinstance(driver, SequenceDriver) and not meter.live:
            # What came in the last moments. If it cannot be had now, the meter keeps it.
            with suppress(LastlookError, OSError):
                Recorder(job, run, crew, on_stored).drain(driver)
    run = job.run(run.id)
    job.log("run", f"{run.protocol}: ended at reading {run.done} of {run.count}; transmitter off")
    return run
