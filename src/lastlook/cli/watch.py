"""lastlook watch"""

import os
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.check import conclude, show
from lastlook.cli.options import sasw as sasw_options
from lastlook.cli.options.common import (
    Columns,
    Json,
    NeedsIp,
    Spacing,
    Strict,
    WaterLevel,
    WaterResistivity,
)


def watch(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", readable=False, help="A growing export, or a folder.")
    ],
    spacing: Spacing = None,
    water_level: WaterLevel = None,
    water_resistivity: WaterResistivity = None,
    columns: Columns = None,
    offset: sasw_options.Offset = None,
    rate: sasw_options.Rate = None,
    idle: Annotated[
        float | None, typer.Option(metavar="S", help="End after this long without a change.")
    ] = None,
    ip: NeedsIp = None,
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Check an export as it is written. Ctrl-C ends with the verdict."""
    from rich.text import Text

    from lastlook.cli import console
    from lastlook.cli.operator import Operator
    from lastlook.ert.water import given_water
    from lastlook.methods.options import CheckOptions
    from lastlook.methods.registry import method_of
    from lastlook.sasw.options import WaveOptions
    from lastlook.workflows.survey_io import header_overrides
    from lastlook.workflows.unused_columns import unused_columns
    from lastlook.workflows.watch import Watcher

    operator = Operator()
    announce = cache(lambda stage: operator.inform(stage.lower()))
    overrides = header_overrides(None, None, rate=rate, columns=columns)
    options = CheckOptions(
        spacing=spacing,
        ip=ip,
        waves=WaveOptions(offset=offset),
        overrides=overrides,
        water=given_water(water_level, water_resistivity),
    )
    watcher = Watcher(path, options, lambda stage, _: announce(stage), provisional=True)
    output = console.error_output() if json else console.output()
    operator.inform(f"{'watching' if os.path.exists(path) else 'waiting for'} {path}; Ctrl-C ends")
    with suppress(KeyboardInterrupt):
        for update in watcher.follow(idle):
            if update.remark:
                operator.warn(update.remark)
            if result := update.result:
                time = Text(f"{datetime.now():%H:%M:%S} ")
                output.print(time + method_of(result).status(result), soft_wrap=True)
            for fault in update.alarms:
                operator.alarm(fault)
    batch = watcher.finish()
    site = show(batch, json)
    for warning in unused_columns(columns, [result.dataset for result in batch.results]):
        operator.warn(warning)
    conclude(batch, site, strict)
