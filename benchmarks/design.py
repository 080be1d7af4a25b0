"""Measure the score, time and memory of several designs, each in a separate process."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import lastlook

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
}


def run(options):
    design = lastlook.design
    started = time.perf_counter()
    protocol = design(**options)
    score, seconds = protocol.score, time.perf_counter() - started
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    counts = f"{len(protocol.k):9}{protocol.injections:11}{protocol.rests.min() - 1:5}"
    return f"{counts}{score:7.3f}{protocol.focus_score or 0:7.3f}{seconds:7.1f}{megabytes:6.0f}"


if __name__ == "__main__":
    print(f"{'':24} readings injections rest  score  focus      s    MB")
    for name, options in CASES.items():
        with ProcessPoolExecutor(1) as pool:
            print(f"{name:24}{pool.submit(run, options).result()}", flush=True)
