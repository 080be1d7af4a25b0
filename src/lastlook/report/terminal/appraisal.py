"""A layered model's Jacobian and resolution matrix, drawn in text."""

from collections.abc import Sequence

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Text

from lastlook.array_types import FloatArray, IntArray
from lastlook.layered.model import LayeredModel
from lastlook.layered.result import SoundingResult
from lastlook.quality import Status
from lastlook.report.colours import diverging
from lastlook.report.terminal.section import joined

SIGNS = "=-, .+#"
"""From the most negative to the most positive value, for a terminal without colours."""
_LABEL, _NUMBER = 6, 6
"""The columns of a row's name, and of a number."""


def _free(model: LayeredModel) -> tuple[IntArray, list[str]]:
    """Return the indices and the names of the layers' parameters that were not fixed."""
    count, letters = len(model.values), "vs" if model.quantity == "vs" else "rho"
    names = [f"{letters}{i + 1}" for i in range(count)] + [f"h{i + 1}" for i in range(count - 1)]
    free = np.flatnonzero(model.factors[: len(names)] > 1)
    return free, [names[index] for index in free]


def _cells(shares: FloatArray, coloured: bool) -> Text:
    """Draw values from -1 to 1 in one line. NaN is blank."""
    inks = diverging((np.round(8 * np.nan_to_num(shares)) / 8 + 1) / 2).tolist()
    return joined(
        (" ", None)
        if np.isnan(share)
        else (" ", Style(bgcolor=Color.from_rgb(*ink)))
        if coloured
        else (SIGNS[round(3 * share) + 3], None)
        for share, ink in zip(shares.tolist(), inks, strict=True)
    )


def _pooled(values: FloatArray, count: int) -> tuple[FloatArray, list[int]]:
    """Return at most ``count`` rows, each the largest values of a group, and each group's first."""
    groups = np.array_split(np.arange(len(values)), min(count, len(values)))
    largest = [group[np.nan_to_num(np.abs(values[group]), nan=-1).argmax(0)] for group in groups]
    return np.take_along_axis(values, np.array(largest), 0), [int(group[0]) for group in groups]


def _picture(
    values: FloatArray, names: Sequence[str], most: float, width: int, height: int, coloured: bool
) -> list[Text]:
    """Draw a matrix with named rows, over a colour scale from ``-most`` to ``most``."""
    values, firsts = _pooled(values, max(height - 1, 1))
    values = _pooled(values.T, max(width - _LABEL, 1))[0].T
    shares = np.clip(values / most, -1, 1).repeat(min((width - _LABEL) // values.shape[1], 3), 1)
    lines = [
        Text(f"{names[first]:>{_LABEL - 1}} ") + _cells(row, coloured)
        for first, row in zip(firsts, shares, strict=True)
    ]
    scale = _cells(np.linspace(-1, 1, len(SIGNS)), coloured)
    return [*lines, Text.assemble(" " * _LABEL, f"{-most:.2g} ", scale, f" {most:.2g}")]


def jacobian(result: SoundingResult, width: int, height: int, coloured: bool) -> list[Text]:
    """Draw the errors by which each reading moves when a parameter grows by a factor of e."""
    assert result.model
    free, names = _free(result.model)
    used = (result.readings["status"] != Status.BAD).to_numpy()
    values = np.where(used[:, None], result.model.jacobian[:, free], np.nan).T
    if not (most := float(np.nan_to_num(np.abs(values)).max(initial=0))):
        return []
    return _picture(values, names, most, width, height, coloured)


def resolution(model: LayeredModel, width: int, height: int, coloured: bool) -> list[Text]:
    """Give the resolution matrix in numbers if there is room, and otherwise as a picture."""
    free, names = _free(model)
    if not len(free):
        return []
    values = model.resolution[np.ix_(free, free)]
    if _LABEL + _NUMBER * len(free) > width or len(free) >= height:
        names = [
            f"{name} {value:.2f}" for name, value in zip(names, values.diagonal(), strict=True)
        ]
        room = max(map(len, names))
        return _picture(values, [n.rjust(room) for n in names], 1, width - room, height, coloured)
    lines = [Text(" " * (_LABEL - 1) + "".join(name.rjust(_NUMBER) for name in names), "bold")]
    for index, (name, row) in enumerate(zip(names, values.round(2) + 0, strict=True)):
        cells = [(f"{v:{_NUMBER}.2f}", "bold" if i == index else "") for i, v in enumerate(row)]
        lines.append(Text.assemble((name.rjust(_LABEL - 1), "bold"), *cells))
    return lines
