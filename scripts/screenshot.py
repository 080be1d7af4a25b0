"""Make docs/screenshot.svg, by running the demo until it has named the electrode that fails."""

import asyncio
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from lastlook.tui import launch

TARGET = Path(__file__).resolve().parent.parent / "docs" / "screenshot.svg"


async def until(condition: Callable[[], object]) -> None:
    while not condition():
        await asyncio.sleep(0.05)


async def shoot(folder: Path) -> str:
    app = launch.on_demo(folder)
    async with app.run_test(size=(100, 32)) as pilot:
        tasks = await app.ready()
        session = tasks.session
        await until(lambda: session.current and session.current.faults and not tasks.task)
        await pilot.press("m")  # Mend the swap that the wiring test has named, and test again.
        await until(lambda: app.screen.is_modal)
        await pilot.press("y")
        await until(lambda: session.state.decisions and not session.state.faults)
        await pilot.press("w")
        await until(lambda: session.state.faults and session.state.taken > 330)
        return app.export_screenshot(simplify=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        os.environ.update(COLORTERM="truecolor", TERM="xterm-256color", LASTLOOK_HOME=name)
        picture = asyncio.run(shoot(Path(name)))
    # Remove the web fonts, so that the picture loads nothing from the network.
    TARGET.write_text(re.sub(r"\s*@font-face \{.*?\}", "", picture, flags=re.DOTALL), "utf-8")
