"""The demo's story: a simulated line with two take-outs swapped, found, mended and repeated."""

import tempfile
from itertools import count
from pathlib import Path

from lastlook.errors import InputError
from lastlook.instruments.catalogue import find_profile
from lastlook.protocols.arrays import standard_array
from lastlook.workflows.station import Station

ELECTRODES, SPACING, FAULT = 36, 2.0, "swapped:13,14"
SIMULATED = "The demo's data are simulated, and its meter is no maker's."


def set_up(station: Station, folder: Path | None, speed: float) -> None:
    """A new job, a simulator on a virtual port, and a protocol in it."""
    try:
        folder = folder or Path(tempfile.mkdtemp(prefix="lastlook-demo-"))
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made: {error.strerror}", folder) from None
    names = (folder / f"demo{f'-{number}' if number > 1 else ''}.job" for number in count(1))
    station.day.create(next(name for name in names if not name.exists()))
    station.connect(find_profile("open-ert"), None, faults=[FAULT], speed=speed)
    station.upload(standard_array("dipole-dipole", ELECTRODES, SPACING))
