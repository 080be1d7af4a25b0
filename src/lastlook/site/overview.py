"""The plain description of a site, from which the app, the terminal, JSON and the report draw."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.ert.result import CheckResult
from lastlook.ert.wiring_test.result import SURVEY_TO_COME, WiringTestResult
from lastlook.quality import Verdict
from lastlook.results import Result, of_lines
from lastlook.site.crossings import Crossing, crossings_of
from lastlook.site.locations import Location, System, common_plan, location_of
from lastlook.site.unfinished import Unfinished, with_unfinished
from lastlook.verdict import HEADLINES, headline_of

MOST_IN_HEADLINE = 2
"""The most reservations that the headline spells out."""
MOST_SET_ASIDE = 4
"""The most names of what is set aside that it spells out."""


@dataclass(frozen=True, eq=False)
class SiteItem:
    """One line or sounding of a site.

    Attributes:
        name: Its name.
        method: ``ert``, ``ves``, ``tdem`` or ``sasw``; empty for a file that could not be read.
        verdict: Its verdict, or None while it is unfinished.
        state: The verdict, ``ok with reservations``, or why there is none, as ``not started``.
        to_do: What must be done before the crew can leave, in full sentences.
        reservations: Why its ok rests on little.
        plan: Rows of east and north in metres: a line's electrodes in their order, or one point.
            It is empty if the item is not on the site's plan.
        degrees: The same points as WGS 84 longitude and latitude. It is empty if those are unknown.
        is_path: Whether the points are to be joined by a line.
        result: Its latest check, if it has one.
    """

    name: str
    method: str
    verdict: Verdict | None
    state: str
    to_do: tuple[str, ...]
    reservations: tuple[str, ...]
    plan: FloatArray
    degrees: FloatArray
    is_path: bool
    result: Result | None


def names_by_text(texts: Iterable[tuple[str, str]]) -> dict[str, tuple[str, ...]]:
    """Take pairs of a name and a text, and return each text once, with the names that have it."""
    found: dict[str, dict[str, None]] = {}
    for name, text in texts:
        found.setdefault(text, {})[name] = None
    return {text: tuple(names) for text, names in found.items()}


@dataclass(frozen=True, eq=False)
class SiteOverview:
    """Every line and sounding of a site, and whether the crew can leave it.

    Attributes:
        items: The lines and soundings. Each has a ``name``, a ``method``, a ``verdict`` (None
            while it is unfinished), a ``state`` in words, its ``to_do`` and ``reservations``, and
            its points as ``plan`` (east and north in metres) and ``degrees``.
        crossings: The points where two lines cross. Each has the names of its ``lines``, its
            ``east`` and ``north``, the distance ``along`` each line, an ``outcome`` and a
            ``finding``.
        system: What the plan was made from: ``degrees`` (it then starts at the first point),
            ``grid`` or ``local`` coordinates; None if nothing has a position.
        set_aside: The crew's reason for each line, sounding and unread file that it has set aside,
            by name. These are not among the ``items``.
    """

    items: tuple[SiteItem, ...]
    crossings: tuple[Crossing, ...]
    system: System | None
    set_aside: Mapping[str, str] = field(default_factory=dict)

    @property
    def verdict(self) -> Verdict:
        """``ok`` if every item is finished and ok, ``unusable`` if all are, else ``remeasure``."""
        verdicts = {item.verdict for item in self.items}
        alike = verdicts.pop() if len(verdicts) == 1 else None
        return alike or Verdict.REMEASURE

    @property
    def reservations(self) -> tuple[str, ...]:
        """Why the site's ok rests on little, each reason once. Other verdicts have none."""
        if self.verdict != Verdict.OK:
            return ()
        lines = of_lines(item.result for item in self.items if item.result)
        texts = [SURVEY_TO_COME] if lines and isinstance(lines[-1], WiringTestResult) else []
        texts += [text for item in self.items for text in item.reservations]
        texts += [crossing.reservation for crossing in self.crossings]
        return tuple(dict.fromkeys(filter(None, texts)))

    @property
    def can_leave(self) -> bool:
        """Whether everything is finished, checked and ok, without reservations."""
        return self.verdict == Verdict.OK and not self.reservations

    @property
    def headline(self) -> str:
        """A sentence on whether the crew can leave the site, and one on what it has set aside."""
        reservations = self.reservations
        if len(reservations) > MOST_IN_HEADLINE:
            reservations = (f"there are {len(reservations)} reservations",)
        headline, names = headline_of(self.verdict, reservations), list(self.set_aside)
        if len(names) > MOST_SET_ASIDE:
            names[MOST_SET_ASIDE - 1 :] = [f"and {len(names) - MOST_SET_ASIDE + 1} more"]
        return f"{headline} Set aside: {', '.join(names)}." if names else headline

    @property
    def count(self) -> str:
        """A sentence such as "3 of 4 lines and soundings are ok."."""
        if not self.items:
            return "Nothing is left that counts."
        kinds = {
            "lines" if item.method == "ert" else "soundings" for item in self.items if item.method
        }
        kinds |= {"files" for item in self.items if not item.method}
        fine = sum(item.verdict == Verdict.OK for item in self.items)
        nouns = " and ".join(sorted(kinds))
        return f"{fine} of {len(self.items)} {nouns} {'is' if fine == 1 else 'are'} ok."

    @property
    def to_do(self) -> dict[str, tuple[str, ...]]:
        """Each thing that is left to do, once, with the names of the items that need it."""
        return names_by_text((item.name, text) for item in self.items for text in item.to_do)

    @property
    def unplaced(self) -> tuple[str, ...]:
        """The names of the lines and soundings that are not on the plan."""
        return tuple(item.name for item in self.items if item.method and not len(item.plan))


