"""Uploading a protocol to a multi-electrode meter, and verifying that it arrived."""

import secrets
from pathlib import Path

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection, require
from lastlook.errors import InputError, InstrumentError, StoppedError
from lastlook.instruments.drivers.base import Memory
from lastlook.instruments.profile import Profile, refuse_too_many_electrodes
from lastlook.instruments.registry import driver_class
from lastlook.progress import Progress, portion
from lastlook.protocols.protocol import Protocol


class UnsavedReadingsError(InputError):
    """An upload would erase readings that no job has."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(
            f"the meter holds {count:,} readings that no job may have. Download them, resume "
            "their job, or erase them with --overwrite"
        )


def guard_memory(memory: Memory, overwrite: bool) -> None:
    """Raise an error if the meter is measuring, or has unsaved readings that may not be erased."""
    if memory.state == "RUNNING":
        raise InstrumentError("the meter is measuring another sequence; let it finish, or stop it")
    if (unsaved := memory.done - memory.saved) > 0 and not overwrite:
        raise UnsavedReadingsError(unsaved)


def load(
    meter: InstrumentConnection, protocol: Protocol, token: str, step: int, crew: OperatorCallbacks
) -> None:
    """Upload and verify a protocol, unless the meter holds it and can continue from ``step``.

    ``token`` identifies the run in the meter, and steps count from 1. Raises StoppedError if the
    crew stops the transfer, and InstrumentError if the protocol reads back differently.
    """

    def progress(stage: str, share: float) -> None:
        if crew.stop_request:
            raise StoppedError("stopped")
        crew.progress(stage, share)

    def reads_back_correctly(progress: Progress) -> bool:
        return not driver.READS_BACK or driver.read_back(progress).matches(protocol)

    driver = meter.sequence_driver
    memory = driver.refresh()
    continues = memory.first <= step <= memory.done + 1
    held = memory.token == token and memory.state != "LOADING" and continues
    if held and (meter.verified_token == token or reads_back_correctly(progress)):
        meter.verified_token = token
        return
    meter.verified_token = None
    driver.upload(protocol, token, step, portion(progress, 0, 0.5))
    if not reads_back_correctly(portion(progress, 0.5, 1)):
        raise InstrumentError("the sequence read back from the meter is not the one that was sent")
    meter.verified_token = token
    if driver.upload_note:
        crew.inform(driver.upload_note)


def proof_of_upload(profile: Profile) -> str:
    """Return the clause that follows "uploaded N quadrupoles, " and says how that was verified."""
    if getattr(driver_class(profile.driver or ""), "READS_BACK", False):
        return "and read them back unchanged"
    return "which the meter has taken, but cannot hand back"


def upload_to_port(
    port: str,
    profile: Profile,
    protocol: Protocol,
    overwrite: bool,
    crew: OperatorCallbacks,
    baud: int | None = None,
    log: Path | None = None,
) -> None:
    """Connect to the meter on a port, upload a protocol, and disconnect. No current flows.

    ``overwrite`` allows unsaved readings to be erased, and ``log`` is a file for the raw traffic.
    """
    require(profile, "upload")
    refuse_too_many_electrodes(protocol, profile)
    with InstrumentConnection(profile, port, log, baud) as meter:
        refuse_too_many_electrodes(protocol, profile, meter.identity.electrodes)
        guard_memory(meter.retry(meter.sequence_driver.refresh, crew), overwrite)
        token = secrets.token_hex(4)
        meter.retry(lambda: load(meter, protocol, token, 1, crew), crew)
