"""A whole measurement: protocol, contacts, readings with live checks, verdict and repeats."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from lastlook.acquisition.background_check import BackgroundCheck, Request
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import PATIENCE, InstrumentConnection, require
from lastlook.acquisition.contact_test import contact_advice, poor_electrodes, try_contacts
from lastlook.acquisition.gps_receiver import USUAL_RECEIVER, Receiver, refuse_same_port
from lastlook.acquisition.measure_line import Recorder, measure
from lastlook.acquisition.measure_sounding import (
    SoundingSetup,
    begin,
    is_open,
    measure_sounding,
    setup_of,
)
from lastlook.acquisition.runs import add_run, last_run, line_of, new_run, repeat_protocol
from lastlook.acquisition.upload import guard_memory, load
from lastlook.errors import InputError
from lastlook.ert.check import check_survey
from lastlook.ert.faults.alarms import Alarms
from lastlook.ert.result import CheckResult
from lastlook.instruments.catalogue import find_profile, settings_for
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Profile, Settings, refuse_too_many_electrodes
from lastlook.instruments.traffic import traffic_log
from lastlook.job import soundings
from lastlook.job.records import Line, Run, StoredSounding
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of
from lastlook.layered.result import SoundingResult
from lastlook.protocols.protocol import Protocol
from lastlook.results import Result
from lastlook.workflows.soundings import check_sounding
from lastlook.workflows.survey_io import PathName

FIRST_FIX = 3.0
"""Seconds for which the first reading waits for a position."""


@dataclass(frozen=True)
class AcquisitionRequest:
    """What the user has asked for."""

    job: Path
    profile: Profile
    port: str
    protocol: Protocol | None = None
    line: str | None = None
    resume: bool = False
    repeat: bool = False
    overwrite: bool = False
    settings: Mapping[str, float | None] = field(default_factory=dict)
    baud: int | None = None
    patience: float = PATIENCE
    mended: Sequence[int] = ()
    """Electrodes that were put right since the line's last reading."""
    gps_port: str | None = None
    gps_device: PathName = USUAL_RECEIVER
    setup: SoundingSetup = field(default_factory=SoundingSetup)
    kind: Literal["line", "sounding"] | None = None
    """By default, what the instrument, the set-up and the job imply."""


def keep_verdict(job: Job, line: Line, result: CheckResult) -> None:
    with job.together():
        job.set_flags(
            job.reading_ids(line.id), result.readings["status"], result.readings["reasons"]
        )
        job.log("verdict", " ".join([f"{line.name}: {result.verdict}.", *result.advice]))


def judge_line(job: Job, line: Line, crew: OperatorCallbacks) -> CheckResult:
    survey = survey_of(job, line)
    if not len(survey.readings):
        raise InputError(f"{line.name} has no reading yet; --resume starts it", job.path)
    result = check_survey(survey, progress=crew.progress)
    keep_verdict(job, line, result)
    return result


def settings_of(run: Run | None, profile: Profile, asked: Mapping[str, float | None]) -> Settings:
    """A run goes on with its own settings, unless others are asked for."""
    own = run.settings if run and run.device == profile.id else {}
    return settings_for(profile, {**own, **{k: v for k, v in asked.items() if v is not None}})


def prepare_meter(
    job: Job, run: Run, meter: InstrumentConnection, overwrite: bool, crew: OperatorCallbacks
) -> None:
    """Have a multi-electrode meter hold this run, stopped. No current flows."""
    driver, protocol = meter.switching, job.protocol(run)
    refuse_too_many_electrodes(protocol, meter.profile, meter.identity.electrodes)
    memory = meter.retry(driver.refresh, crew)
    for own in job.runs():
        if own.token == memory.token:
            if memory.state == "RUNNING":  # It has outlived the program that started it.
                meter.live = True
                meter.make_safe()
            if own.id == run.id and memory.first <= run.done + 1:
                break
            meter.retry(partial(_rescue, job, own, driver, crew), crew)
    else:
        guard_memory(meter.retry(driver.refresh, crew), overwrite)
    step = job.run(run.id).done + 1
    meter.retry(lambda: load(meter, protocol, run.token, step, crew), crew)


