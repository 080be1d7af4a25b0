"""Every kind of typed table, for checking ``--columns`` and for offering its names."""

from lastlook.formats.ert.line_columns import LINE
from lastlook.formats.tables.headings import TableKind

KINDS: tuple[TableKind, ...] = (LINE,)
