"""Make docs/screenshot.svg, by running the demo until it has named its fault."""

import asyncio
import os
import re
import tempfile
from pathlib import Path

from lastlook.tui import launch

TARGET = Path(__file__).resolve().parent.parent / "docs" / "screenshot.svg"


async def shoot(folder: Path) -> str:
    app = launch.on_demo(folder)
    async with app.run_test(size=(100, 32)):
        session = (await app.ready()).session
        while not (session.current and session.current.faults and session.current.taken > 330):
            await asyncio.sleep(0.05)
        return app.export_screenshot(simplify=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        os.environ.update(COLORTERM="truecolor", TERM="xterm-256color", LASTLOOK_HOME=name)
        picture = asyncio.run(shoot(Path(name)))
    # Remove the web fonts, so that the picture loads nothing from the network.
    TARGET.write_text(re.sub(r"\s*@font-face \{.*?\}", "", picture, flags=re.DOTALL), "utf-8")
