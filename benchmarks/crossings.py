"""How the sections of two crossing lines compare, over grounds with an exact response."""

from collections import Counter
from itertools import combinations_with_replacement

import lastlook
from tests.site import crossed

ARRAYS = "dipole", "wenner", "gradient"


def compare(title, grounds, scale=1.0):
    """Print the outcomes for every pair of arrays over each ground."""
    crossings = []
    for seed, ground in enumerate(grounds):
        first, second = (
            {
                kind: lastlook.check(crossed.line(ground, heading, kind, gain, seed=seed + heading))
                for kind in ARRAYS
            }
            for heading, gain in ((90, 1.0), (0, scale))
        )
        for one, other in combinations_with_replacement(ARRAYS, 2):
            crossings += lastlook.site_overview(first[one] + second[other]).crossings
    factors = sorted(crossing.factor for crossing in crossings)
    outcomes = dict(Counter(crossing.outcome for crossing in crossings))
    print(f"{title}: {outcomes}; factor {factors[len(factors) // 2]:.2f}, most {factors[-1]:.2f}")


if __name__ == "__main__":
    layers = [(100, 30, 3), (30, 300, 2), (500, 25, 4), (20, 60, 5)]
    layered = [crossed.layers(*each) for each in layers]
    compare("Two layers", layered)
    compare("Two layers, one line's values doubled", layered, scale=2.0)
    contacts = [(100, 10, 2), (100, 10, 5), (100, 1000, 2), (100, 1000, 5)]
    compare("A vertical contact beside one line", [crossed.contact(*each) for each in contacts])
