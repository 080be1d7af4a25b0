import asyncio
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from textual.widgets import Input

import lastlook
from lastlook.instruments.mqtt import Address, with_options
from lastlook.job.store import Job
from lastlook.session.job import JobSession
from lastlook.tui import launch, task_runner
from lastlook.tui.themes import THEMES
from tests import earths
from tests.tui.driving import asynchronous, using
from tests.waiting import until


def stored_job(path):
    with Job(Path(path)) as job:
        return job.runs(), job.decisions(1), job.events()


async def set_up(user, device_keys="", array_keys=""):
    """From the first screen to a protocol in a simulator, as a new user would."""
    await user.press("n")
    await user.type("site", then="Simulator")
    await user.press(f"{device_keys} enter enter", then="readings, 32 electrodes")
    await user.press(f"{array_keys} u")
    await user.until(
        lambda: (
            user.session.current and not user.app.tasks.task and user.app.screen.name != "protocol"
        )
    )


@pytest.mark.slow
@asynchronous
async def test_the_demo_ends_in_ok_once_the_user_mends_and_repeats(tmp_path, monkeypatch):
    bells = []
    monkeypatch.setattr(launch.Lastlook, "bell", lambda _: bells.append(1))
    async with using(launch.on_demo(tmp_path, speed=15)) as user:
        await user.sees("! Electrodes 13 and 14 (24 and 26 m) are swapped")
        assert "SIMULATED" in user.screen
        await user.until(lambda: bells)  # The bell rings at the next tick.
        assert user.session.state.taken == 0
        await user.until(lambda: not user.app.tasks.task)
        await user.press("m", then="The transmitter is off")
        await user.press("y", then="w tests the wiring")
        await user.press("w", then="! Electrode 17 (32 m)")
        await user.press("m", then="The transmitter is off")
        assert not user.instrument.simulator.transmitting
        await user.press("y")
        await user.until(lambda: user.session.state.settled and user.session.state.decisions[1:])
        await user.press("s", then="Press r to repeat")
        await user.press("r", then="OK: You can leave")
        await user.sees("Written:")
    (first, *tests, again), (swap, repair), events = stored_job("demo.job")
    (result,) = lastlook.check("demo.job")
    before_repair = result.readings["row"] <= repair.reading - sum(test.done for test in tests)
    spoiled = earths.using(result.survey, 17) & before_repair
    assert [(test.purpose, test.done) for test in tests] == [("wiring", 90)] * 2
    assert (swap.electrodes, repair.electrodes, repair.text) == ((13, 14), (17,), "dead-electrode")
    assert result.verdict == "ok"
    assert (first.done, again.purpose, again.done) == (362, "repeat", spoiled.sum())
    assert result.readings["superseded"].tolist() == spoiled.tolist()
    assert [kind for _, kind, _ in events].count("alarm") >= 2
    assert "not field data" in Path("demo-report.html").read_text("utf-8")


@pytest.mark.slow
def test_without_a_terminal_the_demo_tells_the_story_as_text(command, tmp_path):
    done = command("demo", "--folder", tmp_path / "out")
    story = "before the survey: Electrodes 13 and 14", "wiring is right", "readings: Electrode 17"
    places = [done.out.index(words) for words in ("simulated", *story, "REMEASURE", " OK ")]
    assert (done.status, places) == (0, sorted(places))
    assert f"Report: {tmp_path / 'out' / 'demo-report.html'}" in done.out
    assert lastlook.check(tmp_path / "out" / "demo.job")[0].verdict == "ok"


@pytest.mark.slow
@asynchronous
async def test_a_day_by_hand_with_a_poor_contact_watered():
    async with using(launch.on_job(None)) as user:
        await set_up(user)
        assert not user.instrument.simulator.transmitting
        await user.press("f down down down enter enter a", then="Poor contact at electrode 7")
        await user.until(lambda: not user.app.tasks.task)
        await user.press("f enter" + " down" * 6 + " enter", then="32 of 32 tested, all good")
        await user.until(lambda: not user.app.tasks.task)
        await user.press("2 e")
        await user.type("5000", then="5000 mA is over the limit")
        await user.press("ctrl+u")
        await user.type("50", then="current 50 mA")
        await user.press("5 s", then="306/306 done")
        await user.settled()
        await user.press("7 n")
        await user.type("dry [sand]", then="Note: dry [sand]")
        await user.settled()
        await user.press("e enter", then="Written:")
    assert lastlook.read("site.job").column("current").max() == 0.05
    assert len(lastlook.read("site-dipole-dipole-32-usable.ohm").readings) > 290
    with Job(Path("site.job")) as job:
        assert job.db.one("SELECT count(*) FROM contacts WHERE electrode = 7") == (2,)


