"""The program's entry point, and the one place where errors become exit statuses."""

import gc
import os
import sys
from typing import Annotated

import typer

from lastlook import __version__
from lastlook.cli.acquire import acquire
from lastlook.cli.check import check
from lastlook.cli.compare import compare
from lastlook.cli.convert import convert
from lastlook.cli.correct import correct
from lastlook.cli.demo import demo
from lastlook.cli.design import design
from lastlook.cli.instruments import devices, download, upload
from lastlook.cli.open import has_terminal, open_app
from lastlook.cli.process import interrupt_on_signals, prepare_streams
from lastlook.cli.repair import repair
from lastlook.cli.sasw_options import spell_out_forward
from lastlook.cli.simulate import simulate
from lastlook.cli.watch import watch
from lastlook.errors import InstrumentError, LastlookError

UNUSABLE_INPUT, INSTRUMENT_FAILED = 2, 3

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
    design,
    convert,
    repair,
    devices,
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

    lastlook alone, or with a job or a data file, opens the app.
    """


def _with_command(arguments: list[str]) -> list[str]:
    """Insert the command "open" if the arguments are empty or begin with a file.

    A first word with no extension that names no file is left alone, as a misspelt command.
    """
    if not arguments:
        return ["open"] if has_terminal() else ["--help"]
    first = arguments[0]
    commands = {"open", *(command.__name__ for command in COMMANDS)}
    is_file = os.path.isfile(first) or (
        not first.startswith("-") and bool(os.path.splitext(first)[1])
    )
    return ["open", *arguments] if is_file and first not in commands else arguments


def run(arguments: list[str]) -> int:
    """Run a command and return its exit status."""
    debug = "--debug" in arguments
    try:
        status = app(
            spell_out_forward(_with_command([a for a in arguments if a != "--debug"])),
            "lastlook",
            standalone_mode=False,
        )
    except BrokenPipeError:
        # The reader, such as head, has closed the pipe. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if debug:
            raise
        return _explain(error)
    return status if isinstance(status, int) else 0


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


def main() -> None:
    """Run the program with the arguments of the process, and exit."""
    prepare_streams()
    interrupt_on_signals()
    # Loading the libraries creates a million lasting objects. Searching them for garbage, during
    # loading and at exit, would take a fifth of the time of a short command.
    gc.set_threshold(50_000)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
