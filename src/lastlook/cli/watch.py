"""lastlook watch"""

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.check import conclude, show
from lastlook.cli.options import Json, Spacing, Strict


def watch(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", readable=False, help="A growing export, or a folder.")
    ],
    spacing: Spacing = None,
    idle: Annotated[
        float | None, typer.Option(metavar="S", help="End after this long without a change.")
    ] = None,
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Check an export as it is written. Ctrl-C ends with the verdict."""
    from rich.text import Text

    from lastlook.cli import console
    from lastlook.cli.operator import Operator
    from lastlook.report import terminal
    from lastlook.report.plain import printable
    from lastlook.workflows.watch import Watcher

    watcher, operator = Watcher(path, spacing), Operator()
    output = console.aside() if json else console.output()
    operator.inform(f"{'watching' if os.path.exists(path) else 'waiting for'} {path}; Ctrl-C ends")
    with suppress(KeyboardInterrupt):
        for update in watcher.follow(idle):
            if update.remark:
                operator.warn(update.remark)
            if result := update.result:
                lead = (
                    f"{datetime.now():%H:%M:%S} {result.name}: {len(result.readings):,} readings  "
                )
                tail = f"  so far {result.verdict}"
                output.print(Text(printable(lead)) + terminal.counts(result) + tail, soft_wrap=True)
            for fault in update.alarms:
                operator.alarm(fault)
    batch = watcher.finish()
    show(batch, json)
    conclude(batch, strict)