def is_whole_site(site: SiteOverview) -> bool:
    """Return True if a site is one finished item, whose headline can then speak for it."""
    return len(site.items) == 1 and bool(site.items[0].verdict) and not site.set_aside


def headline_in(site: SiteOverview | None, result: Result) -> str:
    """Return a result's headline. It says "You can leave" only if it is the whole ``site``."""
    if result.headline != HEADLINES[Verdict.OK] or (site and is_whole_site(site)):
        return result.headline
    return f"This {'line' if result.method == 'ert' else 'sounding'} is ok."


def _location(entry: Result | Unfinished) -> Location | None:
    if isinstance(entry, Result):
        return location_of(entry)
    return entry.location or (location_of(entry.result) if entry.result else None)


def _item(entry: Result | Unfinished, location: Location | None, plan: FloatArray) -> SiteItem:
    degrees = location.points if location and location.system == "degrees" else np.empty((0, 2))
    place = plan, degrees, bool(location and location.is_path and len(plan))
    if isinstance(entry, Unfinished):
        faults = entry.result.faults if entry.result else ()
        to_do = (*(fault.advice for fault in faults), entry.to_do)
        return SiteItem(
            entry.name, entry.method, None, entry.state, to_do, (), *place, entry.result
        )
    verdict, reservations = entry.verdict, entry.reservations
    state = f"{verdict} with reservations" if reservations else str(verdict)
    to_do = () if verdict == Verdict.OK else entry.advice or (entry.headline,)
    return SiteItem(entry.name, entry.method, verdict, state, to_do, reservations, *place, entry)


def describe_site(
    entries: Sequence[Result | Unfinished], set_aside: Mapping[str, str]
) -> SiteOverview:
    """Return the overview of exactly these lines and soundings."""
    locations = list(map(_location, entries))
    system, plans = common_plan(locations)
    items = tuple(map(_item, entries, locations, plans))
    lines = [
        (item.result, item.plan, location.accuracy)
        for item, location in zip(items, locations, strict=True)
        if location and item.is_path and isinstance(item.result, CheckResult)
        if not isinstance(item.result, WiringTestResult)
        if len(item.plan) == len(item.result.survey.layout.order)
    ]
    crossings = [
        crossing
        for (one, path, error), (other, other_path, other_error) in combinations(lines, 2)
        for crossing in crossings_of((one, other), (path, other_path), max(error, other_error))
    ]
    return SiteOverview(items, tuple(crossings), system, set_aside)


def site_overview(results: Sequence[Result]) -> SiteOverview:
    """Put checked lines and soundings on one plan, and say whether the crew can leave the site.

    Where two lines cross, their sections are compared. If the results came from a job, whatever
    else that job holds or has planned counts as unfinished. So does a damaged file.

    Args:
        results: The results of ``check``.

    Returns:
        The items with their positions, the crossings, the verdict, and what is left to do.

    Raises:
        InputError: If a job that the results came from can no longer be read.
    """
    return describe_site(*with_unfinished(results))
