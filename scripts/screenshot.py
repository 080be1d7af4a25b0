"""Make the pictures of the manual: one of the demo, and those of the field day in the tests."""

import asyncio
import contextlib
import os
import re
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from lastlook.session import meter  # noqa: E402
from lastlook.tui import launch, task_runner  # noqa: E402
from lastlook.tui.app import Lastlook  # noqa: E402
from lastlook.tui.screens import instrument, positions  # noqa: E402
from tests.tui import day  # noqa: E402
from tests.tui.driving import User, using  # noqa: E402

OF_THE_DAY = ("roll", "swap", "section", "site")


def save(user: User, name: str) -> None:
    """Write the screen into docs, without the web fonts and the link that Rich puts in."""
    if Path.cwd().name in user.screen:
        raise SystemExit(f"{name} shows a path of this computer")
    picture = user.app.export_screenshot(simplify=True)
    picture = re.sub(r"\s*@font-face \{.*?\}|\s*<!--.*?-->", "", picture, flags=re.DOTALL)
    picture = re.sub(r"terminal-\d+", "t", picture)
    (ROOT / "docs" / f"{name}.svg").write_text(picture, "utf-8")


async def shoot_demo() -> None:
    """Run the demo until it has named the electrode that fails."""
    async with using(launch.on_demo(Path.cwd()), (100, 32)) as user:
        session = user.session
        await user.until(lambda: session.current and session.current.faults)
        await user.idle()
        await user.press("m", then="It is mended")  # The wiring test has named a swap.
        await user.press("y")
        await user.until(lambda: session.state.decisions and not session.state.faults)
        await user.press("w")
        await user.until(lambda: session.state.faults and session.state.taken > 330)
        save(user, "screenshot")


async def shoot_day() -> None:
    async def look(user: User, name: str) -> None:
        if name in OF_THE_DAY:
            await user.redrawn()
            save(user, f"field-day-{name}")

    meter.SIMULATOR_SPEED, task_runner.NOTE_SECONDS = 2000, 0
    instrument.find_ports = positions.find_ports = list
    await day.play(Lastlook, look)


if __name__ == "__main__":
    shoots = {"demo": shoot_demo, "day": shoot_day}
    for which in sys.argv[1:] or shoots:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            os.environ.update(COLORTERM="truecolor", TERM="xterm-256color", LASTLOOK_HOME=folder)
            asyncio.run(shoots[which]())
