"""Compare the forward model of grids and boreholes with exact solutions, and with pyGIMLi's.

The electrodes and readings are those of real surveys. For pyGIMLi, the ground has a block of a
tenth of its resistivity, and one grid lies on a hill.
"""

import numpy as np

import lastlook
from benchmarks.layouts import FILES, SHARED, peer_data
from tests.ert import test_tree

SURVEYS = {
    "grid": (FILES["grid"], 2.5, 11.25),
    "holes in a plane": (FILES["boreholes"], 0.8, 3.5),
    "four holes": (SHARED / "data/ert/r2-protocol/borehole-3d.dat", 5.9, 5.9),
}
"""Each file, with the depth of the boundary between two layers and the x of a contact, in m."""


def _axis(low, high, step):
    """Return nodes with this step from ``low`` to ``high``, and growing padding on both sides."""
    padding = step * np.cumsum(2.5 ** np.arange(1, 7))
    return np.concatenate(
        [low - padding[::-1], np.arange(low, high + step / 2, step), high + padding]
    )


def peer_resistances(survey, axes, ground, resistivity):
    """Return pyGIMLi's resistances, from quadratic elements on a grid lifted to the ``ground``."""
    import pygimli

    data, ert = peer_data(survey)
    mesh = pygimli.createGrid(*axes, worldBoundaryMarker=True)
    if len(axes) == 3:  # Its hexahedra must have parallel faces, which those under a hill do not.
        mesh = pygimli.meshtools.refineHex2Tet(mesh)
    values = resistivity(np.array(mesh.cellCenters())[:, : len(axes)])
    if len(axes) == 3:
        heights = ground(np.array(mesh.positions())[:, :2])
        for node, height in zip(mesh.nodes(), heights, strict=True):
            node.translate([0, 0, height])
    found = ert.simulate(mesh.createP2(), data, values, calcOnly=True, sr=False, verbose=False)
    return np.array(found["u"])


def against_the_peer(points, quadrupoles, block):
    """Return the relative differences. ``block`` holds the corners as x, (y,) and depth."""
    survey = test_tree.survey_on(points, quadrupoles)
    model = test_tree.model_of(survey, by_element=True)
    mesh, step = model.mesh, model.mesh.gap / 4

    def resistivity(centres):
        inside = (np.abs(centres) > block[0]) & (np.abs(centres) < block[1])
        return np.where(inside.all(axis=1) & (centres[:, :-1] > 0).all(axis=1), 10.0, 100.0)

    ours = model.simulate(
        model.for_unknowns(resistivity(mesh.origin + mesh.cells.centre * mesh.unit))
    )
    down = _axis(min(-block[1][-1], points[:, 2].min()) - 1, 0, step)
    axes = [*(_axis(-1, points[:, i].max() + 1, step) for i in range(len(block[0]) - 1))]
    axes.append(down[down < step / 4].round(9))
    if not mesh.is_section:
        survey = survey.with_positions(
            np.column_stack([points[:, :2], mesh.surface(points[:, :2])])
        )
    theirs = peer_resistances(survey, axes, mesh.surface, resistivity)
    # The peer's own error, which its coarse padding causes, is measured on uniform, level ground.
    flat = survey if mesh.is_section else survey.with_positions(points * [1, 1, 0])
    theirs /= flat.k * peer_resistances(
        flat, axes, lambda p: 0 * p[:, 0], lambda c: 1 + 0 * c[:, 0]
    )
    return np.abs(ours.resistances(quadrupoles) / theirs - 1)


def report(layout, earth, errors):
    print(
        f"{layout:18}{earth:28}"
        + "".join(f"{x:8.2f}" for x in np.percentile(100 * errors, [50, 95]))
    )


def main():
    print(f"{'layout':18}{'earth':28}{'median':>8}{'95 %':>8}")
    for layout, (path, depth, contact) in SURVEYS.items():
        survey = lastlook.read(path)
        survey = survey.select(np.isfinite(survey.k) & (np.arange(len(survey.k)) % 3 == 0))
        model = test_tree.model_of(survey, by_element=True)
        # The boundaries are moved onto faces of the elements, as those of a model are.
        step, origin = model.mesh.gap / 2, model.mesh.origin[0]
        depth, contact = (
            round(depth / step) * step,
            origin + round((contact - origin) / step) * step,
        )
        for pair in ((100, 10), (10, 100)):
            found = test_tree.errors(survey, model, *pair, depth, contact)
            for earth, errors in zip(("two layers", "vertical contact"), found, strict=True):
                report(layout, "{}, {} and {}".format(earth, *pair), errors)
    report("two holes", "block, pyGIMLi", against_the_peer(*test_tree.HOLES, [(1, 4), (3, 6)]))
    points, quadrupoles = test_tree.GRID
    hill = points + np.outer(2 * np.exp(-((points[:, :2] - 4) ** 2).sum(axis=1) / 18), [0, 0, 1])
    for layout, where in (("small grid", points), ("on a hill of 2 m", hill)):
        report(
            layout, "block, pyGIMLi", against_the_peer(where, quadrupoles, [(2, 2, 1), (6, 4, 2)])
        )


if __name__ == "__main__":
    main()
