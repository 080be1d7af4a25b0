"""Compare the chargeability section with pyGIMLi: python -m benchmarks.ip_peer

pyGIMLi models a chargeable block, which lastlook must put in its place. Then both invert the IP of
a real line. The sections are compared in the cells that lastlook shows in full.
"""

import logging

import numpy as np
from scipy.spatial import KDTree

import lastlook
from benchmarks.ip import SHARED, first_of_each_pair
from tests import earths

BLOCK = (28.0, 36.0, 2.0, 5.0)
"""Its left and right sides, and the depths of its top and bottom, in metres."""
REAL_LINES = "cases/real/syscal-csv-meadow-ip.csv", "data/ert/res2dinv/general-ip-errors.dat"


def container(survey):
    import pygimli
    from pygimli.physics import ert

    pygimli.setLogLevel(logging.ERROR)
    data = pygimli.DataContainerERT()
    for x in survey.positions[1:, 0]:
        data.createSensor([x, 0.0])
    for row, numbers in enumerate((survey.quadrupoles - 1).tolist()):
        data.createFourPointData(row, *numbers)
    data["valid"] = np.ones(data.size())
    data["k"] = ert.createGeometricFactors(data, numerical=False, skipCache=True)
    return data


def block_survey(kind="dipole", resistivity=100.0, chargeability=60.0, noise=0.3, seed=0):
    """Return pyGIMLi's readings over a block in ground of 100 ohm-m and 4 mV/V.

    Chargeability is modelled by its definition, from two resistivity models, and not linearly.
    """
    import pygimli.meshtools as tools
    from pygimli.physics import ert

    x, quadrupoles = 2.0 * np.arange(36), earths.array(kind, 36)
    data = container(earths.survey_of(x, quadrupoles, 1.0))
    left, right, top, bottom = BLOCK
    ground = tools.createWorld([-200, 0], [270, -200], worldMarker=True)
    ground += tools.createRectangle([left, -top], [right, -bottom], marker=2, area=0.5)
    for place in x:
        ground.createNode([place, 0])
        ground.createNode([place, -0.2])
    mesh = tools.createMesh(ground, quality=33)
    quadratic = mesh.createP2()
    inside = np.array(mesh.cellMarkers()) == 2
    rho, charge = np.where(inside, resistivity, 100), np.where(inside, chargeability, 4) / 1000
    modelled = [
        ert.simulate(quadratic, data, each, calcOnly=True, sr=False, verbose=False)
        for each in (rho, rho / (1 - charge))
    ]
    plain, charged = (np.array(each["u"]) for each in modelled)
    scatter = np.random.default_rng(seed).normal(size=(2, len(plain)))
    ip = 1000 * (1 - plain / charged) + noise * scatter[1]
    return earths.survey_of(x, quadrupoles, charged * (1 + 0.01 * scatter[0]), ip=ip)


def centres(section):
    """Return the distance and the depth of each cell's centre."""
    middles = ((edges[:-1] + edges[1:]) / 2 for edges in (section.x, section.depth))
    return np.meshgrid(*middles, indexing="ij")


def anomaly(section):
    """Return the centre of the cells above half of the peak, the peak, and the background."""
    values, (x, depth) = section.chargeability, centres(section)
    seen = section.opacity > 0.5
    peak, background = values[seen].max(), np.median(values[seen])
    area = np.outer(np.diff(section.x), np.diff(section.depth))
    weights = area * values * seen * (values > (peak + background) / 2)
    return np.average(x, weights=weights), np.average(depth, weights=weights), peak, background


def their_section(result, x, depth):
    """Return pyGIMLi's chargeability in mV/V at these points, from the readings that are good."""
    from pygimli.physics import ert

    table = result.readings
    good = ((table["status"] == "good") & (table["ip_status"] == "good")).to_numpy()
    survey = result.survey.select(good & (table["chargeability"] > 0).to_numpy())
    data = container(survey)
    data["rhoa"], data["err"] = survey.apparent_resistivity, np.full(data.size(), 0.03)
    data["ip"] = survey.column("ip")
    manager = ert.ERTIPManager(data)
    manager.fop._core.setThreadCount(2)  # On two cores its default leaves the Jacobian empty.
    manager.invert(lam=20, paraDX=0.5, paraMaxCellSize=4 * survey.layout.spacing**2, verbose=False)
    cells = np.array(manager.paraDomain.cellCenters())[:, :2]
    nearest = KDTree(cells).query(np.column_stack([x + survey.positions[1, 0], -depth]))[1]
    return 1000 * np.array(manager.modelIP)[nearest]


def main():
    print("The block's centre is at 32 m, 3.5 m deep. It has 60 mV/V, in ground of 4.")
    for kind, resistivity in (("dipole", 100), ("dipole", 20), ("dipole", 500), ("gradient", 100)):
        (result,) = lastlook.check(block_survey(kind, resistivity))
        found = "{:.1f} m, {:.1f} m deep, {:.0f} in {:.1f}".format(*anomaly(result.ip.section))
        print(f"{kind}, {resistivity} ohm-m: {found}; {result.ip.counts()['bad']} values bad")
    for name in REAL_LINES if SHARED.is_dir() else ():
        survey = lastlook.read(SHARED / name)
        survey = survey.with_positions(survey.positions[1:] * [1, 0, 0])
        (result,) = lastlook.check(survey.select(first_of_each_pair(survey)))
        section = result.ip.section
        seen = section.opacity == 1
        x, depth = (each[seen] for each in centres(section))
        ours, theirs = section.chargeability[seen], their_section(result, x - section.x[0], depth)
        print(
            f"{name}: correlation {np.corrcoef(ours, theirs)[0, 1]:.2f}, median difference "
            f"{np.median(np.abs(ours / theirs - 1)):.0%}, medians {np.median(ours):.1f} and "
            f"{np.median(theirs):.1f} mV/V"
        )


if __name__ == "__main__":
    main()
