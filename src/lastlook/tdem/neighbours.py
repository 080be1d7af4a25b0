"""Finds a grounded wire by comparing a decay with those of the soundings beside it.

Alone, a weak wire looks like a conductive layer. But it adds exp(-t / tau) to a decay that is
otherwise that of its neighbours, and a layer changes the later gates too.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from lastlook.array_types import BoolArray, FloatArray
from lastlook.layered.sounding import Sounding
from lastlook.tdem.causes import CLEARLY, LEAST_BULGE, WIRE_SHARE
from lastlook.tdem.sounding import TransientSounding
from lastlook.tdem.trials import GOOD_FIT

REACH = 2
"""The soundings on each side that are compared. One wire can spoil two in a row."""
FURTHEST = 500.0
"""Metres along the line beyond which a sounding says little about this one's ground."""
LATERAL = 0.5, 0.25, 0.12
"""The change of ground that is expected between neighbours: that of the logarithm of the gates, and
of its slope and its curvature over half of the decay."""
LEAST_EXCESS = 1.5
"""The factor by which a wire must raise ``LEAST_BULGE`` gates."""
RETURNED = 0.15
"""The share of the last gates that a wire may still give."""
CLEAR = 5.0
"""The signal-to-noise ratio from which a gate is compared."""


def with_neighbours(soundings: Sequence[Sounding]) -> list[Sounding]:
    """Give each transient the nearest others on each side that have its loop and its gates.

    They are ordered by their distance along the line, or else as they are listed. One that is
    alone keeps those that it has, from its job or from the rest of its file.
    """
    found, groups = list(soundings), defaultdict(list)
    for index, each in enumerate(soundings):
        if isinstance(each, TransientSounding) and len(each.readings) and not each.problem:
            groups[each.setting].append((index, each))
    for group in (group for group in groups.values() if len(group) > 1):
        if np.isfinite([each.along for _, each in group]).all():
            group.sort(key=lambda item: item[1].along)
        line = [each for _, each in group]
        for at, (index, each) in enumerate(group):
            sides = [
                tuple(x.column("voltage") for x in side if not abs(x.along - each.along) > FURTHEST)
                for side in (line[:at][::-1][:REACH], line[at + 1 :][:REACH])
            ]
            found[index] = replace(each, neighbours=(sides[0], sides[1]))
    return found


def _wire_share(
    time: FloatArray, voltage: FloatArray, other: FloatArray, error: FloatArray
) -> FloatArray | None:
    """Return each gate's share of a wire, if that and the ``other`` decay explain the voltages."""
    x, ratio = np.log(time), np.log(voltage / other)
    x = 2 * (x - x.min()) / np.ptp(x) - 1
    if np.ptp(ratio) < np.log(LEAST_EXCESS):
        return None
    basis = np.column_stack([np.ones_like(x), x, 2 * x**2 - 1]) * LATERAL

    def wire(parameters: FloatArray) -> FloatArray:
        """The logarithm of its part, from its size at 2.5 tau, where its bulge has its crest."""
        return np.asarray(parameters[3] + 2.5 - time / np.exp(parameters[4]))

    def residuals(parameters: FloatArray) -> FloatArray:
        logs = np.logaddexp(np.log(other) + basis @ parameters[:3], wire(parameters))
        return np.append((np.log(voltage) - logs) / error, parameters[:3])

    crest = np.argmax(ratio - np.polyval(np.polyfit(x, ratio, 1), x))
    start = np.array([0, 0, 0, np.log(voltage[crest] / 2), np.log(time[crest] / 2.5)])
    reach = np.array([np.inf, np.inf, np.inf, 20, 3])
    found = scipy.optimize.least_squares(
        residuals, start, bounds=(start - reach, start + reach), ftol=1e-3, max_nfev=20
    )
    design = np.vstack([basis / error[:, None], np.eye(3)])
    without = float(np.linalg.lstsq(design, np.append(ratio / error, np.zeros(3)))[1][0])
    share = np.exp(wire(found.x)) / voltage
    is_strong = np.sum(share > 1 - 1 / LEAST_EXCESS) >= LEAST_BULGE
    # Unless the decay is seen to return to its neighbour's, a deep conductor explains it too.
    returns = share[np.argsort(time)[-2]] < RETURNED
    fits = 2 * found.cost < min(GOOD_FIT / 2 * len(time), without - 2 * CLEARLY)
    return share if is_strong and returns and fits else None


def wire_among_neighbours(
    sounding: TransientSounding,
    time: FloatArray,
    voltage: FloatArray,
    error: FloatArray,
    noise: FloatArray,
    use: BoolArray,
) -> BoolArray:
    """Return the gates that a wire has raised above those of a neighbour on each side.

    At the end of a line, both neighbours on its one side must show it. ``time`` is in seconds from
    the end of the turn-off, and ``error`` is relative, and ``noise`` is in V/(A m2).
    """

    def spoiled(other: FloatArray) -> BoolArray:
        gates = use & (np.minimum(voltage, other) > CLEAR * noise)
        found = np.zeros(len(time), dtype=bool)
        if gates.sum() >= 3 * LEAST_BULGE:
            both = np.sqrt(
                sum(error[gates] ** 2 + (noise[gates] / x[gates]) ** 2 for x in (voltage, other))
            )
            share = _wire_share(time[gates], voltage[gates], other[gates], both)
            found[gates] = False if share is None else share > WIRE_SHARE
        return found

    sides = [side for side in sounding.neighbours if side]
    witnesses = sides if len(sides) == 2 else [(other,) for side in sides for other in side]
    found = np.full(len(time), len(witnesses) == 2)
    for side in witnesses:
        if found.any():
            found &= next((gates for gates in map(spoiled, side) if gates.any()), False)
    return found
