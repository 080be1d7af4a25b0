"""The stop key and the CABLES LIVE sign, held against the simulators' own transmitters."""

import asyncio
import random
from collections import Counter
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

import pytest
from textual import events
from textual.widgets import Input

import lastlook
from lastlook.acquisition.connection import unconfirmed_in
from lastlook.instruments.catalogue import find_profile
from lastlook.job.store import Job
from lastlook.protocols.arrays import standard_array
from lastlook.tui import launch, task_runner
from lastlook.tui.dialogs import Dialog, Menu
from tests.tui.driving import asynchronous, using

ALARM = "could NOT be switched off"
PROTOCOL = standard_array("dipole-dipole", 32, 2.0)


@pytest.fixture(autouse=True)
def _quick_polling(monkeypatch, _isolated_app, _no_live_check):
    monkeypatch.setattr(task_runner, "POLL_SECONDS", 0.3)
    monkeypatch.setattr(task_runner, "NOTE_SECONDS", 5)


def screen_text(user):
    user.app.tick()
    return " ".join(user.screen.split())


async def do(user, work, *arguments):
    """Run a task of the instrument, as a key on the right screen would."""
    await user.until(lambda: not user.app.tasks.task)
    await user.press("f12")
    return await user.app.tasks.run_on_instrument("working", partial(work, *arguments))


async def connect(user, device, simulator):
    return await do(user, user.instrument.connect, find_profile(device), simulator.port)


async def start(user, simulator):
    """Start measuring by keys, and wait for current."""
    if user.instrument.sounding_method == "tdem":
        await user.press("0 n", then="Current flows on OK")
        await user.press("enter")
    else:
        await user.press("5 s")
    if user.instrument.sounding_method == "ves":
        await user.until(lambda: user.instrument.prompt)
        await user.press("enter")
    await user.until(lambda: simulator.transmitting)


@asynccontextmanager
async def ready_to_measure(device, simulator):
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("Simulator")
        user.instrument.patience = 0.3
        assert await connect(user, device, simulator)
        if device != "open-tdem":
            assert await do(user, user.instrument.upload, PROTOCOL)
        yield user


@asynchronous
async def test_the_stop_keys_work_in_every_kind_of_dialog(simulate):
    meter = simulate(speed=1)
    async with ready_to_measure("open-ert", meter) as user:
        for opening, stop in [
            ("question_mark", "x"),
            ("q", "x"),
            (Menu("A menu", {"a": "A choice"}), "X"),
            ("1 n", "ctrl+x"),
            ("1 o", "ctrl+x"),
            ("1 n", "ctrl+c"),
        ]:
            await start(user, meter)
            await user.until(lambda: user.session.state.taken)
            await (user.press if isinstance(opening, str) else user.app.push_screen)(opening)
            await user.until(lambda: isinstance(user.app.screen, Dialog))
            await user.sees("CABLES LIVE. ctrl+x stops")
            await user.press(stop)
            await user.until(lambda: "CABLES LIVE" not in screen_text(user))
            assert (meter._device.state, meter.transmitting) == ("STOPPED", False)
            assert ("Quit?" in user.screen) == (stop == "ctrl+c" or opening == "q")
            await user.until(lambda: not user.app.tasks.task)
            await user.press("escape escape")


@asynchronous
async def test_an_x_that_is_typed_into_a_field_is_text(simulate):
    meter = simulate(speed=1)
    async with ready_to_measure("open-ert", meter) as user:
        await start(user, meter)
        await user.press("1 n b o x")
        assert (user.app.screen.query_one(Input).value, user.instrument.stop_request) == (
            "box",
            None,
        )


@asynchronous
async def test_a_stop_that_overtakes_a_start_prevents_it(simulate):
    meter = simulate(speed=1)
    async with ready_to_measure("open-ert", meter) as user:
        await user.press("5")
        for key in "sx":
            user.app.post_message(events.Key(key, key))
        await user.sees("The transmitter is off")
        await user.pilot.pause()
        assert (user.app.tasks.task, meter.transmitting) == (None, False)


@asynchronous
async def test_a_stop_that_is_not_confirmed_soon_raises_the_alarm(simulate, monkeypatch):
    monkeypatch.setattr(task_runner, "STOP_SECONDS", 0.1)
    meter = simulate("abem-sas", speed=1)
    async with ready_to_measure("abem-sas", meter) as user:
        await start(user, meter)
        # The first injection is a short contact test. Only the reading after it outlasts a stop.
        traffic = user.instrument.meter.link.traffic.recent
        await user.until(lambda: "TRG" in "".join(traffic.copy()) and meter.transmitting)
        await user.press("question_mark x", then="has NOT confirmed the stop yet")
        await user.until(lambda: "CABLES LIVE" not in screen_text(user))
        assert not meter.transmitting


@asynchronous
async def test_another_meter_cannot_confirm_for_the_one_that_was_live(simulate):
    first, second = (simulate("lippmann-4point", speed=0.05) for _ in range(2))
    async with ready_to_measure("lippmann-4point", first) as user:
        await start(user, first)
        first.fault("unplugged")
        await user.sees(ALARM)
        assert await connect(user, "lippmann-4point", second)
        with pytest.raises(lastlook.InputError, match="by hand first"):
            await asyncio.to_thread(user.instrument.measure)
        assert (first.transmitting, second.transmitting) == (True, False)
        assert "CABLES LIVE" in screen_text(user)
        first.mend()
        await user.until(lambda: "CABLES LIVE" not in screen_text(user))
        assert not first.transmitting


