"""Time a surface-wave check, and compare its curves and mean Vs with published or true values."""

import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import lastlook
from benchmarks import wave_earths
from tests import hammer

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "seismic"
WGHS = sorted(DATA.glob("wghs_m10_*"))
WRONG = 15
"""The error of a mean Vs in %, above which an ok is wrong."""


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
            points = points[points["mode"] == 0]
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


def mode_errors(result, earth):
    """Return the errors in % of the mean Vs to a quarter, a half and all of the resolved depth."""
    model, depths = result.model, result.site.depth * np.array([0.25, 0.5, 1])
    found = [hammer.mean_vs(model.vs, model.thickness, depth) for depth in depths]
    return 100 * np.abs(np.divide(found, [hammer.mean_vs(*earth, depth) for depth in depths]) - 1)


def modes(seeds=range(100, 116)):
    """Count the wrong oks on seeded earths. The thresholds were set on seeds under 16."""
    for kind in wave_earths.KINDS:
        counts, errors = Counter(), []
        for seed in seeds:
            earth, poisson, hits = wave_earths.site(kind, seed)
            waves = lastlook.WaveOptions(poisson=poisson)
            (result,) = lastlook.check(hammer.sounding(hits), waves=waves)
            if result.verdict != "ok":
                counts["not ok"] += 1
                continue
            errors.append(mode_errors(result, earth).max())
            outcome = "reservation" if result.reservations else "plain ok"
            counts[f"wrong {outcome}" if errors[-1] > WRONG else outcome] += 1
        print(
            f"{kind}: {dict(counts)}, median {np.median(errors):.1f} %, worst {max(errors):.0f} %"
        )
    path = DATA.parents[1] / "cases" / "real" / "seismic-synthetic_model3.su"
    (result,) = lastlook.check(path)
    errors = mode_errors(result, ((80, 180, 120, 360), (2, 4, 8)))
    site = f"to {result.site.depth:.0f} m, Vs30 {result.site.vs30:.0f} m/s"
    print(f"synthetic_model3: {result.verdict}, worst {errors.max():.0f} % {site}")


def with_stray_end(hit, hertz, velocity, factor):
    """Return the hit with the waves under ``hertz`` faster than ``velocity`` by ``factor``."""
    count = hit.traces.shape[1]
    frequency = np.fft.rfftfreq(count, hit.interval)
    delays = np.outer(hit.offsets, frequency < hertz) * (1 / factor - 1) / velocity
    spectra = np.fft.rfft(hit.traces) * np.exp(-2j * np.pi * frequency * delays)
    return replace(hit, traces=np.fft.irfft(spectra, count))


def strays():
    """Move the lowest picks of the real records, and give the range of Vs30."""
    for name, files in {"WGHS": WGHS, "Oysand": [DATA / "oysand_x10.txt"]}.items():
        (result,) = lastlook.check(*files)
        lowest, found = result.readings.iloc[0], []
        for factor in (0.8, 0.9, 1.1, 1.25):
            # A faster pick is still used only if its wavelength is not longer.
            end = 1.08 * lowest["frequency"] * max(factor, 1)
            hits = [
                with_stray_end(h, end, lowest["observed"], factor) for h in result.sounding.hits
            ]
            (moved,) = lastlook.check(hammer.sounding(hits))
            found.append(f"{moved.site.vs30:.0f}" if moved.site else moved.verdict)
        print(f"{name}: Vs30 {result.site.vs30:.0f} m/s, and with stray picks {', '.join(found)}")


if __name__ == "__main__":
    for _ in range(3):
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "lastlook", "check", *WGHS], check=True, capture_output=True
        )
        print(f"five hits to a profile, the whole command: {time.perf_counter() - started:.1f} s")
    curves()
    sites()
    modes()
    strays()
