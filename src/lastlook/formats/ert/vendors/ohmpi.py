"""OhmPi: its CSV of readings, with the column names of 2023 or of 2025."""

from lastlook.ert.survey import ROLES, Survey
from lastlook.formats.ert.electrode_lists import without_positions
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Header, find_header, pick_columns, read_table
from lastlook.formats.parsing.text import Text

VALUES: dict[str, dict[str, float]] = {
    "resistance": {"r_[ohm]": 1, "r[ohm]": 1},
    "voltage": {"vmn_[mv]": 1e-3, "vmn[mv]": 1e-3},
    "current": {"iab_[ma]": 1e-3, "i[ma]": 1e-3},
    "stacking_error": {"r_std_[%]": 0.01, "r_std[%]": 0.01},
    "contact_resistance": {"rab_[kohm]": 1e3, "r_ab[kohm]": 1e3},
    "self_potential": {"sp_[mv]": 1e-3, "ps[mv]": 1e-3},
}
"""OhmPi's names, in lower case and without blanks, with factors to SI. The driver uses them too."""


def recognise(text: Text) -> Header | None:
    def fits(names: list[str]) -> bool:
        return set(ROLES) <= set(names) and any(name in names for name in VALUES["voltage"])

    return find_header(text, r"vmn[ _]?\[mv\]", fits)


def read(source: Source) -> Survey:
    header = recognise(source.text)
    assert header is not None
    columns = pick_columns(header, {**{role: {role: 1.0} for role in ROLES}, **VALUES}, time="time")
    return without_positions(source, "ohmpi-csv", read_table(source, header, columns, ROLES))
