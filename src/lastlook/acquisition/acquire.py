"""A whole acquisition: protocol, contact test, readings with live checks, verdict and repeats."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from lastlook.acquisition.background_check import BackgroundCheck, Request
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection, require
from lastlook.acquisition.contact_test import contact_advice, measure_contacts, poor_electrodes
from lastlook.acquisition.gps_receiver import Receiver, refuse_same_port
from lastlook.acquisition.measure_line import Measurement, measure
from lastlook.acquisition.measure_sounding import (
    SoundingSetup,
    is_open,
    measure_sounding,
    setup_of,
    start_sounding,
)
from lastlook.acquisition.request import (
    AcquisitionRequest,
    record_mended,
    require_usable_roll,
    run_to_continue,
    start_run,
)
from lastlook.acquisition.runs import (
    add_run,
    last_run,
    line_of,
    prepare_meter,
    repeat_protocol,
)
from lastlook.acquisition.settle import close_interrupted, require_settling, settle_doubts
from lastlook.acquisition.wiring_test import require_switching, run_wiring_test, wiring_protocol
from lastlook.errors import InputError, StoppedError
from lastlook.ert.check import check_survey
from lastlook.ert.faults.alarms import Alarms
from lastlook.ert.result import CheckResult
from lastlook.instruments.catalogue import find_profile, settings_for
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Profile, Settings, refuse_too_many_electrodes
from lastlook.instruments.traffic import traffic_log
from lastlook.job import soundings
from lastlook.job.records import Line, Run, StoredSounding
from lastlook.job.spreads import spread_of
from lastlook.job.store import Job
from lastlook.job.surveys import set_water, survey_of
from lastlook.layered.result import SoundingResult
from lastlook.results import Result
from lastlook.validation import check_cable
from lastlook.workflows.soundings import check_sounding

FIRST_FIX = 3.0
"""Seconds for which the first reading waits for a position."""


def _log_entry(name: str, result: Result) -> str:
    reserved = [result.headline] if result.reservations else []
    return " ".join([f"{name}: {result.verdict}.", *reserved, *result.advice])


def store_verdict(job: Job, line: Line, result: CheckResult) -> None:
    """Store the flags of a line's readings, and log its verdict."""
    with job.transaction():
        job.set_flags(
            job.reading_ids(line.id), result.readings["status"], result.readings["reasons"]
        )
        job.log("verdict", _log_entry(line.name, result))


def check_line(job: Job, line: Line, crew: OperatorCallbacks) -> CheckResult:
    """Check a line of a job, and store its verdict. Raises InputError if it has no reading."""
    survey = survey_of(job, line)
    if not len(survey.readings):
        raise InputError(f"{line.name} has no reading yet; --resume starts it", job.path)
    result = check_survey(survey, progress=crew.progress)
    store_verdict(job, line, result)
    return result


def _merged_settings(
    profile: Profile, stored: Mapping[str, float], asked: Mapping[str, float | None]
) -> Settings:
    given = {name: value for name, value in asked.items() if value is not None}
    return settings_for(profile, {**stored, **given})


def settings_of(run: Run | None, profile: Profile, asked: Mapping[str, float | None]) -> Settings:
    """Return the settings asked for, completed by the run's if it used the same profile."""
    return _merged_settings(
        profile, run.settings if run and run.device == profile.id else {}, asked
    )


def _contacts_will_do(
    job: Job, run: Run, meter: InstrumentConnection, crew: OperatorCallbacks
) -> bool:
    """Test the contacts, again if the crew asks. Return True if measuring is to go ahead."""
    electrodes = np.setdiff1d(job.protocol(run).quadrupoles[run.done :], [0]).tolist()
    contacts = measure_contacts(job, run.line, meter, electrodes, crew)
    while advice := contact_advice(contacts, spread_of(job, run.line)):
        if (choice := crew.poor_contacts(advice)) != "retest":
            return choice == "measure"
        contacts |= measure_contacts(job, run.line, meter, poor_electrodes(contacts), crew)
    crew.inform(f"all {len(contacts)} contacts are good")
    return True


class _WiringNotProvedError(Exception):
    """The wiring test has failed, and the crew does not go on."""

    def __init__(self, result: CheckResult) -> None:
        self.result = result


