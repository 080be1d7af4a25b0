"""Putting a protocol into a multi-electrode meter, and proving that it arrived."""

import secrets
from pathlib import Path

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection, require
from lastlook.errors import InputError, InstrumentError, LastlookError
from lastlook.instruments.drivers import DRIVERS
from lastlook.instruments.drivers.base import Memory
from lastlook.instruments.profile import Profile, refuse_too_many_electrodes
from lastlook.progress import Progress, portion
from lastlook.protocols.protocol import Protocol


class StoppedError(LastlookError):
    """The crew stopped a transfer."""


class UnsavedReadingsError(InputError):
    """An upload would erase readings that no job has."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(
            f"the meter holds {count:,} readings that no job may have. Download them, resume "
            "their job, or erase them with --overwrite"
        )


def guard_memory(memory: Memory, overwrite: bool) -> None:
    if memory.state == "RUNNING":
        raise InstrumentError("the meter is measuring another sequence; let it finish, or stop it")
    if (unsaved := memory.done - memory.saved) > 0 and not overwrite:
        raise UnsavedReadingsError(unsaved)


def load(
    meter: InstrumentConnection, protocol: Protocol, token: str, step: int, crew: OperatorCallbacks
) -> None:
    """Make the meter hold this sequence, with or ready for its readings from ``step`` on."""

    def progress(stage: str, share: float) -> None:
        if crew.stop_request:
            raise StoppedError("stopped")
        crew.progress(stage, share)

    def holds_it(progress: Progress) -> bool:
        return not driver.READS_BACK or driver.read_back(progress).matches(protocol)

    driver = meter.switching
    memory = driver.refresh()
    continues = memory.first <= step <= memory.done + 1
    held = memory.token == token and memory.state != "LOADING" and continues
    if held and (meter.verified_token == token or holds_it(progress)):
        meter.verified_token = token
        return
    meter.verified_token = None
    driver.upload(protocol, token, step, portion(progress, 0, 0.5))
    if not holds_it(portion(progress, 0.5, 1)):
        raise InstrumentError("the sequence read back from the meter is not the one that was sent")
    meter.verified_token = token


def proof_of_upload(profile: Profile) -> str:
    """Completes "uploaded N quadrupoles, "."""
    if getattr(DRIVERS[profile.driver or ""], "READS_BACK", False):
        return "and read them back unchanged"
    return "which the meter has taken, but cannot hand back"


def upload_protocol(
    meter: InstrumentConnection, protocol: Protocol, overwrite: bool, crew: OperatorCallbacks
) -> str:
    """Returns the token under which the meter holds it."""
    refuse_too_many_electrodes(protocol, meter.profile, meter.identity.electrodes)
    guard_memory(meter.retry(meter.switching.refresh, crew), overwrite)
    token = secrets.token_hex(4)
    meter.retry(lambda: load(meter, protocol, token, 1, crew), crew)
    return token


def upload_over(
    port: str,
    profile: Profile,
    protocol: Protocol,
    overwrite: bool,
    crew: OperatorCallbacks,
    baud: int | None = None,
    log: Path | None = None,
) -> None:
    require(profile, "upload")
    refuse_too_many_electrodes(protocol, profile)
    with InstrumentConnection(profile, port, log, baud) as meter:
        upload_protocol(meter, protocol, overwrite, crew)
