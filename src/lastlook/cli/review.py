"""lastlook review"""

from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.options.common import Json, LineName
from lastlook.errors import InputError


def review(
    job: Annotated[
        Path, typer.Argument(metavar="JOB", readable=False, help="A job, or a file to look at.")
    ],
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILTER",
            help="Such as 'rho>1000', voltage=..0.5, electrode=7,9 or reason=stacking. "
            "Repeat it to narrow the selection.",
        ),
    ] = None,
    histogram: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Count by this column. By default, the last filter's."),
    ] = None,
    reject: Annotated[bool, typer.Option("--reject", help="Mark the selection bad.")] = False,
    restore: Annotated[
        bool, typer.Option("--restore", help="Remove the crew's marks from the selection.")
    ] = False,
    keep: Annotated[
        bool, typer.Option("--keep", help="Call the selection good, whatever the checks find.")
    ] = False,
    set_aside: Annotated[
        str | None,
        typer.Option(
            metavar="REASON", help="Stop counting the line, sounding or file that --line names."
        ),
    ] = None,
    undo: Annotated[
        bool, typer.Option("--undo", help="Undo the line's last decision, or its setting aside.")
    ] = False,
    line: LineName = None,
    json: Json = False,
) -> None:
    """Filter a line's readings, and reject or restore them in bulk."""
    from lastlook.cli import console
    from lastlook.ert.review.columns import column_named
    from lastlook.ert.review.filters import parse_filter
    from lastlook.ert.review.histogram import Bar
    from lastlook.report.terminal.review import review_text
    from lastlook.workflows import review as workflow

    asked = {"reject": reject, "restore": restore, "keep": keep, "undo": undo}
    action = next((name for name, given in asked.items() if given), None)
    if sum(asked.values()) > 1:
        raise InputError("give only one of --reject, --restore, --keep and --undo")
    if set_aside is not None and (action or where or histogram or not line):
        raise InputError("--set-aside goes with --line NAME, and with no filter or other action")
    if (
        line
        and not where
        and (set_aside is not None or (undo and workflow.is_set_aside(job, line)))
    ):
        workflow.set_aside(job, line, set_aside)
        console.tell("done", done := f"{line} {'counts again' if undo else 'is set aside'}")
        if json:
            print(dumps({"schema": 1, "name": line, "done": done}), flush=True)
        return
    where = where or []
    column = parse_filter(where[-1]).column if where else column_named("status")
    column = column_named(histogram) if histogram else column
    with console.progress_bar() as progress:
        found = workflow.review(job, *where, line=line, action=action, progress=progress)
    if found.done:
        console.tell("done", found.done)
    result, bars = found.result, found.histogram(column.name).to_dict("records")
    if json:
        document = {"schema": 1, "name": result.name, "rows": found.readings["row"].tolist()}
        document |= {"done": found.done, "column": column.name, "histogram": bars}
        document |= {"verdict": result.verdict, "headline": result.headline}
        print(dumps(document), flush=True)
    else:
        shown = [Bar(bar["label"], bar["count"], bar["selected"]) for bar in bars]
        width = console.picture_space()[0]
        console.output().print(review_text(result, found.selected, column, shown, width))
