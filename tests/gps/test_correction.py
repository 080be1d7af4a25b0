"""Corrected values against exact ones, with positions in every form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import lastlook
from lastlook.report.html import correction_figures
from tests import earths, lines

LINE = lines.winding(slope=0.15)
NUMBERS = np.arange(1, len(LINE) + 1)
GREEK = lines.on_map(LINE, "EPSG:2100")
LABELLED = 'EL{label},{1:.3f},{0:.3f},{2:.3f},""'


@pytest.fixture
def correct(save):
    def correct(text, survey=None, **options):
        positions = lastlook.read_positions(save(text, "gps.txt"), **options)
        return lastlook.correct(survey or lines.taped(LINE), positions)

    return correct


def worst(correction, truth=100):
    return np.abs(correction.survey.apparent_resistivity / truth - 1).max()


def test_the_tape_alone_is_far_off_on_this_line():
    assert np.abs(lines.taped(LINE).apparent_resistivity / 100 - 1).max() > 0.3


@pytest.mark.parametrize("kind", ["dipole", "wenner", "gradient", "pole-dipole"])
@pytest.mark.parametrize("crs", ["EPSG:2100", "EPSG:32634", "EPSG:3857", "EPSG:4326"])
@pytest.mark.parametrize("axes", [[0, 1, 2], [1, 0, 2]])
def test_a_half_space_comes_back_in_any_system_and_axis_order(correct, kind, crs, axes):
    text = lines.rows(lines.on_map(LINE, crs)[:, axes])
    correction = correct(text, lines.taped(LINE, kind), crs=crs)
    assert worst(correction) < 1e-3
    assert correction.warnings == ()
    assert correction.electrodes.loc[1, ["longitude", "latitude"]].tolist() == pytest.approx(
        [23.2, 40.6], abs=1e-6
    )


@pytest.mark.parametrize("crs", [None, "EPSG:2100", "2100"])
def test_labelled_points_may_come_in_any_order(correct, crs):
    order = np.random.default_rng(0).permutation(len(LINE))
    assert worst(correct(lines.rows(GREEK[order], LABELLED, NUMBERS[order]), crs=crs)) < 3e-3


@pytest.mark.parametrize("crs", [None, "EPSG:2100"])
def test_degrees_are_not_taken_for_metres(correct, crs):
    assert worst(correct(lines.rows(lines.on_map(LINE)), crs=crs)) < 1e-3


def test_feet_are_told_by_the_system_or_by_the_tape(correct):
    state_plane = lines.on_map(LINE, "EPSG:2232", (-105.1, 39.5)) / [1, 1, 0.3048]
    assert worst(correct(lines.rows(state_plane), crs="EPSG:2232")) < 1e-3
    guessed = correct(lines.rows(state_plane))
    assert worst(guessed) < 1e-3
    assert "as feet" in guessed.warnings[0]


def test_a_layered_earth_gives_its_exact_values(correct):
    level, earth = lines.winding(jitter=0.15), earths.two_layers(100, 10, 3)
    survey = lines.taped(level, earth=earth)
    exact = 100 * survey.resistance / lines.resistances(level, survey.quadrupoles)
    assert worst(correct(lines.rows(lines.on_map(level)), survey), exact) < 1e-4


def test_the_readings_vouch_for_a_line_that_is_very_uneven(correct):
    rough = lines.winding(bend=0, jitter=0.5)
    assert worst(correct(lines.rows(rough), lines.taped(rough))) < 1e-3


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("scatter", [1.0, 3.0])
def test_scattered_fixes_leave_a_straight_line_as_the_tape_has_it(correct, seed, scatter):
    straight = lines.winding(48, bend=0)
    fixes = straight + np.random.default_rng(seed).normal(size=(48, 3)) * [scatter, scatter, 5]
    survey = lines.taped(straight, noise=0.02, seed=seed)
    correction = correct(lines.rows(lines.on_map(fixes, "EPSG:2100")), survey, crs="EPSG:2100")
    assert worst(correction, survey.apparent_resistivity) < 1e-6
    assert "worse than the tape" in " ".join(correction.warnings)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("shape", ["arc", "corner", "winding"])
def test_scattered_fixes_do_not_make_a_crooked_line_worse(correct, seed, shape):
    heading = {"arc": np.linspace(0, 1.5, 47), "corner": 1.0 * (np.arange(47) > 20)}.get(shape)
    true = lines.winding(48, 0.3)
    if heading is not None:
        plan = np.append(0, np.cumsum(2 * np.exp(1j * heading)))
        true = np.column_stack([plan.real, plan.imag, 0 * plan.real])
    survey = lines.taped(true)
    fixes = true + 3 * np.random.default_rng(seed).normal(size=true.shape)
    after = correct(lines.rows(fixes), survey).survey
    errors = [
        np.sqrt(np.mean(np.log(each.apparent_resistivity / 100) ** 2)) for each in (survey, after)
    ]
    assert errors[1] <= errors[0] + 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_a_receiver_that_drifts_puts_no_bend_into_k(correct, seed):
    straight = lines.winding(48, bend=0)
    steps = 3 * np.sqrt(1 - 0.9**2) * np.random.default_rng(seed).normal(size=(48, 3))
    fixes = straight + lfilter([1], [1, -0.9], steps, axis=0)
    survey = lines.taped(straight, noise=0.02, seed=seed)
    assert worst(correct(lines.rows(fixes), survey), survey.apparent_resistivity) < 1e-6


def test_a_line_surveyed_backwards_is_told_by_its_readings(correct):
    survey = lines.taped(LINE, noise=0.02)
    correction = correct(lines.rows(GREEK[::-1]), survey)
    assert (
        worst(
            correction,
            lines.taped(LINE, noise=0.02).resistance / lines.taped(LINE).resistance * 100,
        )
        < 3e-3
    )
    assert "backwards" in correction.warnings[0]
    forced = correct(lines.rows(GREEK[::-1]), survey, reverse=False)
    assert worst(forced) > 0.3
    assert "smoother with the tape" in forced.warnings[0]


GENTLE = lines.winding(bend=0.15)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (np.delete(GENTLE, 11, 0), "Interpolated along the tape: electrode 12."),
        (np.insert(GENTLE, 11, GENTLE[11] + 0.01, 0), "Doubled, so left out: point 12."),
        (np.where(NUMBERS[:, None] == 12, GENTLE[10], GENTLE), "electrode 12."),
        (
            np.where(NUMBERS[:, None] == 12, np.add(GENTLE, [0, 40, 0]), GENTLE),
            "reach there: electrode 12",
        ),
        (np.vstack([GENTLE[0] - [300, 0, 0], GENTLE]), "far from the others: point 1."),
        (GENTLE[[0, *np.random.default_rng(0).permutation(30) + 1, 31]], "in no order"),
    ],
)
def test_skipped_doubled_and_stray_points_are_accounted_for(correct, points, words):
    correction = correct(lines.rows(points), lines.taped(GENTLE))
    assert words in " ".join(correction.account)
    assert (
        np.abs(correction.electrodes[["easting", "northing"]] - GENTLE[:, :2]).max(axis=None) < 0.08
    )


def test_a_point_surveyed_again_replaces_the_first(correct):
    points, labels = np.vstack([GREEK[4] + 1, GREEK]), [5, *NUMBERS]
    correction = correct(lines.rows(points, LABELLED, labels))
    assert worst(correction) < 3e-3
    assert "more than once: electrode 5" in " ".join(correction.account)


def test_a_float_fix_among_fixed_ones_is_left_out(correct):
    table = np.column_stack([GENTLE, np.where(NUMBERS == 9, 0.6, 0.01)])
    table[8, :2] += 0.7
    text = "Easting,Northing,Elevation,Lateral RMS\n" + lines.rows(table, "{},{},{},{}")
    correction = correct(text, lines.taped(GENTLE))
    assert correction.electrodes["placed"].tolist().index("interpolated") == 8
    assert worst(correction) < 0.02


def corner():
    plan = np.append(0, np.cumsum(2 * np.exp(1j * (np.arange(31) >= 14))))
    return np.column_stack([plan.real, plan.imag, np.zeros(32)])


@pytest.mark.parametrize("labels", [None, [1, 15, 32], [7, 8, 9]])
def test_three_points_place_a_line_with_a_corner(correct, labels):
    text = lines.rows(corner()[[0, 14, 31]], "WP{label} {} {}" if labels else "{} {}", labels)
    assert worst(correct(text, lines.taped(corner()))) < 1e-3


def test_two_handheld_points_do_not_stretch_the_line(correct):
    straight = lines.winding(bend=0)
    correction = correct("EL1 0 0\nEL32 3 66\n", lines.taped(straight))
    assert worst(correction) < 1e-9


def track(points, pause):
    """A walk at half a metre a fix, as GPX."""
    fixes = []
    for here, there in zip(points, [*points[1:], points[-1]], strict=True):
        fixes += [here] * pause + [here + (there - here) * share for share in (0, 0.25, 0.5, 0.75)]
    fixes = np.array(fixes) + 0.004 * np.random.default_rng(0).normal(size=(len(fixes), 3))
    form = '<trkpt lon="{:.10f}" lat="{:.10f}"><ele>{}</ele></trkpt>'
    return f"<gpx><trk><trkseg>{lines.rows(lines.on_map(fixes), form)}</trkseg></trk></gpx>"


@pytest.mark.parametrize(("pause", "words"), [(8, "stops 32 times"), (0, "along the path")])
def test_a_walked_track_places_the_electrodes(correct, pause, words):
    correction = correct(track(LINE, pause))
    assert words in " ".join(correction.account)
    assert worst(correction) < 0.02


@pytest.mark.slow
def test_the_report_draws_each_readings_change_and_keeps_names_as_text(correct, tmp_path):
    correction = correct(lines.rows(LINE), replace(lines.taped(LINE), name="<b>line"))
    row, change = correction_figures.by_reading(correction).axes[0].lines[1].get_data()
    before = lines.taped(LINE).apparent_resistivity[row - 1]
    assert (len(row) > 200, change) == (True, pytest.approx(100 * (1 - 100 / before), abs=0.1))
    lastlook.write_report(correction, tmp_path / "page.html")
    assert "Correction of &lt;b&gt;line" in (tmp_path / "page.html").read_text("utf-8")
    with pytest.raises(lastlook.InputError, match="input"):
        lastlook.write_report(correction, correction.positions.source)


def test_a_surveyed_remote_enters_the_factor(correct):
    everything, survey = np.vstack([LINE, [-25, 30, 220]]), lines.taped(LINE, "pole-dipole")
    real = np.where(survey.quadrupoles == 0, 33, survey.quadrupoles)
    survey = earths.changed(survey, resistance=lines.resistances(everything, real))
    correction = correct(lines.rows(everything, "{label},{},{},{}", [*NUMBERS, "remote"]), survey)
    assert worst(correction) < 1e-6
    assert worst(correct(lines.rows(LINE), survey)) > 0.02


def test_the_uncertainty_of_k_is_that_of_shaken_positions(correct):
    correction, chance = correct(lines.rows(LINE), accuracy=0.02), np.random.default_rng(0)
    quadrupoles = correction.survey.quadrupoles
    shaken = [
        lines.resistances(LINE + 0.02 * chance.normal(size=LINE.shape), quadrupoles)
        for _ in range(600)
    ]
    scatter = np.std(np.log(np.abs(shaken)), axis=0)
    # 600 draws give a deviation to 3 %, and the worst of 300 readings to about 10 %.
    assert correction.readings["k_uncertainty"].to_numpy() == pytest.approx(scatter, rel=0.12)


def test_a_factor_that_changes_sign_is_bad(save):
    plan = np.append(0, np.cumsum(2 * np.exp(1j * np.clip(np.arange(23) - 9, 0, 3))))
    hairpin = np.column_stack([plan.real, plan.imag, np.zeros(24)])
    survey = lines.taped(hairpin)
    (result,) = lastlook.check(survey, gps=save(lines.rows(hairpin)), invert=False)
    turned = survey.apparent_resistivity < 0
    assert turned.any()
    assert set(result.readings["status"][turned]) == {"bad"}
    assert all("unstable-k" in reasons for reasons in result.readings["reasons"][turned])


def test_the_numerical_factor_on_a_ridge_is_that_of_a_wedge(correct):
    """A source on the crest of a wedge of angle a gives pi / a times the half-space's potential."""
    count, slope = 41, np.radians(20)
    tape = 2.0 * (np.arange(count) - 20)
    ridge = np.column_stack([tape * np.cos(slope), 0 * tape, 50 - np.abs(tape) * np.sin(slope)])
    quadrupoles = np.array([[21, 0, m, m + 1] for m in (22, 23, 24, 25)] + [[1, 0, 40, 41]])
    survey = earths.survey_of(tape + 40, quadrupoles, np.ones(5))
    correction = correct(lines.rows(ridge), survey)
    assert (correction.k_numerical / correction.survey.k)[:4] == pytest.approx(
        [1 - 2 * slope / np.pi] * 4, rel=0.01
    )