def _rescue(job: Job, run: Run, driver: SequenceDriver, crew: OperatorCallbacks) -> None:
    """Store what the meter still holds of another of this job's runs."""
    Recorder(job, run, crew).drain(driver)


def _contacts_will_do(
    job: Job, run: Run, meter: InstrumentConnection, crew: OperatorCallbacks
) -> bool:
    electrodes = np.setdiff1d(job.protocol(run).quadrupoles[run.done :], [0]).tolist()
    contacts = try_contacts(job, run.line, meter, electrodes, crew)
    while words := contact_advice(contacts):
        if (choice := crew.poor_contacts(words)) != "retest":
            return choice == "measure"
        contacts |= try_contacts(job, run.line, meter, poor_electrodes(contacts), crew)
    crew.inform(f"all {len(contacts)} contacts are good")
    return True


def _carry_out(
    job: Job,
    run: Run,
    meter: InstrumentConnection,
    settings: Settings,
    order: AcquisitionRequest,
    crew: OperatorCallbacks,
) -> Run:
    line, alarms = line_of(job, run), Alarms()

    def ring(_: Request, result: CheckResult) -> None:
        for fault in alarms.new(result):
            crew.alarm(fault)

    crew.inform(f"{line.name}: {run.count - run.done:,} readings to take, with {settings}")
    with closing(BackgroundCheck(ring, crew.warn)) as live:
        live.start()
        if isinstance(meter.driver, SequenceDriver):
            prepare_meter(job, run, meter, order.overwrite, crew)
            if "contact-test" in meter.profile.can and not _contacts_will_do(job, run, meter, crew):
                return run
        return measure(job, run, meter, settings, crew, lambda: live.request(job.path, line))


def _protocol_in(meter: InstrumentConnection, crew: OperatorCallbacks) -> Protocol:
    if not isinstance(meter.driver, SequenceDriver):
        raise InputError(f"{meter.profile.id} holds no protocol; give one with --protocol")
    if meter.driver.READS_BACK and meter.driver.memory.state in ("EMPTY", "LOADING"):
        raise InputError("the meter holds no protocol; upload one, or give --protocol")
    return meter.retry(lambda: meter.switching.read_back(crew.progress), crew)


def _to_take_up(job: Job, order: AcquisitionRequest) -> Run | None:
    """The run that the order goes on from, finished or not; None if it starts a new one."""
    run = last_run(job, order.line)
    if run is None and order.repeat:
        raise InputError("there is no line whose readings could be repeated", job.path)
    if run is None:
        return None
    if order.resume and order.protocol:
        # A job that was killed among its repeats is resumed with the line's own protocol.
        if any(job.protocol(own).matches(order.protocol) for own in job.runs(run.line)):
            return run
        if run.is_open:
            cause = f"its interrupted run has another protocol than {order.protocol.name}"
            raise InputError(f"{cause}; leave out --protocol", job.path)
        return None
    if run.is_open and run.done and not order.resume:
        raise InputError(
            f"{line_of(job, run).name} stopped at reading {run.done:,} of {run.count:,}. "
            "Go on with --resume, or start another line with --line NAME",
            job.path,
        )
    return run if order.resume or order.repeat else None


def _note_repair(job: Job, run: Run | None, electrodes: Sequence[int]) -> None:
    if run is None:
        raise InputError("--mended goes with --resume or --repeat, on a line that has readings")
    count = len(job.points(run.line))
    if not all(1 <= number <= count for number in electrodes):
        raise InputError(f"--mended takes electrodes from 1 to {count}")
    job.decide(run.line, "repair", electrodes=electrodes)


@contextmanager
def _listening(order: AcquisitionRequest, crew: OperatorCallbacks) -> Iterator[None]:
    if order.gps_port is None:
        yield
        return
    profile = find_profile(order.gps_device)
    with Receiver(profile, order.gps_port, lambda: crew.job, crew.warn, crew.inform) as receiver:
        crew.receiver = receiver
        receiver.wait(FIRST_FIX)
        yield


