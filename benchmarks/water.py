"""Invert a real line through a lake beside pyGIMLi, and plant faults in it.

python -m benchmarks.water [PICTURE.png]
"""

import logging
import sys
import time
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

import lastlook
from benchmarks.ip import SHARED
from lastlook.report.colours import WATER
from tests import earths

LAKE = SHARED / "data/ert/unified/lake.ohm"
OUTSIDE, GROUND, FLOODED = 1, 2, 3
"""The markers of the regions of pyGIMLi's mesh."""


def lake_mesh(x, z, largest_cell):
    """Return pyGIMLi's triangles under electrodes that cross one lake, whose level is 0."""
    from pygimli import meshtools

    along = np.interp(np.arange(4 * len(x) - 3) / 4, np.arange(len(x)), x)
    height = np.interp(along, x, z)
    shores = np.flatnonzero(height[:-1] * height[1:] < 0)
    at = along[shores] - height[shores] * np.diff(along)[shores] / np.diff(height)[shores]
    bed = np.insert(np.column_stack([along, height]), shores + 1, np.outer(at, [1, 0]), axis=0)
    length, (left, right) = np.ptp(x), x[[0, -1]] + [-4, 4]
    floor, far = z.min() - length / 4, 6 * length
    outline = meshtools.createPolygon([(left, z[0]), *bed, (right, z[-1])], marker=0)
    wet = np.flatnonzero(bed[:, 1] < 0) + 1
    outline.createEdge(outline.node(int(wet[0]) - 1), outline.node(int(wet[-1]) + 1), -1)
    ends = outline.node(0), outline.node(outline.nodeCount() - 1)
    box = [(left, floor), (right, floor)]
    world = [(left - far, z[0]), (left - far, -far), (right + far, -far), (right + far, z[-1])]
    for corners, markers in ((box, [0, 0, 0]), (world, [-1, -2, -2, -2, -1])):
        nodes = [ends[0], *(outline.createNode([*corner, 0]) for corner in corners), ends[1]]
        for one, other, marker in zip(nodes, nodes[1:], markers, strict=False):
            outline.createEdge(one, other, marker)
    outline.addRegionMarker([x.mean(), floor - 1], OUTSIDE)
    outline.addRegionMarker([x.mean(), floor + 1], GROUND, largest_cell * 4)
    outline.addRegionMarker([x[z.argmin()], z.min() / 2], FLOODED, largest_cell)
    return meshtools.createMesh(outline, quality=33.5)


def container(x, z, quadrupoles):
    import pygimli

    pygimli.setLogLevel(logging.ERROR)
    data = pygimli.DataContainerERT()
    for point in zip(x, z, strict=True):
        data.createSensor(point)
    data.resize(len(quadrupoles))
    for role, numbers in zip("abmn", quadrupoles.T, strict=True):
        data[role] = numbers - 1
    data["k"] = data["valid"] = np.ones(len(quadrupoles))
    return data


def peer_resistances(mesh, x, z, quadrupoles, water, ground):
    """Return pyGIMLi's resistances, from quadratic elements."""
    from pygimli.physics import ert

    values = np.where(np.array(mesh.cellMarkers()) == FLOODED, water, float(ground))
    data = container(x, z, quadrupoles)
    found = ert.simulate(mesh.createP2(), data, values, calcOnly=True, sr=False, verbose=False)
    return np.array(found["u"])


def peer_inversion(survey):
    """Return pyGIMLi's manager after an inversion with the water as one unknown."""
    from pygimli.physics import ert

    x, _, z = survey.positions[1:].T
    data, mesh = container(x, z, survey.quadrupoles), lake_mesh(x, z, 0.6)
    data["k"] = 1 / peer_resistances(mesh, x, z, survey.quadrupoles, 1.0, 1.0)
    data["rhoa"], data["err"] = data["k"] * survey.resistance, np.full(data.size(), 0.02)
    manager = ert.ERTManager(data, sr=False)
    manager.setMesh(mesh)
    manager.inv.setRegularization(OUTSIDE, background=True)
    manager.inv.setRegularization(FLOODED, single=True)
    manager.fop._core.setThreadCount(2)  # On two cores its default leaves the Jacobian empty.
    manager.invert(lam=20, verbose=False)
    return manager


