"""The list of a site's lines and soundings, and its plan."""

from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType

from lastlook.quality import Verdict
from lastlook.report.terminal.site import PLAN_TITLE, SIGNS, letter, site_plan
from lastlook.site.overview import SiteItem, SiteOverview
from lastlook.tui.widgets.charts import Chart
from lastlook.tui.widgets.choices import PreviewedChoices
from lastlook.tui.widgets.label import plain

_STATUSES = {Verdict.OK: "good", Verdict.REMEASURE: "suspect", Verdict.UNUSABLE: "bad"}


class SiteList(PreviewedChoices):
    """A row for the whole site, and then one for each item."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "select", show=False)]

    @property
    def chosen(self) -> int | None:
        """The index of the highlighted item, or None for the whole site."""
        return self.highlighted - 1 if self.highlighted else None

    def show(self, site: SiteOverview, current: int | None) -> None:
        """List the items. ``current`` is the index of the line that the instrument measures."""
        states = ["ok, reserved" if item.reservations else item.state for item in site.items]
        room, rows = (
            max(map(len, states), default=0),
            [Text.assemble(("The whole site", "bold"), "  (arrows, enter)")],
        )
        for index, (item, state) in enumerate(zip(site.items, states, strict=True)):
            mark = "\u25b6" if index == current else " "
            lead = f"{letter(index) if len(item.plan) else ' '} {SIGNS[item.verdict]}"
            rows.append(plain(f"{lead} {state:{room}} {mark}{item.name}"))
        place = self.highlighted or 0
        self.set_options(rows)
        self.highlighted = place if place < len(rows) else 0


class SitePlan(Chart):
    TITLE = PLAN_TITLE

    def show(self, site: SiteOverview, chosen: int | None) -> None:
        self._site, self._chosen = site, None if chosen is None else site.items[chosen]
        self.redraw()

    def _style(self, item: SiteItem) -> str:
        if item is self._chosen:
            return f"bold {self.app.current_theme.primary}"
        return self.colour(_STATUSES[item.verdict]) if item.verdict else ""

    def draw(self, width: int, height: int) -> list[Text]:
        return site_plan(self._site, width, height, self._style)
