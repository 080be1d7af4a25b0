"""The wiring test on a multi-electrode meter, between the contact test and the survey."""

import numpy as np

from lastlook.acquisition.contact_test import contact_status
from lastlook.acquisition.measure_line import Measurement, measure
from lastlook.acquisition.runs import add_run, line_of, prepare_meter
from lastlook.errors import InputError
from lastlook.ert.wiring_test.cables import cable_order
from lastlook.ert.wiring_test.judge import check_wiring_test
from lastlook.ert.wiring_test.result import WiringTestResult
from lastlook.ert.wiring_test.sequence import NAME, wiring_test_for
from lastlook.instruments.drivers.base import SequenceDriver
from lastlook.instruments.profile import Profile
from lastlook.instruments.registry import driver_class
from lastlook.job.records import Run
from lastlook.job.spreads import spread_contacts, spread_of
from lastlook.job.store import Job
from lastlook.job.surveys import wiring_test_of
from lastlook.protocols.protocol import Protocol
from lastlook.quality import Status
from lastlook.threads import single_threaded_blas


def require_switching(profile: Profile, so: str = "it has no wiring to test") -> None:
    """Raise InputError, which ends with ``so``, unless the instrument switches electrodes."""
    if not (profile.driver and issubclass(driver_class(profile.driver), SequenceDriver)):
        raise InputError(f"{profile.id} switches no electrodes, so {so}")


def wiring_protocol(survey: Protocol, cable: int | None, contacts: dict[int, float]) -> Protocol:
    """Return the wiring test for the electrodes that a survey uses, without those that are open.

    ``contacts`` are in ohm. Raises InputError if the spread does not suit the test.
    """
    order = cable_order(survey.survey)
    dead = [number for number, ohm in contacts.items() if contact_status(ohm) == Status.BAD]
    unused = np.setdiff1d(order, survey.quadrupoles).tolist()
    return Protocol(NAME, survey.points, wiring_test_for(survey.survey, cable, dead + unused))


def _test_of_spread(job: Job, run: Run, cable: int | None) -> Protocol:
    """Return the wiring test for what is measured or planned on the spread of a run's line."""
    points, spread = job.points(run.line), spread_of(job, run.line)
    runs = [each for each in job.survey_runs(run.line) if each.done or each.id == run.id]
    quadrupoles = np.vstack([job.protocol(each).quadrupoles for each in runs])
    # Cables are counted from take-out 1, so the test is designed as the meter numbers it.
    used = spread.to_take_outs(quadrupoles[spread.reaches(quadrupoles)])
    contacts = {n - spread.rolled: ohm for n, ohm in spread_contacts(job, run.line).items()}
    survey = Protocol(NAME, points[spread.rolled : spread.last], used)
    test = wiring_protocol(survey, cable, contacts)
    return Protocol(NAME, points, spread.to_electrodes(test.quadrupoles))


def run_wiring_test(
    measurement: Measurement, run: Run, cable: int | None, overwrite: bool
) -> WiringTestResult | None:
    """Measure and judge the wiring test of a run's line. Current flows.

    The meter holds ``run`` again afterwards. Returns None if the crew has stopped the test.
    """
    job, meter, crew = measurement.job, measurement.meter, measurement.crew
    line, settings = line_of(job, run), measurement.settings
    protocol = _test_of_spread(job, run, cable)
    test = add_run(job, line, protocol, "wiring", meter, settings)
    prepare_meter(job, test, meter, overwrite, crew)
    crew.inform(f"testing the wiring with {test.count} readings")
    if measure(job, test, meter, settings, crew).is_open:
        return None
    survey = wiring_test_of(job, line)
    assert survey is not None
    with single_threaded_blas():
        result = check_wiring_test(survey)
    job.log("wiring", " ".join([f"{line.name}: {result.headline}", *result.advice]))
    if job.run(run.id).is_open and not crew.stop_request:
        prepare_meter(job, run, meter, overwrite, crew)
    return result
