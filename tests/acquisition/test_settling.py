"""Doubts are settled on a simulated meter: only when asked, within the time, and safely."""

from itertools import combinations

import numpy as np
import pytest

import lastlook
from lastlook.acquisition.acquire import AcquisitionRequest, run_request
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.instruments.catalogue import find_profile
from lastlook.job.store import Job
from tests import earths

pytestmark = pytest.mark.usefixtures("_no_live_check")
EARTH, COUNT = earths.two_layers(100, 30, 3), 20
WENNER = earths.array("wenner", COUNT)
ODD = 25
"""The index of a reading in the middle of the pseudosection."""
FOURS = np.array(list(combinations(range(1, COUNT + 1), 4)))
FOURS = FOURS[np.ptp(FOURS, axis=1) <= 8]
OTHERS = np.vstack([FOURS[:, [0, 3, 1, 2]], FOURS[:, [1, 0, 2, 3]]])
OTHERS = OTHERS[~np.isin(*(quadrupole_keys(each).either_way for each in (OTHERS, WENNER)))]


def ground(first=None, later=None, factors=None):
    """Return a Wenner line, its reciprocals and every short array, for a simulator to replay.

    ``first`` holds the faults of the line, and ``later`` those of the other readings.
    """
    rest = np.vstack([WENNER[:, [2, 3, 0, 1]], OTHERS])
    line = earths.measure(EARTH, WENNER, COUNT, noise=0.01, **first or {})
    more = earths.measure(EARTH, rest, COUNT, noise=0.01, seed=1, **later or {})
    values = np.append(line.resistance, more.resistance)
    for row, factor in (factors or {}).items():
        values[row] *= factor
    return earths.survey_of(2.0 * np.arange(COUNT), np.vstack([WENNER, rest]), values)


def doubts(result):
    return next(((c.status, c.detail) for c in result.checks if c.name == "doubts"), None)


def named(result):
    return [(fault.kind, fault.electrodes) for fault in result.faults]


def runs(job):
    with Job(job) as stored:
        return [(run.purpose, run.done) for run in stored.runs() if run.done]


@pytest.fixture
def replay(simulate, tmp_path, protocol_file):
    def replay(survey, **options):
        lastlook.write(survey, path := tmp_path / "ground.ohm")
        return simulate(replay=path, protocol=protocol_file(count=COUNT), **options)

    return replay


@pytest.fixture
def acquire(job):
    return lambda meter, **options: lastlook.acquire(
        job, device="open-ert", port=meter.port, **options
    )


def row_of(result, quadrupole):
    keys = quadrupole_keys(np.vstack([quadrupole, result.survey.quadrupoles])).same_way
    return result.readings[keys[1:] == keys[0]].squeeze()


@pytest.mark.slow
def test_nothing_is_measured_unless_asked_and_then_a_reciprocal_condemns_a_spike(
    replay, acquire, job
):
    meter = replay(ground(factors={ODD: 1.8}))
    first = acquire(meter)
    assert (runs(job), len(first.to_settle)) == ([("survey", len(WENNER))], 1)
    result = acquire(meter, resume=True, settle=1)
    spike, reciprocal = row_of(result, WENNER[ODD]), row_of(result, WENNER[ODD, [2, 3, 0, 1]])
    assert (spike["status"], spike["superseded"], spike["remeasure"]) == ("bad", False, False)
    assert "reciprocal" in spike["reasons"]
    assert reciprocal["status"] != "bad"
    assert np.array_equal(result.survey.resistance[:-1], first.survey.resistance)
    expected = ("passed", "Doubtful readings: 1 contradicted by a second measurement.")
    assert doubts(result) == doubts(lastlook.check(job)[0]) == expected
    acquire(meter, resume=True, settle=1)
    assert runs(job) == [("survey", len(WENNER)), ("settle", 1)]
    assert not meter.transmitting


def test_a_sharp_real_anomaly_is_borne_out(replay, acquire):
    meter = replay(ground(factors={ODD: 1.2, len(WENNER) + ODD: 1.2}))
    assert row_of(acquire(meter), WENNER[ODD])["status"] == "bad"
    result = acquire(meter, resume=True, settle=1)
    assert doubts(result) == ("passed", "Doubtful readings: 1 borne out by a second measurement.")
    assert row_of(result, WENNER[ODD])["status"] != "bad"


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{"moved": {9: 0.8}}, {"really": {1: 2, 2: 1}}])
def test_a_weakly_supported_fault_is_confirmed_when_it_is_true(fault, replay, acquire):
    meter = replay(ground(fault, fault))
    first = acquire(meter)
    assert (len(first.faults), doubts(first)[0]) == (1, "not-run")
    result = acquire(meter, resume=True, settle=1)
    assert (named(result), doubts(result)[0]) == (named(first), "passed")
    assert doubts(result)[1].startswith(f"Confirmed: {first.faults[0].kind}")


