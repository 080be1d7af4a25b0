"""IP from a simulated meter into a job."""

import numpy as np
import pytest

import lastlook
from lastlook.ert.ip.causes import rests
from lastlook.formats.ert.writers import unified_protocol
from lastlook.instruments.simulators.open_ert import OpenErtMeter
from lastlook.job.store import Job
from lastlook.protocols.arrays import standard_array

WITH_IP = {"ip": 1, "pulse": 1.0}


@pytest.fixture
def measure(tmp_path, protocol_file):
    def measure(simulator, device="open-ert", count=20, first=None, **options):
        if not options.get("repeat"):
            options["protocol"] = protocol_file("dipole-dipole", count, first)
        return lastlook.acquire(tmp_path / "a.job", device=device, port=simulator.port, **options)

    return measure


@pytest.mark.slow
def test_the_section_of_a_measured_line_shows_the_simulators_chargeable_body(simulate, measure):
    result = measure(simulate(), settings=WITH_IP)
    section = result.ip.section
    column = (section.chargeability * section.opacity).max(axis=1).argmax()
    assert section.x[column] == pytest.approx(0.35 * 38, abs=2.5)
    assert (result.headline, result.ip.windows.shape[1]) == ("You can leave.", 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "cause"), [("ip-noise", "weak-signal"), ("coupling", "coupling")]
)
def test_a_fault_that_spoils_only_the_ip_keeps_the_crew_on_site(simulate, measure, fault, cause):
    result = measure(simulate(faults=[fault]), settings=WITH_IP)
    assert (result.verdict, result.ip.causes[0].kind) == ("remeasure", cause)
    assert [check.name for check in result.checks if check.status == "failed"] == ["ip"]


@pytest.mark.slow
def test_repeating_in_a_rested_order_mends_polarised_electrodes(simulate, tmp_path):
    planned = standard_array("dipole-dipole", 24, 2.0)
    shuffled = np.random.default_rng(0).permutation(planned.quadrupoles)
    (tmp_path / "plan.ohm").write_text(unified_protocol(planned.survey, shuffled))
    link = {"device": "open-ert", "port": simulate(faults=["polarised-electrodes"]).port}
    job = tmp_path / "a.job"
    first = lastlook.acquire(job, **link, protocol=tmp_path / "plan.ohm", settings=WITH_IP)
    assert (first.verdict, first.ip.causes[0].kind) == ("remeasure", "polarised-electrode")
    again = lastlook.acquire(job, **link, repeat=True)
    repeats = again.survey.quadrupoles[len(shuffled) :]
    assert np.mean(rests(repeats, np.zeros(len(repeats), dtype=int)) <= 3) < 0.1
    assert again.verdict == "ok"


def test_a_meter_that_does_not_know_the_ip_request_still_measures(simulate, measure, monkeypatch):
    monkeypatch.delattr(OpenErtMeter, "_on_ip")
    result = measure(simulate(), count=10, settings=WITH_IP)
    assert result.counts()["bad"] == 0
    assert result.verdict == "remeasure"
    assert "No IP was recorded" in result.advice[-1]


@pytest.mark.slow
def test_a_host_that_does_not_ask_for_ip_gets_none_after_one_that_did(simulate, measure):
    simulator = simulate()
    assert measure(simulator, count=10, settings=WITH_IP).ip
    assert measure(simulator, count=10, line="second").ip is None


def test_a_job_with_the_old_flag_on_a_decay_opens_with_good_resistances(
    simulate, measure, tmp_path
):
    measure(simulate(), count=10, settings=WITH_IP)
    with Job(tmp_path / "a.job", write=True) as job:
        job.set_flags(job.reading_ids(1)[:1], ["suspect"], [["ip-decay"]])
    (result,) = lastlook.check(tmp_path / "a.job")
    assert (result.readings["status"][0], result.readings["reasons"][0]) == ("good", ())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "unit", "value"), [("abem-sas", "mV/V", 5), ("lippmann-4point", "mrad", 4)]
)
def test_a_meter_with_four_terminals_gives_ip(
    simulate, protocol_file, tmp_path, device, unit, value
):
    protocol = protocol_file("wenner", 30, first=2)
    port = simulate(device, protocol=protocol).port
    options = {"protocol": protocol, "settings": {"ip": 1}, "on_move": lambda *_: True}
    result = lastlook.acquire(tmp_path / "a.job", device=device, port=port, **options)
    assert result.readings["chargeability"].tolist() == pytest.approx([value] * 2, abs=1)
    lastlook.write(result.usable, tmp_path / "out.ohm")
    assert lastlook.read(tmp_path / "out.ohm").polarisation.unit == unit
