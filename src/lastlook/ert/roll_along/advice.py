"""Tells the crew of a rolled line where on the cables an electrode is."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from lastlook.ert.faults.electrode_stats import listed
from lastlook.ert.result import CheckResult
from lastlook.ert.spread import Spread
from lastlook.quality import Verdict

R = TypeVar("R", bound=CheckResult)


def _take_outs(electrodes: Iterable[int], spread: Spread) -> str:
    numbers = sorted(number - spread.rolled for number in electrodes)
    return listed(numbers).replace("electrode", "take-out")


def with_take_outs(electrodes: list[int], spread: Spread | None) -> str:
    """Return a text such as "electrodes 21-22", with ", now take-outs 13-14" after a roll."""
    if spread is None or not spread.rolled:
        return listed(electrodes)
    return f"{listed(electrodes)}, now {_take_outs(electrodes, spread)}"


def _whereabouts(electrodes: tuple[int, ...], spread: Spread) -> str:
    """Return a sentence that says where electrodes are on the spread, if that needs saying."""
    if left := [number for number in electrodes if number not in spread.electrodes]:
        return f"The spread has left {listed(left)}."
    if electrodes and spread.rolled:
        return f"On the rolled spread, that is {_take_outs(electrodes, spread)}."
    return ""


def _out_of_reach(result: CheckResult, spread: Spread) -> list[str]:
    """Return the advice on readings that are to be repeated, and that the spread has left."""
    wanted = result.to_repeat(all_doubts=False)
    if result.verdict == Verdict.OK or not len(left := wanted[~spread.reaches(wanted)]):
        return []
    lowest = left[left > 0].min()
    way, electrode = ("back", lowest) if lowest < spread.first else ("on", left.max())
    return [
        f"{len(left):,} of the readings to repeat use electrodes that the spread has left. "
        f"To repeat them, roll it {way} until it has electrode {electrode}."
    ]


def on_the_spread(result: R) -> R:
    """Return a result whose advice fits the cables as they lie after a roll."""
    if (spread := result.survey.spread) is None:
        return result
    reworded = {}
    for fault in result.faults:
        finding, stop, rest = fault.advice.partition(". ")
        parts = f"{finding}{stop}".strip(), _whereabouts(fault.electrodes, spread), rest
        reworded[fault.advice] = " ".join(filter(None, parts))
    return replace(
        result,
        faults=tuple(replace(fault, advice=reworded[fault.advice]) for fault in result.faults),
        advice=(*(reworded.get(a, a) for a in result.advice), *_out_of_reach(result, spread)),
    )
