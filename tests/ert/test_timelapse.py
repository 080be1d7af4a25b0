import json

import numpy as np
import pytest

import lastlook
from tests import earths
from tests.ert.test_forward import X, model_of, per_cell


def visit(earth, seed, **options):
    return earths.measure(earth, noise=0.01, seed=seed, **options)


def test_a_drying_top_layer_is_found_at_its_size_despite_spikes_and_static_errors():
    base, later = visit(earths.two_layers(100, 50, 3), 1), visit(earths.two_layers(130, 50, 3), 2)
    static = np.exp(0.05 * np.random.default_rng(3).normal(size=len(base.resistance)))
    spikes = np.where(np.arange(len(static)) % 40 == 0, 2.0, 1.0)
    base = earths.changed(base, resistance=base.resistance * static)
    later = earths.changed(later, resistance=later.resistance * static * spikes)
    turned = later.with_quadrupoles(later.quadrupoles[:, [2, 3, 0, 1]])
    found = lastlook.compare(base, turned, error_percent=1)
    middle, depth = found.changes[0].percent[20:-20], found.base.depth[1:]
    assert middle[:, depth < 1.6].mean() == pytest.approx(30, abs=3)
    assert np.abs(middle[:, depth > 6]).mean() < 4
    assert found.changes[0].outliers == (spikes > 1).sum()
    assert 2 < found.focus[0][:, 1].max() < 5


@pytest.mark.parametrize("seed", range(4))
def test_noise_alone_gives_no_focus(seed):
    earth = earths.vertical_contact(100, 30, 21)
    found = lastlook.compare(
        *(earths.measure(earth, noise=0.02, seed=10 * seed + i) for i in (1, 2))
    )
    assert found.focus == ()
    with pytest.raises(lastlook.InputError, match="no change"):
        lastlook.design(24, 2, focus=found)


@pytest.mark.slow
def test_the_focus_runs_ahead_of_a_moving_body_and_design_takes_it(command, tmp_path):
    quadrupoles = earths.array("dipole", len(X))
    line = model_of(quadrupoles)
    x, depth = line.mesh.x[:-1, None], line.mesh.depth[:-1]
    for step, start in enumerate((16, 20, 24)):
        ground = np.where((x >= start) & (x < start + 6) & (depth > 1.5) & (depth < 5), 10, 100)
        exact = line.simulate(per_cell(line, ground)).resistances(quadrupoles)
        noise = 1 + 0.01 * np.random.default_rng(step).normal(size=len(exact))
        lastlook.write(earths.survey_of(X, quadrupoles, exact * noise), tmp_path / f"v{step}.ohm")
    run = command(
        "compare", "v0.ohm", "v1.ohm", "v2.ohm", "-o", "f.json", "--report", "r.html", "--json"
    )
    assert run.json["drift"][0] == pytest.approx(4, abs=1.5)
    corners = np.vstack(run.json["focus"])
    assert corners[:, 0].min() > 14
    assert 32 < corners[:, 0].max() < 40
    assert json.loads((tmp_path / "f.json").read_text("utf-8"))["focus"] == run.json["focus"]
    made = command("design", "--like", "v0.ohm", "--count", 100, "--focus", "f.json", "--json").json
    assert (made["count"], made["focus"]) == (130, run.json["focus"])


def test_surveys_that_cannot_be_compared_are_refused():
    earth = earths.half_space(50)
    for others, words in (
        ([], "at least one later"),
        ([visit(earth, 1, kind="wenner")], "share only 0"),
        ([visit(earth, 1, spacing=5)], "not on the electrodes"),
    ):
        with pytest.raises(lastlook.InputError, match=words):
            lastlook.compare(visit(earth, 0), *others)


def test_a_shorter_later_line_is_matched_by_position():
    found = lastlook.compare(
        visit(earths.half_space(50), 0), visit(earths.half_space(60), 1, count=18)
    )
    assert found.changes[0].median_percent == pytest.approx(20, abs=1)
    assert "shares only" in found.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "matched"), [("syscal-csv/timelapse-?.csv", 190), ("unified/hillslope-?.data", 784)]
)
def test_real_series_dry_at_the_top(data, pattern, matched):
    found = lastlook.compare(*sorted((data / "ert").glob(pattern)))
    for change in found.changes:
        assert (change.matched, found.warnings) == (matched, ())
        assert change.fit.chi2 < 1.5
        assert np.median(change.percent[:, 1]) > 5
