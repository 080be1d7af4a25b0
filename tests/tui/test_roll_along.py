"""Rolling a line along, measuring it again, and resuming, by keys alone."""

from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook.job.designs import designs
from lastlook.job.store import Job
from lastlook.protocols.arrays import standard_array
from lastlook.tui import launch
from lastlook.workflows.survey_io import load_protocol
from tests.acquisition.test_roll_along import expected, keys
from tests.tui.driving import asynchronous, using

SPREAD = standard_array("dipole-dipole", 16, 2.0)


@pytest.fixture(autouse=True)
def _quick_meter(monkeypatch):
    monkeypatch.setattr("lastlook.session.meter.SIMULATOR_SPEED", 2000)


async def idle(user, words=""):
    await user.sees(words)
    await user.until(lambda: not user.app.tasks.task)


async def plan_line(user):
    await user.sees("Simulator")
    await user.press("enter enter", then="32 electrodes")
    await user.press("e tab tab", then="Electrodes")
    await user.type(16, then="16 electrodes")
    await user.press("u")
    await idle(user, "a tests contacts and wiring")


async def measure(user):
    await user.press("5 s")
    await user.until(lambda: not user.session.state.run)
    await user.settled()


@asynchronous
async def test_a_line_is_rolled_twice_with_a_swap_and_a_quit_in_between():
    async with using(launch.on_job(Path("site.job"))) as user:
        await plan_line(user)
        await user.press("8 c enter", then="GPS SIM")
        await measure(user)
        await user.press("l", then="Electrodes to move by 4")
        await user.press("enter", then="1. Pick up the cable on electrodes 1-4 (0 to 6 m).")
        await user.sees("Lay it the same way round on electrodes 17-20 (32 to 38 m).")
        assert "The transmitter is off" in user.screen
        user.instrument.simulator.fault("swapped:9,10")
        await user.press("y")
        await idle(user, "Electrode/take-out")
        await user.press("a")
        await idle(user, "Electrodes 13 and 14 (24 and 26 m) are swapped. On the rolled spread")
        assert "20/16" in user.screen
        await user.press("m", then="that is take-outs 9-10")
        await user.press("y", then="w tests the wiring")
        await user.press("w")
        await idle(user, "The wiring is right and the survey can start.")
        await measure(user)
        assert user.session.verdict == "ok"
        await user.press("l enter", then="take-out 1 is at electrode 9 (16 m)")
        await user.press("y")
        await idle(user, "a tests contacts and wiring")
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("readings to go")
        await user.press("r", then="Simulator, used last")
        await user.press("enter enter")
        await idle(user, "GPS SIM")
        await user.sees("24/16")
        await user.press("a")
        await idle(user, "The wiring is right")
        await measure(user)
        result = user.session.state.result
        path = user.session.export("unified", no_bad=False)
    assert (result.verdict, result.reservations) == ("ok", ())
    assert keys(lastlook.read(path).quadrupoles) == expected(0, 4, 8, spread=SPREAD)
    assert np.isfinite(result.survey.column("latitude")).all()
    # On a spread of 30 m, the simulator's wall is at 20.4 m, and its ditch at 37.5 m.
    section = result.inversion
    x, depth = ((edges[1:] + edges[:-1]) / 2 for edges in (section.x, section.depth))
    top = np.log(section.resistivity[:, (depth > 0.3) & (depth < 1.3)]).mean(axis=1)
    assert (x[top.argmax()], x[top.argmin()]) == pytest.approx((20.4, 37.5), abs=1.2)


@asynchronous
async def test_a_line_is_measured_again_and_no_protocol_starts_a_line_unasked():
    async with using(launch.on_job(Path("site.job"))) as user:
        await plan_line(user)
        await measure(user)
        await user.press("3 e tab tab", then="Electrodes")
        await user.type(24, then="24 electrodes")
        await user.press("u", then="Make dipole-dipole-16 longer")
        await user.press("escape 5 g", then="another visit to dipole-dipole-16")
        assert len(user.session.lines) == 1
        await user.press("y")
        await idle(user, "dipole-dipole-16, visit 2")
        await measure(user)
        await user.sees("Change since the first visit, median")
        assert 0.3 < np.nanstd(user.session.state.change) < 3  # Each visit has 1 % of noise.
        await user.press("v", then="Section, misfit")
    first, again = (lastlook.check("site.job")[index].survey for index in (0, 1))
    assert first.quadrupoles.tolist() == again.quadrupoles.tolist()


@asynchronous
async def test_a_makers_sequence_needs_no_instrument_and_the_job_remembers_it():
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("Simulator")
        await user.press("3 e tab tab", then="Electrodes")
        await user.type(16, then="16 electrodes")
        await user.press("enter", then="No instrument is connected")
        await user.press("w", then="IRIS Syscal")
        await user.press("enter")
        await user.until(Path("dipole-dipole-16.txt").exists)
    assert keys(load_protocol("dipole-dipole-16.txt").quadrupoles) == keys(SPREAD.quadrupoles)
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("Simulator")
        await user.press("enter enter down", then="wenner-16: 35 readings")
        await user.press("end", then="dipole-dipole-16: ")
        await user.press("u")
        await idle(user, "a tests contacts and wiring")
    with Job(Path("site.job")) as job:
        assert job.protocol(job.runs()[0]).matches(designs(job)[0].protocol)
