import shutil
from pathlib import Path

import pytest

import lastlook
from lastlook.tui import launch
from tests import samples
from tests.tui.driving import asynchronous, using


@pytest.mark.slow
@asynchronous
async def test_the_app_asks_before_it_replaces_another_kind_and_never_replaces_a_job(save):
    notes = save("Rain after lunch.\n", "line-usable.ohm")
    async with using(launch.on_job(save(samples.syscal(), "line.csv")), (120, 30)) as user:
        await user.settled()
        await user.press("7 e enter", then="line-usable.ohm: this is a file that lastlook did not")
        assert "overwrite" not in user.screen
        await user.press("enter")
        await user.settled()
        assert notes.read_text("utf-8") == "Rain after lunch.\n"
        await user.press("e enter", then="Replace the file?")
        await user.press("y", then="Written:")
        assert len(lastlook.read(notes).readings) == len(samples.ROWS)

        shutil.copy("line.job", "line-report.html")
        await user.press("w", then="this is a job or another database, which no output replaces")
    assert Path("line-report.html").read_bytes().startswith(b"SQLite")
