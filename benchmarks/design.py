"""Measure the score, processor time and memory of several designs, each in a separate process."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import lastlook
from lastlook.protocols.resolution import DAMPING, chunks, covariance, information
from lastlook.protocols.sensitivity import combined

YARDSTICK = {
    "electrodes": 30,
    "spacing": 2,
    "max_k": 2112,
    "focus": (34, 44, 4, 12),
    "extra_percent": 0,
}
LONG = {"electrodes": 96, "spacing": 2, "count": 3000}
CASES = {
    "Wenner": YARDSTICK | {"arrays": "wenner"},
    "Jacobian": YARDSTICK | {"method": "jacobian", "count": 1040},
    "Compare-R 400": YARDSTICK | {"count": 400},
    "Compare-R 1040": YARDSTICK | {"count": 1040},
    "Compare-R focused": YARDSTICK | {"count": 800, "extra_percent": 30},
    "Syscal dipole-dipole": YARDSTICK | {"arrays": "dipole-dipole", "device": "syscal-pro"},
    "Syscal Compare-R": YARDSTICK | {"device": "syscal-pro", "minutes": 47.5 * 5.5 / 60},
    "96, Jacobian": LONG | {"method": "jacobian"},
    "96, Compare-R": LONG,
    "96, Compare-R, Syscal": LONG | {"device": "syscal-pro"},
    "256, Compare-R": {"electrodes": 256, "spacing": 2},
}
LAYOUTS = {
    "Grid of 8 by 8": [(2 * x, 2 * y, 0) for y in range(8) for x in range(8)],
    "3 lines of 24": [(2 * x, 6 * y, 0) for y in range(3) for x in range(24)],
    "2 crossing lines of 24": [
        (x * way, x * (1 - way), 0) for way in (1, 0) for x in range(-23, 24, 2)
    ],
    "2 holes of 16": [(x, 0, -z) for x in (0, 8) for z in range(1, 17)],
    "4 holes of 12": [(x, y, -z) for x in (0, 6) for y in (0, 6) for z in range(1, 13)],
}


def run(options):
    design = lastlook.design
    started = time.process_time()
    protocol = design(**options)
    score, seconds = protocol.score, time.process_time() - started
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    counts = f"{len(protocol.k):9}{protocol.injections:11}{protocol.rests.min() - 1:5}"
    scores = f"{score:7.3f}{protocol.signal_score:7.3f}{protocol.focus_score or 0:7.3f}"
    return f"{counts}{scores}{seconds:7.1f}{megabytes:6.0f}"


def best_possible(count):
    """Return a score that no protocol of ``count`` readings on the yardstick can pass.

    Let each candidate count any share of a reading. The score is concave in these shares, so it
    lies below its tangent plane anywhere, and that plane is highest at the steepest candidates.
    The shares are first moved near their optimum, where the plane is close.
    """
    reference = lastlook.design(**YARDSTICK, arrays="wenner").yardstick
    table, every = reference.table, reference.candidates
    weight, terms = (
        1 / reference.resolution / len(reference.resolution),
        table.terms(every.quadrupoles),
    )
    shares = np.full(len(every.k), count / len(every.k))
    for _ in range(50):
        posterior = covariance(information(table, every.quadrupoles, every.k, shares))
        z = table.values @ posterior
        gains = [combined(z, terms[:, part]) ** 2 @ weight for part in chunks(len(shares), 200)]
        slope = DAMPING * every.k**2 * np.concatenate(gains)
        score = weight @ (1 - DAMPING * posterior.diagonal())
        bound = score + np.sort(slope)[-count:].sum() - slope @ shares
        shares *= count * slope / (slope @ shares)
    return bound


def against_standard_arrays(name, points):
    arrays = ["dipole-dipole", "cross-hole"] if "holes" in name else "dipole-dipole"
    plain = lastlook.design(like=points, arrays=arrays)
    started = time.process_time()
    best = lastlook.design(like=points, count=len(plain.k))
    scores = f"{plain.score:9.3f}{best.score:10.3f}"
    return f"{len(best.k):9}{scores}{time.process_time() - started:7.1f}"


if __name__ == "__main__":
    print(f"{'':24} readings injections rest  score signal  focus      s    MB")
    for name, options in CASES.items():
        with ProcessPoolExecutor(1) as pool:
            print(f"{name:24}{pool.submit(run, options).result()}", flush=True)
    print(f"No protocol of 400 readings scores over {best_possible(400):.4f}")
    print(f"{'':24} readings standard optimised      s")
    for name, points in LAYOUTS.items():
        print(f"{name:24}{against_standard_arrays(name, points)}", flush=True)
