"""The interface that the data and the results of every method share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from lastlook.quality import Fault, Fit, FlaggedReadings, Verdict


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
