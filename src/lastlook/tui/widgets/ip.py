"""The chargeability section, and a decay among its neighbours."""

from rich.text import Text

from lastlook.array_types import IntArray
from lastlook.ert.ip.result import IpResult
from lastlook.ert.result import CheckResult
from lastlook.report.summaries.ip import quantity
from lastlook.report.terminal.ip import decay_plot
from lastlook.report.terminal.planes import ip_section_text
from lastlook.report.terminal.section import MARGIN
from lastlook.tui.widgets.canvas import Canvas, centred


class ChargeabilitySection(Canvas):
    result: CheckResult | None = None
    _span: tuple[float, float] | None = None

    def show(self, result: CheckResult | None, span: tuple[float, float] | None) -> None:
        """Show the section. That of a line covers the same distances as the pseudosection."""
        self.result, self._span = result, span
        self.changed(result, span)

    def paint(self, width: int, height: int) -> list[Text]:
        if not (self.result and (ip := self.result.ip) and ip.section):
            return [self.heading("Section", width), *centred("No IP section", width, height - 1)]
        *lines, key = ip_section_text(self.result, width, height, self.coloured, 1.2, self._span)
        title = f"{quantity(ip).capitalize()} section"
        return [self.heading(title, width, key[MARGIN:]), *lines]


class Decays(Canvas):
    _chosen: tuple[IpResult, int, IntArray] | None = None

    def show(self, ip: IpResult | None, row: int, near: IntArray) -> None:
        """Show the reading in ``row``. ``near`` holds the neighbours of every reading."""
        self._chosen = (ip, row, near[row]) if ip else None
        self.changed(ip, row)

    def paint(self, width: int, height: int) -> list[Text]:
        if self._chosen is None:
            return [self.heading("Decay", width)]
        ip, row, near = self._chosen
        style = self.colour(ip.readings["status"].iat[row])
        noun = "decay" if ip.windows.shape[1] > 1 else "value"
        title = f"This {noun} among its neighbours, {ip.unit}"
        return [self.heading(title, width), *decay_plot(ip, row, near, width, height - 1, style)]
