"""Three or more visits inverted together, against exact layered earths and dense algebra."""

from datetime import date

import numpy as np
import pytest
from scipy import linalg, sparse

import lastlook
from lastlook.ert.timelapse import joint
from lastlook.inversion.banded import Banded, Block
from lastlook.inversion.repeated import Repeated, RepeatedEquations
from tests import earths

COUNT = 16
QUADRUPOLES = earths.array("dipole", COUNT)
STATIC = np.exp(0.05 * np.random.default_rng(0).normal(size=len(QUADRUPOLES)))


def series(*tops, seed=0):
    """Visits to a top layer of these resistivities, with noise and with errors that all share."""
    visits = []
    for number, top in enumerate(tops):
        exact = earths.resistances(
            earths.two_layers(top, 50, 3), 2.0 * np.arange(COUNT), QUADRUPOLES
        )
        noise = 1 + 0.01 * np.random.default_rng([seed, number]).normal(size=len(exact))
        values = exact * noise * STATIC
        visits.append(
            earths.survey_of(2.0 * np.arange(COUNT), QUADRUPOLES, values, name=f"v{number}")
        )
    return visits


def top_changes(found, start=6, end=24):
    x, depth = found.base.x[:-1], found.base.depth[1:]
    cells = np.ix_((x >= start) & (x < end), depth < 1.6)
    return [change.percent[cells].mean() for change in found.changes]


def compare(visits, **options):
    return lastlook.compare(*visits, error_percent=1, **options)


def test_the_step_is_that_of_dense_least_squares_with_explicit_offsets():
    random = np.random.default_rng(0)
    parts = [random.normal(size=(rows, 6)).astype(np.float32) for rows in (9, 7)]
    groups = np.concatenate([np.arange(8), np.arange(9), np.arange(2, 9)])
    weights, residuals, model = (random.uniform(0.5, 2, size) for size in (24, 24, 12))
    roughness = np.kron([[1, 0], [-1, 1]], np.eye(6))
    banded = [Banded([0, 6], [Block(np.arange(len(part)), range(1), part.T)]) for part in parts]
    penalty = sparse.coo_array(roughness.T @ roughness)
    step = RepeatedEquations(Repeated(banded, groups), weights, penalty).step(residuals, model)
    jacobian = np.vstack([np.zeros((8, 12)), linalg.block_diag(*parts)])
    data = np.sqrt(weights)[:, None] * np.hstack([jacobian, np.eye(9)[groups]])
    matrix = np.vstack([data, np.hstack([roughness, np.zeros((12, 9))])])
    exact = linalg.lstsq(matrix, np.append(np.sqrt(weights) * residuals, -roughness @ model))[0]
    assert step == pytest.approx(exact[:12], abs=2e-3)


def test_a_sudden_change_keeps_its_size_and_its_time_despite_a_spike_in_the_base():
    visits = series(100, 100, 100, 50, 50)
    spiked = visits[0].resistance * np.where(np.arange(len(STATIC)) == 30, 1.6, 1)
    found = compare([earths.changed(visits[0], resistance=spiked), *visits[1:]], together=True)
    assert top_changes(found) == pytest.approx([0, 0, -50, -50], abs=2.5)
    assert found.warnings == ()
    assert [change.outliers for change in found.changes] == [0] * 4
    assert found.focus == ()


@pytest.mark.parametrize(("days", "expected"), [((0, 1, 10), 4), ((0, 9, 10), 35)])
def test_a_part_that_one_visit_lacks_is_interpolated_in_time_and_said_so(days, expected):
    visits = series(100, 100 + expected, 140)
    visits[1] = visits[1].select(QUADRUPOLES.max(axis=1) <= 7)
    found = compare(visits, times=days)
    assert top_changes(found, 20, 28) == pytest.approx([expected, 40], abs=4)
    assert "v1 shares only" in found.warnings[0]
    assert any("mostly because of other surveys" in text for text in found.warnings) == (
        expected > 10
    )


def test_a_change_that_the_smoothing_hides_is_reported(monkeypatch):
    stiff = joint._step_roughness
    monkeypatch.setattr(joint, "_step_roughness", lambda *arguments: 1e3 * stiff(*arguments))
    found = compare(series(100, 100, 70, 100), together=True)
    assert any("hides most of a step of -" in text and "v2" in text for text in found.warnings)


def test_readings_that_the_base_lacks_count():
    visits = series(100, 110, 120)
    visits[0] = visits[0].select(np.arange(len(STATIC)) % 4 > 0)
    assert compare(visits).changes[1].matched == len(visits[0].resistance)
    found = compare(visits, together=True)
    assert found.changes[1].matched == len(STATIC)
    assert top_changes(found) == pytest.approx([10, 20], abs=2)


@pytest.mark.slow
def test_the_stated_noise_is_the_scatter_of_unchanged_ground():
    found = [compare(series(100, 100, 100, seed=seed), together=True) for seed in range(3)]
    ratios = [change.percent / change.noise_percent for each in found for change in each.changes]
    assert 0.6 < np.std(ratios) < 1.5
    assert [(each.focus, each.warnings) for each in found] == [((), ())] * 3


@pytest.mark.slow
def test_times_come_from_dates_or_from_iso_stamps():
    visits = series(100, 100, 100)
    days = date(2024, 2, 28), "2024-03-01", "2024-03-01T12:00"
    assert compare(visits, times=days).times == pytest.approx((0, 2, 2.5))
    for stamps, expected in (
        (("2024-05-01 08:00:00", "2024-05-02 08:00:00", "2024-05-31 08:00:00"), (0, 1, 30)),
        (("01/05/2024", "02/05/2024", "09/05/2024"), (0, 1, 2)),
    ):
        stamped = [earths.changed(v, time=stamp) for v, stamp in zip(visits, stamps, strict=True)]
        assert compare(stamped, together=True).times == pytest.approx(expected)


@pytest.mark.parametrize(
    ("count", "times", "words"),
    [
        (2, None, "three surveys or more, not 2"),
        (3, "0,1", "3 surveys and 2 times"),
        (3, "0,5,5", "later than the one before"),
        (3, "0,nan,2", "all days"),
        (3, "0,2024-05-01,9", "or all dates"),
    ],
)
def test_a_series_that_cannot_be_inverted_together_is_refused(count, times, words):
    with pytest.raises(lastlook.InputError, match=words):
        compare(series(*[100] * count), together=True, times=times)


@pytest.mark.slow
def test_a_real_series_gives_the_change_that_its_pairs_give(data):
    files = sorted((data / "ert").glob("syscal-csv/timelapse-?.csv"))
    pairs, together = lastlook.compare(*files), lastlook.compare(*files, times="0,19,62")
    assert together.warnings == ()
    for one, other in zip(pairs.changes, together.changes, strict=True):
        assert np.corrcoef(one.percent.ravel(), other.percent.ravel())[0, 1] > 0.9
        assert other.fit.chi2 < 1.5
