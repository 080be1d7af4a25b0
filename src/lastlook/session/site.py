"""The open job as a site, in which nothing counts as ok before its full check has ended."""

from typing import Any

from lastlook.job.positions import positions_of
from lastlook.job.set_aside import UnreadFile
from lastlook.results import Result
from lastlook.session.checked_item import CheckedItem
from lastlook.session.line import LineState
from lastlook.session.soundings import SoundingState
from lastlook.site.locations import placed_location
from lastlook.site.overview import SiteOverview, describe_site
from lastlook.site.unfinished import NO_READINGS, Unfinished, open_run, unread

State = LineState | SoundingState | UnreadFile


def _waiting(item: CheckedItem[Any]) -> tuple[str, str] | None:
    """Return the state and the task of an item that has readings and no verdict yet."""
    if item.measuring:
        return "measuring", "Let the measurement finish."
    if not item.settled:
        return "checking", "Wait for the check."
    return None if item.result else ("not checked", "The check failed. Open the job again.")


def _line_entry(state: LineState) -> Result | Unfinished:
    words = None if state.measuring else open_run(state.run, bool(state.taken))
    if not state.line.id:
        words = "watching", "When the file is complete, x stops watching and gives the verdict."
    if (words := words or _waiting(state)) is None and state.result:
        return state.result
    assert words is not None
    location = None
    if state.placement and not state.result and (positions := positions_of(state.decisions)):
        location = placed_location(state.plan.survey, positions, state.placement)
    return Unfinished(state.name, "ert", *words, state.result or state.wiring, location)


def _sounding_entry(state: SoundingState) -> Result | Unfinished:
    words = _waiting(state) if state.counts else NO_READINGS
    if words is None and state.result:
        return state.result
    assert words is not None
    return Unfinished(state.name, state.stored.method, *words, state.result)


def _entry(state: State) -> Result | Unfinished:
    if isinstance(state, UnreadFile):
        return unread(state)
    return _line_entry(state) if isinstance(state, LineState) else _sounding_entry(state)


def _stamp(state: State) -> tuple[object, ...]:
    """Return all that an item's entry depends on."""
    if isinstance(state, UnreadFile):
        return (state,)
    shared = state, state.record, state.result, state.settled, state.measuring
    if isinstance(state, SoundingState):
        return shared
    return *shared, state.run, bool(state.taken), state.placement, state.wiring


class SiteCache:
    """Describes the site again only after a change, because screens ask ten times a second."""

    def __init__(self) -> None:
        self._last: tuple[list[object], SiteOverview] = [], describe_site([], {})

    def of(self, states: list[State], set_aside: dict[str, str]) -> SiteOverview:
        """Return the overview of these lines and soundings, with its items in their order."""
        stamps: list[object] = [*map(_stamp, states), set_aside]
        if stamps != (last := self._last)[0]:
            last = self._last = stamps, describe_site(list(map(_entry, states)), set_aside)
        return last[1]
