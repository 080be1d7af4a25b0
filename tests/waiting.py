import time

DEADLINE = 60
"""Seconds after which something has hung. This is no measure of speed."""


def until(condition):
    """Wait for another thread or process, and return what the condition gave."""
    give_up = time.monotonic() + DEADLINE
    while not (outcome := condition()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.002)
    return outcome
