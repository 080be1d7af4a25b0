"""The checks that a verdict rests on, and the one rule by which it follows from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from lastlook.quality import Verdict

HEADLINES = {
    Verdict.OK: "You can leave.",
    Verdict.REMEASURE: "Do not pack up yet.",
    Verdict.UNUSABLE: "These data cannot be used.",
}


class CheckStatus(StrEnum):
    """The outcome of one check."""

    PASSED = "passed"
    FAILED = "failed"
    NOT_RUN = "not-run"


@dataclass(frozen=True)
class Check:
    """One test of a line or a sounding, and its outcome.

    Attributes:
        name: What was tested, such as ``"readings"``, ``"pairs"``, ``"model"`` or ``"wiring"``.
        status: ``"passed"``, ``"failed"`` or ``"not-run"``.
        detail: What was found, or why the test could not be run, in full sentences.
        allows: The best verdict that this outcome allows.
        reservation: What an ``ok`` must admit because of this outcome, or an empty string. It
            completes "No fault was found, but ...".
    """

    name: str
    status: CheckStatus
    detail: str
    allows: Verdict = Verdict.OK
    reservation: str = ""


def passed(name: str, detail: str, reservation: str = "") -> Check:
    """Return a check that passed. Give a ``reservation`` if it had little to go on."""
    return Check(name, CheckStatus.PASSED, detail, Verdict.OK, reservation)


def failed(name: str, detail: str, allows: Verdict = Verdict.REMEASURE) -> Check:
    """Return a failed check that keeps the crew on site."""
    return Check(name, CheckStatus.FAILED, detail, allows)


def failed_beyond_remedy(name: str, detail: str, reservation: str) -> Check:
    """Return a failed check that measuring again would not change. It allows a qualified ok."""
    return Check(name, CheckStatus.FAILED, detail, Verdict.OK, reservation)


def not_run(name: str, detail: str, reservation: str = "") -> Check:
    """Return a check that could not be run. Give a ``reservation`` if no other makes up for it."""
    return Check(name, CheckStatus.NOT_RUN, detail, Verdict.OK, reservation)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the worst of one or more verdicts."""
    return max(verdicts, key=list(Verdict).index)


def verdict_of(checks: Sequence[Check]) -> Verdict:
    """Return the best verdict that every check allows. Unless one has passed, that is not ok."""
    has_passed = any(check.status == CheckStatus.PASSED for check in checks)
    return worst([Verdict.OK if has_passed else Verdict.REMEASURE, *(c.allows for c in checks)])


def reservations_of(checks: Iterable[Check]) -> tuple[str, ...]:
    """Return the reservations of these checks, each once."""
    return tuple(dict.fromkeys(check.reservation for check in checks if check.reservation))


def headline_of(verdict: Verdict, reservations: Sequence[str]) -> str:
    """Return the sentence beside a verdict. Only an ok without reservations lets the crew leave."""
    if verdict == Verdict.OK and reservations:
        return f"No fault was found, but {'; '.join(reservations)}."
    return HEADLINES[verdict]
