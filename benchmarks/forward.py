"""Compare the forward model, as the inversion uses it, with exact solutions."""

import numpy as np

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


if __name__ == "__main__":
    print(f"{'earth':18}{'ohm-m':>10}{'median %':>10}{'worst %':>9}")
    for pair in ((100, 10), (10, 100), (1000, 10), (10, 1000)):
        for name, found in errors(*pair).items():
            print(f"{name:18}{'{}, {}'.format(*pair):>10}{np.median(found):10.2f}{max(found):9.2f}")
