"""Options that several commands share."""

from typing import Annotated

import typer

Spacing = Annotated[
    float | None,
    typer.Option(metavar="M", help="True electrode spacing, where the file holds a nominal one."),
]
Partial = Annotated[
    bool, typer.Option("--partial", help="Read what there is of a file that is cut off.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