@pytest.mark.slow
@asynchronous
async def test_a_four_terminal_meter_measures_only_on_enter_and_resumes_another_day():
    async with using(launch.on_job(None)) as user:
        await set_up(user, "down", "down")
        await user.press(
            "s", then="Move the electrodes to A 1 (0 m), B 4 (6 m), M 2 (2 m), N 3 (4 m)"
        )
        assert (user.session.state.taken, user.instrument.simulator.transmitting) == (0, False)
        await user.press("enter", then="A 2 (2 m), B 5 (8 m)")
        await user.press("x", then="1/155 paused")
    async with using(launch.on_job(None)) as user:
        await user.click("Recent: site.job")
        await user.sees("has 154 of 155 readings to go")
        await user.press("r", then="abem-sas")
        await user.press("enter enter", then="press s to go on")
        await user.press("s", then="A 2 (2 m), B 5 (8 m)")
        await user.press("enter", then="A 3 (4 m)")
        await user.press("x", then="2/155 paused")
        await user.press("7 z y")
        await user.until(lambda: not user.session.state.run)
    assert lastlook.read("site.job").quadrupoles.tolist() == [[1, 4, 2, 3], [2, 5, 3, 4]]
    assert lastlook.read("site.job").unmeasured == 0


@pytest.mark.slow
@asynchronous
async def test_quitting_in_a_run_asks_first_and_stops_the_transmitter(monkeypatch):
    monkeypatch.setattr("lastlook.session.meter.SIMULATOR_SPEED", 3)
    async with using(launch.on_job(None)) as user:
        await set_up(user)
        simulator = user.instrument.simulator
        await user.press("5 s", then="CABLES LIVE")
        await user.until(lambda: user.session.state.taken)
        await user.press("q", then="Stop it, and quit")
        await user.press("enter")
        assert simulator.transmitting
        await user.press("ctrl+q", then="Stop it, and quit")
        await user.press("y")
        await user.until(lambda: not user.app.tasks.task)
    assert (simulator._device.state, user.app.exit_alarm) == ("STOPPED", "")
    assert 0 < len(lastlook.read("site.job").readings) < 306


@pytest.mark.slow
@asynchronous
async def test_unplugging_in_a_run_warns_of_live_cables_and_loses_nothing(monkeypatch):
    monkeypatch.setattr(task_runner, "POLL_SECONDS", 0.2)
    async with using(launch.on_job(None)) as user:
        user.instrument.patience = 0.3
        await set_up(user)
        user.instrument.simulator.fault("unplugged@100")
        await user.press("5 s", then="transmitter could NOT be switched off")
        await user.until(lambda: not user.app.tasks.task)
        await user.press("escape q", then="Quit all the same")
        await user.press("n f enter")
        await user.until(lambda: "CABLES LIVE" not in user.screen and "NOT" not in user.screen)
        await user.press("s", then="306/306 done")
    assert len(np.unique(lastlook.read("site.job").quadrupoles, axis=0)) == 306


@pytest.mark.slow
@asynchronous
async def test_the_warning_of_a_lost_link_goes_when_the_link_is_back():
    async with using(launch.on_job(None)) as user:
        await set_up(user)
        user.instrument.simulator.fault("unplugged@100")
        await user.press("5 s", then="Trying again")
        user.instrument.simulator.mend()
        await user.sees("306/306 done")
        assert "Trying again" not in " ".join(user.screen.split())


@pytest.mark.slow
@asynchronous
async def test_review_overrules_relabels_notes_and_undoes(swapped_file):
    before = swapped_file.read_bytes()
    async with using(launch.on_job(swapped_file)) as user:
        await user.settled()
        await user.press("j", then="uses swapped take-outs")
        row = user.app.screen.cursor
        await user.press("g", then="good: the crew has kept it")
        await user.press("u", then="uses swapped take-outs")
        await user.settled()
        await user.press("a", then="you can leave")
        await user.press("b n")
        await user.type("[red]fence", then="Note: [red]fence")
        await user.sees("the crew marked it bad")
        await user.settled()
    decisions = stored_job("swapped.job")[1]
    assert [(each.kind, each.reading) for each in decisions[1:]] == [
        ("reject", row + 1),
        ("note", row + 1),
    ]
    assert (decisions[0].electrodes, swapped_file.read_bytes()) == ((9, 10), before)
    assert lastlook.check("swapped.job")[0].verdict == "ok"


@pytest.mark.slow
@asynchronous
async def test_the_mouse_chooses_screens_readings_and_the_sort(swapped_file):
    async with using(launch.on_job(swapped_file), size=(160, 50)) as user:
        await user.settled()
        await user.click("\u00d7  \u00d7")
        await user.sees("uses swapped take-outs")
        await user.click("miss")
        await user.sees("\u25bcmiss")
        table = user.session.state.result.readings
        worst = (table["resistance"] / table["predicted"] - 1).abs().idxmax()
        await user.sees(f"Reading {worst + 1}:")
        await user.click("7 Leave")
        await user.sees("REMEASURE: Do not pack up yet")
        await user.click("w Report")
        await user.sees("Written:")


