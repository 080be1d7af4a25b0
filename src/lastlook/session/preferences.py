"""What the app remembers between starts. No survey data are kept here."""

import json
import os
from contextlib import suppress
from pathlib import Path

from lastlook.errors import InputError
from lastlook.formats.atomic_write import write_files
from lastlook.instruments.state import state_folder

MOST_RECENT = 12


def _load() -> dict[str, str]:
    try:
        return {
            key: str(value)
            for key, value in json.loads((state_folder() / "app.json").read_bytes()).items()
        }
    except (OSError, ValueError, AttributeError):
        return {}


def recall(key: str, default: str = "") -> str:
    return _load().get(key, default)


def remember(**values: str) -> None:
    """Store preferences. A failure to write them is ignored."""
    with suppress(OSError, InputError):
        state_folder().mkdir(parents=True, exist_ok=True)
        write_files(
            {state_folder() / "app.json": json.dumps(_load() | values, indent=1)}, overwrite=True
        )


def recent_jobs() -> list[Path]:
    """Return the recently opened jobs that still exist, the newest first."""
    return [Path(name) for name in recall("recent").split("\0") if os.path.isfile(name)]


def remember_job(path: Path) -> None:
    names = dict.fromkeys(map(str, [path.resolve(), *recent_jobs()]))
    remember(recent="\0".join(list(names)[:MOST_RECENT]))
