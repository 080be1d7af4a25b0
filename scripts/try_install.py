"""Install lastlook into a clean environment outside the checkout, and use it there.

python3 scripts/try_install.py [wheel | git]

"wheel" builds the working tree. "git" installs the last commit, through this checkout's URL.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from environment import BIN, ROOT

# Every Python process of that environment runs this as it starts.
NO_NETWORK = """
import sys
def refuse(event, arguments):
    leaves = event == "socket.connect" and arguments[1][0] != "127.0.0.1"
    if leaves or event == "socket.getaddrinfo":
        raise RuntimeError(f"lastlook tried to use the network: {arguments}")
sys.addaudithook(refuse)
"""
USES = {
    "--version": "lastlook ",
    "devices": "ohmpi",
    "check hillside.ohm --report hillside.html": "swapped",
    "demo --plain --folder demo": "You can leave",
}
APP = """
import asyncio
from lastlook.tui.launch import on_job
async def main():
    async with (app := on_job(None)).run_test():
        await app.ready()
asyncio.run(main())
"""


def main(source: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "env", with_pip=True)
        programs = folder / "env" / BIN.name
        pip = [programs / "python", "-m", "pip", "-q", "--disable-pip-version-check"]
        if source == "git":
            target = f"git+{ROOT.as_uri()}"
        else:
            subprocess.run([*pip, "wheel", "--no-deps", "-w", folder, ROOT], check=True)
            target = str(next(folder.glob("*.whl")))
        subprocess.run([*pip, "install", "-c", ROOT / "constraints.txt", target], check=True)

        shutil.copy(ROOT / "field_data" / "hillside.ohm", folder)
        (folder / "guard").mkdir()
        (folder / "guard" / "sitecustomize.py").write_text(NO_NETWORK)
        variables = {"PYTHONPATH": str(folder / "guard"), "LASTLOOK_HOME": name, "COLUMNS": "200"}
        there = {"cwd": folder, "env": os.environ | variables, "text": True, "capture_output": True}
        for words, expected in USES.items():
            done = subprocess.run([programs / "lastlook", *words.split()], **there)
            if done.returncode or expected not in done.stdout:
                sys.exit(f"lastlook {words} failed:\n{done.stdout}{done.stderr}")
        if "<svg" not in (page := (folder / "hillside.html").read_text()) and "<img" not in page:
            sys.exit("The report has no figure.")
        if (done := subprocess.run([programs / "python", "-c", APP], **there)).returncode:
            sys.exit(f"The app did not start:\n{done.stderr}")
    print(f"Installed from the {source}, the commands and the app work.")


if __name__ == "__main__":
    main(*sys.argv[1:] or ["wheel"])
