"""Worker processes, which take pickled requests on a pipe and answer on another.

Unlike those of ``multiprocessing`` they never import the caller's script, so it needs no guard.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import Any, BinaryIO, TypeVar

from lastlook import threads, windows
from lastlook.progress import Progress, silent

T = TypeVar("T")
MOST_WORKERS = 15
PRELOADED = "lastlook.workflows.lines", "lastlook.workflows.soundings"
"""The modules that a worker loads before it says that it is ready for a task."""


def start_worker(module: str, niceness: int = 0) -> subprocess.Popen[bytes]:
    """Run a module as a worker process, with its priority lowered by ``niceness``."""
    path = os.pathsep.join(filter(None, sys.path))
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,  # A worker ignores Ctrl-C, and ends when its input closes.
        creationflags=windows.worker_flags(niceness > 0),
    )
    with suppress(AttributeError, OSError):  # Not every system has priorities.
        os.setpriority(os.PRIO_PROCESS, process.pid, os.getpriority(os.PRIO_PROCESS, 0) + niceness)
    return process


def open_pipes() -> tuple[SimpleQueue[Any], BinaryIO]:
    """In a worker, return the queue of its requests and the pipe for its answers."""
    requests: SimpleQueue[Any] = SimpleQueue()

    def take() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:
            os._exit(0)

    incoming, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, a Fortran library of SciPy cannot load while a thread waits on standard input.
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    threading.Thread(target=take, daemon=True).start()
    return requests, answers


def send(pipe: Any, content: object) -> None:
    """Pickle an object into a pipe, and flush it."""
    pickle.dump(content, pipe)
    pipe.flush()


def _taken(numbers: SimpleQueue[int]) -> Iterator[int]:
    with suppress(Empty):
        while True:
            yield numbers.get_nowait()


def on_every_core(
    tasks: Sequence[Callable[[Progress], T]], here: Callable[[int], T], done: Callable[[int], None]
) -> list[T]:
    """Share the tasks between worker processes and this one, and return their results in order.

    This process does a task by calling ``here`` with its index, and also repeats any task that
    fails in a worker. ``done`` is called with the number of finished tasks.
    """
    waiting: SimpleQueue[int] = SimpleQueue()
    for number in range(len(tasks)):
        waiting.put(number)
    results: dict[int, T] = {}

    def feed(worker: subprocess.Popen[bytes]) -> None:
        assert worker.stdout is not None
        with suppress(Exception), worker:  # Whatever went wrong will show when it is done here.
            pickle.load(worker.stdout)
            for number in _taken(waiting):
                send(worker.stdin, tasks[number])
                if (answer := pickle.load(worker.stdout)) is not None:
                    results[number] = answer

    count = min(threads.cores() - 1, len(tasks) // 2, MOST_WORKERS)
    workers = [start_worker(__name__) for _ in range(count)]
    feeders = [threading.Thread(target=feed, args=(process,), daemon=True) for process in workers]
    try:
        for feeder in feeders:
            feeder.start()
        with threads.one_thread(), threads.single_threaded_blas():
            for number in _taken(waiting):
                results[number] = here(number)
                done(len(results))
        for feeder in feeders:
            while feeder.is_alive() and len(results) < len(tasks):
                feeder.join(0.1)
                done(len(results))
    finally:
        for worker, feeder in zip(workers, feeders, strict=True):
            worker.kill()
            feeder.join(2)
    return [results[number] if number in results else here(number) for number in range(len(tasks))]


def _serve() -> None:
    gc.set_threshold(50_000)  # The libraries make a million lasting objects, and no garbage.
    for module in PRELOADED:
        import_module(module)
    gc.freeze()

    requests, answers = open_pipes()
    send(answers, "ready")
    with threads.one_thread(), threads.single_threaded_blas():
        while task := requests.get():
            try:
                answer = task(silent)
            except Exception:  # The task is done again by ``here``, which reports its error.
                answer = None
            send(answers, answer)


if __name__ == "__main__":
    _serve()
