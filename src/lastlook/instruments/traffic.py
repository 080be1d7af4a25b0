"""The raw log of every byte to and from an instrument."""

import os
from collections import deque
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TextIO

LARGEST_FILE = 50_000_000
"""Bytes, after which the log moves to NAME.1, so that endless garbage cannot fill the disk."""
RECENT_LINES = 400


def traffic_log(job: Path) -> Path:
    """Return the path of the log that is kept beside a job."""
    return job.with_name(f"{job.name}.traffic.log")


class Traffic:
    """Keeps the latest lines in memory, and all lines in a file if ``path`` is given.

    A failure to write never stops a run. Its cause is kept in ``problem``.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.recent: deque[str] = deque(maxlen=RECENT_LINES)
        self.problem: str | None = None
        self._path = path
        self._file: TextIO | None = None

    def move_to(self, path: Path) -> None:
        """Write all further lines to ``path``."""
        if path != self._path:
            self.close()
            self._path, self.problem = path, None

    def record(self, mark: str, data: bytes) -> None:
        """Log bytes with a time stamp. ``mark`` is > for sent, < for received, = for a remark."""
        stamp = datetime.now().isoformat(timespec="milliseconds")
        lines = [
            f"{stamp} {mark} {piece.decode('latin-1').encode('unicode_escape').decode()}"
            for piece in data.splitlines(keepends=True)
        ]
        self.recent.extend(lines)
        if self._path is None or self.problem:
            return
        try:
            self._file = self._file or self._path.open("a", encoding="ascii")
            self._file.write("\n".join(lines) + "\n")
            self._file.flush()
            if os.fstat(self._file.fileno()).st_size > LARGEST_FILE:
                self.close()
                self._path.replace(f"{self._path}.1")
        except OSError as error:
            self.problem = f"{self._path}: the traffic log stopped: {error.strerror}"
            self.close()

    def remark(self, text: str) -> None:
        """Log an event on the link, such as its opening."""
        self.record("=", text.encode(errors="replace"))

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):  # ``problem`` already reports a failed write.
                file.close()
