"""The user's settings for the solver. They change the model that is shown, and never a verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from lastlook.errors import InputError
from lastlook.inversion.solver import Schedule
from lastlook.layered.earth import Earth
from lastlook.quality import Fit
from lastlook.verdict import Check, failed_beyond_remedy, passed

SEARCHES, WEIGHTS = ("cooling", "golden"), ("cauchy", "morelli", "none")
SMOOTHINGS, MOST_ITERATIONS = (0.001, 1e6), 200
WORSE, POOR_CHI2 = 2.0, 4.0
"""A steered model does not fit if its chi2 is this many times the automatic model's, and is also a
miss of over twice the errors."""


@dataclass(frozen=True, kw_only=True)
class Steering:
    """The settings that were given. It is false if there is none."""

    smoothing: float | None = None
    """The weight of the roughness term, which is then the same in every iteration."""
    iterations: int | None = None
    start: Earth | None = None
    search: str | None = None
    weights: str | None = None

    def __post_init__(self) -> None:
        low, high = SMOOTHINGS
        if self.smoothing is not None and not low <= self.smoothing <= high:
            limits = f"between {low:g} and {high:.0f}"
            raise InputError(f"the smoothing must lie {limits}, not {self.smoothing:g}")
        if self.iterations is not None and self.iterations not in range(MOST_ITERATIONS + 1):
            limits = f"0 to {MOST_ITERATIONS}"
            raise InputError(f"the iterations must number {limits}, not {self.iterations}")
        if self.search not in (None, *SEARCHES):
            raise InputError(f"unknown search {self.search!r}; there are {', '.join(SEARCHES)}")
        if self.weights not in (None, *WEIGHTS):
            raise InputError(f"unknown weights {self.weights!r}; there are {', '.join(WEIGHTS)}")
        if self.start and any(self.start.chargeability):
            raise InputError("a starting model takes no polarisation; the fit finds that itself")
        if self.smoothing and self.search:
            raise InputError("give either the smoothing or a search for it, and not both")

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{**stored, "start": stored.get("start") and Earth(**stored["start"])})

    @property
    def given(self) -> dict[str, Any]:
        """The settings that were given, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def __bool__(self) -> bool:
        return bool(self.given)

    def __str__(self) -> str:
        words = {
            "smoothing": f"smoothing {self.smoothing or 0:g}",
            "iterations": f"an iteration limit of {self.iterations}",
            "start": "the given start",
            "search": f"the {self.search} search",
            "weights": f"{str(self.weights).title().replace('None', 'equal')} weights",
        }
        return ", ".join(words[name] for name in self.given)

    def over(self, stored: Self) -> Self:
        """Return these settings, with the ``stored`` ones where none is given."""
        if self.smoothing or self.search:
            stored = replace(stored, smoothing=None, search=None)
        return replace(stored, **self.given)

    def applied_to(self, schedule: Schedule) -> Schedule:
        """Return the schedule with these settings."""
        if value := self.smoothing:
            # Stopping at the noise level would leave a smoother model than was asked for.
            schedule = replace(schedule, smoothing=value, least_smoothing=value, target_misfit=0)
        if self.search == "golden":
            schedule = replace(schedule, search=True, target_misfit=1, least_progress=0.01)
        if weights := self.weights:
            schedule = replace(schedule, robust=weights != "none", morelli=weights == "morelli")
        if self.iterations is not None:
            schedule = replace(schedule, iterations=int(self.iterations))
        return schedule

    def check(self, steered: Fit, automatic: Fit) -> Check:
        """Return the check that compares the steered model's fit with the automatic one's."""
        detail = (
            f"The model shown has {self}, and fits to {steered.rms_percent:.1f}% RMS. The flags "
            "and the verdict rest on the automatic one, which fits to "
            f"{automatic.rms_percent:.1f}%."
        )
        if steered.chi2 <= max(POOR_CHI2, WORSE * automatic.chi2):
            return passed("settings", detail)
        return failed_beyond_remedy("settings", detail, "the model that was asked for does not fit")


AUTOMATIC = Steering()