@pytest.mark.slow
def test_a_weakly_supported_fault_is_dropped_when_it_is_false(replay, acquire, job):
    """The line's readings happen to look as if electrode 9 had moved. No other reading does."""
    meter = replay(ground({"moved": {9: 0.8}}))
    assert named(acquire(meter)) == [("misplaced-electrode", (9,))]
    result = acquire(meter, resume=True, settle=2)
    assert ("misplaced-electrode", (9,)) not in named(result)
    dropped = "Dropped after further readings: misplaced-electrode (electrode 9)."
    assert doubts(lastlook.check(job)[0])[1].startswith(dropped)


@pytest.mark.slow
def test_spikes_that_were_picked_do_not_pass_for_the_errors_of_the_line(
    simulate, acquire, protocol_file
):
    meter = simulate(protocol=protocol_file("dipole-dipole", 40), faults=["spikes:7"])
    first = acquire(meter)
    meter.mend()
    result = acquire(meter, resume=True, settle=10)
    assert (result.readings["reciprocal_error"] > 0.1).sum() >= 2 * 20
    assert result.error_model == first.error_model
    assert (result.verdict, result.faults) == ("ok", ())


@pytest.mark.slow
@pytest.mark.parametrize(("minutes", "count"), [(0.05, 0), (0.2, 3), (0.25, 3)])
def test_the_time_limit_holds(minutes, count, replay, acquire, job):
    """An injection of two stacks of four pulses of 0.5 s takes 4 s."""
    fault = {"moved": {9: 0.8}}
    spikes = dict.fromkeys([19, 30, 41], 2.0)
    settings = {"pulse": 0.5, "stacks": 2}
    result = acquire(replay(ground(fault, fault, spikes)), settle=minutes, settings=settings)
    further = result.survey.quadrupoles[len(WENNER) :]
    assert len(np.unique(np.sort(further[:, :2]), axis=0)) <= count <= len(further)
    assert (doubts(result)[0], len(result.to_settle) > 0) == ("not-run", True)


@pytest.mark.slow
def test_no_further_reading_uses_a_dead_electrode(replay, acquire):
    fault = {"moved": {9: 0.9}}
    (sound,) = lastlook.check(earths.measure(EARTH, WENNER, COUNT, noise=0.01, **fault))
    assert (sound.to_settle == 12).any()
    died = np.flatnonzero((WENNER == 12).any(axis=1))[4:]
    result = acquire(replay(ground(fault, fault, dict.fromkeys(died, 0.0))), settle=2)
    assert set(named(result)) == {("misplaced-electrode", (9,)), ("dead-electrode", (12,))}
    further = result.survey.select(result.readings["settling"].to_numpy())
    assert len(further.readings) >= 4
    assert not earths.using(further, 12).any()


@pytest.mark.slow
def test_a_stop_switches_off_and_a_resume_loses_and_doubles_nothing(replay, acquire, job):
    spikes = dict.fromkeys([2, 14, 19, 30, 41], 2.0)
    meter = replay(ground(factors=spikes), speed=100)
    first = acquire(meter)

    class Stopping(OperatorCallbacks):
        def stored(self, readings):
            self.stop_request = "stop"

    request = AcquisitionRequest(job, find_profile("open-ert"), meter.port, resume=True, settle=1)
    stopped = run_request(request, Stopping())
    assert not meter.transmitting
    assert 0 < len(stopped.to_settle) < len(first.to_settle)
    further = acquire(meter, resume=True).survey.quadrupoles[len(WENNER) :]
    wanted = np.vstack([stopped.survey.quadrupoles[len(WENNER) :], stopped.to_settle])
    keys = quadrupole_keys(further).same_way
    assert len(set(keys)) == len(keys)
    assert set(keys) == set(quadrupole_keys(wanted).same_way)


@pytest.mark.slow
def test_a_model_that_does_not_fit_is_settled_too(replay, acquire):
    """Each reading and its reciprocal are off by the same factor, as over 3-D ground."""
    factors = np.tile(np.random.default_rng(1).lognormal(0, 0.22, len(WENNER)), 2)
    meter = replay(ground(factors=dict(enumerate(factors))))
    assert acquire(meter).verdict == "remeasure"
    result = acquire(meter, resume=True, settle=2)
    assert "no model explains the readings, although they repeat" in result.headline


