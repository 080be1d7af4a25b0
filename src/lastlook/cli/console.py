"""Standard output is for results. Progress, warnings and errors go to standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from lastlook.progress import COMPILING, Progress
from lastlook.report.terminal.escape import printable


def output() -> Console:
    """Return the console for results, on standard output."""
    return Console(highlight=False, markup=False, emoji=False)


def picture_space() -> tuple[int, bool]:
    """Return the width in columns for a picture, and whether it can have colours."""
    screen = output()
    coloured = screen.color_system in ("256", "truecolor") and not screen.no_color
    return min(screen.width, 140), coloured and not screen.options.ascii_only


def error_output() -> Console:
    """Return the console for messages, on standard error."""
    return Console(stderr=True, highlight=False, markup=False, emoji=False)


def tell(label: str, text: str, style: str = "bold") -> None:
    """Print one labelled line on standard error, without wrapping it or reading markup."""
    error_output().print(Text.assemble((f"{label}: ", style), printable(text)), soft_wrap=True)


def warn(text: str) -> None:
    """Print a warning on standard error."""
    tell("warning", text, "bold yellow")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show a progress bar, only on a terminal. It never runs backwards, and is then erased."""
    from rich import progress as bars

    columns = bars.TextColumn("{task.description:<20}"), bars.BarColumn(), bars.TimeElapsedColumn()
    hidden = not sys.stderr.isatty()
    with bars.Progress(*columns, console=error_output(), transient=True, disable=hidden) as bar:
        task = bar.add_task("Starting", total=1)

        announced: set[str] = set()

        def update(stage: str, share: float) -> None:
            if stage == COMPILING and not announced:
                announced.add(stage)
                tell("note", stage.lower())
            bar.update(task, description=stage, completed=max(share, bar.tasks[0].completed))

        yield update