@pytest.mark.slow
@asynchronous
async def test_arrows_reach_every_reading_in_the_pseudosection(swapped_file):
    async with using(launch.on_job(swapped_file)) as user:
        await user.settled()
        picker, seen = user.app.screen.focused, set()
        for _ in range(20):
            picker.action_along(-999)
            for _ in range(50):
                seen.add(picker.cursor)
                picker.action_along(1)
            picker.action_down(1)
        assert len(seen) == user.session.state.taken


@pytest.mark.slow
@asynchronous
async def test_a_failed_worker_shows_its_message_and_leaves_app_and_job(
    swapped_file, save, monkeypatch
):
    async with using(launch.on_job(swapped_file)) as user:
        await user.settled()
        await user.press("1 o")
        await user.type(
            save("hello\n", "[b]odd.txt").name, then="[b]odd.txt, line 1: unknown format"
        )
        monkeypatch.setattr(JobSession, "write_report", lambda _session, _overwrite: 1 / 0)
        await user.press("7 w", then="ZeroDivisionError")
        user.session._checker.start().kill()
        await user.sees("background check has stopped")
        await user.press("6 a", then="you can leave")
    assert len(lastlook.read("swapped.job").readings) == len(lastlook.read(swapped_file).readings)


@pytest.mark.slow
@asynchronous
async def test_every_key_is_harmless_with_nothing_open():
    async with using(launch.on_job(None), size=(60, 16)) as user:
        for screen in "2345671":
            await user.press(screen)
            for key in [
                "a",
                "b",
                "d",
                "e",
                "f",
                "g",
                "j",
                "m",
                "p",
                "r",
                "s",
                "u",
                "v",
                "w",
                "x",
                "z",
                "up",
                "down",
                "left",
                "right",
                "enter",
                "question_mark",
            ]:
                await user.press(f"{key} escape")
                assert "lastlook itself" not in user.screen
                await user.press("escape")
        assert user.session.job is None


@pytest.mark.slow
@asynchronous
async def test_clicks_are_harmless_with_nothing_measured_and_a_first_click_only_previews():
    async with using(launch.on_job(Path("site.job")), size=(160, 50)) as user:
        await user.sees("Simulator")
        await user.press("enter enter", then="306 readings")
        await user.click("Wenner")
        await user.sees("wenner-32: 155 readings")
        assert (user.app.tasks.task, user.session.lines) == (None, {})
        for screen in "4567":
            await user.press(screen)
            for place in ((30, 2), (30, 12), (130, 2), (130, 12)):
                await user.pilot.click(offset=place)
        await user.sees("Nothing is measured yet")


@pytest.mark.slow
@asynchronous
async def test_a_simulator_cannot_add_to_a_real_line(swapped_file):
    async with using(launch.on_job(swapped_file)) as user:
        await user.settled()
        await user.press("2", then="Simulator")
        await user.press("enter enter", then="Repeat flagged")
        await user.press("r", then="a simulator cannot add to it")
    assert len(stored_job("swapped.job")[0]) == 1


@pytest.mark.slow
@asynchronous
async def test_an_export_is_watched_and_then_kept(swapped_file):
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("Simulator")
        await user.press("down down down down down down enter enter", then="Watch an export")
        await user.type(swapped_file.name, then="Electrodes 9 and 10")
        await user.press("x")
        await user.settled()
    assert lastlook.check("site.job")[0].faults[0].electrodes == (9, 10)


@pytest.mark.slow
@asynchronous
async def test_there_is_no_verdict_while_an_export_is_watched(swapped_file, tmp_path):
    lastlook.write(earths.measure(earths.half_space(50), count=16), sound := tmp_path / "sound.ohm")
    async with using(launch.on_job(sound)) as user:
        await user.settled()
        await user.press("7", then="You can leave")
        await user.press("2", then="Simulator")
        await user.press(
            "right left down down down down down down enter enter", then="Watch an export"
        )
        await user.type(swapped_file.name, then="Electrodes 9 and 10")
        await user.press("7", then="No verdict yet")
        await user.press("x", then="Do not pack up yet")


