"""The IP screen: the pseudosection, each decay among its neighbours, and the section."""

from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from lastlook.array_types import IntArray
from lastlook.ert.ip.result import IpResult
from lastlook.ert.result import CheckResult
from lastlook.report.summaries import ip as ip_text
from lastlook.report.terminal.ip import ip_picture
from lastlook.report.terminal.pseudosection import PseudosectionData
from lastlook.tui import actions
from lastlook.tui.base_app import in_background
from lastlook.tui.dialogs import Question
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.ip import ChargeabilitySection, Decays
from lastlook.tui.widgets.label import PlainLabel, plain
from lastlook.tui.widgets.plots import PseudosectionPicker, RowChosen


class IpScreen(BaseScreen):
    HELP = (
        "IP has its own flags, apart from those of the resistance. Arrows or the mouse choose a "
        "reading. j: the next flagged one. v: the decay or the section.\n\n"
        "w: say whether you came for IP. If you did, lost IP keeps you on site, and r repeats "
        "what can be mended; current flows. If not, IP is not judged."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("j,space", "next_flag", "Next"),
        Binding("v", "view", "View"),
        Binding("w", "wanted", "IP wanted?"),
        Binding("r", "repeat", "Repeat"),
    ]
    cursor = 0
    shows_section = False
    """Whether a narrow window shows the section in place of the decay."""
    _result: CheckResult | None = None
    _picture: PseudosectionData | None = None
    _near: IntArray = np.empty((0, 0), dtype=int)

    def body(self) -> ComposeResult:
        yield PlainLabel(id="ip-check", classes="line")
        with Vertical(id="ip-panes"):
            yield PseudosectionPicker(name="IP")
            with Horizontal():
                yield ChargeabilitySection()
                yield Decays()
        yield PlainLabel(id="ip-why", classes="ruled")

    @property
    def ip(self) -> IpResult | None:
        return self._result.ip if self._result else None

    def available_actions(self) -> dict[str, object]:
        state = self.session.current
        return {
            "next_flag": self.ip,
            "view": self.ip and not self.has_class("-wide"),
            "wanted": state and state.line.id,
            "repeat": state and state.to_repeat and self.instrument.meter and not self.tasks.task,
        }

    def show(self) -> None:
        state = self.session.current
        if (result := state.result if state else None) is not self._result:
            self._result, self._picture = result, None
            if state and result and result.ip:
                self._picture = ip_picture(state.picture, result.ip)
                self._near = ip_text.neighbours(result, result.ip)
        ip, picker = self.ip, self.query_one(PseudosectionPicker)
        picker.count = len(ip.readings) if ip else 0
        self.cursor = max(min(self.cursor, picker.count - 1), 0)
        picker.show(self._picture, self.cursor if ip else None)
        section, decays = self.query_one(ChargeabilitySection), self.query_one(Decays)
        section.show(result, state.picture.ends if state else None)
        decays.show(ip, self.cursor, self._near)
        wide = self.has_class("-wide")
        section.display, decays.display = wide or self.shows_section, wide or not self.shows_section
        self.query_one("#ip-panes").display = self.label("ip-why").display = bool(ip)
        if ip and self.is_active and not self.focused:
            picker.focus()
        if self.has_changed(result, self.cursor, self.app.theme):
            self._explain(result)

    def _explain(self, result: CheckResult | None) -> None:
        """Show the finding of the check, and the flags of the chosen value."""
        details = [check.detail for check in result.checks if check.name == "ip"] if result else []
        causes = [cause.advice for cause in self.ip.causes[:1]] if self.ip else []
        self.label("ip-check").show(" ".join(details + causes) or "This line has no IP.")
        if result and result.ip:
            title, status, reasons, values = ip_text.explain_value(result, result.ip, self.cursor)
            why, grade = self.label("ip-why"), self.query_one(Decays).status(status)
            why.border_title = title
            why.show(Text.assemble(grade, plain(reasons, "bold"), "\n", plain(values)))

    def on_row_chosen(self, event: RowChosen) -> None:
        self.cursor = event.row
        self.show()

    def action_view(self) -> None:
        self.shows_section = not self.shows_section
        self.show()

    def action_next_flag(self) -> None:
        if not (self._result and self.ip):
            return
        is_flagged = (self.ip.readings["status"] != "good") & ~self._result.readings["superseded"]
        if len(rows := np.flatnonzero(is_flagged)):
            after = np.searchsorted(rows, self.cursor, "right")
            self.on_row_chosen(RowChosen(int(rows[after % len(rows)])))
        else:
            self.tasks.tell("no IP value is flagged")

    @in_background
    async def action_wanted(self) -> None:
        text = "If you did, lost IP keeps you on site. If not, this line's IP is not judged."
        choices = {"c": "Cancel", "y": "Yes, we need IP", "n": "No, resistivity only"}
        answer = await Question("Did you come for IP?", text, **choices).ask()
        if answer in ("y", "n"):
            need = "yes" if answer == "y" else "no"
            await self.tasks.run_on_job(self.session.decide, "ip", None, need)

    def action_repeat(self) -> None:
        self.app.begin(actions.measure(self.app, repeat=True))
