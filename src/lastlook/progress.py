"""Callbacks through which long work reports its progress, and can be cancelled."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of the stage and the fraction done, 0 to 1. Raise from it to cancel."""
COMPILING = "Compiling the surface-wave model, once only"
"""A stage that is announced even where no bar is drawn."""


def silent(_stage: str, _share: float) -> None:
    """Ignore a report of progress."""


def portion(progress: Progress, start: float, end: float, stage: str | None = None) -> Progress:
    """Return a callback that maps one step's 0 to 1 onto ``start`` to ``end`` of the whole.

    If ``stage`` is given, it replaces the name that the step reports.
    """
    return lambda name, share: progress(stage or name, start + (end - start) * share)
