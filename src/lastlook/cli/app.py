"""The program's entry point, which sets up the process and turns errors into exit statuses."""

import ctypes
import errno
import gc
import io
import os
import signal
import sys
import time
from copy import copy
from typing import Annotated, Any

import typer

from lastlook import __version__, windows
from lastlook.cli.acquire import acquire
from lastlook.cli.check import check
from lastlook.cli.compare import compare
from lastlook.cli.convert import convert
from lastlook.cli.correct import correct
from lastlook.cli.demo import demo
from lastlook.cli.design import design
from lastlook.cli.handover import handover, header
from lastlook.cli.instruments import devices, doctor, download, upload
from lastlook.cli.join import join
from lastlook.cli.model import model
from lastlook.cli.open import add, has_terminal, open_app
from lastlook.cli.options.sasw import spell_out_forward
from lastlook.cli.repair import repair
from lastlook.cli.review import review
from lastlook.cli.simulate import simulate
from lastlook.cli.watch import watch
from lastlook.errors import InstrumentError, LastlookError

UNUSABLE_INPUT, INSTRUMENT_FAILED = 2, 3
CONSOLE_ENDS = (2, 5, 6)
"""Windows' events for a closed console, a log-off and a shutdown."""
CONSOLE_GRACE = 30.0
"""Seconds to hold the console open. Windows ends the process sooner: after 5 s, by default."""
_console_handlers: list[object] = []
"""Windows keeps only the address of a handler, so it must not be garbage-collected."""

app = typer.Typer(
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
COMMANDS = (
    demo,
    check,
    correct,
    compare,
    join,
    design,
    add,
    model,
    review,
    convert,
    header,
    handover,
    repair,
    devices,
    doctor,
    upload,
    acquire,
    download,
    watch,
    simulate,
)
for command in COMMANDS:
    app.command()(command)
app.command("open")(open_app)


def _version(asked: bool) -> None:
    if asked:
        print(f"lastlook {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
    debug: Annotated[
        bool, typer.Option("--debug", help="Show a traceback on errors. Goes with any command.")
    ] = False,
) -> None:
    """Can we leave the site, and if not, what do we fix?

    lastlook alone, or with a job or data files, opens the app.
    """


def _with_command(arguments: list[str]) -> list[str]:
    """Insert the command "open" if the arguments are empty or begin with a file.

    A first word with no extension that names no file is left alone, as a misspelt command.
    """
    if not arguments:
        return ["open"] if has_terminal() else ["--help"]
    first = arguments[0]
    commands = {"open", *(command.__name__ for command in COMMANDS)}
    is_file = os.path.exists(first) or (
        not first.startswith("-") and bool(os.path.splitext(first)[1])
    )
    return ["open", *arguments] if is_file and first not in commands else arguments


def _app_for(name: str) -> typer.Typer:
    """Return the app with only the command of this name, if it is one. Typer builds all it has."""
    chosen = copy(app)
    chosen.registered_commands = [
        each
        for each in app.registered_commands
        if each.callback and name == (each.name or each.callback.__name__)
    ]
    return chosen if chosen.registered_commands else app


def run(arguments: list[str]) -> int:
    """Run a command and return its exit status."""
    debug = "--debug" in arguments
    try:
        words = spell_out_forward(_with_command([a for a in arguments if a != "--debug"]))
        status = _app_for(words[0])(words, "lastlook", standalone_mode=False)
    except Exception as error:
        if _is_closed_pipe(error):
            # Python would complain again when it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        if debug:
            raise
        return _explain(error)
    return status if isinstance(status, int) else 0


def _is_closed_pipe(error: Exception) -> bool:
    """Return True if the reader of the output, such as head or more, has closed the pipe."""
    if windows.KERNEL32 and isinstance(error, OSError) and error.errno == errno.EINVAL:
        try:  # Windows reports it as an invalid argument, which could also be a fault elsewhere.
            os.write(sys.stdout.fileno(), b"\n")
        except OSError:
            return True
    return isinstance(error, BrokenPipeError)


def _explain(error: Exception) -> int:
    """Print an error as one line, and return its exit status."""
    from lastlook.cli.console import tell

    if isinstance(error, typer.Abort):
        return 130
    if isinstance(error, LastlookError):
        message = str(error)
    elif hasattr(error, "format_message"):
        message = f"{error.format_message()} See lastlook --help."
    elif isinstance(error, MemoryError):
        message = "out of memory; close other programs, or use --no-invert"
    else:
        message = f"a fault in lastlook itself ({error!r}); --debug shows where"
    tell("error", message, "bold red")
    return INSTRUMENT_FAILED if isinstance(error, InstrumentError) else UNUSABLE_INPUT


def interrupt_on_signals() -> None:
    """Treat every request to end as Ctrl-C, so that each way out switches a transmitter off."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        number = getattr(signal, name, None)
        # nohup ignores SIGHUP on purpose.
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, signal.default_int_handler)
    if sys.platform == "win32":
        interrupt_on_console_close(windows.KERNEL32, ctypes.WINFUNCTYPE)


def interrupt_on_console_close(kernel32: Any, function_type: Any) -> None:
    """Treat the closing of a Windows console as Ctrl-C, and wait while the program ends.

    Windows calls the handler in a new thread, and ends the process as soon as it returns.
    Python's own handler for SIGBREAK returns before any Python code has run.
    """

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


def main() -> None:
    """Run the program with the arguments of the process, and exit."""
    prepare_streams()
    interrupt_on_signals()
    # Loading the libraries creates a million lasting objects. Searching them for garbage, during
    # loading and at exit, would take a fifth of the time of a short command. So the first search
    # is put off until they have loaded.
    gc.set_threshold(300_000)
    gc.callbacks.append(lambda *_: gc.set_threshold(50_000))
    status = run([word for argument in sys.argv[1:] for word in windows.expand(argument)])
    gc.freeze()
    sys.exit(status)
