"""A site in the app, by keys alone."""

from dataclasses import replace

import numpy as np
import pytest
from rich.text import Text

import lastlook
from lastlook.cli import open as open_command
from lastlook.cli.app import run
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from lastlook.protocols.protocol import protocol_of
from lastlook.tui import launch
from lastlook.tui.widgets.plots import Pseudosection
from tests.site import crossed
from tests.tui.driving import asynchronous, using
from tests.tui.test_field_day import set_up

GROUND = crossed.layers(100, 30, 3)


def taped(name, kind="dipole", gain=1.0, seed=0):
    line = crossed.line(GROUND, 0, kind, gain, count=16, seed=seed, name=name)
    return replace(line, map_points=None)


def saved(folder, survey):
    lastlook.write(survey, path := folder / f"{survey.name}.ohm")
    return path


def test_the_command_line_hands_every_file_to_the_app(monkeypatch, tmp_path):
    opened = []
    monkeypatch.setattr(open_command, "has_terminal", lambda: True)
    monkeypatch.setattr(launch, "on_job", lambda *paths: [path.name for path in paths])
    monkeypatch.setattr(launch, "run", opened.append)
    (tmp_path / "day").mkdir()
    assert (run(["site.job", "a.ohm", "b.ohm"]), run(["day"])) == (0, 0)
    assert opened == [["site.job", "a.ohm", "b.ohm"], ["day"]]


@pytest.mark.slow
@asynchronous
async def test_files_join_in_one_job_and_typed_ends_make_two_lines_cross(tmp_path):
    first = taped("first")
    back = replace(first.with_quadrupoles(first.quadrupoles[:, [2, 3, 0, 1]]), name="back")
    paths = [saved(tmp_path, each) for each in (first, back, taped("second", gain=2.0, seed=1))]
    async with using(launch.on_job(tmp_path / "site.job", *paths)) as user:
        await user.sees("2 of 2 lines are ok. You can leave.")
        await user.sees("No position, so not compared: first, second.")
        assert [state.taken for state in user.session.on_site] == [186, 93]
        await user.press("8 l", then="The first and the last electrode")
        await user.press("0 tab 0 tab 9 0 tab 0 enter", then="the surveyed line is 90 m long")
        await user.press("shift+tab 3 0 enter", then="2 points matched")
        await user.press("7 down down enter", then="second")
        await user.until(lambda: user.app.screen.name == "review")
        await user.press("8 l", then="The first and the last electrode")
        await user.press("1 2 tab minus 1 4 tab 1 2 tab 1 6 enter", then="2 points matched")
        await user.press("7 home", then="first at 12 m crosses second at 14 m.")
        await user.settled()
        await user.sees("but first and second differ at every depth")
        assert "ou can leave" not in user.screen
        assert "Plan, north up" in user.screen


@pytest.mark.slow
@asynchronous
async def test_a_planned_line_holds_the_site_and_the_simulated_receiver_crosses_it(tmp_path):
    with Job(path := tmp_path / "site.job", write=True) as job:
        for name in ("first", "second"):
            line = job.add_line(name, taped(name).positions[1:])
            run = job.add_run(line.id, protocol_of(taped(name)), "survey", "open-ert", "simulator")
            values = [{"resistance": value} for value in taped(name).resistance]
            job.add_readings(run.id, enumerate(values, 1))
        planned = job.add_line("third", taped("third").positions[1:])
        job.add_run(planned.id, protocol_of(taped("third")), "survey")
    async with using(launch.on_job(path)) as user:
        await user.sees("Connect the instrument")
        await user.press("8 c", then="GPS receiver")
        await user.click("Simulator")
        for row in ("down", "down down"):
            await user.press("7", then="The whole site")
            await user.press(f"home {row} enter")
            await user.until(lambda: user.app.screen.name == "review")
            await user.press("8", then="Stand at electrode 1,")
            await user.press("enter", then="Stand at electrode 2,")
            await user.press("end enter", then="2 of 16 surveyed")
        await user.settled()
        await user.press("7 home", then="2 of 3 lines are ok. Do not pack up yet.")
        await user.sees("third: 93 planned readings are still to come.")
        await user.press("end z", then="93 readings of third will never be taken")
        await user.press("y", then="2 of 2 lines are ok. You can leave.")
        await user.sees("first at 15 m crosses second at 15 m. The sections agree")
        assert user.session.current.name == "second"
        assert user.session.site.crossings[0].angle == pytest.approx(90, abs=1)


@pytest.mark.slow
@asynchronous
async def test_the_crew_says_whether_a_file_is_of_a_line_and_which_line_is_meant(tmp_path):
    with Job(path := tmp_path / "site.job", write=True) as job:
        add_survey(job, taped("first"))
    other = saved(tmp_path, taped("other", "wenner"))
    async with using(launch.on_job(path)) as user:
        await user.until(lambda: user.app.screen.name == "review")
        await user.press("1 o", then="Open a job")
        await user.type(other.name, then="other.ohm fits the electrodes and the readings of first.")
        await user.press("s", then="The whole site")
        assert [state.taken for state in user.session.on_site] == [93, 35]
        await user.press("3 o", then="Open a sequence")
        await user.type(path.name, then="Which line?")
        await user.press("down enter", then="35 readings, 16 electrodes")
        key = Text("1,230 " + "\u2580" * 9 + " 45,600 ohm-m, log ? suspect \u00d7 bad")
        heading = user.app.screen.query_one(Pseudosection).heading("Apparent resistivity", 56, key)
        assert (len(heading), heading.plain[-34:]) == (56, key.plain[-34:])


@asynchronous
async def test_what_a_files_header_lacks_is_asked_for(tmp_path):
    rows = np.column_stack([np.geomspace(1e-5, 1e-3, 12), np.geomspace(1e-4, 1e-9, 12)])
    lines = [f"{time:.4g},{voltage:.4g}" for time, voltage in rows]
    (path := tmp_path / "decay.csv").write_text("\n".join(["time (s),voltage (V/Am2)", *lines]))
    async with using(launch.on_job(path)) as user:
        await user.sees("The loop's size is not stated.")
        assert "--" not in user.screen
        await user.type("0", then="The loop's side")
        await user.press("backspace")
        await user.type("40", then="No ramp is stated")
        await user.type("5")
        await user.until(lambda: user.session.soundings.states)
    (system,) = lastlook.read_soundings(tmp_path / "decay.job")[0].systems
    assert (system.layout.side, system.ramp) == pytest.approx((40, 5e-6))


@pytest.mark.slow
@asynchronous
async def test_a_watched_export_is_on_the_leave_screen_without_a_verdict(tmp_path):
    export = saved(tmp_path, taped("growing"))
    async with using(launch.on_job(tmp_path / "site.job")) as user:
        await user.sees("Connect an instrument")
        user.app.begin(user.app.tasks.run_on_instrument("watching", user.instrument.watch, export))
        await user.press("7", then="growing: watching so far \u25cf 93 good")
        assert "No verdict yet" in user.screen
        await user.press("x", then="OK: You can leave.")


@pytest.mark.slow
@asynchronous
async def test_the_hint_says_that_the_link_is_lost(monkeypatch):
    monkeypatch.setattr("lastlook.session.meter.SIMULATOR_SPEED", 2)
    async with using(launch.on_job(None)) as user:
        await set_up(user)
        await user.press("5 s", then="Measuring;")
        user.instrument.simulator.fault("unplugged")
        await user.sees("The link is lost. Hands off the electrodes")
        assert "Measuring" not in user.screen
        user.instrument.simulator.mend()
        await user.sees("Measuring;")