def _prove_wiring(measurement: Measurement, run: Run, request: AcquisitionRequest) -> None:
    """Test the wiring, again if the crew asks, until it passes or the crew decides."""
    crew = measurement.crew
    while result := run_wiring_test(measurement, run, request.cable, request.overwrite):
        crew.wiring_tested(result)
        choice = "measure" if result.has_passed else crew.wiring_failed(result)
        if choice == "measure":
            return
        if choice == "stop":
            crew.warn("the wiring is not proved, so the survey was not started")
            raise _WiringNotProvedError(result)
    raise StoppedError("the wiring test was stopped")


def _measure_run(measurement: Measurement, run: Run, request: AcquisitionRequest) -> Run:
    """Prepare the meter and measure a run, with alarms from the background check."""
    job, meter, crew = measurement.job, measurement.meter, measurement.crew
    line, alarms, settings = line_of(job, run), Alarms(), measurement.settings

    def raise_alarms(_: Request, result: CheckResult | None) -> None:
        for fault in alarms.new(result) if result else ():
            crew.alarm(fault)

    if run.rolled:
        crew.inform(f"the spread is rolled: take-out 1 is at electrode {run.rolled + 1}")
    crew.inform(f"{line.name}: {run.count - run.done:,} readings to take, with {settings}")
    with closing(BackgroundCheck(raise_alarms, crew.warn)) as live:
        live.start()
        if isinstance(meter.driver, SequenceDriver):
            prepare_meter(job, run, meter, request.overwrite, crew)
            if "contact-test" in meter.profile.can and not _contacts_will_do(job, run, meter, crew):
                return run
        if request.wiring_test:
            _prove_wiring(measurement, run, request)
        return measure(job, run, meter, settings, crew, lambda: live.request(job.path, line))


def _warn_of_missing_receiver(job: Job, run: Run, crew: OperatorCallbacks) -> None:
    had_one = any('"latitude"' in more for *_, more in job.readings(run.line)[-1:])
    if had_one and crew.receiver is None:
        crew.warn("the line's last readings have GPS positions; --gps-port gives these theirs")


@contextmanager
def _connected(
    job: Job, request: AcquisitionRequest, meter: InstrumentConnection, crew: OperatorCallbacks
) -> Iterator[None]:
    """Keep the meter connected, and the GPS receiver if the request names one."""
    with meter, ExitStack() as stack:
        if request.gps_port is not None:
            profile = find_profile(request.gps_device)
            receiver = Receiver(profile, request.gps_port, lambda: crew.job, crew.warn, crew.inform)
            crew.receiver = stack.enter_context(receiver)
            receiver.wait(FIRST_FIX)
        job.log("link", f"connected to {meter.identity.model} on {meter.link.port}")
        # What an interrupted run of this job has left running is stopped when that run is loaded.
        held = meter.driver.memory.token if isinstance(meter.driver, SequenceDriver) else None
        if not (meter.running and any(run.token == held for run in job.runs())):
            meter.take_over(crew)
        yield


def _sounding_to_continue(job: Job, request: AcquisitionRequest) -> StoredSounding | None:
    """Return the named sounding, or else the latest one of the instrument's method.

    A resistivity meter also measures lines, so by default a later line takes precedence.
    """
    if not (request.resume or request.repeat) or request.protocol or request.kind == "line":
        return None
    if request.roll is not None:
        return None
    method = "tdem" if request.profile.method == "tdem" else "ves"
    may_be_line = method == "ves" and request.line is None and not request.kind
    for entry in reversed(soundings.entries(job)):
        if entry.method == method and request.line in (None, entry.name):
            return None if may_be_line and soundings.has_line_since(job, entry) else entry
    return None


def _acquire_sounding(
    job: Job,
    request: AcquisitionRequest,
    meter: InstrumentConnection,
    crew: OperatorCallbacks,
    entry: StoredSounding | None,
) -> SoundingResult:
    """Measure and check a new sounding, or the stored ``entry``. A TDEM repeat replaces that."""
    setup, stored = setup_of(job, entry) if entry else (request.setup, {})
    same_device = entry and soundings.details(job, entry.id)["device"] == request.profile.id
    settings = _merged_settings(request.profile, stored if same_device else {}, request.settings)
    if entry is None:
        setup.require_instrument(request.profile)
    with _connected(job, request, meter, crew):
        if entry is None or (request.repeat and entry.method == "tdem"):
            setup = request.setup if request.setup.loop else setup
            entry = start_sounding(job, request.line, setup, meter, settings, crew, replaces=entry)
        if request.repeat or is_open(job, entry):
            measure_sounding(job, entry, meter, settings, crew)
    if not len((sounding := soundings.sounding_of(job, entry)).readings):
        raise InputError(f"{entry.name} has no reading yet; --resume starts it", job.path)
    result = check_sounding(sounding)
    job.log("verdict", _log_entry(entry.name, result))
    return result


