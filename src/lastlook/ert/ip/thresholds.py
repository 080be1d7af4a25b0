"""The thresholds by which IP is judged. Values in mV/V also hold for a phase in mrad.

Those called "set on real lines" were chosen on the lines that ``benchmarks/ip.py`` names.
"""

import numpy as np

from lastlook.array_types import FloatArray

USEFUL_ERROR, USEFUL_SHARE = 2.0, 0.2
"""mV/V, and a share of the value. The larger is the *tolerance*: the most error with which a value
still tells background, at a few mV/V, from an anomaly. A judgement."""
LARGEST_VALUE = 1000.0
"""mV/V. The voltage after the pulse cannot exceed that during it."""
MISFIT_SUSPECT, MISFIT_BAD = (1.0, 2.5), (2.0, 3.5)
"""Leave-one-out residual in tolerances, and in standard deviations. A value must exceed both.
Noise beyond the tolerance does not count towards the deviation. Set on real lines."""
PAIR_SUSPECT, PAIR_BAD = 1.0, 2.5
"""Difference of two measurements, in tolerances. The second is 5 mV/V or half of the value."""
LEAST_ERROR, LEAST_SHARE = 0.1, 0.02
"""mV/V, and a share of the value: the least error of a fit. Meters resolve about the first, and the
second allows for the mesh and the linear theory."""
MOST_SHARE = 0.1
"""The largest share of the value in the error model. Large values must not excuse large misses."""
ASSUMED_ERROR, ASSUMED_SHARE = 1.0, 0.05
"""mV/V, and a share of the value: the error without pairs or a model. This is common practice."""
NO_IP_ERROR = 1e6
"""The error that marks a zero as no value, in a file format without empty cells."""
RISE = 1.0
"""mV/V by which a decay must end above its start to be flagged. A judgement, which spares flat
curves near zero."""
COUPLING_EXCESS, COUPLING_DEVIATIONS = 1.0, 6.0
"""By how much the first window must depart from the later windows' curve: as a multiple of that
curve, and of the scatter about it. A judgement: Cole-Cole decays stay well under the first."""
COUPLED_LINE = 0.1
"""The share of such decays over which the first of those limits is dropped. A judgement."""
MOST_COUPLED = 3.0
"""mV/V. The most scatter from coupling that excuses a miss. Set on real lines."""
RESTS = (1, 3, 10)
"""Injections since a potential electrode carried current, within which it may be polarised."""
CAUSE_RATIO, CAUSE_CHANCE = 2.0, 1e-4
"""How much more often a group of readings must be bad than others of like signal, and the largest
probability of that by chance, for the group to name a cause. A judgement."""
CAUSE_SHARE = 0.15
"""The share of the lost IP that a cause must explain to be named in the advice. A judgement."""
MOST_GAIN = 10.0
"""The factor by which more current and more stacks can lower the noise on site. A judgement."""


def tolerance(chargeability: FloatArray) -> FloatArray:
    """Return the largest useful error in mV/V of each value."""
    return np.asarray(np.fmax(USEFUL_ERROR, USEFUL_SHARE * np.abs(chargeability)))
