"""The folder of a hand-over appears whole or not at all, and replaces nothing of value."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lastlook import windows
from lastlook.errors import InputError
from lastlook.formats.atomic_write import OverwriteError, write_files
from lastlook.job.store import Job

CONTENTS, CHECKSUMS = "contents.txt", "checksums.sha256"
TITLE = "lastlook hand-over"
"""The first line of the list of contents, by which an earlier hand-over is known."""
_OF_THE_SYSTEM = (".DS_Store", "Thumbs.db", "desktop.ini")
"""Files that a file manager leaves in any folder that it shows."""
_CHOOSE = "choose another folder"


def _checksums(folder: Path) -> dict[str, str]:
    """Return the SHA-256 of each file in a folder, by its path within the folder."""
    found = {}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if path.is_file() and name != CHECKSUMS and path.name not in _OF_THE_SYSTEM:
            with path.open("rb") as file:
                found[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def _measurements(path: Path) -> dict[tuple[str, ...], int]:
    """Return the number of readings of each run and sounding in a job, by what identifies it."""
    with Job(path) as job:
        rows = job.db.all(
            "SELECT token, started, (SELECT count(*) FROM readings WHERE run = runs.id) FROM runs "
            "UNION ALL SELECT name, created, "
            "(SELECT count(*) FROM sounding_readings WHERE sounding = s.id) FROM soundings s"
        )
    return {(name, time): count for name, time, count in rows}


def _require_replaceable(folder: Path, job: Path) -> None:
    """Raise ``InputError`` unless the folder is an untouched hand-over of this job."""
    contents, listing = folder / CONTENTS, folder / CHECKSUMS
    is_ours = contents.is_file() and listing.is_file()
    if not (is_ours and contents.read_bytes().startswith(TITLE.encode())):
        raise InputError(
            "this folder holds other files; name a new folder, or an empty one", folder
        )
    listed = listing.read_text("utf-8", "replace").splitlines()
    for name, digest in _checksums(folder).items():
        if f"{digest}  {name}" not in listed:
            cause = f"{name} was added or changed after this hand-over was written"
            raise InputError(f"{cause}; {_CHOOSE}", folder)
    present = _measurements(job)
    for copy in folder.glob("*.job"):
        if any(count > present.get(key, 0) for key, count in _measurements(copy).items()):
            cause = f"this hand-over holds readings that {job.name} does not have"
            raise InputError(f"{cause}; {_CHOOSE}", folder)


def guard_folder(folder: Path, job: Path, overwrite: bool) -> None:
    """Refuse a folder that must not become the hand-over of this job.

    Raises ``OverwriteError`` for an earlier hand-over that ``overwrite`` would allow to be
    replaced, and ``InputError`` for all else.
    """
    if mistake := windows.name_mistake(folder):
        raise InputError(mistake, folder)
    try:
        real = folder.resolve()
        if not real.parent.is_dir():
            raise InputError(f"the folder {folder.parent} does not exist", folder)
        if job.resolve().is_relative_to(real):
            raise InputError(f"the job itself is there; {_CHOOSE}", folder)
        if Path.cwd().is_relative_to(real) or os.path.ismount(real):
            raise InputError("name a new folder inside this one", folder)
        if real.exists() and not real.is_dir():
            raise InputError("this is a file; name a folder for the hand-over", folder)
        if real.exists() and any(real.iterdir()):
            _require_replaceable(folder, job)
            if not overwrite:
                raise OverwriteError("this is an earlier hand-over of the job", folder)
    except (OSError, ValueError) as error:
        cause = windows.cause_of(error) if isinstance(error, OSError) else error
        raise InputError(f"cannot be written: {cause}", folder) from None


@contextmanager
def new_folder(folder: Path, job: Path, overwrite: bool) -> Iterator[Path]:
    """Give a hidden folder to fill, which then takes the place of ``folder``, with checksums."""
    guard_folder(folder, job, overwrite)
    target, token = folder.resolve(), secrets.token_hex(4)
    draft, earlier = (target.with_name(f".lastlook-{token}.{end}") for end in ("part", "old"))
    try:
        draft.mkdir()
        yield draft
        rows = (f"{digest}  {name}\n" for name, digest in _checksums(draft).items())
        write_files({draft / CHECKSUMS: "".join(rows)})
        guard_folder(folder, job, overwrite)  # It may have changed in the meantime.
        try:
            if target.exists():
                windows.patiently(lambda: target.rename(earlier))
            windows.patiently(lambda: draft.rename(target))
        except BaseException:
            if earlier.exists() and not target.exists():
                windows.patiently(lambda: earlier.rename(target))
            raise
        shutil.rmtree(earlier, ignore_errors=True)
    except OSError as error:
        raise InputError(f"cannot be written: {windows.cause_of(error)}", folder) from None
    except InputError as error:
        if not Path(error.path or "").is_relative_to(draft):
            raise
        raise InputError(f"no hand-over was written: {error.cause}", folder) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
