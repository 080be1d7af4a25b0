"""Measuring a line again, and what a protocol is for, by keys alone."""

from pathlib import Path

import numpy as np
import pytest

import lastlook
from lastlook.job.designs import designs
from lastlook.job.store import Job
from lastlook.protocols.arrays import standard_array
from lastlook.tui import launch
from lastlook.workflows.survey_io import load_protocol
from tests.acquisition.test_roll_along import keys
from tests.tui.day import measure
from tests.tui.driving import asynchronous, using

SPREAD = standard_array("dipole-dipole", 16, 2.0)


@pytest.fixture(autouse=True)
def _quick_meter(monkeypatch):
    monkeypatch.setattr("lastlook.session.meter.SIMULATOR_SPEED", 2000)


async def plan_line(user):
    await user.sees("Simulator")
    await user.press("enter enter", then="32 electrodes")
    await user.press("e tab tab", then="Electrodes")
    await user.type(16, then="16 electrodes")
    await user.press("u")
    await user.idle("a tests contacts and wiring")


@pytest.mark.slow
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
        await user.idle("dipole-dipole-16, visit 2")
        await measure(user)
        await user.sees("Change since the first visit, median")
        assert 0.3 < np.nanstd(user.session.state.change) < 3  # Each visit has 1 % of noise.
        await user.press("v", then="Section, misfit")
    first, again = (lastlook.check("site.job")[index].survey for index in (0, 1))
    assert first.quadrupoles.tolist() == again.quadrupoles.tolist()


@pytest.mark.slow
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
        await user.idle("a tests contacts and wiring")
    with Job(Path("site.job")) as job:
        assert job.protocol(job.runs()[0]).matches(designs(job)[0].protocol)
