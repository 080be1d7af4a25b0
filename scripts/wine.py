"""A Windows Python under Wine, with lastlook's wheel installed, all in one folder."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, Self

from environment import ROOT

PYTHON = "3.11"
LINKER = "x86_64-w64-mingw32-ld"
NEEDED = {
    "wine": "Debian's wine and wine64",
    "wineserver": "Debian's wine",
    LINKER: "Debian's binutils-mingw-w64-x86-64",
    "micromamba": "micromamba, from conda-forge",
}
# Without these drivers Wine maps none of the computer's serial ports, disks or USB devices.
DISABLED = "mountmgr.sys,winebus.sys,wineusb.sys,winemenubuilder.exe,winedbg.exe,mscoree,mshtml"

# Wine 8 differs from Windows 10 in four ways. None of these stand-ins touches lastlook.
# NumPy needs crealf, so Microsoft's C runtime, which comes with Python, replaces Wine's.
C_RUNTIME = "ucrtbase=n,b"
# Libraries written in Rust need ProcessPrng. An older function takes the same arguments.
RANDOM_BYTES = "LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
# pyserial looks up a function that translates the errors of USB devices. It also relies on a read
# that times out being a success, as Microsoft documents. Wine fails it with error 1460.
FOR_PYSERIAL = """import ctypes, sys
ctypes.WinDLL.CM_MapCrToWin32Err = staticmethod(lambda code, default: default)
if "COM3" in sys.orig_argv:
    from serial import win32
    result = win32.GetOverlappedResult
    win32.GetOverlappedResult = lambda *given: result(*given) or win32.GetLastError() == 1460
"""


class Wine:
    """A Wine prefix whose only drive is C:. Leaving it as a context ends its own server."""

    def __init__(self, folder: Path) -> None:
        if missing := [package for name, package in NEEDED.items() if not shutil.which(name)]:
            sys.exit(f"Install these first: {'; '.join(missing)}.")
        self.folder = folder.resolve()
        self.devices = self.folder / "prefix" / "dosdevices"
        self.drive = self.folder / "prefix" / "drive_c"
        self.variables = {
            "PATH": os.environ["PATH"],
            "HOME": str(self.folder),
            "LC_ALL": "C.UTF-8",  # Windows programs then get code page 1252.
            "WINEPREFIX": str(self.folder / "prefix"),
            "WINEPATH": r"C:\python;C:\python\Scripts;C:\python\Library\bin",
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": f"{DISABLED}=;{C_RUNTIME}",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        subprocess.run(["wineserver", "--kill"], env=self.variables, stderr=subprocess.DEVNULL)

    def start(self, *words: str, folder: str = "", **options: Any) -> subprocess.Popen[str]:
        """Start a Windows program in a folder of C:. Its output and errors share one pipe."""
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
        return subprocess.Popen(
            ["wine", *words],
            cwd=self.drive / folder,
            env=self.variables,
            encoding="utf-8",
            errors="replace",
            **(pipes | {"stderr": subprocess.STDOUT} | options),
        )

    def run(self, *words: str, folder: str = "") -> tuple[int, str]:
        """Run a Windows program, and return its exit status and all that it printed."""
        with self.start(*words, folder=folder) as process:
            printed, _ = process.communicate()
        return process.returncode, printed

    def _require(self, *words: str) -> None:
        status, printed = self.run(*words)
        if status:
            sys.exit(f"{' '.join(words)} failed under Wine:\n{printed}")

    def prepare(self) -> None:
        """Make what the folder lacks, and install a new wheel of the working tree."""
        if not (self.drive / "python" / "bcryptprimitives.dll").exists():
            self._install_python()
        (self.devices / "z:").unlink(missing_ok=True)
        if ports := [path.name for path in self.devices.iterdir() if path.name != "c:"]:
            sys.exit(f"Wine has mapped {', '.join(ports)}; remove them from {self.devices}.")
        (self.drive / "python/Lib/site-packages/sitecustomize.py").write_text(FOR_PYSERIAL)
        self._install_wheel()

    def _install_python(self) -> None:
        self.drive.mkdir(parents=True, exist_ok=True)
        self._require("wineboot", "--init")
        home = self.drive / "python"
        create = ["micromamba", "create", "-qy", "-p", home, "--platform", "win-64"]
        channel = ["--override-channels", "-c", "conda-forge"]
        subprocess.run([*create, *channel, f"python={PYTHON}"], check=True)
        # micromamba puts pip where Linux would have it, and Wine would confuse lib with Lib.
        shutil.rmtree(home / "lib", ignore_errors=True)
        (exports := self.folder / "exports.def").write_text(RANDOM_BYTES)
        link = [LINKER, "--shared", "-e", "0", "-o", home / "bcryptprimitives.dll", exports]
        subprocess.run(link, check=True)

    def _install_wheel(self) -> None:
        wheels, stamp = self.drive / "wheels", self.drive / "python" / "installed"
        recipe = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
        digest = hashlib.sha256(recipe).hexdigest()
        is_current = stamp.exists() and stamp.read_text() == digest
        if not is_current:
            shutil.rmtree(wheels, ignore_errors=True)
        for old in wheels.glob("lastlook-*"):
            old.unlink()
        pip = [sys.executable, "-m", "pip", "-qq", "--disable-pip-version-check"]
        subprocess.run([*pip, "wheel", "--no-deps", "-w", wheels, ROOT], check=True)
        wheel = next(wheels.glob("lastlook-*"))
        if not is_current:
            target = ["--platform=win_amd64", f"--python-version={PYTHON}", "--only-binary=:all:"]
            # pip reads the conditions of dependencies for this system, and so would omit two.
            wanted = [f"{wheel}[test]", "pip", "colorama", "tzdata"]
            places = ["-c", ROOT / "constraints.txt", "-d", wheels]
            subprocess.run([*pip, "download", *target, *places, *wanted], check=True)
        windows_pip = rf"wheels\{next(wheels.glob('pip-*')).name}\pip"
        install = ["install", "-q", "--no-index", "--no-compile", "--find-links=wheels"]
        only_ours = ["--no-deps"] if is_current else []
        self._require(
            "python", windows_pip, *install, "--force-reinstall", *only_ours, "lastlook[test]"
        )
        stamp.write_text(digest)