def _sounding_to_take_up(job: Job, order: AcquisitionRequest) -> StoredSounding | None:
    """The one named; or the last of the instrument's method, unless a line has come since."""
    if not (order.resume or order.repeat) or order.protocol or order.kind == "line":
        return None
    method = "tdem" if order.profile.method == "tdem" else "ves"
    own = [
        each
        for each in soundings.filed(job)
        if each.method == method and order.line in (None, each.name)
    ]
    since = (
        order.line is None
        and not order.kind
        and method == "ves"
        and own
        and soundings.has_line_since(job, own[-1])
    )
    return own[-1] if own and not since else None


def _sound(
    job: Job,
    own: StoredSounding | None,
    order: AcquisitionRequest,
    meter: InstrumentConnection,
    crew: OperatorCallbacks,
) -> SoundingResult:
    setup, stored = setup_of(job, own) if own else (order.setup, {})
    asked = {name: value for name, value in order.settings.items() if value is not None}
    same = own and soundings.details(job, own.id)["device"] == order.profile.id
    settings = settings_for(order.profile, {**(stored if same else {}), **asked})
    afresh = own if own and order.repeat and own.method == "tdem" else None
    if own is None:
        setup.fits(order.profile)
    with meter, _listening(order, crew):
        job.log("link", f"connected to {meter.identity.model} on {meter.link.port}")
        if own is None or afresh:
            setup = order.setup if order.setup.loop else setup
            own = begin(job, order.line, setup, meter, settings, crew, afresh)
        if order.repeat or is_open(job, own):
            measure_sounding(job, own, meter, settings, crew)
    if not len((sounding := soundings.sounding_of(job, own)).readings):
        raise InputError(f"{own.name} has no reading yet; --resume starts it", job.path)
    result = check_sounding(sounding)
    job.log("verdict", " ".join([f"{own.name}: {result.verdict}.", *result.advice]))
    return result


def run_request(order: AcquisitionRequest, crew: OperatorCallbacks) -> Result:
    require(order.profile, "measure")
    settings_for(order.profile, order.settings)
    if order.gps_port is not None:
        refuse_same_port(order.gps_port, order.port)
    sounds = (
        order.profile.method == "tdem" or order.setup != SoundingSetup() or order.kind == "sounding"
    )
    if sounds and order.kind == "line":
        raise InputError(f"{order.profile.id} measures soundings; lastlook.sound does that")
    if sounds and (order.protocol or order.mended):
        raise InputError("a sounding takes no protocol, and has no numbered electrodes")
    if sounds and not (order.resume or order.repeat):
        order.setup.fits(order.profile)
    if order.protocol:
        refuse_too_many_electrodes(order.protocol, order.profile)
        if order.repeat:
            raise InputError("--repeat takes its quadrupoles from the job; leave out --protocol")
    elif (order.resume or order.repeat) and not order.job.exists():
        raise InputError("no such job", order.job)
    meter = InstrumentConnection(
        order.profile, order.port, traffic_log(order.job), order.baud, order.patience
    )
    with Job(order.job, write=True) as job:
        crew.job = job
        if (sounding := _sounding_to_take_up(job, order)) or sounds:
            return _sound(job, sounding, order, meter, crew)
        run = _to_take_up(job, order)
        settings = settings_of(run, order.profile, order.settings)
        if order.mended:
            _note_repair(job, run, order.mended)
        with meter, _listening(order, crew):
            job.log("link", f"connected to {meter.identity.model} on {meter.link.port}")
            if run is None:
                protocol = order.protocol or _protocol_in(meter, crew)
                run = new_run(job, protocol, order.line, meter, settings, order.overwrite)
                for note in protocol.warnings:
                    crew.warn(note)
            line, repeat = line_of(job, run), order.repeat
            while True:
                if run.is_open:
                    run = _carry_out(job, run, meter, settings, order, crew)
                result = judge_line(job, line, crew)
                again = repeat_protocol(result, job.points(line.id))
                count = len(again.quadrupoles)
                if run.is_open or not count or not (repeat or crew.repeat(result, count)):
                    return result
                run, repeat = add_run(job, line, again, "repeat", meter, settings), False
