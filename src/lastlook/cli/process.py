"""Sets up the process's signals and standard streams before a command runs."""

import io
import signal
import sys


def interrupt_on_signals() -> None:
    """Being told to end is Ctrl-C, so that every way out switches a transmitter off."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        number = getattr(signal, name, None)
        # nohup ignores SIGHUP on purpose.
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, signal.default_int_handler)


def prepare_streams() -> None:
    """Make sure that no character in a message can end the program."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
