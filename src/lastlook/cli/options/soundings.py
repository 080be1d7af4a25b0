"""The options of soundings."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _of_soundings(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=f"Soundings: {help}")


Layers = Annotated[int | None, _of_soundings(metavar="N", help="layers. By default, as needed.")]
Scheme = Annotated[
    str | None,
    _of_soundings(metavar="NAME", help="robust (the default), hybrid, marquardt or occam."),
]
Fix = Annotated[
    list[str] | None, _of_soundings(metavar="P=V", help="what is known, such as rho1=25,h1=14.5.")
]
Depth = Annotated[float | None, _of_soundings(metavar="M", help="the depth that they must reach.")]
Loop = Annotated[float | None, typer.Option(metavar="M", help="TDEM: the side of the loop.")]
Ramp = Annotated[float | None, typer.Option(metavar="US", help="TDEM: the turn-off, in us.")]
Smoothing = Annotated[
    float | None, typer.Option(metavar="L", help="The weight of the model's roughness.")
]
Start = Annotated[
    Path | None,
    typer.Option(metavar="F", readable=False, help="Starting layers, as --models writes them."),
]
Iterations = Annotated[int | None, typer.Option(metavar="N", help="The most iterations.")]
Search = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="For the smoothing: cooling (the default) or golden."),
]
Weights = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Against outliers: cauchy (the default), morelli or none."),
]
MapDepths = Annotated[str | None, _of_soundings("M,M", "the depths of the maps of an area.")]
