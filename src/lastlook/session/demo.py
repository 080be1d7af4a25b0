"""The demos' stories: a line with two take-outs swapped, and TDEM soundings past a fence."""

import tempfile
from itertools import count
from pathlib import Path

from lastlook.acquisition.measure_sounding import SoundingSetup
from lastlook.errors import InputError
from lastlook.instruments.catalogue import find_profile
from lastlook.protocols.arrays import standard_array
from lastlook.session.instrument import InstrumentSession

ELECTRODES, SPACING, FAULT = 36, 2.0, "swapped:13,14"
SIMULATED = "The demo's data are simulated, and its meter is no maker's."


STATIONS, FENCE_AT, LOOP = (0, 200, 400, 600), 400, 40


def _new_job(station: InstrumentSession, folder: Path | None) -> None:
    try:
        folder = folder or Path(tempfile.mkdtemp(prefix="lastlook-demo-"))
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made: {error.strerror}", folder) from None
    names = (folder / f"demo{f'-{number}' if number > 1 else ''}.job" for number in count(1))
    station.day.create(next(name for name in names if not name.exists()))


def set_up_tdem(station: InstrumentSession, folder: Path | None, speed: float) -> None:
    _new_job(station, folder)
    station.connect(find_profile("open-tdem"), None, faults=["sferics"], speed=speed)


def sound_at(station: InstrumentSession, along: int) -> None:
    """The fence spoils its one sounding, as if the loop were moved for the next."""
    assert station.simulator is not None
    if along == FENCE_AT:
        station.simulator.fault("fence")
    try:
        station.sound(f"T{along}", SoundingSetup(LOOP, along=along))
    finally:
        station.simulator.mend("fence")


def set_up(station: InstrumentSession, folder: Path | None, speed: float) -> None:
    """A new job, a simulator on a virtual port, and a protocol in it."""
    _new_job(station, folder)
    station.connect(find_profile("open-ert"), None, faults=[FAULT], speed=speed)
    station.upload(standard_array("dipole-dipole", ELECTRODES, SPACING))
