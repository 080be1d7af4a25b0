"""Time a surface-wave check, and compare its curves and mean Vs with published or true values."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import lastlook
from tests import hammer

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "seismic"
WGHS = sorted(DATA.glob("wghs_m10_*"))


def curves():
    hertz, slowness = np.loadtxt(DATA / "wghs_dispersion.txt").T[:2]
    length, speed = np.loadtxt(DATA / "oysand_dispersion.txt", skiprows=1)[::-1].T[:2]
    sites = {
        "WGHS": (WGHS, hertz, 1 / slowness),
        "Oysand": ([DATA / "oysand_x10.txt"], speed / length, speed),
    }
    for name, (files, hertz, velocity) in sites.items():
        for curve in ("ridge", "pairs"):
            points = lastlook.check(*files, waves=lastlook.WaveOptions("2d", curve))[0].readings
            points = points[points["frequency"].between(hertz[0], hertz[-1])]
            published = np.interp(points["frequency"], hertz, velocity)
            off = 100 * np.abs(points["observed"] / published - 1)
            band = f"{points['frequency'].min():.1f} to {points['frequency'].max():.1f} Hz"
            print(f"{name} {curve}: {band}, median {off.median():.1f} %, worst {off.max():.1f} %")


def miss(records, earth, forward=None):
    """Return the error of the mean Vs in %, and the depth in metres over which it is taken."""
    (result,) = lastlook.check(hammer.sounding(records), waves=lastlook.WaveOptions(forward))
    site = result.site
    return 100 * (site.mean_vs / hammer.mean_vs(*earth, site.depth) - 1), site.depth


def sites():
    for name in ("CHANIA", "STIFF_OVER_SOFT"):
        earth = getattr(hammer, name)
        for forward in ("3d", "2d"):
            print(
                name,
                forward,
                "{:+.1f} % to {:.1f} m".format(*miss(hammer.pairs(earth), earth, forward)),
            )
    random, found = np.random.default_rng(0), {"pairs 3d": [], "pairs 2d": [], "ridge 2d": []}
    for seed in range(30):
        vs = tuple(random.uniform(90, 250) * np.cumprod([1, *random.uniform(0.85, 1.8, 3)]))
        shallow, deep = (
            (vs, tuple(size * random.uniform([0.3, 0.6, 1], [1, 2, 4]))) for size in (1, 3)
        )
        for forward in ("3d", "2d"):
            found[f"pairs {forward}"].append(
                miss(hammer.pairs(shallow, seed=seed), shallow, forward)[0]
            )
        found["ridge 2d"].append(miss(hammer.hits(deep, 10 + 2.0 * np.arange(24), 25, 3), deep)[0])
    for name, errors in found.items():
        sizes = np.abs(errors)
        print(f"{name}: median {np.median(sizes):.1f} %, worst {sizes.max():.1f} %")
    for poisson in (None, 0.333):
        model = lastlook.check(
            DATA / "synthetic_model1.su", waves=lastlook.WaveOptions(poisson=poisson)
        )[0].model
        mean = hammer.mean_vs(model.vs, model.thickness, 14)
        print(f"synthetic_model1, Poisson {poisson}: {mean:.1f} m/s of 136.2")


if __name__ == "__main__":
    for _ in range(3):
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "lastlook", "check", *WGHS], check=True, capture_output=True
        )
        print(f"five hits to a profile, the whole command: {time.perf_counter() - started:.1f} s")
    curves()
    sites()
