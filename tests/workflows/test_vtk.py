"""Models as VTK files, read back by other programs' readers, and as the hand-over's tables."""

import io
import json
from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest

import lastlook
from lastlook.ert.frame import Frame
from lastlook.workflows.handover.items import line_files
from tests import earths, lines, volumes

NORTHWARDS = Frame((412_000.0, 4_507_000.0), np.pi / 2)
"""Its first axis runs north, and its second west."""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    """Return the corners of each cell, and the cells' values."""
    mesh = meshio.read(path)
    return mesh.points[mesh.cells[0].data], {k: v[0].ravel() for k, v in mesh.cell_data.items()}


def test_a_volume_lies_in_the_surveys_coordinates_with_its_electrodes():
    result = volumes.with_volume(NORTHWARDS, slope=0.1, faulty=(13,))
    lastlook.write_vtk(result, "grid.vtk")
    corners, values = read("grid.vtk")
    body = corners[values["resistivity"] == 1000].reshape(-1, 3)
    assert body.min(axis=0).tolist() == [411_994, 4_507_014, 1.4 - 3]
    assert body.max(axis=0).tolist() == [411_998, 4_507_018, 0.8]
    sides = corners[:, [1, 3, 4]] - corners[:, [0]]
    assert np.linalg.det(sides).min() > 0  # No cell is inside out.
    assert np.linalg.det(sides).sum() == pytest.approx(32 * 22 * 9)
    assert np.sort(values["coverage"]) == pytest.approx(np.sort(result.volume.coverage, None))
    electrodes = meshio.read("grid-electrodes.vtk")
    faulty = electrodes.point_data["fault"].ravel() == 1
    assert electrodes.point_data["number"].ravel()[faulty].tolist() == [13]
    assert electrodes.points[faulty].tolist() == [[411_998, 4_507_002, 0.2]]


def test_a_borehole_section_stands_in_the_plane_of_its_holes():
    lastlook.write_vtk(volumes.with_section(NORTHWARDS), "holes.vtk")
    corners, values = read("holes.vtk")
    body = corners[values["resistivity"] == 1000].reshape(-1, 3)
    assert body.min(axis=0).tolist() == [412_000, 4_506_999, -31]
    assert body.max(axis=0).tolist() == [412_000, 4_507_006, -25]


def test_convert_puts_a_surveyed_line_on_the_map_and_replaces_only_its_own_kind(command):
    lastlook.write(earths.measure(earths.two_layers(100, 10, 3), count=16), "line.ohm")
    north = 4_507_185 + 2.0 * np.arange(16)
    Path("gps.csv").write_text(lines.rows(np.column_stack([0 * north + 412_690, north, 0 * north])))
    arguments = (
        "convert",
        "line.ohm",
        "out",
        "--to",
        "vtk",
        "--gps",
        "gps.csv",
        "--crs",
        "EPSG:32634",
    )
    Path("out-electrodes.vtk").write_text("# vtk DataFile Version 3.0\nAnother program's\n")
    assert "lastlook did not write" in command(*arguments).err
    assert command(*arguments, "--overwrite").status == 0
    assert command(*arguments).status == 0
    corners, values = read(Path("out").rename("out.vtk"))
    east, along, height = corners.mean(axis=1).T
    assert east == pytest.approx(412_690, abs=0.01)
    assert (along.min(), along.max()) == pytest.approx(north[[0, -1]], abs=1)
    top, deep = (np.median(values["resistivity"][at]) for at in (height > -1, height < -5))
    assert (top, deep) == pytest.approx((100, 10), rel=0.5)  # The model is smooth.


def test_a_survey_without_a_model_is_named_and_nothing_is_written_for_it():
    bare = volumes.unmodelled(volumes.grid())
    with pytest.raises(
        lastlook.InputError, match=r"grid has no model\. Not inverted: no inversion"
    ):
        lastlook.write_vtk(bare, "site.vtk")
    with pytest.raises(lastlook.InputError, match="vtk is a model"):
        lastlook.write(bare.survey, "site.vtk")
    notes = lastlook.write_vtk([bare, volumes.with_section()], "site.vtk")
    assert notes[0].startswith("grid has no model")
    assert {path.name for path in Path().glob("*.vtk")} == {"site-2.vtk", "site-2-electrodes.vtk"}


def test_the_hand_over_lists_the_seen_cells_of_a_volume_and_the_places_of_a_borehole_section():
    texts = line_files(volumes.with_volume(NORTHWARDS), "grid", {}).texts
    cells = pd.read_csv(io.StringIO(texts[Path("grid-volume.csv")]))
    assert len(cells) == 20 * 10 * 6
    body = cells[cells["resistivity"] == 1000][["x", "y", "height", "depth"]]
    assert body.mean().tolist() == pytest.approx([411_996, 4_507_016, -2, 2], abs=1e-6)
    assert {Path("grid.vtk"), Path("grid-electrodes.vtk")} <= texts.keys()
    texts = line_files(volumes.with_section(NORTHWARDS), "holes", {}).texts
    cells = pd.read_csv(io.StringIO(texts[Path("holes-section.csv")]))
    assert (cells["y"] - cells["distance"]).tolist() == pytest.approx([4_507_000] * len(cells))


def test_a_surveyed_grid_is_on_the_map_with_its_verdict_and_its_model_lies_under_it():
    lastlook.write(volumes.grid(), "grid.ohm")
    Path("gps.csv").write_text(lines.rows(volumes.grid(NORTHWARDS).positions[1:]))
    (result,) = lastlook.check("grid.ohm", gps="gps.csv", crs="EPSG:32634", invert=False)
    lastlook.write_map(result, "map.geojson")
    facts = [each["properties"] for each in json.loads(Path("map.geojson").read_text())["features"]]
    assert [each["verdict"] for each in facts if "verdict" in each] == ["ok"]
    assert len(lastlook.correct("grid.ohm", "map.geojson").placement.fixes) == 66
    lastlook.write_vtk(replace(result, volume=volumes.with_volume().volume), "grid.vtk")
    corners, values = read("grid.vtk")
    middle = corners[values["resistivity"] == 1000].mean(axis=(0, 1))
    assert middle == pytest.approx([411_996, 4_507_016, -2], abs=0.05)
