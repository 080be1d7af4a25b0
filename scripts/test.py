"""Run the tests: python3 scripts/test.py [pytest's arguments]"""

import os
import sys

from environment import ROOT, hand_over, prepare

if __name__ == "__main__":
    python = prepare("ohmpi", "test")
    os.chdir(ROOT)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Cached bytecode speeds up subprocesses.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Many tests wait for a simulated instrument, so there are more workers than cores.
    workers = str(min(2 * (os.cpu_count() or 1), 8))
    hand_over([python, "-m", "pytest", "-n", workers, "--dist", "worksteal", *sys.argv[1:]])
