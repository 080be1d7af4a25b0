"""A whole site in character cells: its plan, its crossings and its verdict."""

from collections.abc import Callable, Sequence
from string import ascii_letters

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from lastlook.quality import Verdict
from lastlook.report.terminal.escape import printable
from lastlook.report.terminal.summary import RESERVED_STYLE, VERDICT_STYLES, grid
from lastlook.report.terminal.xy_plot import Axis, Series, plot
from lastlook.site.overview import SiteItem, SiteOverview, names_by_text

SIGNS = {Verdict.OK: "\u2713", Verdict.REMEASURE: "!", Verdict.UNUSABLE: "\u00d7", None: "\u00b7"}
COLOURS = {Verdict.OK: "green", Verdict.REMEASURE: "yellow", Verdict.UNUSABLE: "red", None: ""}
LETTERS = ascii_letters.swapcase()
MOST_NAMED = 6
PLAN_TITLE = "Plan, north up"
WIDEST_IN_METRES = 10_000.0


def letter(index: int) -> str:
    """Return the character that marks an item on the plan and in the list."""
    return LETTERS[index] if index < len(LETTERS) else "\u2022"


def listed_names(names: Sequence[str]) -> str:
    """Join names with commas. Of many, only the first are given."""
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + f" and {more} more" if more > 1 else ", ".join(names)


def site_plan(
    site: SiteOverview, width: int, height: int, style_of: Callable[[SiteItem], str]
) -> list[Text]:
    """Draw the site to scale, from its south-west corner. A letter marks each first electrode."""
    placed = [(letter(index), item) for index, item in enumerate(site.items) if len(item.plan)]
    if not placed:
        return []
    points = np.vstack([item.plan for _, item in placed])
    corner = points.min(axis=0)
    unit, size = ("m", 1) if np.ptp(points, axis=0).max() < WIDEST_IN_METRES else ("km", 1000)
    shapes, marks = [], []
    for mark, item in placed:
        (x, y), style = (item.plan - corner).T / size, style_of(item)
        shapes.append(Series(x, y, style, "" if item.is_path else "\u00b7"))
        marks.append(Series(x[:1], y[:1], f"bold {style}", mark))
    x, y = (np.reshape([(c.east, c.north) for c in site.crossings], (-1, 2)) - corner).T / size
    axis = Axis(unit, least_span=10)
    return plot([*shapes, Series(x, y, "bold", "+"), *marks], width, height, axis, axis, True)


def part_summary(site: SiteOverview) -> Text:
    """Say that the results are only a part of their job, and what else it holds."""
    others = listed_names([item.name for item in site.items if item.verdict is None])
    text = f" The job also has {others}. Check the whole job before you pack up."
    return Text.assemble((" SITE ", "bold reverse"), (printable(text), "bold"))


def site_summary(site: SiteOverview, width: int) -> RenderableType:
    """Return what the results do not say by themselves: the plan, the crossings and the verdict."""
    parts: list[RenderableType] = []
    if len(site.items) - len(site.unplaced) > 1 and site.system:
        plan = site_plan(site, min(width, 80) - 1, 13, lambda item: COLOURS[item.verdict])
        keys = [f"{letter(i)} {item.name}" for i, item in enumerate(site.items) if len(item.plan)]
        parts += [Text(PLAN_TITLE, "bold"), *plan, Text(printable(", ".join(keys))), ""]
    rows = [("Crossing", crossing.finding) for crossing in site.crossings]
    if parts and site.unplaced:
        rows.append(("No position", listed_names(site.unplaced)))
    failed = ((item.name, item.state) for item in site.items if item.verdict not in (None, "ok"))
    rows += [(text.capitalize(), listed_names(n)) for text, n in names_by_text(failed).items()]
    waiting = ((item.name, item.to_do[-1]) for item in site.items if item.verdict is None)
    rows += [("To do", f"{listed_names(n)}: {text}") for text, n in names_by_text(waiting).items()]
    rows += [("Set aside", f"{name}: {why}.") for name, why in site.set_aside.items()]
    style = RESERVED_STYLE if site.reservations else VERDICT_STYLES[site.verdict]
    verdict = (" SITE ", style), (printable(f" {site.count} {site.headline}"), "bold")
    parts += [grid(*rows), Text()] if rows else []
    return Group(*parts, Text.assemble(*verdict))
