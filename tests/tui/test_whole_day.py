"""A whole field day at 80x24, and what the office then gets."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lastlook
from lastlook.instruments.simulators.field import Field
from lastlook.instruments.simulators.open_tdem import OpenTdemInstrument
from lastlook.job.store import Job
from lastlook.session.wording import options_in
from lastlook.tui.app import Lastlook
from tests.acquisition.test_roll_along import expected, keys
from tests.tui import day
from tests.tui.driving import asynchronous
from tests.tui.test_roll_along import SPREAD


async def _is_readable(user, name):
    await user.redrawn()
    assert "\u2026" not in user.screen or name == "job", user.screen  # A path may be cut.
    assert not options_in([user.screen])
    assert user.app.screen.is_modal or "? Help" in user.screen
    assert "open-tdem SIMULATED" not in user.screen or "r Repeat" not in user.screen


@pytest.fixture
def given(monkeypatch):
    """The resistances that the simulated meter has given, and the first gate of each sweep."""
    resistances, gates = [], []
    measure, finish = Field.measure, OpenTdemInstrument._finish

    def measuring(self, *arguments):
        values = measure(self, *arguments)
        resistances.append(values["voltage"] / values["current"])
        return values

    def finishing(self, token, transmit):
        finish(self, token, transmit)
        if transmit:
            gates.append(float(self._sweep[1].split()[1]))

    monkeypatch.setattr(Field, "measure", measuring)
    monkeypatch.setattr(OpenTdemInstrument, "_finish", finishing)
    monkeypatch.setattr("lastlook.session.meter.SIMULATOR_SPEED", 2000)
    return resistances, gates


def _of_wiring_tests(path):
    with Job(path) as job:
        tests = [run for run in job.runs() if run.purpose == "wiring"]
        return [row[7] for run in tests for row in job.readings(run.line, run)]


@pytest.mark.slow
@asynchronous
async def test_a_day_by_keys_hands_over_every_reading_and_the_true_ground(given):
    await day.play(Lastlook, _is_readable)
    (resistances, gates), folder = given, Path(f"{day.JOB}-handover")
    east, north = (
        pd.read_csv(folder / f"lines/{name}/{name}-readings.csv") for name in ("east", "north")
    )
    assert keys(east[list("abmn")]) == expected(0, 4, 8, spread=SPREAD)
    assert keys(north[list("abmn")]) == keys(SPREAD.quadrupoles)
    assert not north.reasons.astype(str).str.contains("rejected").any()  # It was undone.
    # The readings of the wiring tests are not data, and are only in the copy of the job.
    kept = [*east.resistance, *north.resistance, *_of_wiring_tests(folder / f"{day.JOB}.job")]
    assert sorted(kept) == pytest.approx(sorted(resistances), rel=1e-5)
    usable = lastlook.read(folder / "lines/east/east.ohm")
    assert keys(usable.quadrupoles) == keys(east[east.status != "bad"][list("abmn")])
    sounding = pd.read_csv(folder / "soundings/S1/S1-readings.csv")
    assert len(sounding) == 28
    assert sounding.voltage[0] == pytest.approx(np.mean(gates), rel=1e-3)

    # On a spread of 30 m, the simulator's wall is at 20.4 m, and its ditch at 37.5 m.
    section = pd.read_csv(folder / "lines/east/east-section.csv")
    shallow = section[section.depth.between(0.3, 1.3)]
    top = np.log(shallow.resistivity).groupby(shallow.distance).mean()
    assert (top.idxmax(), top.idxmin()) == pytest.approx((20.4, 37.5), abs=1.2)

    assert "Site: Hill\nClient: Town\nCrew: Day shift" in (folder / "contents.txt").read_text(
        "utf-8"
    )
    report = (folder / "report.html").read_text("utf-8")
    assert "mended electrodes 13-14" in report
    assert "rejected reading 1" in report
    runs = re.findall(r"<td>(Survey|Wiring test)\b", report)
    test, survey = "Wiring test", "Survey"
    assert runs[:9] == [test, survey, test, test, survey, test, survey, test, survey]
