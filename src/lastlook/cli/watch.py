"""lastlook watch"""

import os
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli import sasw_options as waves
from lastlook.cli.check import conclude, show
from lastlook.cli.options import Json, Spacing, Strict


def watch(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", readable=False, help="A growing export, or a folder.")
    ],
    spacing: Spacing = None,
    offset: waves.Offset = None,
    rate: waves.Rate = None,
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
    from lastlook.report.summaries import sasw as wave_text
    from lastlook.report.terminal import summary as terminal
    from lastlook.report.terminal.escape import printable
    from lastlook.sasw.options import WaveOptions
    from lastlook.sasw.result import WaveResult
    from lastlook.workflows.survey_io import given_header
    from lastlook.workflows.watch import Watcher

    operator = Operator()
    announce = cache(lambda stage: operator.inform(stage.lower()))
    given = given_header(None, None, rate=rate)
    watcher = Watcher(
        path, spacing, WaveOptions(offset=offset), given, lambda stage, _: announce(stage)
    )
    output = console.aside() if json else console.output()
    operator.inform(f"{'watching' if os.path.exists(path) else 'waiting for'} {path}; Ctrl-C ends")
    with suppress(KeyboardInterrupt):
        for update in watcher.follow(idle):
            if update.remark:
                operator.warn(update.remark)
            if isinstance(result := update.result, WaveResult):
                words = f"{datetime.now():%H:%M:%S} {wave_text.latest_hit(result)}"
                output.print(Text(printable(f"{words}; so far {result.verdict}")), soft_wrap=True)
            elif result:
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
