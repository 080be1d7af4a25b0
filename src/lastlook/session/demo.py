"""The simulated surveys of the demos: a line with two faults, and TDEM near a fence."""

import tempfile
from itertools import count
from pathlib import Path

from lastlook.acquisition.measure_sounding import SoundingSetup
from lastlook.errors import InputError
from lastlook.instruments.catalogue import find_profile
from lastlook.protocols.arrays import standard_array
from lastlook.session.instrument import InstrumentSession

ELECTRODES, SPACING, FAULT = 36, 2.0, "swapped:13,14"
LATER_FAULT = "failing-electrode:17@100"
SIMULATED = "The demo's data are simulated, and its meter is no maker's."


STATIONS, FENCE_AT, LOOP = (0, 200, 400, 600), 400, 40


def _new_job(instrument: InstrumentSession, folder: Path | None) -> None:
    try:
        folder = folder or Path(tempfile.mkdtemp(prefix="lastlook-demo-"))
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made: {error.strerror}", folder) from None
    names = (folder / f"demo{f'-{number}' if number > 1 else ''}.job" for number in count(1))
    instrument.session.create(next(name for name in names if not name.exists()))


def set_up_tdem(instrument: InstrumentSession, folder: Path | None, speed: float) -> None:
    """Create a job in ``folder``, and connect to a TDEM simulator that suffers from sferics."""
    _new_job(instrument, folder)
    instrument.connect(find_profile("open-tdem"), None, faults=["sferics"], speed=speed)


def sound_at(instrument: InstrumentSession, along: int) -> None:
    """Measure a sounding ``along`` metres from the start of the line.

    The fence spoils only the first sounding at its place, as if the loop were moved for the repeat.
    """
    assert instrument.simulator is not None
    if along == FENCE_AT:
        instrument.simulator.fault("fence")
    try:
        instrument.new_sounding(f"T{along}", SoundingSetup(LOOP, along=along))
    finally:
        instrument.simulator.mend("fence")


def set_up(instrument: InstrumentSession, folder: Path | None, speed: float) -> None:
    """Create a job in ``folder``, connect to a simulator with a fault, and upload a protocol."""
    _new_job(instrument, folder)
    instrument.connect(find_profile("open-ert"), None, faults=[FAULT], speed=speed)
    instrument.upload(standard_array("dipole-dipole", ELECTRODES, SPACING))


def loosen_a_clip(instrument: InstrumentSession) -> None:
    """Make an electrode fail some way into the readings that follow."""
    assert instrument.simulator is not None
    instrument.simulator.fault(LATER_FAULT)
