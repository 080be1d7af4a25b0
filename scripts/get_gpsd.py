"""Unpack gpsd into .venv for the tests, unless the system has it: python3 scripts/get_gpsd.py

It takes Debian's or Ubuntu's packages, and needs no root. Installing them would add a service.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from environment import VENV

FOLDER = VENV / "gpsd"
PACKAGES = ["gpsd", "libbluetooth3", "libdbus-1-3", "libusb-1.0-0"]
"""gpsd, and those of its libraries that a system with apt may lack."""
LAUNCHER = """#!/bin/sh
here=$(dirname "$0")
for folder in "$here"/lib/*-linux-* "$here"/usr/lib/*-linux-*; do
    libraries="$folder:$libraries"
done
LD_LIBRARY_PATH="${libraries%:}" exec "$here/usr/sbin/gpsd" "$@"
"""


def run(*command: str | Path, cwd: Path) -> None:
    subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True, errors="replace")


def unpack(work: Path) -> None:
    """Download the packages and unpack them. The system's own package lists stay as they are."""
    try:
        run("apt-get", "download", *PACKAGES, cwd=work)
    except subprocess.CalledProcessError:  # The lists are missing or out of date.
        (work / "lists" / "partial").mkdir(parents=True)
        apt = ["apt-get", "-o", f"Dir::State::Lists={work / 'lists'}", "-o", f"Dir::Cache={work}"]
        run(*apt, "update", cwd=work)
        run(*apt, "download", *PACKAGES, cwd=work)
    for package in work.glob("*.deb"):
        run("dpkg-deb", "--extract", package, work / "gpsd", cwd=work)
    launcher = work / "gpsd" / "gpsd"
    launcher.write_text(LAUNCHER)
    launcher.chmod(0o755)
    run(launcher, "-V", cwd=work)
    shutil.rmtree(FOLDER, ignore_errors=True)
    (work / "gpsd").rename(FOLDER)


def main() -> None:
    if shutil.which("gpsd") or shutil.which("gpsd", path=f"{FOLDER}{os.pathsep}/usr/sbin"):
        return
    try:
        VENV.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=VENV) as work:
            unpack(Path(work))
    except (OSError, subprocess.CalledProcessError) as error:
        cause = getattr(error, "stderr", "").strip() or error
        print(f"gpsd could not be fetched with apt: {cause}", file=sys.stderr)
        if os.environ.get("CI"):
            sys.exit("CI needs gpsd. Install it with the system's package manager.")
        print("Its tests are skipped until you install it yourself.", file=sys.stderr)


if __name__ == "__main__":
    main()
