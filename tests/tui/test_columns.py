"""The dialog that asks what the columns of a table are."""

import pytest

from lastlook.tui import launch
from tests.formats.test_typed_soundings import AB, FOOT, MN, RHO, assert_is_clean, typed
from tests.tui.driving import asynchronous, using


async def opened(user):
    await user.settled()
    return user.session.soundings.current.result.sounding


@pytest.mark.slow
@asynchronous
async def test_a_refused_table_is_asked_about_until_it_is_read(save):
    path = save(typed("AB/2 ([b]),MN/2 (m),Rho", AB / FOOT, MN, RHO), "sheet.csv")
    async with using(launch.on_job(path)) as user:
        await user.sees("The columns of sheet.csv")
        await user.sees("AB/2 ([b])' has a word that is no known unit")
        await user.type("ab/3", then="'ab/3' is not known")
        await user.press("ctrl+u")
        await user.type("ab/2:rods", then="The unit 'rods'")
        await user.type("ab/2:ft")
        await user.until(lambda: user.session.soundings.current)
        assert_is_clean(await opened(user))
        await user.press("7", then="as AB/2 in ft")


@pytest.mark.slow
@asynchronous
async def test_the_columns_of_a_readable_table_can_be_named_first(save):
    path = save(typed("", AB, 2 * MN, RHO), "bare.txt")
    async with using(launch.on_job(None)) as user:
        await user.press("c", then="name its columns")
        await user.type(path, then="For a resistivity sounding")
        await user.press("a b / 2 tab m n tab r h o enter")
        await user.until(lambda: user.session.soundings.current)
        assert_is_clean(await opened(user))


@asynchronous
async def test_cancelling_leaves_the_cause_and_makes_no_job(save, tmp_path):
    path = save(typed("AB/2 (rods),MN/2,Rho", AB, MN, RHO), "sheet.csv")
    async with using(launch.on_job(path)) as user:
        await user.sees("The columns of sheet.csv")
        await user.press("escape", then="line 1: the unit 'rods'")
        assert user.session.job is None
