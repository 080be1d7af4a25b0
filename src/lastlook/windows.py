"""What Windows does differently with files, consoles and sleep. Elsewhere this changes nothing."""

import ctypes
import glob
import io
import os
import re
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any, TextIO

KERNEL32: Any = None
"""Windows' system library, or None on any other system."""
if sys.platform == "win32":
    KERNEL32 = ctypes.WinDLL("kernel32")

DEVICES = re.compile(r"(?i)con|conin\$|conout\$|prn|aux|nul|(?:com|lpt)[0-9\u00b9\u00b2\u00b3]")
"""The names that stand for a device in every folder, whatever ending follows them."""
LONGEST_PATH = 259
"""Characters in a full path, unless the computer is set up for longer ones."""
PATIENCE = 2.0
"""Seconds to wait for a file that a virus scanner or the search index holds open for a moment."""
IN_USE = "another program has it open; close it there"
_SHARING_VIOLATION = 32
_CONTINUOUS, _SYSTEM_AND_DISPLAY = 0x8000_0000, 0x3
_STANDARD_INPUT, _QUICK_EDIT, _EXTENDED_FLAGS = -10, 0x40, 0x80
_NO_WINDOW, _BELOW_NORMAL_PRIORITY = 0x0800_0000, 0x4000


def name_mistake(path: PurePath) -> str | None:
    """Return why Windows would not store a file under this name, or None.

    It would raise no error for some of these. A colon hides the content inside another file, and
    ``com3.csv`` is a serial port.
    """
    if not KERNEL32 or str(path).upper() == "NUL":
        return None
    if found := re.search(r'[<>:"|?*\x00-\x1f]', path.name):
        return f"Windows allows no {found[0]!r} in a name; choose another"
    if DEVICES.fullmatch(stem := path.name.partition(".")[0].rstrip()):
        return f"Windows keeps the name {stem} for a device; choose another"
    return None


def cause_of(error: OSError) -> str:
    """Return the cause of a failure with a file, where Windows' own words would mislead."""
    if KERNEL32 and getattr(error, "winerror", None) == _SHARING_VIOLATION:
        return IN_USE
    if KERNEL32 and isinstance(error, PermissionError):
        return "it is protected, or another program has it open"
    if KERNEL32 and isinstance(error, FileNotFoundError):
        names = filter(None, (error.filename, error.filename2))
        if any(len(os.path.abspath(name)) > LONGEST_PATH for name in names):
            return "the path is too long for Windows; use a shorter name or folder"
    return str(error.strerror)


def patiently(move: Callable[[], object]) -> None:
    """Rename a file or a folder, trying again while another program has it open."""
    give_up = time.monotonic() + PATIENCE
    while True:
        try:
            move()
            return
        except PermissionError:
            if not KERNEL32 or time.monotonic() > give_up:
                raise
            time.sleep(0.05)


def require_not_open(path: Path) -> None:
    """Raise ``OSError`` if a file cannot be replaced, as when a spreadsheet shows it."""
    if KERNEL32:
        patiently(lambda: os.rename(path, path))


def replace(draft: Path, target: Path) -> None:
    """Move a file over another, even over a read-only one, as other systems do."""
    if KERNEL32 and target.is_file():
        target.chmod(target.stat().st_mode | stat.S_IWUSR)
    patiently(lambda: draft.replace(target))


def expand(argument: str) -> list[str]:
    """Return the files that an argument names with ``*``, ``?`` or ``~``, or else the argument.

    Windows' shells leave this to the program. Square brackets stay part of a name.
    """
    if not KERNEL32 or argument.startswith("-") or "://" in argument:
        return [argument]
    # PowerShell completes a folder as '.\day 1\', and passes its last backslash on as a quote.
    if argument.endswith('"') and os.path.isdir(argument[:-1]):
        return [argument[:-1]]
    if argument.startswith(("~/", "~\\")):
        argument = os.path.expanduser(argument)
    is_pattern = re.search(r"[*?]", argument)
    found = glob.glob(argument.replace("[", "[[]")) if is_pattern else []
    return sorted(found, key=str.casefold) or [argument]


def is_terminal(stream: TextIO | None) -> bool:
    """Return True if a stream is a terminal. On Windows ``isatty`` is also true for NUL."""
    buffer = getattr(stream, "buffer", None)
    is_plain_file = isinstance(getattr(buffer, "raw", buffer), io.FileIO)
    return stream is not None and stream.isatty() and not (KERNEL32 and is_plain_file)


def worker_flags(is_background: bool) -> int:
    """Return the flags that keep the console's Ctrl-C from a worker, and set its priority."""
    return _NO_WINDOW | (_BELOW_NORMAL_PRIORITY if is_background else 0) if KERNEL32 else 0


@contextmanager
def staying_awake() -> Iterator[None]:
    """Keep an idle laptop from sleeping. Its screen stays on, as newer ones sleep without it."""
    if not KERNEL32:
        yield
        return
    before = KERNEL32.SetThreadExecutionState(ctypes.c_uint(_CONTINUOUS | _SYSTEM_AND_DISPLAY))
    try:
        yield
    finally:
        KERNEL32.SetThreadExecutionState(ctypes.c_uint(before | _CONTINUOUS))


@contextmanager
def without_quick_edit() -> Iterator[None]:
    """Keep a click in the console from selecting text, which halts a program when it prints."""
    mode = ctypes.c_uint()
    console = KERNEL32 and ctypes.c_void_p(KERNEL32.GetStdHandle(_STANDARD_INPUT))
    if not KERNEL32 or not KERNEL32.GetConsoleMode(console, ctypes.pointer(mode)):
        yield
        return
    KERNEL32.SetConsoleMode(console, mode.value & ~_QUICK_EDIT | _EXTENDED_FLAGS)
    try:
        yield
    finally:
        KERNEL32.SetConsoleMode(console, mode.value)
