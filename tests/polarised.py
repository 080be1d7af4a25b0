"""Transients over polarisable ground from empymod. Nothing here uses lastlook's models."""

import warnings

import numpy as np
import pytest

from tests.decays import MU0


def empymod_decay(time, side, resistivity, thickness, layer, m, tau, c):
    """Return dB/dt at the centre of a square loop, over ground with one chargeable layer."""
    empymod = pytest.importorskip("empymod")
    layers = np.array([2e14, *resistivity])

    def conductivity(_, given):
        relaxation = 1 - 1 / (1 + (2j * np.pi * given["freq"][:, None] * tau) ** c)
        eta = 1 / (layers * (1 - m * (np.arange(len(layers)) == layer + 1) * relaxation))
        return eta, eta

    with warnings.catch_warnings(action="ignore"):
        eighth = empymod.bipole(
            [side / 2, side / 2, 0, side / 2, 0, 0],
            [0, 0, 0, 0, 90],
            [0, *np.cumsum(thickness)],
            {"res": layers, "func_eta": conductivity},
            time,
            signal=0,
            mrec=True,
            srcpts=3,
            strength=1,
            verb=0,
            epermH=[0] * len(layers),
            ftarg={"dlf": "key_201_2012", "pts_per_dec": 40},
        )
    return 8 * MU0 * np.asarray(eighth)
