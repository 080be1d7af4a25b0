"""Warns of a list of ``--columns`` that describes none of the inputs."""

from collections.abc import Sequence
from dataclasses import replace

from lastlook.base_result import Dataset, method_name
from lastlook.formats.ert.electrode_tables import ELECTRODES
from lastlook.formats.ert.line_columns import LINE
from lastlook.formats.positions.point_columns import POINTS
from lastlook.formats.sections.section_tables import SECTION
from lastlook.formats.soundings.tdem_tables import DECAY
from lastlook.formats.soundings.ves_columns import SOUNDING
from lastlook.formats.table_kinds import KINDS, checked_columns
from lastlook.formats.tables.columns import given_for, given_lists
from lastlook.gps.positions import Positions
from lastlook.workflows.survey_io import Columns, PathName

_KINDS_OF_METHOD = {"ert": (LINE, ELECTRODES), "ves": (SOUNDING,), "tdem": (DECAY,)}


def unused_columns(
    columns: Columns,
    datasets: Sequence[Dataset],
    gps: PathName | Positions | None = None,
    has_section: bool = False,
) -> tuple[str, ...]:
    """Return a warning for each list of names that no table among the inputs has taken."""
    text = checked_columns(columns)
    tables = [POINTS] if isinstance(gps, Positions) and gps.column_account else []
    tables += [SECTION] if has_section else []
    for dataset in datasets:
        if dataset.format != "job" and getattr(dataset, "column_account", None):
            tables += _KINDS_OF_METHOD.get(method_name(dataset), ())
    taken = [given_for(text, kind) for kind in tables]
    unused = [",".join(entries) for entries in given_lists(text) if entries not in taken]
    return tuple(
        f"--columns {names} was not used: it describes "
        f"{next(kind.name for kind in KINDS if given_for(names, kind))}, which no input is"
        for names in unused
    )


def with_warnings(datasets: list[Dataset], more: tuple[str, ...]) -> list[Dataset]:
    """Return the datasets, with warnings about all of them added to the first."""
    if not (datasets and more):
        return datasets
    warnings = (*getattr(datasets[0], "warnings", ()), *more)
    return [replace(datasets[0], warnings=warnings), *datasets[1:]]  # type: ignore[type-var]
