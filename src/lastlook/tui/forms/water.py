"""The form for the water over a line."""

from lastlook.ert.result import CheckResult
from lastlook.ert.survey import Water
from lastlook.ert.water import given_water
from lastlook.report.summaries.ert import figure
from lastlook.tui.dialogs import Form, optional_number, shown_number


def _water(level: str, resistivity: str) -> tuple[Water | None]:
    numbers = optional_number(level, "water level"), optional_number(resistivity, "resistivity")
    return (given_water(*numbers),)


def water_form(now: Water | None, result: CheckResult | None) -> Form[tuple[Water | None]]:
    """Make the form. Its answer is in a tuple, since None would mean that it was cancelled."""
    fields = {
        "Water level, m": f"{now.level:.10g}" if now else "",
        "Its resistivity, ohm-m": shown_number(now.resistivity if now else None),
    }
    text = (
        "The electrodes below this height lie under water. Without a level, the ground is dry. "
        "Without a resistivity, that is fitted."
    )
    if result and result.water and result.water_is_fitted:
        text += f" The last fit gave {figure(result.water.resistivity or 0)} ohm-m."
    return Form("Water over this line", fields, _water, text)