def _acquire_line(measurement: Measurement, run: Run, request: AcquisitionRequest) -> CheckResult:
    """Measure the rest of a run, and then any repeats. Return the check of its line."""
    job, meter, crew = measurement.job, measurement.meter, measurement.crew
    line, repeat = line_of(job, run), request.repeat
    seconds = 60 * (request.settle or 0)
    if run.is_open and run.purpose == "settle":  # It is planned afresh, from what it has shown.
        seconds_left = close_interrupted(measurement, line, request.overwrite)
        run, seconds = job.run(run.id), seconds or (seconds_left if request.resume else 0)
    if request.wiring_test and not run.is_open:
        _prove_wiring(measurement, run, request)
        request = replace(request, wiring_test=False)
    while True:
        if run.is_open:
            run = _measure_run(measurement, run, request)
            request = replace(request, wiring_test=False)
        result = check_line(job, line, crew)
        # Repeats that were asked for come first, since they may leave no doubt.
        if seconds and not run.is_open and not (repeat and result.readings["remeasure"].any()):
            check = partial(check_line, job, line, crew)
            result = settle_doubts(measurement, line, result, check, seconds, request.overwrite)
            seconds = 0
            if crew.stop_request:
                return result
        again = repeat_protocol(result, job.points(line.id))
        count = len(again.quadrupoles)
        if run.is_open or not count or not (repeat or crew.repeat(result, count)):
            return result
        run, repeat = add_run(job, line, again, "repeat", meter, measurement.settings), False


def run_request(request: AcquisitionRequest, crew: OperatorCallbacks) -> Result:
    """Measure what the request asks for, and return the check of the line or sounding.

    Current flows. Raises InputError for a request that cannot be met, and InstrumentError if the
    meter or its link fails.
    """
    require(request.profile, "measure")
    settings_for(request.profile, request.settings)
    if request.gps_port is not None:
        refuse_same_port(request.gps_port, request.port)
    has_setup = request.setup != SoundingSetup()
    is_sounding = request.profile.method == "tdem" or has_setup or request.kind == "sounding"
    if is_sounding and request.kind == "line":
        raise InputError(f"{request.profile.id} measures soundings; lastlook.sound does that")
    if is_sounding and (request.protocol or request.mended):
        raise InputError("a sounding takes no protocol, and has no numbered electrodes")
    if is_sounding and not (request.resume or request.repeat):
        request.setup.require_instrument(request.profile)
    if request.wiring_test:
        require_switching(request.profile)
        if is_sounding:
            raise InputError("a sounding has no wiring to test; leave out --wiring-test")
        if request.protocol:  # Refuse a spread that the test does not suit before current flows.
            wiring_protocol(request.protocol, request.cable, {})
    if request.settle is not None:
        if is_sounding:
            raise InputError("a sounding has no doubts to settle; leave out --settle")
        require_settling(request.profile, request.settle)
    if request.water and is_sounding:
        raise InputError("a sounding takes no water level; give its water as a fixed first layer")
    check_cable(request.cable, request.wiring_test)
    require_usable_roll(request, is_sounding)
    if request.protocol:
        refuse_too_many_electrodes(request.protocol, request.profile)
        if request.repeat:
            raise InputError("--repeat takes its quadrupoles from the job; leave out --protocol")
    elif (request.resume or request.repeat) and not request.job.exists():
        raise InputError("no such job", request.job)
    meter = InstrumentConnection(
        request.profile, request.port, traffic_log(request.job), request.baud, request.patience
    )
    with Job(request.job, write=True) as job:
        crew.job = job
        if (sounding := _sounding_to_continue(job, request)) or is_sounding:
            return _acquire_sounding(job, request, meter, crew, sounding)
        run = run_to_continue(job, request)
        goes_on = request.roll is not None or request.again
        earlier = last_run(job, request.line) if goes_on else run
        settings = settings_of(earlier, request.profile, request.settings)
        if request.mended:
            record_mended(job, run, request.mended)
        with _connected(job, request, meter, crew):
            measurement = Measurement(job, meter, settings, crew)
            run = run or start_run(measurement, request)
            if request.water:
                set_water(job, run.line, request.water)
            _warn_of_missing_receiver(job, run, crew)
            try:
                return _acquire_line(measurement, run, request)
            except _WiringNotProvedError as failure:
                return failure.result
