"""Compare the forward model, as the inversion uses it, with exact solutions.

Under a lake, for which there is none, it is compared with pyGIMLi.
"""

import numpy as np

from benchmarks.water import lake_mesh, peer_resistances
from lastlook import Water
from tests import earths
from tests.ert.test_forward import ARRAYS, COUNT, X, model_of, per_cell


def errors(one, other):
    """Return the errors in % over two layers (four thicknesses) and across a vertical contact."""
    layered, contact = [], []
    for kind in ARRAYS:
        quadrupoles = earths.array(kind, COUNT)
        line = model_of(quadrupoles)
        depth, x = line.mesh.depth, line.mesh.x
        grounds = [
            (layered, depth[:-1] < depth[n], earths.two_layers(one, other, depth[n]))
            for n in (2, 3, 5, 7)
        ]
        grounds.append((contact, x[:-1, None] < X[16], earths.vertical_contact(one, other, X[16])))
        for found, first, earth in grounds:
            response = line.simulate(per_cell(line, np.where(first, one, other)))
            exact = earths.resistances(earth, X, quadrupoles)
            found.extend(100 * np.abs(response.resistances(quadrupoles) / exact - 1))
    return {"two layers": layered, "vertical contact": contact}


def errors_under_water(water, ground):
    """Return the errors in % on a flat bed (four depths), and on the bed of a lake with shores."""
    quadrupoles = np.vstack([earths.array(kind, COUNT) for kind in ARRAYS])

    def misses(z, expected):
        line = model_of(quadrupoles, z=z, water=Water(0, water))
        response = line.simulate(per_cell(line, float(ground)))
        return 100 * np.abs(response.resistances(quadrupoles) / expected - 1)

    flat = [
        misses(-depth, earths.resistances(earths.on_the_bed(water, ground, depth), X, quadrupoles))
        for depth in (0.1, 1, 4, 30)
    ]
    z = np.minimum(1, 2.5 - 8 * np.sin(np.pi * X / X[-1]))
    peer = peer_resistances(lake_mesh(X, z, 0.3), X, z, quadrupoles, water, ground)
    return {"flat bed": np.concatenate(flat), "lake, pyGIMLi": misses(z, peer)}


if __name__ == "__main__":
    print(f"{'earth':18}{'ohm-m':>10}{'median %':>10}{'worst %':>9}")
    cases = [(errors, pair) for pair in ((100, 10), (10, 100), (1000, 10), (10, 1000))]
    cases += [(errors_under_water, pair) for pair in ((25, 100), (100, 10), (0.3, 30))]
    for compare, pair in cases:
        for name, found in compare(*pair).items():
            print(f"{name:18}{'{}, {}'.format(*pair):>10}{np.median(found):10.2f}{max(found):9.2f}")
