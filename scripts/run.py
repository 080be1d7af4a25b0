"""Run lastlook from a checkout: python3 scripts/run.py check FILE"""

import sys

from environment import hand_over, prepare

if __name__ == "__main__":
    hand_over([prepare("ohmpi", "terrameter"), "-m", "lastlook", *sys.argv[1:]])
