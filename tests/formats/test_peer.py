"""pyGIMLi reads what we write."""

import contextlib
import warnings

import numpy as np
import pytest

import lastlook
from tests import earths

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    ert = pytest.importorskip("pygimli.physics.ert", reason="pyGIMLi is in the extra bench")


def in_order(places, *values):
    """One row per reading. pyGIMLi sorts readings, and keeps a line's heights in y or in z."""
    table = np.nan_to_num(np.column_stack([places[..., 0], places[..., 1:].sum(axis=2), *values]))
    return table[np.lexsort([table[:, 8], *table[:, :8].round(3).T])]


def assert_loads(survey, path):
    lastlook.write(survey, path)
    with contextlib.chdir(path.parent):  # It leaves a file of the readings that it drops.
        theirs = ert.load(str(path))
    numbers = np.column_stack([theirs[role] for role in "abmn"]).astype(int) + 1
    places = np.vstack([[np.nan] * 3, np.array(theirs.sensors())])[numbers]
    # Beside errors, it looks for RES2DINV's IP in another column than real files have it in.
    misplaced = path.suffix == ".dat" and "stated_error" in survey.readings
    ip = ["ip"] * ("ip" in survey.readings and not misplaced)
    found = in_order(places, theirs["r"], *(theirs[name] for name in ip))
    # It drops failed readings, and from a unified file the negative ones too.
    rho = survey.apparent_resistivity
    kept = survey.select((rho if path.suffix == ".ohm" else np.abs(rho)) > 0)
    ours = in_order(kept.positions[kept.quadrupoles], kept.resistance, *map(kept.column, ip))
    assert theirs.sensorCount() == len(survey.electrodes)
    np.testing.assert_allclose(found[:, :8], ours[:, :8], atol=1e-3)
    np.testing.assert_allclose(found[:, 8:], ours[:, 8:], rtol=1e-6)


@pytest.mark.parametrize("name", ["out.ohm", "out.dat"])
@pytest.mark.parametrize("array", ["dipole", "wenner", "pole-dipole"])
def test_a_modelled_line_on_a_slope(tmp_path, name, array):
    survey = earths.measure(earths.two_layers(100, 30, 3), array)
    points = survey.positions[1:].copy()
    points[:, 2] = 100 + np.sin(points[:, 0] / 9).round(2)
    assert_loads(survey.with_positions(points), tmp_path / name)


@pytest.mark.parametrize("name", ["out.ohm", "out.dat"])
@pytest.mark.parametrize(
    "file",
    [
        "unified/slagdump.ohm",
        "syscal-csv/prosys3-ip.csv",
        "res2dinv/general-ip-errors.dat",
        "agi-stg/line-2d.stg",
    ],
)
def test_real_lines(data, tmp_path, name, file):
    assert_loads(lastlook.read(data / "ert" / file), tmp_path / name)