@pytest.mark.slow
@asynchronous
async def test_real_files_open_with_their_reciprocals_and_without_a_line(data):
    one, other = (data / "ert" / "abem-ls-txt" / f"line1-dd{end}.txt" for end in ("", "-recip"))
    async with using(launch.on_job(one)) as user:
        await user.settled()
        taken = user.session.state.taken
        user.app.begin(launch.open_job(user.app, other))
        await user.sees("The same line?")
        await user.press("a")
        await user.until(lambda: user.session.state.taken > taken)
        await user.settled()
        assert user.session.state.result.counts() == lastlook.check(one, other)[0].counts()
        crosshole = data / "ert" / "syscal-csv" / "prosys3-crosshole.csv"
        user.app.begin(launch.open_job(user.app, crosshole))
        await user.sees("Add it?")
        await user.press("n", then="prosys3-crosshole.job")
        await user.settled()
        await user.press("down j v", then="status")
        await user.press("5", then="By electrode")


def test_the_first_screen_needs_no_numerical_library():
    code = "import sys, lastlook.cli.app, lastlook.tui.launch; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_app_says_when_it_has_no_terminal(command, swapped_file):
    assert "needs a terminal" in command(swapped_file).err
    assert "No such command" in command("chek").err


def luminance(colour):
    """As WCAG 2 defines it."""
    parts = np.array(list(bytes.fromhex(colour[1:]))) / 255
    return np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4) @ [
        0.2126,
        0.7152,
        0.0722,
    ]


@pytest.mark.parametrize("theme", THEMES, ids=lambda theme: theme.name)
def test_every_ink_stands_out_from_the_paper(theme):
    for ink in (theme.foreground, theme.primary, theme.success, theme.warning, theme.error):
        dark, light = sorted([luminance(ink), luminance(theme.background)])
        assert (light + 0.05) / (dark + 0.05) > 4.5


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")
@pytest.mark.parametrize("hang_up", [False, True])
def test_a_signal_or_a_closed_terminal_stops_the_run_and_ends_the_program(hang_up, tmp_path):
    master, slave = os.openpty()
    output = bytearray()

    def shows(words):
        while select.select([master], [], [], 0)[0]:
            output.extend(os.read(master, 1 << 16))
        return words in output

    command = [sys.executable, "-m", "lastlook", "demo", "--folder", tmp_path]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), slave)
    reset = lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, start_new_session=True, preexec_fn=reset, **streams) as process:
        try:
            until(lambda: shows(b"Testing the wiring"))
            if hang_up:
                os.close(master)
                time.sleep(0.5)  # It goes on drawing, on a terminal that has gone.
            process.send_signal(signal.SIGHUP if hang_up else signal.SIGTERM)
            until(lambda: (hang_up or not shows(b"never")) and process.poll() is not None)
        finally:
            process.kill()
    for end in [slave] if hang_up else [slave, master]:
        os.close(end)
    assert process.returncode != 0
    assert "transmitter off" in " ".join(text for *_, text in stored_job("demo.job")[2])


@pytest.mark.slow
@asynchronous
async def test_an_ohmpi_is_reached_at_the_typed_address_and_its_password_is_kept_nowhere(
    simulate, tmp_path
):
    meter = simulate("ohmpi", faults=["tls"])
    meter._device.files["north.csv"] = "A,B,M,N,Vmn [mV],I [mA]\n1,4,2,3,50,20\n2,5,3,4,52,20\n"
    address = with_options(meter.port, ca="").replace("//", "//crew@", 1)
    async with using(launch.on_job(None)) as user:
        await asyncio.to_thread(user.session.create, tmp_path / "site.job")
        await user.press("2", then="OhmPi")
        await user.press("down down down down down enter", then="Its MQTT broker")
        await user.press("enter", then="Password")
        user.app.screen.query(Input).first().value = address
        user.app.screen.query(Input).last().value = Address.parse(meter.port).option("ca")
        await user.press("tab s 3 c r 3 t")
        assert "s3cr3t" not in user.screen
        await user.press("enter")
        await user.until(lambda: user.instrument.meter)
        assert user.instrument.meter.link.address.password == "s3cr3t"
        await user.until(lambda: user.app.screen.__class__.__name__ != "InstrumentScreen")
        await user.press("2", then="Raw traffic")
        await user.press("g")
        await user.until(lambda: user.session.current)
        assert user.session.current.line.name == "north"
    kept = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"crew@" in kept
    assert b"s3cr3t" not in kept


@pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")
def test_drawing_on_a_terminal_that_has_gone_does_not_fail(monkeypatch):
    master, slave = os.openpty()
    os.close(master)
    drawn = []

    class Drawing:
        exit_alarm = interrupted = return_code = None

        def run(self):
            sys.__stderr__.write(b"x")
            drawn.append(sys.__stderr__.fileno())

        def close_down(self):
            pass

    with open(slave, "wb", buffering=0) as terminal:
        with pytest.raises(OSError, match="Input/output"):
            terminal.write(b"x")
        monkeypatch.setattr(sys, "__stderr__", terminal)
        launch.run(Drawing())
        assert (drawn, sys.__stderr__) == ([slave], terminal)
