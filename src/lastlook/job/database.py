"""A job's SQLite file: safe opening, one writer at a time, and plain error messages."""

import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from lastlook import windows
from lastlook.errors import InputError
from lastlook.formats.parsing.live_database import SCHEMA_BYTES, is_terrameter_project
from lastlook.job.integrity import is_intact
from lastlook.job.pages import MAGIC, SECTOR, USUAL_PAGE, is_blank, starts_a_page
from lastlook.job.schema import APPLICATION_ID, MIGRATIONS, VERSION

BUSY_SECONDS = 4.0
_PAGES_SEARCHED = 256
_KEPT = "What was stored before is safe"
_CAUSES = {
    sqlite3.SQLITE_FULL: f"the disk is full. {_KEPT}; make room, and resume",
    sqlite3.SQLITE_IOERR: f"the disk failed, or is full. {_KEPT}",
    sqlite3.SQLITE_BUSY: "another program has this job locked; close it there",
    sqlite3.SQLITE_READONLY: "this job or its folder is read-only; copy the job elsewhere",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened; check the permissions of the job and its folder",
    sqlite3.SQLITE_NOTADB: "this is not a lastlook job, and was left as it is",
}


class DamagedJobError(InputError):
    """A job is damaged, and can only be repaired."""

    def __init__(self, path: Path) -> None:
        advice = "lastlook repair JOB -o NEW saves all that can be read"
        super().__init__(f"this job is damaged, and was left as it is; {advice}", path)


def is_job(path: Path) -> bool:
    """Return True for an SQLite file, even if its header is wiped out, but not for a meter's.

    Only opening it shows whether lastlook wrote it.
    """
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(SECTOR)
            if start.startswith(MAGIC):
                return not is_terrameter_project(start + file.read(SCHEMA_BYTES))
            if not is_blank(start):
                return False
            start += file.read(_PAGES_SEARCHED * USUAL_PAGE)
    except OSError:
        return False
    headers = (start[at : at + 8] for at in range(USUAL_PAGE, len(start), USUAL_PAGE))
    return path.suffix.lower() == ".job" or sum(map(starts_a_page, headers)) > 2


def _connect(path: Path, timeout: float) -> sqlite3.Connection:
    """Open a file by its full name. SQLite would refuse the URI of a file on a network share."""
    return sqlite3.connect(path.resolve(), timeout, isolation_level=None, check_same_thread=False)