@asynchronous
async def test_the_sign_outlives_the_app_until_the_crew_switches_off_by_hand(simulate):
    meter = simulate("lippmann-4point", speed=0.05)
    async with ready_to_measure("lippmann-4point", meter) as user:
        await start(user, meter)
        meter.fault("unplugged")
        await user.sees(ALARM)
        assert not await do(user, user.instrument.disconnect)
        assert "CABLES LIVE" in screen_text(user)
    assert ALARM in user.app.exit_alarm
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("CABLES LIVE")
        await user.press("h", then="Is it off?")
        await user.press("enter")
        assert "CABLES LIVE" in screen_text(user)
        await user.press("h", then="Is it off?")
        await user.press("y")
        await user.until(lambda: "CABLES LIVE" not in screen_text(user))
    with Job(Path("site.job")) as job:
        assert unconfirmed_in(job) == []
        assert job.events()[-1][2] == f"switched off by hand: lippmann-4point on {meter.port}"


@asynchronous
async def test_a_meter_that_another_program_started_shows_as_live_and_can_be_stopped(simulate):
    meter = simulate(speed=0.1, protocol=PROTOCOL)
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.sees("Simulator")
        assert await connect(user, "open-ert", meter)
        assert await do(user, user.instrument.meter.sequence_driver.start)
        await user.sees("CABLES LIVE")
        assert meter.transmitting
        await user.press("x", then="The transmitter is off")
        assert not meter.transmitting


KEYS = [*"0123456789aegmnopqrstuwz", "question_mark", "enter", "escape", "tab", "down"]
DIALOGS = ["question_mark", "q", "0 n", "1 o", "1 n", "3 e"]
SPEEDS = {
    "open-ert": 2,
    "abem-sas": 6,
    "lippmann-4point": 1,
    "ohmpi": 4,
    "open-tdem": 2,
    "terrameter-ls": 4,
}


class RandomCrew:
    """Presses keys and pulls cables at random, and checks the screen after every step."""

    def __init__(self, user, device, meter, other, seed):
        self.user, self.device, self.meter, self.other = user, device, meter, other
        self.random, self.seen = random.Random(seed), Counter()
        self.simulators = {meter, other}
        # A 4point light has no checksum, so noise on its line can itself be the letter for "on".
        self.faults = ["unplugged", "silence:3"] + ["garbled:20"] * (device != "lippmann-4point")

    def transmitting(self):
        self.simulators |= {self.user.instrument.simulator} - {None}
        return any(each.transmitting and each._thread.is_alive() for each in self.simulators)

    def check(self):
        """Return True, so that this can stand in a condition that is waited for."""
        before, words, after = self.transmitting(), screen_text(self.user), self.transmitting()
        assert "lastlook itself" not in words, words
        if before and after:
            self.seen["live"] += 1
            assert "CABLES LIVE" in words, words
            assert "transmitter is off" not in words.lower(), words
        return True

    async def press(self, keys):
        for key in keys.split():
            await self.user.press(key)
            self.check()

    async def step(self):
        choice = self.random.random()
        if choice < 0.5:
            await self.press(self.random.choice(KEYS))
        elif choice < 0.75:
            await self.press(self.random.choice(DIALOGS))
        elif choice < 0.9:
            self.meter.fault(self.random.choice(self.faults))
        else:
            self.meter.mend()
        await asyncio.sleep(self.random.uniform(0, 0.1))
        self.check()

    async def stop(self):
        user = self.user
        typing = isinstance(user.app.focused, Input)
        self.seen["stop while live"] += self.transmitting()
        await self.press(self.random.choice(["ctrl+x"] if typing else ["x", "ctrl+x"]))
        await user.until(lambda: self.check() and (user.app.danger or not user.app.tasks.stopping))
        await user.pilot.pause()
        before, words, after = self.transmitting(), screen_text(user), self.transmitting()
        alarm = "Treat the cables as live" in words
        assert alarm or not (before and after), words
        self.seen["alarm"] += alarm

    async def recover(self):
        """Try another port, perhaps. Then mend the link, and get ready to measure again."""
        user = self.user
        while isinstance(user.app.screen, Dialog):
            await self.press("escape")
        if self.random.random() < 0.5 and not user.app.tasks.task:
            await connect(user, self.device, self.other)
            self.check()
        self.meter.mend()
        while not await connect(user, self.device, self.meter):
            self.check()
        await user.until(lambda: self.check() and not user.instrument.live)
        assert not self.transmitting()
        if self.device != "open-tdem" and not (user.session.current and user.session.current.run):
            assert await do(user, user.instrument.upload, PROTOCOL, True)


@pytest.mark.parametrize(
    ("device", "seed", "rounds"),
    [
        ("open-ert", 0, 2),
        *(pytest.param(device, 1, 5, marks=pytest.mark.slow) for device in SPEEDS),
    ],
)
@asynchronous
async def test_a_live_transmitter_always_shows_and_the_stop_key_ends_it_or_raises_the_alarm(
    device, seed, rounds, simulate, monkeypatch
):
    monkeypatch.setattr(launch.Lastlook, "exit", lambda _: None)
    meter, other = (simulate(device, speed=SPEEDS[device]) for _ in range(2))
    async with ready_to_measure(device, meter) as user:
        crew = RandomCrew(user, device, meter, other, f"{device} {seed}")
        for number in range(rounds):
            await start(user, meter)
            crew.check()
            if number == 1:  # Whatever the seed, the cable comes out once while current flows.
                meter.fault("unplugged")
                await crew.stop()
            for _ in range(crew.random.randrange(1, 10)):
                await crew.step()
            await crew.stop()
            await crew.recover()
    assert all(crew.seen[name] for name in ("live", "stop while live", "alarm")), crew.seen


def test_the_property_test_covers_every_instrument_that_can_measure():
    assert {each["id"] for each in lastlook.devices() if "measure" in each["can"]} == set(SPEEDS)
