"""IP is modelled by its definition: the exact response of the ground, plain and fully charged."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook.ert.ip.causes import inductive_phase, rests
from lastlook.ert.ip.values import in_unit_of, ip_values
from lastlook.ert.survey import Polarisation
from lastlook.instruments.simulators.earths import Earth, responder
from lastlook.report.json_output import to_json
from lastlook.report.summaries.ip import neighbours
from tests import earths

COUNT = 24
X = 2.0 * np.arange(COUNT)
TIMES = 0.05 + 0.1 * np.arange(10)
MEADOW = Path(__file__).resolve().parents[3] / "shared/cases/real/syscal-csv-meadow-ip.csv"


def layers(charge):
    return earths.two_layers(100 / (1 - 0.004 * charge), 40 / (1 - 0.030 * charge), 3.0)


def contact(charge):
    return earths.vertical_contact(20 / (1 - 0.001 * charge), 400 / (1 - 0.150 * charge), 23.0)


def line(ground=layers, quadrupoles=None, noise=0.2, seed=0):
    quadrupoles = earths.array("dipole", COUNT) if quadrupoles is None else quadrupoles
    plain, charged = (earths.resistances(ground(c), X, quadrupoles) for c in (0, 1))
    scatter = np.random.default_rng(seed).normal(size=(2, len(plain)))
    ip = 1000 * (1 - plain / charged) + noise * scatter[1]
    ohm = charged * (1 + 0.01 * scatter[0])
    return earths.survey_of(X, quadrupoles, ohm, ip=ip, voltage=0.1 * ohm, current=0.1)


def with_windows(survey, added=0.0, time_constant=0.5):
    shape = np.exp(-np.sqrt(TIMES / np.reshape(time_constant, (-1, 1))))
    windows = survey.column("ip")[:, None] * shape / shape.mean(axis=1, keepdims=True) + added
    windows += 0.05 * np.random.default_rng(5).normal(size=windows.shape)
    columns = {f"ip_{i + 1}": windows[:, i] for i in range(len(TIMES))}
    return earths.changed(survey, ip=windows.mean(axis=1), **columns)


def shifted(survey, change):
    return earths.changed(survey, ip=survey.column("ip") + change)


def noise_like(survey, seed=1):
    return np.random.default_rng(seed).normal(size=len(survey.readings))


def weak():
    survey = line()
    return shifted(survey, 0.04 / np.abs(survey.column("voltage")) * noise_like(survey))


def checked(survey, **options):
    (result,) = lastlook.check(survey, **options)
    return result


def ip_check(result):
    return next(check for check in result.checks if check.name == "ip")


def causes(result):
    return [cause.kind for cause in result.ip.causes]


@pytest.fixture(scope="module")
def spoiled():
    survey, rows = with_windows(line()), np.arange(5, 190, 17)
    change = np.zeros(len(survey.readings))
    change[rows] = 20 * (-1) ** rows
    return checked(with_windows(shifted(survey, change))), rows


def test_the_section_has_the_chargeability_of_each_layer():
    result = checked(line())
    section = result.ip.section
    column = section.chargeability[len(section.x) // 2]
    top, bottom = np.interp([0.7, 6.0], (section.depth[:-1] + section.depth[1:]) / 2, column)
    assert (top, bottom) == (pytest.approx(4, abs=1.5), pytest.approx(30, rel=0.15))
    assert (result.headline, result.ip.counts()["bad"]) == ("You can leave.", 0)
    assert result.ip.readings["error"].median() == pytest.approx(0.3, abs=0.15)


def over_a_block(half_width, top, bottom, ohm_m, chargeability):
    """Return the check of a line over a block at 32 m, in ground of 100 ohm-m and 4 mV/V."""
    survey = earths.survey_of(2.0 * np.arange(36), earths.array("dipole", 36), 1.0)

    def modelled(charge):
        def resistivity(along, depth, _length):
            inside = (np.abs(along - 32) < half_width) & (depth > top) & (depth < bottom)
            block = ohm_m / (1 - chargeability * charge)
            return np.where(inside, block, 100 / (1 - 0.004 * charge))

        respond = responder(Earth(resistivity, (top, bottom)), survey)
        return np.array([respond(each) for each in survey.quadrupoles.tolist()])

    plain, charged = modelled(0), modelled(1)
    ohm, ip = charged * (1 + 0.01 * noise_like(survey)), 1000 * (1 - plain / charged)
    return checked(earths.changed(survey, resistance=ohm, ip=ip + 0.1 * noise_like(survey, 2)))


def test_the_fit_goes_on_until_it_explains_a_very_chargeable_block():
    result = over_a_block(4, 2.0, 5.0, 10, 0.3)
    assert result.headline == "You can leave."
    assert result.ip.fit.iterations > 4
    assert result.ip.fit.rms_percent < 10


def test_a_small_chargeable_body_under_one_electrode_costs_no_ip():
    # Neighbouring readings swing in opposite directions over it, as if they were noise.
    result = over_a_block(0.8, 0.3, 1.2, 20, 0.3)
    assert result.ip.counts()["bad"] == 0
    assert "noisy-electrode" not in [reason for reason, *_ in result.ip.reason_counts()]


def test_a_reading_whose_resistance_the_model_misses_may_miss_as_much_of_its_ip():
    survey = line(lambda charge: earths.half_space(100 / (1 - 0.05 * charge)))
    rows = np.isin(np.arange(len(survey.k)), [40, 120])
    # Something that no 2-D model has lies beside the first; only the IP of the second is off.
    ohm = survey.resistance * np.where(np.arange(len(rows)) == 40, 1.25, 1)
    result = checked(earths.changed(shifted(survey, 25 * rows), resistance=ohm))
    assert np.flatnonzero(result.readings["ip_status"] == "bad").tolist() == [120]


def test_negative_values_that_the_ground_gives_are_not_bad():
    result = checked(line(contact))
    negative = result.readings["chargeability"] < -3
    assert negative.sum() >= 5
    assert (result.readings["ip_status"][negative] != "bad").all()


def test_ip_is_judged_alike_however_the_electrodes_are_numbered():
    survey = line(contact)
    number = 1 + np.random.default_rng(3).permutation(COUNT)
    renumbered = earths.survey_of(
        X[np.argsort(number)],
        number[survey.quadrupoles - 1],
        **{name: survey.column(name) for name in ("resistance", "ip", "voltage", "current")},
    )
    one, other = checked(survey), checked(renumbered)
    np.testing.assert_array_equal(neighbours(other, other.ip), neighbours(one, one.ip))
    np.testing.assert_allclose(other.ip.readings["error"], one.ip.readings["error"], rtol=0.02)
    assert other.readings["ip_status"].tolist() == one.readings["ip_status"].tolist()


def test_spoiled_values_are_found_and_their_resistances_stay_good(spoiled):
    result, rows = spoiled
    assert np.flatnonzero(result.readings["ip_status"] == "bad").tolist() == rows.tolist()
    assert (result.readings["status"] == "good").all()
    assert ip_check(result).status == "passed"


def test_json_gives_the_ip_its_own_keys(spoiled):
    result, rows = spoiled
    (document,) = json.loads(to_json([result]))["results"]
    reading = document["readings"][rows[0]]
    assert (reading["status"], reading["ip_status"]) == ("good", "bad")
    assert "misfit" in reading["ip_reasons"]
    assert reading["chargeability"] == pytest.approx(result.survey.column("ip")[rows[0]])
    assert document["ip"]["counts"]["bad"] == len(rows)
    assert document["ip"]["fit"]["rms_percent"] < 5


@pytest.mark.parametrize("to", ["unified", "res2dinv", "res3dinv", "r2", "csv"])
def test_an_export_drops_bad_ip_and_keeps_its_resistance(spoiled, tmp_path, to):
    result, rows = spoiled
    lastlook.write(result.usable, tmp_path / "out", to=to)
    back = lastlook.read(tmp_path / "out")
    np.testing.assert_allclose(back.resistance, result.survey.resistance)
    expected = result.survey.column("ip").copy()
    expected[rows] = np.nan
    np.testing.assert_allclose(ip_values(back).chargeability, expected)
    if to != "csv":
        assert back.column("ip_error")[rows].min() > 1e4 * np.median(back.column("ip_error"))


@pytest.mark.slow
def test_the_report_shows_readings_decays_and_section(spoiled, tmp_path):
    lastlook.write_report(spoiled[0], tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8")
    for title in ("IP readings", "Decays", "Chargeability section"):
        assert f'<img alt="{title}"' in page


def test_lost_ip_is_a_reservation_unless_the_crew_says_what_it_came_for():
    unsaid, needed, ignored = (checked(weak(), ip=ip) for ip in (None, True, False))
    assert (unsaid.verdict, causes(unsaid)) == ("ok", ["weak-signal"])
    assert "of the IP is lost" in unsaid.headline
    assert (needed.verdict, ignored.headline) == ("remeasure", "You can leave.")
    assert (len(unsaid.to_repeat(all_doubts=False)), ignored.ip) == (0, None)
    repeated = needed.ip.readings["remeasure"]
    signal = needed.readings["voltage"].abs()
    assert len(needed.to_repeat(all_doubts=False)) == repeated.sum() > 30
    assert signal[repeated].median() < signal[~repeated].median() / 3


@pytest.mark.parametrize("cause", ["weak-signal", "noise"])
def test_scattered_windows_are_a_weak_signal_only_if_they_follow_the_voltage(cause):
    survey, random = line(), np.random.default_rng(4)
    size = 0.12 / np.abs(survey.column("voltage"))
    size = size if cause == "weak-signal" else random.permutation(size)
    size *= random.lognormal(0, 0.4, len(size))  # Ambient noise comes and goes.
    result = checked(with_windows(survey, size[:, None] * random.normal(size=(len(size), 10))))
    assert causes(result)[0] == cause


def test_ip_that_is_only_noise_never_gives_a_plain_ok():
    survey = line()
    for size in (1, 5, 50):
        result = checked(earths.changed(survey, ip=size * noise_like(survey)))
        assert "IP" in result.headline


def test_electrodes_that_just_carried_current_are_named_and_repeats_let_them_rest(tmp_path):
    quadrupoles = np.random.default_rng(2).permutation(earths.array("dipole", COUNT))
    survey = line(quadrupoles=quadrupoles)
    fresh = rests(quadrupoles, np.zeros(len(quadrupoles), dtype=int)) <= 2
    result = checked(shifted(survey, 25 * fresh * noise_like(survey)), ip=True)
    assert causes(result)[0] == "polarised-electrode"
    lastlook.write_remeasure(result, tmp_path / "again.txt", to="ohmpi")
    again = np.loadtxt(tmp_path / "again.txt", dtype=int)
    assert len(again) > 30
    assert np.mean(rests(again, np.zeros(len(again), dtype=int)) <= 2) < 0.05


def test_an_unsteady_potential_electrode_is_named():
    survey = line()
    on_them = np.isin(survey.quadrupoles[:, 2:], [12, 13]).any(axis=1)
    result = checked(shifted(survey, 40 * on_them * noise_like(survey)))
    named = result.readings["ip_reasons"].map(lambda reasons: "noisy-electrode" in reasons)
    assert named[on_them].mean() > 0.6
    assert not named[~on_them].any()


def test_coupling_is_named_and_not_listed_for_repeating():
    survey = line()
    transient = 8 / np.abs(survey.resistance)[:, None] * np.exp((TIMES[0] - TIMES) / 0.05)
    result = checked(with_windows(survey, transient), ip=True)
    assert (result.verdict, causes(result)) == ("remeasure", ["coupling"])
    assert result.ip.readings["remeasure"].sum() < 5


def test_ground_with_another_time_constant_is_not_coupling():
    survey = line()
    deep = np.abs(survey.k) > np.median(np.abs(survey.k))
    result = checked(with_windows(survey, time_constant=np.where(deep, 0.1, 2.0)))
    assert result.ip.reason_counts() == []


def test_the_inductive_phase_is_that_of_the_mutual_inductance_of_two_wires():
    # For collinear dipoles of length a, n a apart, Neumann's integral has a closed form.
    survey, a, n = earths.survey_of(50.0 * np.arange(8), [(2, 1, 5, 6)], 0.01), 50, 3
    henry = 1e-7 * a * sum(w * s * np.log(s) for w, s in ((1, n), (-2, n + 1), (1, n + 2)))
    expected = 1000 * 2 * np.pi * 8 * henry / 0.01
    assert inductive_phase(survey, 8.0) == pytest.approx([expected], rel=1e-3)


def test_reciprocals_find_bad_ip_without_a_model():
    survey = line(quadrupoles=earths.with_reciprocals(earths.array("dipole", COUNT)), noise=0.5)
    result = checked(shifted(survey, 15 * (np.arange(len(survey.k)) == 7)), invert=False)
    assert np.flatnonzero(result.readings["ip_status"] == "bad").tolist() == [7, 7 + 189]
    assert result.ip.error_model.source == "reciprocals"
    assert result.ip.readings["error"].median() == pytest.approx(0.5, rel=0.3)


@pytest.mark.parametrize(
    ("kind", "recorded", "unit"),
    [
        (Polarisation("Chargeability", "Promille"), 12, "mV/V"),
        (Polarisation("Chargeability", "%"), 1.2, "mV/V"),
        (Polarisation("Chargeability", "msec", (0.1, 0.5)), 6, "mV/V"),
        (Polarisation("Chargeability", "Msec", (120, 500)), 6, "mV/V"),
        (Polarisation.of("mrad"), 12, "mrad"),
        (Polarisation.of("mrad"), -12, "mrad"),
        (Polarisation.of("deg"), -np.degrees(0.012), "mrad"),
        (Polarisation("Percent Freq. Effect", "%"), 100 * (10 ** (0.024 / np.pi) - 1), "mrad"),
    ],
)
def test_each_unit_gives_the_same_value(kind, recorded, unit):
    values = ip_values(replace(earths.changed(line(), ip=recorded), polarisation=kind))
    assert (values.chargeability[0], values.unit) == (pytest.approx(12, rel=0.01), unit)


def joined_with_reciprocals(kind, factor, window_factor):
    """Return the IP of a line in mV/V, and the check of it with reciprocals in another unit."""
    first = with_windows(line())
    columns = {f"ip_{i}": window_factor * first.column(f"ip_{i}") for i in range(1, 11)}
    turned = dict(zip("mnab", first.quadrupoles.T, strict=True))
    second = earths.changed(first, ip=factor * first.column("ip"), **columns, **turned)
    (result,) = lastlook.check(first, replace(second, polarisation=kind), invert=False)
    return ip_values(first), result


@pytest.mark.parametrize(
    ("kind", "factors"),
    [(Polarisation(unit="%"), (0.1, 0.1)), (Polarisation(unit="ms", timing=(0, 0.5)), (0.5, 0.05))],
)
def test_files_of_one_line_are_brought_to_one_unit(kind, factors):
    first, result = joined_with_reciprocals(kind, *factors)
    np.testing.assert_allclose(result.readings["chargeability"], np.tile(first.chargeability, 2))
    np.testing.assert_allclose(result.ip.windows, np.tile(first.windows, (2, 1)))


def test_phases_of_opposite_sign_and_other_unit_are_joined():
    first = replace(line(), polarisation=Polarisation.of("mrad"))
    second = earths.changed(first, ip=-np.degrees(first.column("ip") / 1000))
    converted = in_unit_of(first, replace(second, polarisation=Polarisation.of("deg")))
    np.testing.assert_allclose(converted.column("ip"), first.column("ip"))


@pytest.mark.parametrize("kind", [Polarisation.of("mrad"), Polarisation("Metal Factor", "1")])
def test_ip_that_cannot_be_converted_is_not_joined_but_its_resistances_are(kind):
    first, result = joined_with_reciprocals(kind, 3, 3)
    expected = np.append(first.chargeability, np.full(len(first.chargeability), np.nan))
    np.testing.assert_allclose(result.readings["chargeability"], expected)
    cause = f"{kind.quantity} in {kind.unit} cannot be converted to Chargeability in mV/V"
    assert any(cause in warning for warning in result.warnings)


def test_an_unknown_unit_is_not_guessed():
    survey = replace(line(), polarisation=Polarisation("Metal Factor", "1"))
    result = checked(survey, invert=False)
    assert (result.ip, ip_check(result).status) == (None, "not-run")
    assert "Metal Factor" in ip_check(result).detail


def test_a_column_of_zeros_is_no_ip():
    survey = earths.changed(line(), ip=0.0, ip_1=0.0)
    result = checked(survey, invert=False)
    assert json.loads(to_json([result]))["results"][0]["ip"] is None
    assert "ip" not in [check.name for check in result.checks]
    assert ip_check(checked(survey, invert=False, ip=True)).detail == "No IP was recorded."


@pytest.mark.parametrize("value", [np.nan, 1e300, -5.0])
def test_a_line_of_absurd_values_is_checked_and_not_passed(value):
    survey = line()
    result = checked(earths.changed(survey, ip=np.append([3.0], [value] * (len(survey.k) - 1))))
    assert "IP" in result.headline
    json.loads(to_json([result]))


@pytest.mark.slow
@pytest.mark.skipif(not MEADOW.exists(), reason="the real files are not here")
def test_nine_in_ten_values_spoiled_in_a_real_line_are_found():
    survey = lastlook.read(MEADOW)
    change = 15 * (np.arange(len(survey.k)) % 25 == 0) * np.sign(noise_like(survey))
    bad = checked(shifted(survey, change)).readings["ip_status"] == "bad"
    assert bad[change != 0].mean() > 0.9
    assert bad[change == 0].mean() < 0.03