@pytest.mark.slow
def test_an_ohmpi_settles_doubts(simulate, job, protocol_file):
    meter = simulate("ohmpi", protocol=protocol_file(count=COUNT), faults=["swapped:1,2"])
    link = {"device": "ohmpi", "port": meter.port, "protocol": protocol_file(count=COUNT)}
    result = lastlook.acquire(job, **link, settle=2)
    assert doubts(result)[1].startswith("Confirmed: swapped (electrodes 1-2)")


@pytest.mark.slow
def test_the_command_settles_and_the_meters_protocol_is_not_lost(replay, command, job):
    link = "--device", "open-ert", "--port", replay(ground(factors={ODD: 1.8})).port
    assert "1 contradicted by a second" in command("acquire", job, *link, "--settle", 1).out
    command("acquire", job, *link)
    assert runs(job) == [("survey", len(WENNER)), ("settle", 1), ("survey", len(WENNER))]


@pytest.mark.parametrize(
    ("device", "minutes", "cause"),
    [
        ("open-ert", 0, "the time for doubts must lie between"),
        ("open-ert", "nan", "the time for doubts must lie between"),
        ("lippmann-4point", 1, "--remeasure lists the readings"),
        ("open-tdem", 1, "a sounding has no doubts"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_before_it_connects(
    device, minutes, cause, command, job, tmp_path
):
    link = "--device", device, "--port", tmp_path / "no-port"
    done = command("acquire", job, *link, "--resume", "--settle", minutes)
    assert (done.status, cause in " ".join(done.err.split())) == (2, True)


@pytest.mark.parametrize("is_mended", [False, True])
def test_for_another_meter_the_list_has_the_deciding_readings(is_mended, tmp_path):
    fault = {"moved": {9: 0.8}}
    (first,) = lastlook.check(earths.measure(EARTH, WENNER, COUNT, **fault))
    listed = first.to_repeat()
    assert lastlook.write_remeasure(first, tmp_path / "again.ohm") == len(listed)
    assert len(listed) == first.readings["remeasure"].sum() + 8
    again = earths.measure(EARTH, listed, COUNT, seed=1, **{} if is_mended else fault)
    (second,) = lastlook.check(first.survey, again)
    if is_mended:
        assert (second.verdict, doubts(second)) == ("ok", None)
    else:
        assert doubts(second)[1].startswith("Confirmed: misplaced-electrode (electrode 9)")


@pytest.mark.slow
def test_a_list_with_new_quadrupoles_joins_its_line_in_a_job(replay, acquire, job, tmp_path):
    fault = {"moved": {9: 0.8}}
    meter = replay(ground(fault, fault))
    count = lastlook.write_remeasure(acquire(meter), path := tmp_path / "again.ohm")
    result = acquire(meter, protocol=path)
    assert (len(result.readings), doubts(result)[0]) == (len(WENNER) + count, "passed")


@pytest.mark.slow
def test_a_file_of_only_the_deciding_readings_joins_its_line():
    fault = {"moved": {9: 0.8}}
    (first,) = lastlook.check(earths.measure(EARTH, WENNER, COUNT, **fault))
    (second,) = lastlook.check(first.survey, earths.measure(EARTH, first.to_settle, COUNT, **fault))
    assert doubts(second)[0] == "passed"


def test_reciprocals_tell_a_noisy_electrode_from_the_ground_beside_it():
    quadrupoles = earths.array("dipole", COUNT)
    survey, random = earths.measure(EARTH, quadrupoles, COUNT), np.random.default_rng(0)
    factor = np.where(earths.using(survey, 9), random.lognormal(0, 0.3, len(quadrupoles)), 1)
    (first,) = lastlook.check(earths.changed(survey, resistance=survey.resistance * factor))
    assert named(first) == [("noisy-electrode", (9,))]
    rows = [quadrupoles.tolist().index(row) for row in first.to_settle[:, [2, 3, 0, 1]].tolist()]
    again = earths.measure(EARTH, first.to_settle, COUNT, seed=1)
    (noise,), (real,) = (
        lastlook.check(first.survey, earths.changed(again, resistance=again.resistance * each))
        for each in (random.lognormal(0, 0.3, len(rows)), factor[rows])
    )
    assert doubts(noise)[1].startswith("Confirmed: noisy-electrode (electrode 9)")
    assert not real.faults
