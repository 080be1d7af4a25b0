"""What the crew has set aside, and the files that a job could not read.

What is set aside stays in the job with its reason, and no longer counts for the site's verdict.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from lastlook.errors import InputError
from lastlook.job import soundings
from lastlook.job.store import Job, now, storable

LONGEST_REASON = 200


@dataclass(frozen=True)
class UnreadFile:
    """A data file of the site that could not be read."""

    name: str
    """The file's name, or its path if something else in the job has that name."""
    path: str
    cause: str
    reason: str = ""
    """Why the crew has set it aside, or an empty text while it holds the verdict."""


def _record(job: Job, path: str, state: str, cause: str = "", reason: str = "") -> None:
    job.insert("unread_files", time=now(), state=state, path=path, cause=cause, reason=reason)


def unread_files(job: Job) -> list[UnreadFile]:
    """Return the files that are still unread, whether or not they are set aside."""
    rows = job.db.all("SELECT path, state, cause, reason FROM unread_files ORDER BY id")
    latest = {path: rest for path, *rest in rows}
    names = {path: PureWindowsPath(path).name for path in latest if latest[path][0] != "read"}
    taken = [*job.names(), *names.values()]
    return [
        UnreadFile(name if taken.count(name) == 1 else path, path, *latest[path][1:])
        for path, name in names.items()
    ]


def note_files(job: Job, read: Iterable[Path], damaged: Iterable[InputError]) -> None:
    """Record which files were read, and which were not.

    Only the same path counts as the same file, since meters use a name again on another day. A
    folder in which nothing could be read is settled by any of its files.
    """
    known = {file.path: file for file in unread_files(job)}
    paths = {storable(os.path.realpath(each)) for file in read for each in (file, file.parent)}
    for path in sorted(paths & known.keys()):
        _record(job, path, "read")
    for error in damaged:
        path, cause = storable(os.path.realpath(error.path or "")), storable(error.cause)
        if path not in known or known[path].cause != cause:
            _record(job, path, "unread", cause)


def reasons_in(job: Job) -> dict[str, str]:
    """Return the reason of each line, sounding and file that the crew has set aside, by name."""
    reasons = {line.name: job.why_set_aside(line.id) for line in job.lines()}
    reasons |= {each.name: each.reason for each in soundings.entries(job)}
    reasons |= {file.name: file.reason for file in unread_files(job)}
    return {name: reason for name, reason in reasons.items() if reason}


def checked_reason(reason: str) -> str:
    """Return a reason on one line. Raise ``InputError`` if it is empty or too long."""
    if not (reason := " ".join(reason.split()).rstrip(". ")):
        raise InputError("say why it is set aside; the office will read that")
    if len(reason) > LONGEST_REASON:
        raise InputError(f"the reason has over {LONGEST_REASON} characters; shorten it")
    return reason


def change(job: Job, name: str, reason: str | None) -> None:
    """Set a line, a sounding or an unread file aside. Without a reason, take it back."""
    reason = None if reason is None else checked_reason(reason)
    with job.transaction():
        files = {file.name: file for file in unread_files(job)}
        if name not in (names := [*job.names(), *files]):
            listed = ", ".join(names) or "nothing"
            raise InputError(f"nothing is called {name!r}; the job has: {listed}", job.path)
        if bool(reason) == (name in reasons_in(job)):
            cause = "is set aside already" if reason else "is not set aside"
            raise InputError(f"{name} {cause}", job.path)
        sounding = next((each for each in soundings.entries(job) if each.name == name), None)
        if file := files.get(name):
            _record(job, file.path, "set-aside" if reason else "unread", file.cause, reason or "")
        elif sounding and reason:
            soundings.decide(job, sounding.id, "set-aside", text=reason)
        elif sounding:
            soundings.take_back(job, sounding.id)
        elif reason:
            job.decide(job.line(name).id, "set-aside", text=reason)
        else:
            job.take_back(job.line(name).id)
