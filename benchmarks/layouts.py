"""Compare lastlook's inversion of real boreholes and of a real grid with pyGIMLi's, at 3 % error.

python -m benchmarks.layouts [--only NAME] [--figure FILE.png]

pyGIMLi needs the program tetgen for the grid. Its meshes have the cell sizes that its own examples
use for these two surveys. Times run from building the mesh to the final model, and this script
calculates both misfits in the same way, over all readings.
"""

import argparse
import logging
import time
from pathlib import Path

import numpy as np

import lastlook

SHARED = Path(__file__).resolve().parents[2] / "shared"
FILES = {
    "boreholes": SHARED / "data" / "ert" / "unified" / "crosshole-00.dat",
    "grid": SHARED / "cases" / "real" / "res3dinv-gallery.dat",
}
ERROR = 0.03


def peer_data(survey):
    """Return a survey as pyGIMLi's container, in two dimensions for boreholes."""
    import pygimli
    from pygimli.physics import ert

    pygimli.setLogLevel(logging.ERROR)
    data, is_section = pygimli.DataContainerERT(), survey.layout.kind == "buried"
    for x, y, z in survey.positions[1:]:
        data.createSensor([x, z] if is_section else [x, y, z])
    data.resize(len(survey.k))
    for role, numbers in zip("abmn", survey.quadrupoles.T, strict=True):
        data[role] = numbers - 1.0
    data["k"], data["rhoa"] = survey.k, survey.apparent_resistivity
    data["err"], data["valid"] = np.full(data.size(), ERROR), np.ones(data.size())
    return data, ert


def peer_mesh(survey, data):
    from pygimli import meshtools

    if survey.layout.kind == "grid":
        outline = meshtools.createParaMeshPLC3D(
            data, paraDepth=12, paraMaxCellSize=3, surfaceMeshQuality=34
        )
        return meshtools.createMesh(outline, quality=1.3)
    step, (x, _, z) = survey.layout.spacing / 2, survey.positions[1:].T
    grid = meshtools.createGrid(
        np.arange(x.min() - 8 * step, x.max() + 8.1 * step, step),
        np.arange(z.min() - 8 * step, 0.1 * step, step).round(9),
        marker=2,
    )
    return meshtools.appendTriangleBoundary(grid, marker=1, xbound=5, ybound=5)


def theirs(survey):
    """Return pyGIMLi's predicted resistances, and its cells' centres and resistivities."""
    data, ert = peer_data(survey)
    manager = ert.ERTManager(data)
    manager.fop._core.setThreadCount(2)  # On two cores its default leaves the Jacobian empty.
    model = np.array(manager.invert(mesh=peer_mesh(survey, data), lam=20))
    centres = np.array(manager.paraDomain.cellCenters())
    return np.array(manager.inv.response) / survey.k, (centres, model)


def ours(survey):
    model = lastlook.invert(survey, error_percent=100 * ERROR)
    return model.predicted, model


def on_our_grid(model, centres, values):
    """Return the peer's nearest resistivity for each of our cells."""
    from scipy.spatial import KDTree

    edges = [model.x, *([model.y] if model.resistivity.ndim == 3 else []), -model.depth]
    middles = np.meshgrid(*((each[:-1] + each[1:]) / 2 for each in edges), indexing="ij")
    return values[KDTree(centres[:, : len(edges)]).query(np.stack(middles, axis=-1))[1]]


def draw(pairs, path):
    """Draw each section, and three depth slices of each volume, above the peer's."""
    from matplotlib import colors, pyplot

    panels = []
    for name, (model, peer) in pairs.items():
        both, scale = (model.resistivity, peer), colors.LogNorm(*np.quantile(peer, [0.02, 0.98]))
        if peer.ndim == 2:
            panels.append((name, model.x, -model.depth, both, scale))
        for depth in (1, 3, 6) if peer.ndim == 3 else ():
            layer = np.searchsorted(model.depth, depth) - 1
            slices = [each[..., layer] for each in both]
            panels.append((f"{name}, {depth} m deep", model.x, model.y, slices, scale))
    widths = [np.ptp(x) / np.ptp(y) for _, x, y, *_ in panels]
    figure, axes = pyplot.subplots(
        2, len(panels), figsize=(16, 8), width_ratios=widths, squeeze=False, layout="constrained"
    )
    for column, (title, x, y, both, scale) in zip(axes.T, panels, strict=True):
        for panel, values, program in zip(column, both, ("lastlook", "pyGIMLi"), strict=True):
            panel.pcolormesh(x, y, values.T, norm=scale, cmap="Spectral_r")
            panel.set(title=f"{program}: {title}", aspect="equal")
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=FILES)
    parser.add_argument("--figure", type=Path)
    options, pairs = parser.parse_args(), {}
    print(f"{'survey':12}{'program':10}{'seconds':>8}{'of CPU':>8}{'chi2':>7}{'median %':>9}")
    for name in [options.only] if options.only else FILES:
        survey, models = lastlook.read(FILES[name]), []
        peer_data(survey), ours(survey)  # Neither program's imports are timed.
        for program, invert in (("pyGIMLi", theirs), ("lastlook", ours)):
            started = np.array([time.perf_counter(), time.process_time()])
            predicted, model = invert(survey)
            seconds, processor = [time.perf_counter(), time.process_time()] - started
            miss = np.abs(np.log(np.abs(survey.resistance / predicted)))
            chi2, median = np.mean((miss / ERROR) ** 2), 100 * np.median(miss)
            print(f"{name:12}{program:10}{seconds:8.2f}{processor:8.2f}{chi2:7.2f}{median:9.2f}")
            models.append(model)
        pairs[name] = model, peer = models[1], on_our_grid(models[1], *models[0])
        seen = model.opacity == 1
        likeness = np.corrcoef(np.log(model.resistivity[seen]), np.log(peer[seen]))[0, 1]
        print(f"{name:12}the well-seen cells correlate by {likeness:.2f}", flush=True)
    if options.figure:
        draw(pairs, options.figure)


if __name__ == "__main__":
    main()
