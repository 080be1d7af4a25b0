"""Lines whose electrodes lie under water."""

from dataclasses import replace

import numpy as np
import pytest

import lastlook
from lastlook import InputError, Water
from lastlook.ert.flags.instant import InstantChecks
from lastlook.ert.inversion.incremental import IncrementalInversion
from lastlook.ert.water import water_warnings
from lastlook.report.terminal.section import section_text
from tests import earths, lines
from tests.ert.test_forward import model_of

X = np.arange(24) * 2.0
SHORE = np.minimum(0.4, 0.8 - 3.5 * np.sin(np.pi * X / X[-1]))
DIPOLES = earths.array("dipole", len(X))


def flooded(water=20.0, ground=100.0, depth=2.0, count=18, **faults):
    """A survey of exact readings on a flat bed at height 0, with the water's level."""
    survey = earths.measure(earths.on_the_bed(water, ground, depth), count=count, **faults)
    return replace(survey, water=Water(depth))


@pytest.mark.parametrize(
    ("water", "ground", "depth"), [(25, 100, 0.1), (100, 10, 1), (0.3, 30, 4), (25, 100, 30)]
)
def test_a_flat_bed_matches_the_image_series(water, ground, depth):
    quadrupoles = np.vstack([earths.array(kind, len(X)) for kind in ("wenner", "pole-dipole")])
    quadrupoles = np.vstack([quadrupoles, DIPOLES])
    line = model_of(quadrupoles, X, -depth, Water(0, water))
    modelled = line.simulate(np.full(line.cells.count, float(ground))).resistances(quadrupoles)
    exact = earths.resistances(earths.on_the_bed(water, ground, depth), X, quadrupoles)
    assert np.median(np.abs(modelled / exact - 1)) < 0.005
    assert modelled == pytest.approx(exact, rel=0.02)


def test_water_that_does_not_conduct_leaves_a_shore_as_it_is_dry():
    dry, wet = (model_of(DIPOLES, X, SHORE, water) for water in (None, Water(0, 1e5)))
    ground = np.exp(np.random.default_rng(0).normal(0, 0.3, dry.cells.count))
    expected = dry.simulate(ground).resistances(DIPOLES)
    assert wet.simulate(ground).resistances(DIPOLES) == pytest.approx(expected, rel=0.02)


def test_the_water_ends_at_the_shore_however_near_an_electrode_is():
    mesh = model_of(DIPOLES, X, (10.1 - X) / 4, Water(0)).mesh
    assert mesh.x[:-1][mesh.is_wet][0] == pytest.approx(10.1)
    assert mesh.electrode_x == pytest.approx(X)


@pytest.mark.parametrize("given", [None, 15.0])
def test_the_derivatives_match_differences_on_a_partly_flooded_line(given):
    line = model_of(DIPOLES, X, SHORE, Water(0, given))
    random = np.random.default_rng(0)
    model = random.normal(4, 0.3, line.cells.count)
    jacobian = line.log_jacobian(line.simulate(np.exp(model)), DIPOLES, whole=True)
    is_water = np.isin(np.arange(len(model)), line.cells.water)
    assert is_water.any() == (given is None)
    for step in (is_water * 1.0, random.normal(size=len(model))):
        up, down = (line.simulate(np.exp(model + h * step)) for h in (0.01, -0.01))
        change = np.log(up.resistances(DIPOLES) / down.resistances(DIPOLES)) / 0.02
        assert jacobian @ step == pytest.approx(change, abs=0.002)


def test_k_gives_the_resistivity_where_water_and_ground_are_alike():
    survey = flooded(40, 40, count=len(X), noise=0)
    assert survey.apparent_resistivity == pytest.approx(40)
    assert InstantChecks(survey).k == pytest.approx(survey.k)
    ashore = replace(survey.with_positions(np.column_stack([X, 0 * X, -X / 9])), water=Water(-2))
    on_land = ~earths.using(ashore, *ashore.submerged[1:])
    assert on_land.any()
    assert ashore.k[on_land] == pytest.approx(ashore.dry.k[on_land])


@pytest.mark.parametrize(("water", "ground", "given"), [(20, 100, 20), (0.3, 2, None)])
def test_the_water_and_the_ground_are_told_apart(water, ground, given):
    (result,) = lastlook.check(flooded(water, ground), water_level=2, water_resistivity=given)
    assert (result.verdict, result.faults, result.water_is_fitted) == ("ok", (), given is None)
    assert result.water.resistivity == pytest.approx(water, rel=0.05)
    assert result.warnings == ()
    assert np.median(result.inversion.resistivity) == pytest.approx(ground, rel=0.3)
    drawn = [line.plain for line in section_text(result.inversion, 80, 13, False)]
    assert drawn[0].endswith("2 m " + 70 * "~")
    assert "~" not in drawn[3]


@pytest.mark.parametrize(
    ("fault", "kind", "electrodes"),
    [
        ({"really": {9: 10, 10: 9}}, "swapped", (9, 10)),
        ({"moved": {12: 0.8}}, "misplaced-electrode", (12,)),
    ],
)
def test_faults_are_named_under_water(fault, kind, electrodes):
    (result,) = lastlook.check(flooded(**fault))
    assert [(each.kind, each.electrodes) for each in result.faults] == [(kind, electrodes)]


def test_sea_water_over_rock_is_said_to_hide_it():
    (result,) = lastlook.check(flooded(0.3, 100))
    assert (result.verdict, result.faults) == ("ok", ())
    assert result.warnings[0].startswith("the water hides the ground")


