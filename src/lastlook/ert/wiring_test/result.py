"""What the check of a wiring test returns."""

from dataclasses import dataclass

from lastlook.ert.result import CheckResult
from lastlook.quality import Verdict
from lastlook.verdict import Check, CheckStatus

SURVEY_TO_COME = "only the wiring has been tested, and the survey is still to come"
"""The reservation of a job whose last line is a wiring test."""
NO_SIGNS = "the readings have no signs, so swapped neighbours would not show"


@dataclass(frozen=True, eq=False, kw_only=True)
class WiringTestResult(CheckResult):
    """The verdict on a wiring test. Here ``ok`` means that the survey can start.

    Attributes:
        unproved: The electrodes at which a wrong connection would not have shown.
    """

    unproved: tuple[int, ...]

    @property
    def wiring(self) -> Check:
        """The check of the order of the electrodes."""
        return next(check for check in self.checks if check.name == "wiring")

    @property
    def has_passed(self) -> bool:
        """Whether the order is right, although some electrodes may be dead or not proved."""
        return self.wiring.status == CheckStatus.PASSED

    @property
    def headline(self) -> str:
        """One sentence that says whether the survey can start, with any reservations."""
        if self.verdict != Verdict.OK:
            return "Do not start the survey yet."
        but = f", but {'; '.join(self.reservations)}" if self.reservations else ""
        found = "No wrong cable was found" if NO_SIGNS in but else "The wiring is right"
        return f"{found} and the survey can start{but}."