def test_a_check_with_positions_finds_no_fault_on_a_winding_line(save):
    line = lines.winding(bend=0.9)
    survey = lines.taped(line, earth=earths.two_layers(100, 30, 3), noise=0.015)
    (plain,), (placed,) = lastlook.check(survey), lastlook.check(survey, gps=save(lines.rows(line)))
    assert (placed.verdict, placed.faults) == ("ok", ())
    assert placed.fit.rms_percent < 0.5 * plain.fit.rms_percent


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (lines.rows(GREEK), {"crs": "EPSG:99999"}, "unknown coordinate system"),
        (lines.rows(GREEK), {"crs": "EPSG:4326"}, "no degrees"),
        (lines.rows(GREEK), {"crs": "EPSG:27700"}, "outside the area"),
        (lines.rows(GREEK), {"crs": "EPSG:2100", "axes": "north-east"}, "check --crs and --axes"),
        (lines.rows(lines.on_map(LINE, "EPSG:3857")), {}, "--crs EPSG:3857"),
        (lines.rows(GENTLE * 2.5), {}, "really 5 m, give --spacing"),
        (lines.rows(GENTLE * 0.5), {}, "really 1 m, give --spacing"),
        (lines.rows(GREEK[:1]), {}, "too few points"),
        (lines.rows(GREEK[[0] * 32]), {}, "too few points"),
        (lines.rows(GREEK[:-2]), {}, "30 different ones for 32 electrodes"),
        (lines.rows(GREEK[:10], LABELLED, NUMBERS[:10]), {}, "from electrode 1 to 10"),
        (lines.rows(GREEK), {"part": "north"}, "no part called"),
    ],
    ids=range(12),
)
def test_what_cannot_be_told_is_refused_with_its_cause(correct, text, options, words):
    with pytest.raises(lastlook.InputError, match=words):
        correct(text, **options)


def test_one_of_several_lines_is_chosen_by_name(correct):
    labels = [f"{line}-{number}" for line in ("North", "South") for number in NUMBERS]
    text = lines.rows(np.vstack([GENTLE + 100, LINE]), "{label},{},{},{}", labels)
    with pytest.raises(lastlook.InputError, match="--gps-part: North, South"):
        correct(text)
    assert worst(correct(text, part="south")) < 1e-6
