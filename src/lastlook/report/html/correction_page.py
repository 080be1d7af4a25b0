"""The HTML page of a correction from surveyed positions."""

from lastlook.ert.position_correction import Correction
from lastlook.report.html.check_page import template
from lastlook.report.html.panels import correction_panels


def correction_page(correction: Correction) -> str:
    """Return the report of a correction as a page of HTML."""
    nominal, positions = correction.nominal, correction.positions
    facts = [
        ("Line", f"{len(nominal.readings):,} readings on {len(nominal.electrodes):,} electrodes"),
        ("Files", ", ".join(source.name for source in nominal.sources)),
        ("Columns", "; ".join(filter(None, (nominal.column_account, positions.column_account)))),
    ]
    return template("sheet.html").render(
        title=f"Correction of {nominal.name}",
        facts=[(label, words) for label, words in facts if words],
        warnings=correction.survey.warnings,
        panels=list(correction_panels(correction)),
    )