def test_nobody_is_told_to_water_an_electrode_in_a_lake():
    survey = flooded()
    noise = np.exp(np.random.default_rng(1).normal(0, 0.4, len(survey.k)) * earths.using(survey, 9))
    noisy = earths.changed(survey, resistance=survey.resistance * noise)
    (fault,) = lastlook.check(noisy, water_level=2)[0].faults
    assert (fault.kind, fault.electrodes) == ("noisy-electrode", (9,))
    assert "It is under water" in fault.advice


@pytest.mark.parametrize("given", [None, 20])
def test_the_ip_belongs_to_the_ground_alone(given):
    survey, charged = flooded(noise=0), flooded(ground=100 / (1 - 0.05), noise=0)
    ip = 1000 * (1 - survey.resistance / charged.resistance)
    survey = earths.changed(survey, ip=ip + np.random.default_rng(0).normal(0, 0.1, len(ip)))
    (result,) = lastlook.check(survey, water_level=2, water_resistivity=given)
    section = result.ip.section
    assert np.median(ip) < 20
    assert result.ip.counts()["bad"] == 0
    seen = np.median(section.chargeability[section.opacity == 1])
    assert seen == pytest.approx(50, rel=0.15)


def test_the_live_section_finds_the_water():
    live = IncrementalInversion()
    sections = [live.update(flooded(0.3, 10)) for _ in range(6)]
    assert sections[-1].water.resistivity == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize(
    "later",
    [replace(flooded(depth=3, seed=1), water=Water(3, 20)), flooded(water=16, seed=1)],
    ids=["higher", "warmer"],
)
def test_a_change_of_the_water_is_not_taken_for_one_of_the_ground(later):
    base = replace(flooded(), water=replace(later.water, level=2))
    (change,) = lastlook.compare(base, later).changes
    assert np.abs(np.median(later.resistance / base.resistance) - 1) > 0.1
    assert np.quantile(np.abs(change.percent), 0.9) < 6


def test_the_level_refers_to_surveyed_heights(tmp_path):
    (points := tmp_path / "points.txt").write_text(
        lines.rows(np.column_stack([X, 0 * X, 250 + SHORE]))
    )
    survey = replace(flooded(count=len(X)), water=Water(250))
    correction = lastlook.correct(survey, points)
    assert correction.survey.submerged.tolist() == list(range(3, 23))
    assert np.abs(correction.readings["change_percent"]).max() < 15
    (result,) = lastlook.check(survey.dry, gps=points, water_level=250, invert=False)
    assert result.survey.k == pytest.approx(correction.survey.k)
    assert (result.water, result.counts()["good"]) == (Water(250), len(survey.k))
    waiting = replace(survey, surveyed=correction.positions)
    assert waiting.k == pytest.approx(survey.dry.k)


@pytest.mark.parametrize(
    ("heights", "level", "words"),
    [
        (SHORE, -3, "so the ground is taken as dry; the lowest is at -2.69"),
        (0, 0, "taken as floating"),
        (0, 250, "measured from the same zero"),
        (np.cos(X / 3.7), 0.5, "2 separate stretches"),
    ],
)
def test_a_doubtful_level_gets_a_warning(heights, level, words):
    survey = earths.survey_of(X, DIPOLES, 1.0, heights)
    assert words in lastlook.check(survey, water_level=level, invert=False)[0].warnings[0]
    assert water_warnings(replace(earths.survey_of(X, DIPOLES, 1.0, SHORE), water=Water(0))) == []


def test_a_level_below_every_electrode_changes_nothing():
    survey = earths.measure(earths.two_layers(100, 30, 3), count=12)
    dry, low = (lastlook.check(survey, water_level=level)[0] for level in (None, -1))
    assert low.water is None
    assert np.array_equal(low.inversion.resistivity, dry.inversion.resistivity)


@pytest.mark.parametrize(
    ("level", "resistivity", "cause"),
    [
        (np.nan, None, "the water level must lie between"),
        (1e6, None, "the water level must lie between"),
        (0, 0, "the water's resistivity must lie between"),
        (0, np.inf, "the water's resistivity must lie between"),
        (None, 20, "needs a water level too"),
    ],
)
def test_bad_values_are_refused_before_a_file_is_read(level, resistivity, cause):
    with pytest.raises(InputError, match=cause):
        lastlook.check("absent.ohm", water_level=level, water_resistivity=resistivity)


@pytest.mark.parametrize("name", ["line.ohm", "line.dat", "line.csv"])
@pytest.mark.parametrize("water", [Water(2), Water(1.25, 0.3)])
def test_a_written_file_keeps_the_water(tmp_path, name, water):
    survey = replace(flooded(), water=water)
    lastlook.write(survey, tmp_path / name)
    back = lastlook.read(tmp_path / name)
    assert (back.water, back.warnings) == (water, ())
    assert back.apparent_resistivity == pytest.approx(survey.apparent_resistivity)
    (path := tmp_path / name).write_text(path.read_text(encoding="utf-8"), encoding="utf-16")
    assert lastlook.read(path).water == water


@pytest.mark.parametrize("damage", ["-5 ohm-m", "0,3 ohm-m", "0."])
def test_a_damaged_comment_on_the_water_is_ignored_with_a_warning(tmp_path, damage):
    lastlook.write(replace(flooded(), water=Water(2, 0.3)), path := tmp_path / "line.ohm")
    path.write_bytes(path.read_bytes().replace(b"0.3 ohm-m", damage.encode()))
    back = lastlook.read(path)
    assert back.water is None
    assert "its comment on the water" in back.warnings[0]
