"""Make the simulated surveys in field_data/."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

import lastlook
from lastlook.ert.fem.forward import LineModel, mesh_for
from lastlook.ert.survey import ROLES, Survey, electrode_table
from lastlook.formats.ert.writers import unified
from lastlook.instruments.simulators.seismic_records import blows
from lastlook.job.soundings import add_sounding
from lastlook.job.store import Job
from lastlook.sasw.records import Hit, WaveSounding, record_table

FOLDER = Path(__file__).resolve().parent.parent / "field_data"
ELECTRODES, SPACING = 48, 2.0
SWAPPED = [13, 14]
SIMULATED = "these hits are simulated, and are not field data"


def hillside() -> Survey:
    """Return a dipole-dipole line on a slope of soil, clay and rock, with a buried wall."""
    tape = np.arange(ELECTRODES) * SPACING
    z = np.round(120 + 3 * np.tanh((tape - 45) / 25), 2)
    x = np.round(np.append(0, np.cumsum(np.sqrt(SPACING**2 - np.diff(z) ** 2))), 3)
    quadrupoles = np.array(
        [
            (first + a, first, first + a * (n + 1), first + a * (n + 2))
            for a in (1, 2, 3)
            for first in range(1, ELECTRODES)
            for n in range(1, 7)
            if first + a * (n + 2) <= ELECTRODES
        ]
    )
    electrodes = electrode_table(np.column_stack([x, 0 * x, z]))
    survey = Survey("hillside", "unified", electrodes, pd.DataFrame(quadrupoles, columns=ROLES))
    mesh = mesh_for(survey.positions, survey.layout, quadrupoles)
    line = LineModel(survey.positions, survey.layout.order, mesh)

    along, depth = np.meshgrid(mesh.x[:-1], mesh.depth[:-1], indexing="ij")
    ground = np.select([depth < 1.5, depth < 5 + along / 25], [120.0, 35.0], 400.0)
    ground[(np.abs(along - 64) < 3) & (depth > 0.8) & (depth < 4)] = 900
    resistivity = np.empty(line.cells.count)
    resistivity[line.cells.index] = ground

    really = np.arange(ELECTRODES + 1)
    really[SWAPPED] = SWAPPED[::-1]
    resistance = line.simulate(resistivity).resistances(really[quadrupoles])
    random = np.random.default_rng(1)
    resistance *= 1 + 0.015 * random.normal(size=len(resistance))
    resistance[random.choice(len(resistance), 5, replace=False)] *= 1.8
    readings = survey.readings.assign(resistance=[float(f"{r:.5g}") for r in resistance])
    return Survey(survey.name, survey.format, electrodes, readings)


def valley(path: Path) -> None:
    """Write a job of six TDEM soundings over a thickening clay. The fourth is beside a fence."""
    path.unlink(missing_ok=True)
    with lastlook.simulate("open-tdem", speed=0, faults=["sferics"]) as simulator:
        for along in range(0, 1001, 200):
            simulator.walk_to(along)
            if along == 600:
                simulator.fault("fence")
            else:
                simulator.mend("fence")
            link = {"device": "open-tdem", "port": simulator.port}
            lastlook.sound(path, loop=50, sweeps=24, along=along, name=f"T{along}", **link)
    path.with_name(f"{path.name}.traffic.log").unlink()
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.executescript("DELETE FROM events WHERE kind = 'link'; VACUUM")


def terrace(path: Path) -> None:
    """Write a job with three hits at each of four spacings, on a stiff layer over softer soil."""
    path.unlink(missing_ok=True)
    with Job(path, write=True) as job:
        for spacing in (0.6, 1.2, 2.4, 4.8):
            receivers = np.array([spacing, 2 * spacing])
            interval, hits = blows(
                [150, 260, 210, 420], [0.4, 0.8, 1.5], receivers, 160 / spacing, 3
            )
            for number, traces in enumerate(np.round(2000 * hits), 1):
                hit = Hit(
                    name=f"{spacing} m hit {number}",
                    source=0.0,
                    receivers=receivers,
                    traces=traces,
                    interval=interval,
                )
                about = {
                    "name": "terrace",
                    "format": "",
                    "station": "pairs",
                    "warnings": (SIMULATED,),
                }
                add_sounding(
                    job, WaveSounding(readings=record_table([hit]), records=(hit,), **about)
                )


if __name__ == "__main__":
    note = "# Simulated by scripts/make_examples.py. These are not field data.\n"
    (FOLDER / "hillside.ohm").write_text(note + unified(hillside()).text)
    valley(FOLDER / "valley.job")
    terrace(FOLDER / "terrace.job")