def draw(section, cells, values, titles, path):
    """Draw both sections on one colour scale. ``cells`` are the corners of pyGIMLi's triangles."""
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    figure, norm = Figure(figsize=(11, 6.5), layout="constrained"), LogNorm(15, 250)
    ours, theirs = panels = figure.subplots(2, sharex=True, sharey=True)
    z = section.surface[:, None] - section.depth
    ours.pcolormesh(np.broadcast_to(section.x[:, None], z.shape), z, section.resistivity, norm=norm)
    drawn = theirs.add_collection(PolyCollection(cells, array=values, norm=norm))
    for axes, title in zip(panels, titles, strict=True):
        axes.fill_between(section.x, section.surface, 0, color=WATER)
        axes.set(title=title, xlim=section.x[[0, -1]], ylim=(-20, 1), ylabel="Height (m)")
    figure.colorbar(drawn, ax=panels, label="Resistivity (ohm-m)")
    figure.savefig(path, dpi=100)


def compare_sections(survey, picture):
    started = time.process_time()
    section = lastlook.invert(survey)
    between = time.process_time()
    manager = peer_inversion(survey)
    seconds = between - started, time.process_time() - between
    mesh, values = manager.paraDomain, np.array(manager.model)
    centres = np.array(mesh.cellCenters())[:, :2]
    is_water = centres[:, 1] > np.interp(centres[:, 0], section.x, section.surface)
    waters = section.water.resistivity, np.median(values[is_water])
    misfits = section.fit.rms_percent, manager.inv.relrms()
    titles = [
        f"{name}: water {water:.1f} ohm-m, RMS {rms:.1f} %, {took:.1f} s of processor time"
        for name, water, rms, took in zip(
            ("lastlook", "pyGIMLi"), waters, misfits, seconds, strict=True
        )
    ]
    x, surface, depth = ((e[1:] + e[:-1]) / 2 for e in (section.x, section.surface, section.depth))
    seen = section.opacity == 1
    places = np.stack(np.broadcast_arrays(x[:, None], surface[:, None] - depth), axis=-1)[seen]
    nearest = KDTree(centres[~is_water]).query(places)[1]
    both = np.log([section.resistivity[seen], values[~is_water][nearest]])
    differ = np.expm1(np.median(np.abs(both[0] - both[1])))
    print(*titles, sep="\n")
    print(f"Well-seen cells correlate by {np.corrcoef(both)[0, 1]:.2f}, and differ by {differ:.0%}")
    if picture:
        corners = np.array(mesh.positions())[:, :2][[list(cell.ids()) for cell in mesh.cells()]]
        draw(section, corners, values, titles, picture)


def planted(survey):
    """Yield each fault's kind and electrodes, and the survey that has it."""
    random = np.random.default_rng(0)

    def relabelled(electrodes):
        labels = np.arange(len(survey.positions))
        labels[electrodes] = electrodes[::-1]
        return survey.with_quadrupoles(labels[survey.quadrupoles])

    def spoilt(electrode, factors):
        ohms = survey.resistance * np.where(earths.using(survey, electrode), factors, 1)
        readings = survey.readings.drop(columns="voltage").assign(resistance=ohms)
        return replace(survey, readings=readings)

    for first in (3, 21, 40):
        scatter = random.normal(size=len(survey.readings))
        yield "swapped", [first, first + 1], relabelled([first, first + 1])
        yield "noisy-electrode", [first + 2], spoilt(first + 2, np.exp(0.25 * scatter))
        yield "dead-electrode", [first + 5], spoilt(first + 5, 3 * scatter)
        points = survey.positions[1:].copy()
        points[first + 2, 0] += 0.8
        yield "misplaced-electrode", [first + 3], survey.with_positions(points)
    yield "reversed-cable", list(range(13, 25)), relabelled(list(range(13, 25)))


def name_faults(survey):
    for kind, electrodes, faulty in planted(survey):
        found = [(each.kind, sorted(each.electrodes)) for each in lastlook.check(faulty)[0].faults]
        outcome = "named" if found == [(kind, electrodes)] else f"found {found}"
        print(f"{kind} at {electrodes[0]}: {outcome}", flush=True)


if __name__ == "__main__":
    lake = replace(lastlook.read(LAKE), water=lastlook.Water(0))
    compare_sections(lake, sys.argv[1] if len(sys.argv) > 1 else None)
    name_faults(lake)
