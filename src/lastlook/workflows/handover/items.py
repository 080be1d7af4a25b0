"""The files of one line or sounding in a hand-over."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.ert.wiring_test.result import WiringTestResult
from lastlook.formats.ert import native_csv
from lastlook.formats.ert.writers import surveyed_for
from lastlook.formats.registry import WRITERS
from lastlook.formats.sections.model_files import cell_table, vtk_files
from lastlook.formats.soundings import native_csv as sounding_csv
from lastlook.formats.soundings import usf
from lastlook.layered.result import SoundingResult
from lastlook.report.summaries.electrodes import Contacts, electrode_table
from lastlook.tdem.sounding import TransientSounding
from lastlook.workflows.export import left_out_note, without_flagged

PROGRAMS = {
    "line": {"res2dinv": ".dat", "unified": ".ohm", "r2": "-r2.dat"},
    "grid": {"res3dinv": "-3d.dat", "unified": ".ohm"},
    "buried": {"unified": ".ohm", "r2": "-r2.dat"},
}
"""For each layout, the formats that are written and the endings of their files."""
FINDINGS = [
    *("status", "reasons", "superseded", "error", "reciprocal_error", "predicted"),
    *("chargeability", "ip_status", "ip_reasons"),
]
"""The columns of a line's check that its table of readings gets, where the check has them."""


@dataclass
class ItemFiles:
    """The text of each file by its name, and notes for the list of contents."""

    texts: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _codes_joined(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table in which each tuple of reasons is one text."""
    names = [name for name in table if str(name).endswith("reasons")]
    return table.assign(**{str(name): table[name].map(" ".join) for name in names})


def line_files(result: CheckResult, name: str, contacts: Contacts) -> ItemFiles:
    """Return a line's data for inversion programs, its readings, its electrodes and its model."""
    files, usable = ItemFiles(), result.usable
    if not isinstance(result, WiringTestResult):
        files.notes.append(f"For inversion, {left_out_note(result.readings)}")
        for to, ending in PROGRAMS[result.survey.layout.kind].items() if len(usable.k) else ():
            try:
                export = WRITERS[to](surveyed_for(to, usable))
            except InputError as error:
                files.notes.append(f"No {to} file: {error.cause}")
            else:
                files.texts |= export.files(Path(name + ending))
                files.notes += [f"{name}{ending}: {note}" for note in export.notes]
    findings = _codes_joined(result.readings.filter(FINDINGS))
    files.texts[Path(f"{name}-readings.csv")] = native_csv.write(result.survey, findings)
    electrodes, system = electrode_table(result, contacts)
    electrodes = electrodes.reset_index().assign(**{"crs": system} if system else {})
    files.texts[Path(f"{name}-electrodes.csv")] = native_csv.table_text(electrodes)
    if model := result.inversion or result.volume:
        table = Path(f"{name}-{'section' if result.inversion else 'volume'}.csv")
        files.texts[table] = native_csv.table_text(cell_table(result, model))
        files.texts |= vtk_files(result, model, Path(f"{name}.vtk"))
    return files


def sounding_files(result: SoundingResult, name: str) -> ItemFiles:
    """Return a sounding's data for inversion programs, and its readings with their statuses."""
    files = ItemFiles()
    files.texts[Path(f"{name}-readings.csv")] = native_csv.table_text(
        _codes_joined(result.readings)
    )
    if result.method == "sasw":
        files.notes.append("Its readings are the dispersion curve, and its hits are in the job")
    elif result.sounding.problem:
        files.notes.append(f"No file for inversion: {result.sounding.problem}")
    else:
        (usable,), note = without_flagged([result])
        files.notes.append(f"For inversion, {note}")
        if isinstance(usable, TransientSounding) and len(usable.readings):
            files.texts[Path(f"{name}.usf")] = usf.write([usable])
        elif len(usable.readings):
            files.texts[Path(f"{name}.csv")] = sounding_csv.write([usable])
    return files
