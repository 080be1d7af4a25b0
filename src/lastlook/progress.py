"""How long work reports its progress, and how it is cancelled."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the share done, 0 to 1. Raise from it to cancel."""
COMPILING = "Compiling the surface-wave model, once only"
"""A stage that is announced even where no bar is drawn."""


def silent(_stage: str, _share: float) -> None:
    """Report to nobody."""


def portion(progress: Progress, start: float, end: float, stage: str | None = None) -> Progress:
    """Map one step's 0 to 1 onto its part of the whole, under another name if one is given."""
    return lambda own, share: progress(stage or own, start + (end - start) * share)
