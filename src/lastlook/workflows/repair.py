"""Saving what can be read from a damaged job, and keeping its losses in the verdict."""

import os
import secrets
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from lastlook import windows
from lastlook.errors import InputError
from lastlook.job.database import DamagedJobError, is_job
from lastlook.job.store import Job
from lastlook.workflows.survey_io import PathName

_TAKEN = "there is such a file already; choose another name for the repaired job"


@dataclass(frozen=True)
class Repair:
    """What a repair saved, and what it could not. As text, it says so in a few lines.

    Attributes:
        path: The path of the repaired job.
        readings: The number of readings of lines and soundings that it holds.
        from_log: How many of those came from the traffic log. They have no GPS stamp.
        lost: A description of each loss.
        can_resume: Whether resuming the job measures lost readings again.
    """

    path: Path
    readings: int
    from_log: int
    lost: tuple[str, ...]
    can_resume: bool

    def __str__(self) -> str:
        logged = f", {self.from_log:,} of them from the traffic log" if self.from_log else ""
        lines = [f"Saved {self.readings:,} readings in {self.path.name}{logged}."]
        lines += ["Lost:", *(f"- {t}" for t in self.lost)] if self.lost else ["Nothing is lost."]
        if self.can_resume:
            lines.append("Resume the repaired job (acquire --resume) to measure the lost steps.")
        return "\n".join(lines)


def repaired_name(job: Path) -> Path:
    """Return a name beside a job, for its repaired copy, that no file has."""
    endings = (f"-{number}" if number > 1 else "" for number in count(1))
    names = (job.with_name(f"{job.stem}-repaired{ending}.job") for ending in endings)
    return next(name for name in names if not os.path.lexists(name))


def _bytes_of(job: Path) -> bytes:
    """Read a job from a copy, in which SQLite may roll back what a crash left half written."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(job, Path(folder, job.name)))
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{job.resolve()}-journal", f"{copy}-journal")
        with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(copy)) as connection:
            connection.execute("PRAGMA user_version")
        try:
            Job(copy).close()
        except DamagedJobError:
            pass
        except InputError as error:  # A newer format, or another program's file.
            raise InputError(error.cause, job) from None
        return copy.read_bytes()


def repair(job: PathName, output: PathName, *, accept: bool = False) -> Repair:
    """Copy all that can be read from a damaged job and its traffic log into a new job.

    Each loss is a warning whenever the new job is checked. One that could change a verdict rules
    out ``ok`` until it is measured again or accepted.

    Args:
        job: The damaged job, which is not changed.
        output: The new job.
        accept: Whether to accept every loss.

    Returns:
        What was saved and what was lost.

    Raises:
        InputError: If ``output`` exists or cannot be written, or if ``job`` is no lastlook job or
            has nothing left to read.
    """
    from lastlook.instruments.traffic import traffic_log
    from lastlook.job.repair.rebuild import Rebuild
    from lastlook.job.repair.salvage import salvage
    from lastlook.job.repair.traffic import TrafficLog

    job, output = Path(job), Path(output)
    if not is_job(job):
        raise InputError("this is not a lastlook job" if job.exists() else "no such job", job)
    if mistake := windows.name_mistake(output):
        raise InputError(mistake, output)
    # SQLite would apply a leftover journal to the new job.
    for name in (output, Path(f"{output}-journal")):
        if os.path.lexists(name):
            raise InputError(_TAKEN, name)
    try:
        found = salvage(_bytes_of(job))
    except OSError as error:
        raise InputError(f"cannot be copied for the repair: {error.strerror}", job) from None
    if not any(found.rows.values()):
        raise InputError("nothing in this job can be read", job)
    log = traffic_log(job)
    rebuilt = Rebuild(found, TrafficLog([Path(f"{log}.1"), log]))
    draft = output.with_name(f".lastlook-{secrets.token_hex(4)}.part")
    try:
        with Job(draft, write=True) as new, new.transaction():
            rebuilt.store(new, accept)
            new.log("repair", f"repaired from {job.name}")
        output.touch(exist_ok=False)
        windows.replace(draft, output)
    except InputError as error:
        raise InputError(f"the repaired job could not be made: {error.cause}", output) from error
    except OSError as error:
        raise InputError(f"cannot be written: {windows.cause_of(error)}", output) from None
    finally:
        draft.unlink(missing_ok=True)
    lost = tuple(loss.text for loss in rebuilt.losses)
    can_resume = any(loss.run for loss in rebuilt.losses)
    return Repair(output, rebuilt.readings, rebuilt.from_log, lost, can_resume)
