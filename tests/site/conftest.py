import pytest

import lastlook
from tests.site import crossed

GROUND = crossed.layers(100, 30, 3)


@pytest.fixture(scope="session")
def east():
    return lastlook.check(crossed.line(GROUND, 90, count=20, before=19.0, name="east"))[0]


@pytest.fixture(scope="session")
def north():
    line = crossed.line(GROUND, 0, "gradient", count=20, before=15.0, seed=1, name="north")
    return lastlook.check(line)[0]
