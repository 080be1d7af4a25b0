"""Selecting the results of lines, or of soundings, from a mixed list."""

from collections.abc import Iterable

from lastlook.base_result import Result
from lastlook.ert.result import CheckResult
from lastlook.layered.result import SoundingResult

__all__ = ["Result", "of_lines", "of_soundings"]


def of_lines(results: Iterable[Result]) -> list[CheckResult]:
    """Return the results of resistivity lines, in their order."""
    return [result for result in results if isinstance(result, CheckResult)]


def of_soundings(results: Iterable[Result]) -> list[SoundingResult]:
    """Return the results of soundings of any method, in their order."""
    return [result for result in results if isinstance(result, SoundingResult)]
