"""The options of surface waves."""

import os
import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lastlook.errors import InputError

if TYPE_CHECKING:
    from lastlook.sasw.options import WaveOptions


def _of_waves(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=f"Surface waves: {help}")


Offset = Annotated[float | None, _of_waves("M", "from the source to the first geophone.")]
Receivers = Annotated[
    list[str] | None,
    _of_waves("M,M", "each geophone from the source. Once, or once for each FILE."),
]
Rate = Annotated[float | None, _of_waves("HZ", "the sampling rate.")]
Forward = Annotated[
    str | None,
    _of_waves("2d|3d", "by default 2d for a ridge, and 3d for pairs. Short: --forward 3d."),
]
Curve = Annotated[str | None, _of_waves("ridge|pairs", "the curve to invert.")]
Representative = Annotated[
    str | None, _of_waves("global|array", "invert one curve for all spacings, or one for each.")
]
Against = Annotated[str | None, _of_waves("frequency|wavelength", "the axis of the curve.")]
Fundamental = Annotated[str | None, _of_waves("HZ,M/S", "a point on the fundamental mode.")]
Poisson = Annotated[
    str | None,
    _of_waves("X,X", "one, or by layer. By default 0.333, or more for saturated ground."),
]
Density = Annotated[str | None, _of_waves("KG/M3", "one, or by layer. By default 1900.")]
Boundaries = Annotated[
    str | None, _of_waves("M,M", "depths where those two take their next value.")
]
Damping = Annotated[float | None, _of_waves("X", "of the ground, for 3d. By default 0.02.")]
Mask = Annotated[list[str] | None, _of_waves("[PAIR:]HZ,HZ", "a band to leave out.")]
Keep = Annotated[list[str] | None, _of_waves("[PAIR:]HZ,HZ", "a band to use, masked or not.")]
Window = Annotated[list[str] | None, _of_waves("PAIR:MS,MS", "where the surface wave lies.")]
Cycles = Annotated[list[str] | None, _of_waves("PAIR:N", "cycles to add to a pair such as 10-20.")]


def spell_out_forward(arguments: list[str]) -> list[str]:
    """Return a command line with ``check --forward 3d`` as ``check --forward-model 3d``.

    A bare ``--forward`` is the direction of the GPS points, and the parser allows a name only one
    meaning. With ``--gps``, a word such as 3d that names a file or folder stays an input.
    """
    if arguments[:1] != ["check"]:
        return arguments
    words = list(arguments)
    end = words.index("--") if "--" in words else len(words)
    has_gps = any(word.partition("=")[0] == "--gps" for word in words[:end])
    for place, word in enumerate(words[:end]):
        following = words[place + 1] if place + 1 < end else ""
        is_model = re.fullmatch(r"\d[dD]", following) and not (
            has_gps and os.path.exists(following)
        )
        if word.startswith("--forward=") or (word == "--forward" and is_model):
            words[place] = word.replace("--forward", "--forward-model", 1)
    return words


def numbers(text: str, option: str, count: int | None = None) -> tuple[float, ...]:
    """Parse the numbers of an option, separated by commas. ``count`` is how many it takes."""
    try:
        found = tuple(float(word) for word in text.split(","))
    except ValueError:
        found = ()
    if not found or count not in (None, len(found)) or not all(abs(value) < 1e6 for value in found):
        raise InputError(f"{option} takes {count or 'some'} numbers parted by commas, not {text!r}")
    return found


def ground(
    poisson: str | None, density: str | None, boundaries: str | None = None
) -> dict[str, Any]:
    """Return the properties of the ground that were given, as arguments of ``WaveOptions``."""
    texts = {"poisson": poisson, "density": density, "boundaries": boundaries}
    return {name: numbers(text, f"--{name}") for name, text in texts.items() if text is not None}


def receivers_of(texts: list[str] | None, files: int) -> list[tuple[float, ...]]:
    """Return the geophones' distances in metres for each file, or empty tuples if not given."""
    found = [numbers(text, "--receivers") for text in texts or ()] or [()]
    if len(found) not in (1, files):
        raise InputError(f"give --receivers once, or once for each of the {files} files")
    return found * (files // len(found))


def _by_pair(
    texts: list[str] | None, option: str, count: int, default: str = ""
) -> dict[str, list[Any]]:
    """Group values such as ``10-20:5,30`` by their pair, which is ``default`` if they name none."""
    found: dict[str, list[Any]] = {}
    for text in texts or ():
        pair, _, rest = text.rpartition(":")
        if not (pair or default):
            raise InputError(f"{option} needs its pair, as in 10-20:{text}")
        found.setdefault(pair or default, []).append(numbers(rest, option, count))
    return found


def picks(
    mask: list[str] | None,
    keep: list[str] | None,
    window: list[str] | None,
    cycles: list[str] | None,
    **others: Any,
) -> "WaveOptions":
    """Build the surface-wave options from their text. ``others`` are passed on, unless None."""
    from lastlook.sasw.options import EVERY, WaveOptions

    windows = _by_pair(window, "--window", 2)
    return WaveOptions(
        **{name: value for name, value in others.items() if value is not None},
        masks={pair: tuple(given) for pair, given in _by_pair(mask, "--mask", 2, EVERY).items()},
        keeps={pair: tuple(given) for pair, given in _by_pair(keep, "--keep", 2, EVERY).items()},
        windows={pair: (given[-1][0] / 1e3, given[-1][1] / 1e3) for pair, given in windows.items()},
        cycles={
            pair: round(given[-1][0]) for pair, given in _by_pair(cycles, "--cycles", 1).items()
        },
    )
