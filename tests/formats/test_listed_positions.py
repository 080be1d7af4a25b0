"""A list of electrodes in place of the positions that a file has."""

import numpy as np
import pytest

import lastlook
from tests import samples
from tests.cli.test_overwrite import JOB

FORMATS = [samples.syscal, samples.res2dinv, samples.unified]


def rows(points):
    return "x,y,z\n" + "".join("{},{},{}\n".format(*point) for point in points)


@pytest.mark.parametrize("export", FORMATS)
def test_a_list_replaces_the_positions_and_keeps_the_resistances(export, save, command):
    path = save(export())
    nominal = lastlook.read(path)
    points = 3 * nominal.positions[1:] + (0, 5, 0)
    listed = save(rows(points), "list.csv")
    placed = lastlook.read(path, electrodes=listed)
    assert placed.positions[1:] == pytest.approx(points)
    assert placed.apparent_resistivity == pytest.approx(3 * nominal.apparent_resistivity)
    document = command("check", path, "--electrodes", listed, "--no-invert", "--json").json
    assert document["results"][0]["electrodes"][0]["y"] == 5


def test_a_listed_remote_becomes_one(save):
    path = save(samples.syscal())
    nominal = lastlook.read(path)
    listed = save(rows([(99999, 0, 0), *nominal.positions[2:]]), "list.csv")
    assert np.array_equal(
        lastlook.read(path, electrodes=listed).quadrupoles, nominal.quadrupoles - 1
    )


def test_a_list_of_another_length_or_for_a_job_is_refused(save):
    path, listed = save(samples.syscal()), save(rows([(0, 0, 0), (1, 1, 0), (2, 3, 0)]), "list.csv")
    with pytest.raises(lastlook.InputError, match=r"this lists 3 electrodes, and line has \d+"):
        lastlook.read(path, electrodes=listed)
    with pytest.raises(lastlook.InputError, match="a job keeps its positions"):
        lastlook.read(JOB, electrodes=listed)


def test_a_real_spread_that_was_recorded_as_a_line_gets_its_true_positions(data):
    folder = data / "ert" / "agi-stg"
    survey = lastlook.read(
        folder / "pole-dipole-3d.stg", electrodes=folder / "pole-dipole-3d-elec.csv"
    )
    assert (survey.layout.kind, len(survey.electrodes)) == ("grid", 84)
    assert not survey.quadrupoles[:, 1].any()
