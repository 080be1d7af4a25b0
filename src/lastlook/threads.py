"""Runs array work on several cores. NumPy releases the interpreter lock while it computes."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")
MOST_THREADS = 8
"""More threads than this only wait for the interpreter lock."""
FEWEST_OPERATIONS = 2e8
"""A few milliseconds of work. Threads would take as long to wake as they save on less."""
_allowed = ContextVar("threads", default=MOST_THREADS)


def cores() -> int:
    """Return the number of cores to use. LASTLOOK_CORES sets it, for example to save battery."""
    if (chosen := os.environ.get("LASTLOOK_CORES", "")).isdecimal() and int(chosen):
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """Use a single thread within the block, as a process in a pool of workers should."""
    token = _allowed.set(1)
    try:
        yield
    finally:
        _allowed.reset(token)


def count() -> int:
    """Return the number of threads that ``each`` uses."""
    return min(cores(), _allowed.get())


@cache
def _pool(_process: int, size: int) -> ThreadPoolExecutor:
    """Return this process's pool. A forked process needs a new one, as it inherits no threads."""
    return ThreadPoolExecutor(size, "numerics")


def each(work: Callable[[T], R], items: Iterable[T], operations: float = np.inf) -> list[R]:
    """Return ``work`` of each item, computed in parallel. ``work`` must not call ``each``.

    ``operations`` is about how many floating-point operations all of it takes, if that is known.
    """
    items = list(items)
    if len(items) < 2 or operations < FEWEST_OPERATIONS or count() == 1:
        return list(map(work, items))
    return list(_pool(os.getpid(), count()).map(work, items))


@cache
def _libraries() -> ThreadpoolController:
    """Return the loaded BLAS libraries. The search for them is slow, so it is made once."""
    import_module("scipy.linalg")  # SciPy brings a BLAS of its own.
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[object]:
    """Limit BLAS to one thread. The matrices are small, so its threads only compete with ours."""
    # After glibc has freed a block this large, it reuses smaller ones without page faults.
    np.empty(31 * 2**20, dtype=np.uint8)
    limit: AbstractContextManager[object] = _libraries().limit(limits=1, user_api="blas")
    return limit
