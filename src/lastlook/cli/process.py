"""Sets up the process's signals and standard streams before a command runs."""

import io
import os
import signal
import sys
import time
from typing import Any

CONSOLE_ENDS = (2, 5, 6)
"""Windows' events for a closed console, a log-off and a shutdown."""
CONSOLE_GRACE = 30.0
"""Seconds to hold the console open. Windows ends the process sooner: after 5 s, by default."""
_console_handlers: list[object] = []
"""Windows keeps only the address of a handler, so it must not be garbage-collected."""


def interrupt_on_signals() -> None:
    """Treat every request to end as Ctrl-C, so that each way out switches a transmitter off."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        number = getattr(signal, name, None)
        # nohup ignores SIGHUP on purpose.
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, signal.default_int_handler)
    if sys.platform == "win32":
        import ctypes

        interrupt_on_console_close(ctypes.windll.kernel32, ctypes.WINFUNCTYPE)


def interrupt_on_console_close(kernel32: Any, function_type: Any) -> None:
    """Treat the closing of a Windows console as Ctrl-C, and wait while the program ends.

    Windows calls the handler in a new thread, and ends the process as soon as it returns.
    Python's own handler for SIGBREAK returns before any Python code has run.
    """
    import ctypes

    def on_event(event: int) -> bool:
        if event not in CONSOLE_ENDS:
            return False
        signal.raise_signal(signal.SIGINT)
        time.sleep(CONSOLE_GRACE)
        return True

    _console_handlers.append(function_type(ctypes.c_int, ctypes.c_uint)(on_event))
    kernel32.SetConsoleCtrlHandler(_console_handlers[-1], True)


def prepare_streams() -> None:
    """Write UTF-8 to files and pipes, and let no character in a message end the program.

    Windows would use its code page there, which lacks the marks for good and bad readings.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keep = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if keep else "utf-8", errors="replace")
