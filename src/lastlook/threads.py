"""Spreading array work over the cores. NumPy lets go of the interpreter while it computes."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")
MOST_THREADS = 8
"""Beyond this, they wait for the interpreter."""
_allowed = ContextVar("threads", default=MOST_THREADS)


def cores() -> int:
    """That this process may use. LASTLOOK_CORES sets them, as to spare a battery."""
    if (chosen := os.environ.get("LASTLOOK_CORES", "")).isdecimal() and int(chosen):
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """For a process that is one of many."""
    token = _allowed.set(1)
    try:
        yield
    finally:
        _allowed.reset(token)


def count() -> int:
    return min(cores(), _allowed.get())


@cache
def _pool(_process: int, size: int) -> ThreadPoolExecutor:
    """A forked process inherits a pool, but not its threads."""
    return ThreadPoolExecutor(size, "numerics")


def each(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """``work`` must not call this itself."""
    items = list(items)
    if len(items) < 2 or count() == 1:
        return list(map(work, items))
    return list(_pool(os.getpid(), count()).map(work, items))


def own_threads_only() -> AbstractContextManager[object]:
    """The products here are small, and the libraries' threads would only be in the way of ours."""
    # Once glibc has freed so large a block, it reuses smaller ones, and saves their page faults.
    np.empty(31 * 2**20, dtype=np.uint8)
    limit: AbstractContextManager[object] = threadpool_limits(limits=1, user_api="blas")
    return limit
