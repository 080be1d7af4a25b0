"""Soundings in the app."""

from pathlib import Path

import pytest

import lastlook
from lastlook.instruments.catalogue import find_profile
from lastlook.tui import launch
from tests.decays import area, decay, usf, usf_block
from tests.hammer import SOIL, SPREAD, hits, seg2
from tests.tui.driving import asynchronous, using


async def connected(user, device):
    await user.until(lambda: user.session.job)
    await user.app.tasks.run_on_instrument(
        "connecting", lambda: user.instrument.connect(find_profile(device), None)
    )
    await user.press("0", then="No sounding yet")


@pytest.mark.slow
@asynchronous
async def test_a_file_of_soundings_with_the_crews_decisions(save):
    spiked = decay()
    spiked[5] *= 2
    path = save(usf(usf_block(spiked, "[b]A"), usf_block(0 * decay(), "B")), "day.usf")
    async with using(launch.on_job(path)) as user:
        await user.settled()
        await user.press("j", then="Bad: stands alone off the decay")
        await user.sees("[b]A (1 of 2)")
        await user.press("k", then="Good: the crew has kept it")
        await user.press("u", then="Bad: stands alone")
        await user.press("i 2 tab tab")
        await user.type("h1=12")
        await user.press("v", then="12 (fixed)")
        await user.press("v", then="Stitched section")
        assert user.session.verdict == "unusable"
        await user.press("down z", then="It stays in the job")
        await user.type("fence", then="SET ASIDE")
        await user.settled()
        await user.press("7 w")
        await user.until(Path("day-report.html").exists)
        await user.press("e enter")
        await user.until(Path("day-models.csv").exists)
    (result,) = lastlook.check("day.job")
    assert (result.verdict, result.model.thickness.tolist()) == ("ok", [12])


@pytest.mark.slow
@asynchronous
async def test_a_sounding_whose_check_fails_has_no_verdict_and_holds_up_no_other(save):
    path = save(usf(usf_block(decay(), "A"), usf_block(1.1 * decay(), "B")), "site.usf")
    async with using(launch.on_job(path)) as user:
        await user.sees("you can leave")
        await user.app.tasks.run_on_job(user.session.soundings.decide, "options", None, "{")
        await user.sees("A could not be checked")
        await user.app.tasks.run_on_job(user.session.open, Path("site.job"))
        await user.until(lambda: not user.session.checking)
        first, second = user.session.soundings.states.values()
        assert (first.verdict, second.verdict, user.session.verdict) == (None, "ok", None)
        assert "can leave" not in user.app.tasks.hint()[1]
        await user.press("u", then="you can leave")


@pytest.mark.slow
@asynchronous
async def test_a_tdem_sounding_by_a_fence_is_measured_again():
    async with using(launch.on_job(Path("site.job"))) as user:
        await connected(user, "open-tdem")
        user.instrument.simulator.fault("fence")
        await user.press("n tab tab tab tab")
        await user.type(20, then="as near a fence")
        await user.settled()
        user.instrument.simulator.mend()
        await user.press("r", then="OK S1 (2)")
        await user.settled()
        assert (user.session.verdict, user.instrument.simulator.transmitting) == ("ok", False)


@pytest.mark.slow
@asynchronous
async def test_an_odd_point_is_queried_while_the_electrodes_stand():
    async with using(launch.on_job(Path("site.job"))) as user:
        await connected(user, "lippmann-4point")
        await user.press("n tab")
        await user.type(7)
        for half_ab in (1.5, 2, 3, 4.5):
            await user.until(
                lambda metres=half_ab: f"AB/2 = {metres} m" in (user.instrument.prompt or "")
            )
            if half_ab == 4.5:
                user.instrument.simulator.fault("spikes:100")
            await user.press("enter")
        await user.sees("is odd")
        user.instrument.simulator.mend()
        await user.press("enter", then="AB/2 = 7 m, MN/2 = 0.5 m Hands off")
        await user.press("enter")
        await user.settled()
        readings = user.session.soundings.state.result.readings
        assert readings["superseded"].tolist() == [False, False, False, True, False, False]
        assert user.session.verdict == "ok"


@pytest.mark.slow
@asynchronous
async def test_the_operator_overrules_surface_waves_and_the_job_keeps_it(save):
    files = [save(seg2(hit), f"hit{i}.sg2") for i, hit in enumerate(hits(SOIL, SPREAD, 25), 1)]
    async with using(launch.on_job(files[0])) as user:
        await user.sees("coherence is unknown")
        for path in [*files[1:], files[1]]:
            await launch.open_job(user.app, path)
        await user.sees("4 hits on 16 channels")
        await user.settled()
        await user.press("p p", then="Pair 6-10 m")
        await user.press("plus")
        await user.until(lambda: user.session.soundings.state.result.chosen.cycles)
        await user.settled()
        await user.press("m")
        await user.type("40 - 50")
        await user.until(lambda: user.session.soundings.state.result.chosen.masks)
        for words in ("Gabor spectrogram", "The last hit", "G, MPa"):
            await user.press("v", then=words)
        await user.press("v v", then="Branches, m/s")
        await user.settled()
        await user.press("w", then="wavelength, m")
    (result,) = lastlook.check("hit1.job")
    assert (result.chosen.cycles, result.chosen.masks) == ({"6-10": 1}, {"6-10": ((40, 50),)})
    assert result.chosen.against == "wavelength"
    direct = lastlook.check(*files)[0].readings["observed"]
    assert result.readings["observed"].tolist() == direct.tolist()


@pytest.mark.slow
@asynchronous
async def test_the_crew_steers_the_inversion_and_edits_a_layer(save):
    stations = {"A": (0, 0, 30), "B": (100, 0, 10), "C": (0, 100, 90)}
    async with using(launch.on_job(save(area(stations), "day.usf"))) as user:
        await user.settled()
        state = user.session.soundings.state
        await user.press("i", then="Smoothing (now 0.4)")
        await user.press("tab tab tab tab tab")
        await user.type(3)
        await user.press("v v v", then="Smoothing 3,")
        await user.sees("Resolution matrix")
        await user.sees("rho1 1.00")
        await user.press("d")
        await user.type("12 5000", then="TDEM at 5000 m: not seen")
        await user.press("e", then="misses the measured readings by 0.")
        before = user.screen
        await user.press("right right right", then="39.9")
        await user.sees("misses the measured readings by 3")
        assert user.screen.splitlines()[1:10] != before.splitlines()[1:10]
        await user.press("a down left", then="36.3")
        await user.press("k", then="the model that was asked for does not fit")
        assert state.result.model.values == pytest.approx([39.9, 36.3], rel=0.01)
        await user.press("e", then="Invert from this")
        await user.press("d enter")
        await user.until(lambda: len(state.result.model.values) == 1)
    (result,) = lastlook.check("day.job", line="A")
    assert (result.fit.smoothing, result.model.values[0]) == (3, pytest.approx(30, rel=0.01))


@pytest.mark.slow
@asynchronous
async def test_a_loop_is_planned_before_anything_is_measured():
    async with using(launch.on_job(Path("site.job"))) as user:
        await user.until(lambda: user.app.screen.name == "instrument")
        await user.press("0", then="No sounding yet")
        await user.press("e", then="A TDEM loop")
        await user.press("enter", then="Noise at 1 ms")
        await user.press("enter", then="Every layer changes the response")
        await user.press("e tab")
        await user.type("10 500", then="Lost in the noise: layer 3")
        await user.press("w", then="Written to")
    assert "only modelled" in lastlook.check("site-modelled-tdem.usf", invert=False)[0].headline
