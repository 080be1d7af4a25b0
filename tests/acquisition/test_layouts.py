"""Measuring grids and boreholes on the simulator, with the live picture and the first answer."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook.acquisition.background_check import BackgroundCheck
from lastlook.ert import first_answer
from lastlook.ert.inversion.incremental import IncrementalInversion
from lastlook.formats.ert.writers import unified_protocol
from lastlook.instruments.simulators.earths import parse_earth, responder
from lastlook.protocols.protocol import Protocol
from lastlook.tui import launch
from tests import earths, volumes
from tests.tui.driving import asynchronous, using

GRID, HOLES = Protocol("grid", *volumes.small_grid()), Protocol("holes", *volumes.small_holes())
SPHERE = np.array([5.0, 3, -2]), 1.1, 0.05


def simulated(earth, protocol):
    respond = responder(earth, protocol.survey)
    return np.array([respond(each) for each in protocol.quadrupoles.tolist()])


def test_the_simulators_layers_under_a_grid_match_the_image_series():
    plan, poles = GRID.points[:, :2], earths.two_layers(100, 30, 2)
    a, b, m, n = np.moveaxis(plan[GRID.quadrupoles - 1] @ (1, 1j), 1, 0)
    exact = poles(a, m) - poles(b, m) - poles(a, n) + poles(b, n)
    assert np.median(np.abs(simulated(parse_earth("100,2,30"), GRID) / exact - 1)) < 0.01


def test_the_simulators_block_lies_between_the_holes():
    earth = parse_earth("wall")
    ratio = simulated(earth, HOLES) / simulated(replace(earth, body=None), HOLES)
    across = HOLES.quadrupoles[:, 1] == HOLES.quadrupoles[:, 0] + 10
    depth = -HOLES.points[HOLES.quadrupoles[across] - 1, 2].mean(axis=1)
    assert 3 <= depth[np.abs(np.log(np.abs(ratio[across]))).argmax()] <= 6.5
    assert np.abs(ratio - 1).max() > 0.2


@pytest.mark.slow
def test_boreholes_are_proved_measured_and_checked(simulate, tmp_path):
    (tmp_path / "holes.ohm").write_text(unified_protocol(HOLES.survey, HOLES.quadrupoles))
    meter, job = simulate(faults=["swapped:14,15"]), tmp_path / "site.job"
    options = {"device": "open-ert", "protocol": tmp_path / "holes.ohm", "wiring_test": True}
    test = lastlook.acquire(job, port=meter.port, **options)
    assert [(fault.kind, fault.electrodes) for fault in test.faults] == [("swapped", (14, 15))]
    meter.mend()
    result = lastlook.acquire(job, port=meter.port, **options)
    assert (result.verdict, len(result.readings)) == ("ok", len(HOLES.quadrupoles))
    assert result.inversion.frame is not None
    assert result.fit.chi2 < 2


def test_the_live_picture_of_a_grid_keeps_the_mesh_of_its_plan():
    survey = volumes.over_a_sphere(GRID.points, GRID.quadrupoles, *SPHERE)
    sketcher, models = IncrementalInversion(), []
    for count in (10, 40, 106):
        volume = sketcher.update(survey.select(np.arange(106) < count), GRID.quadrupoles)
        models.append(sketcher.prepare_next_step().line)
        assert volume.y[-1] > 8
    assert models[0] is models[1] is models[2]


@pytest.fixture
def large_grid(tmp_path, monkeypatch):
    """Eight cables of eight, with so many repeats that they count as a large spread."""
    y, x = 2.0 * np.indices((8, 8)).reshape(2, -1)
    along = np.vstack([earths.array("dipole", 8) + first for first in range(0, 64, 8)])
    quadrupoles = np.repeat(along, 1 + first_answer.LARGE_SPREAD // (64 * len(along)), axis=0)
    monkeypatch.chdir(tmp_path)
    points = np.column_stack([x, y, 0 * x])
    lastlook.write(volumes.over_a_sphere(points, quadrupoles, *SPHERE), "grid.ohm")
    return Path("grid.ohm")


@pytest.mark.slow
def test_watch_gives_first_answers_that_are_never_ok_and_only_if_asked(
    tmp_path, monkeypatch, command
):
    monkeypatch.setattr(first_answer, "LARGE_SPREAD", 100)
    survey = volumes.over_a_sphere(HOLES.points, HOLES.quadrupoles, np.array([2.0, 0, -5]), 1, 0.05)
    lastlook.write(survey, path := tmp_path / "holes.ohm")
    *first, full, _ = lastlook.watch(path, idle=0, provisional=True)
    assert [answer.inversion is not None for answer in first] == [False, True, True]
    assert {answer.verdict for answer in first} == {"remeasure"}
    assert all("still running" in answer.headline for answer in first)
    assert full.verdict == next(lastlook.watch(path, idle=0)).verdict == "ok"
    printed = command("watch", path, "--idle", 0).out
    assert printed.index("provisional; wait for the full check") < printed.index("so far ok")


@pytest.mark.slow
@asynchronous
async def test_the_app_shows_a_first_answer_and_then_the_check(large_grid, monkeypatch):
    held = []
    start = BackgroundCheck.__init__

    def holding(self, on_result, *arguments, **options):
        start(self, lambda *result: held.append((on_result, result)), *arguments, **options)

    monkeypatch.setattr(BackgroundCheck, "__init__", holding)
    async with using(launch.on_job(large_grid)) as user:
        await user.sees("(provisional)")
        await user.press("5", then="Provisional model")
        await user.press("7", then="No verdict yet")
        assert "can leave" not in user.screen
        await user.until(lambda: held)
        held[0][0](*held[0][1])
        await user.press("5", then="Model, misfit")
        assert user.session.verdict == "ok"


@pytest.mark.slow
@asynchronous
async def test_a_grid_is_measured_in_the_app_with_a_live_picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("grid.ohm").write_text(unified_protocol(GRID.survey, GRID.quadrupoles))
    async with using(launch.on_job(None)) as user:
        await user.press("n")
        await user.type("site", then="Simulator")
        await user.press("enter enter", then="readings, 32 electrodes")
        await user.press("o", then="Open a sequence")
        await user.type(tmp_path / "grid.ohm", then="106 readings")
        await user.press("u")
        await user.until(lambda: user.session.current and not user.app.tasks.task)
        await user.press("4 a")
        await user.until(lambda: user.session.state.wiring and not user.app.tasks.task)
        assert user.session.state.wiring.has_passed
        await user.press("5 s")
        await user.until(lambda: user.session.state.sketch)
        await user.sees("Section at")
        assert user.session.state.taken < 106
        await user.press("x")


@pytest.mark.slow
def test_a_grid_is_measured_and_its_dead_electrode_is_named(simulate, tmp_path):
    (path := tmp_path / "grid.ohm").write_text(unified_protocol(GRID.survey, GRID.quadrupoles))
    port = simulate(faults=["failing-electrode:7@1"]).port
    result = lastlook.acquire(tmp_path / "site.job", device="open-ert", port=port, protocol=path)
    assert [(fault.kind, fault.electrodes) for fault in result.faults] == [("dead-electrode", (7,))]
    assert result.volume.resistivity.max() > 2 * np.median(result.volume.resistivity)
