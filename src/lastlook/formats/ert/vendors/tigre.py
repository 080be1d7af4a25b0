"""Campus Tigre: the .res file of ImagerPro. A table of settings precedes that of the readings."""

from lastlook.ert.survey import ROLES, Survey
from lastlook.formats.ert.build_survey import TERMINALS
from lastlook.formats.ert.electrode_lists import evenly, from_list, highest_number, listed
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.table import Header, find_header, pick_columns, read_table
from lastlook.formats.parsing.text import Text

_SETTINGS: dict[str, dict[str, float]] = {"count": {"readings": 1}, "spacing": {"spacing(m)": 1}}
_COLUMNS: dict[str, dict[str, float]] = {
    **{role: {name: 1} for role, name in TERMINALS.items()},
    "current": {"current(ma)": 1e-3},
    "resistance": {"resistance": 1},
    "apparent_resistivity": {"resistivity": 1},
}


def recognise(text: Text) -> Header | None:
    return find_header(text, "n-factor", {"n-factor", "resistance", *TERMINALS.values()}.issubset)


def read(source: Source) -> Survey:
    text, header = source.text, recognise(source.text)
    assert header is not None
    above = find_header(text, "spacing", {"readings", "spacing(m)"}.issubset)
    if above is None or above.line > header.line:
        raise text.error("its settings, with Readings and Spacing(m), are missing", header.line)
    columns = pick_columns(above, _SETTINGS)
    settings = read_table(source, above, columns, _SETTINGS, last_line=header.line - 1).iloc[0]
    if not (0 < settings["spacing"] < 1e4 and 0 <= settings["count"] < 1e9):
        raise text.error("its settings have no plausible spacing and count", above.line + 1)
    table = read_table(source, header, pick_columns(header, _COLUMNS), [*ROLES, "resistance"])
    source.expect(int(settings["count"]), len(table), int(table["line"].iat[-1]))
    points = evenly(highest_number(source, table), settings["spacing"])
    return from_list(source, "campus-tigre", listed(points), table)
