"""Callbacks through which long work reports its progress, and can be cancelled."""

from collections.abc import Callable
from contextlib import AbstractContextManager

Progress = Callable[[str, float], None]
"""Called with the name of the stage and the fraction done, 0 to 1. Raise from it to cancel."""
COMPILING = "Compiling the forward model, once only"
"""A stage that is announced even where no bar is drawn."""


def silent(_stage: str, _share: float) -> None:
    """Ignore a report of progress."""


def portion(progress: Progress, start: float, end: float, stage: str | None = None) -> Progress:
    """Return a callback that maps one step's 0 to 1 onto ``start`` to ``end`` of the whole.

    If ``stage`` is given, it replaces the name that the step reports.
    """
    return lambda name, share: progress(stage or name, start + (end - start) * share)


def announcing_compilation(progress: Progress) -> AbstractContextManager[object]:
    """Return a context that reports ``COMPILING`` if numba compiles a function within it."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _event: object) -> None:
            progress(COMPILING, 0)

        def on_end(self, _event: object) -> None:
            """Do nothing. numba requires this method."""

    listening: AbstractContextManager[object] = event.install_listener("numba:compile", Announcer())
    return listening
