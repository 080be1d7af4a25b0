"""The interface that the data and the results of every method share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, TypeVar

from lastlook.quality import ACCEPTED, MODELLED, UNSETTLED, Fault, Fit, FlaggedReadings, Verdict
from lastlook.verdict import Check, failed, headline_of, not_run, reservations_of, verdict_of


class Dataset(Protocol):
    """The readings that get one verdict, such as a resistivity line or a sounding."""

    @property
    def name(self) -> str: ...

    @property
    def format(self) -> str: ...

    @property
    def sources(self) -> tuple[Path, ...]: ...


def method_name(item: "Dataset | Result") -> str:
    """Return the ``method`` of a dataset or a result. A resistivity ``Survey`` has none."""
    return getattr(item, "method", "ert")


class _Findings(FlaggedReadings):
    """Fields that each result declares itself, because their order is part of the public API."""

    verdict: Verdict
    faults: tuple[Fault, ...]
    advice: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(_Findings, ABC):
    """The verdict on one dataset of any method, and the evidence for it.

    A field with a default that is added here becomes a keyword argument of every result.
    """

    checks: tuple[Check, ...] = ()
    """The tests that the verdict follows from: passed, failed and not run."""
    unread: tuple[Path, ...] = ()
    """The damaged files that the same check had to skip. They hold the verdict of its site."""

    @property
    def reservations(self) -> tuple[str, ...]:
        """Why an ok verdict rests on little. It is empty for a plain ok, and for other verdicts."""
        return reservations_of(self.checks) if self.verdict == Verdict.OK else ()

    @property
    def headline(self) -> str:
        """One sentence that says whether the crew can leave, with any reservations."""
        return headline_of(self.verdict, self.reservations)

    @property
    @abstractmethod
    def dataset(self) -> Dataset:
        """The line or sounding that was checked."""

    @property
    def name(self) -> str:
        """The name of the line or sounding."""
        return self.dataset.name

    @property
    def method(self) -> str:
        """The method's name: ``ert``, ``ves``, ``tdem`` or ``sasw``."""
        return method_name(self.dataset)

    @property
    def sources(self) -> tuple[Path, ...]:
        """The files that the readings came from."""
        return self.dataset.sources

    @property
    def fit(self) -> Fit | None:
        """How well the model explains the readings, or None without a model."""
        return None


_Result = TypeVar("_Result", bound=Result)


def with_checks(result: _Result, checks: Iterable[Check]) -> _Result:
    """Return the result with these checks added, and the verdict that follows from all of them."""
    checks = (*result.checks, *checks)
    changes = {"checks": checks, "verdict": verdict_of(checks)}
    return replace(result, **changes)  # type: ignore[arg-type]


def with_recorded_losses(result: _Result) -> _Result:
    """Return the result with a failed check, if the repair of its job left a loss unsettled.

    Modelled readings get a reservation, since they say nothing about a site.
    """
    if any(warning.startswith(MODELLED) for warning in result.warnings):
        check = not_run("measured", "The readings are modelled.", "the readings are only modelled")
        result = with_checks(result, [check])
    if not any(warning.startswith(UNSETTLED) for warning in result.warnings):
        return result
    detail = "Part of this job was lost to damage; the warnings say what."
    advice = (
        f"{detail} Measure or decide that again. "
        f'Then add the note "{ACCEPTED}" in the app, or run lastlook repair with --accept.'
    )
    result = replace(result, advice=(advice, *result.advice))  # type: ignore[call-arg]
    return with_checks(result, [failed("job", detail)])


def count_of_ok(results: Sequence[Result], nouns: str) -> str:
    """Return a sentence such as "35 of 44 soundings are ok.", and how many have reservations."""
    fine = sum(result.verdict == Verdict.OK for result in results)
    reserved = sum(bool(result.reservations) for result in results)
    rest = f", {reserved} of them with reservations" if reserved else ""
    return f"{fine} of {len(results)} {nouns} are ok{rest}."