class Database:
    """The connection to a job's file, which any thread may use.

    The journal is a rollback journal and not a write-ahead log, so that the one file holds every
    stored reading even after a crash, and can be copied alone.

    Args:
        path: The job's file.
        write: Create the job if it is new, and lock it against other writers.
        verify: Whether a reader searches the whole file for damage. A writer always does.

    Raises:
        InputError: If the file is not a job, is damaged or locked, or has a newer format.
    """

    def __init__(self, path: Path, write: bool, verify: bool = True) -> None:
        self.path = path
        self._mutex = threading.RLock()
        self._lock: sqlite3.Connection | None = None
        if write and (mistake := windows.name_mistake(path)):
            raise InputError(mistake, path)
        if os.path.isdir(path):
            raise InputError("this is a folder; name a file for the job", path)
        if not os.path.exists(path.parent if write else path):
            raise InputError(
                f"the folder {path.parent} does not exist" if write else "no such job", path
            )
        with self.translating_errors():
            # Even a reader may have to roll back what a crash left half written.
            self._connection = _connect(path, BUSY_SECONDS)
        try:
            with self.translating_errors():
                self._prepare(write, verify or write)
        except BaseException:
            self.close()
            raise

    def _prepare(self, write: bool, verify: bool) -> None:
        """Check that the file is an undamaged job, lock it if asked, and update its format."""
        application, version, tables = self.one(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        )
        if not tables and 0 < self.path.stat().st_size < SECTOR and is_job(self.path):
            raise DamagedJobError(self.path)
        if application != APPLICATION_ID and self.one(
            "SELECT 1 FROM sqlite_master WHERE name = 'DP_ABMN'"
        ):
            raise InputError(
                "this is a Terrameter LS project, and no job; check it as a file", self.path
            )
        if application != APPLICATION_ID and (application or tables or not write):
            raise InputError(_CAUSES[sqlite3.SQLITE_NOTADB], self.path)
        if version > VERSION:
            cause = f"this job has format {version}, and this lastlook knows up to {VERSION}"
            raise InputError(f"{cause}; update lastlook", self.path)
        self._connection.executescript("PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON")
        # Most builds of SQLite leave parts of moved rows behind, which a repair could mistake.
        self._connection.execute("PRAGMA secure_delete = ON")
        if write:
            self._take_lock()
        if verify and not is_intact(self._connection, self.path):
            raise DamagedJobError(self.path)
        if version < VERSION:
            if not write:  # Reading leaves an older job as it is, and works on a read-only card.
                with closing(self._connection) as stored:
                    self._connection = sqlite3.connect(
                        ":memory:", isolation_level=None, check_same_thread=False
                    )
                    stored.backup(self._connection)
            set_format = (
                f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}"
            )
            steps = "".join(MIGRATIONS[version:])
            self._connection.executescript(f"BEGIN IMMEDIATE; {steps} {set_format}; COMMIT")

    @property
    def _lock_path(self) -> Path:
        real = self.path.resolve()
        return real.with_name(f".{real.name}.lock")

    def _take_lock(self) -> None:
        """Lock a file beside the job. The system releases the lock if the process is killed."""
        lock = _connect(self._lock_path, 0)
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            lock.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            cause = "another lastlook is writing to this job; close that, or use another job"
            raise InputError(cause, self.path) from None
        self._lock = lock

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn the errors of a block into an InputError that names the cause.

        Use it also while decoding stored values, because damage can leave any value in a table.
        """
        try:
            yield
        except (sqlite3.DatabaseError, ValueError, TypeError, LookupError) as error:
            if isinstance(error, sqlite3.ProgrammingError):
                raise
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code not in _CAUSES or (code == sqlite3.SQLITE_NOTADB and is_job(self.path)):
                raise DamagedJobError(self.path) from error
            raise InputError(_CAUSES[code], self.path) from error

    def all(self, query: str, *values: object) -> Sequence[Any]:
        """Return all the rows of a query."""
        with self._mutex, self.translating_errors():
            return self._connection.execute(query, values).fetchall()

    def one(self, query: str, *values: object) -> Any:
        """Return the first row of a query, or None."""
        return next(iter(self.all(query, *values)), None)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Commit all the writes of a block or none. A nested block joins the outer one."""
        with self._mutex, self.translating_errors():
            if self._connection.in_transaction:
                yield self._connection
                return
            try:
                self._connection.execute("BEGIN IMMEDIATE")
                yield self._connection
                self._connection.commit()
            finally:
                self._connection.rollback()

    def write(self, query: str, *values: object) -> int:
        """Run a statement in a transaction. For an INSERT, return the new row's id."""
        with self.transaction() as connection:
            return connection.execute(query, values).lastrowid or 0

    def write_many(self, query: str, rows: Iterable[Sequence[object]]) -> None:
        """Run a statement for each row, all in one transaction."""
        with self.transaction() as connection:
            connection.executemany(query, rows)

    def copy_to(self, path: Path) -> None:
        """Copy the job as it is at one moment into a new file, even while it is being written."""
        with self._mutex:
            try:
                with closing(_connect(path, 0)) as copy:
                    self._connection.backup(copy)
            except sqlite3.Error as error:
                raise InputError(f"the job could not be copied: {error}", path) from error

    def close(self) -> None:
        """Close the file, and release the writer's lock."""
        with self._mutex:
            self._connection.close()
            lock, self._lock = self._lock, None
        if lock:
            # Windows deletes no file that is open, so there the next writer's lock is safe.
            if windows.KERNEL32:
                lock.close()
            with suppress(OSError):
                self._lock_path.unlink()
            lock.close()
