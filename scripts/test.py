"""Runs the tests: python3 scripts/test.py [pytest's arguments]"""

import os
import sys

from environment import ROOT, hand_over, prepare

if __name__ == "__main__":
    python = prepare("ohmpi", "test")
    os.chdir(ROOT)
    hand_over([python, "-m", "pytest", "-n", "auto", "--maxprocesses", "4", *sys.argv[1:]])
