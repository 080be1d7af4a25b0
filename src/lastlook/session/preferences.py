"""What the app remembers between days. Losing it costs nothing but convenience."""

import json
import os
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from lastlook.errors import InputError
from lastlook.formats.atomic_write import write_files

MOST_RECENT = 12


def home() -> Path:
    chosen = os.environ.get("LASTLOOK_HOME")
    return Path(chosen) if chosen else user_state_path("lastlook", False)


def _load() -> dict[str, str]:
    try:
        return {
            key: str(value) for key, value in json.loads((home() / "app.json").read_bytes()).items()
        }
    except (OSError, ValueError, AttributeError):
        return {}


def recall(key: str, default: str = "") -> str:
    return _load().get(key, default)


def remember(**values: str) -> None:
    with suppress(OSError, InputError):
        home().mkdir(parents=True, exist_ok=True)
        write_files({home() / "app.json": json.dumps(_load() | values, indent=1)}, overwrite=True)


def recent_jobs() -> list[Path]:
    return [Path(name) for name in recall("recent").split("\0") if os.path.isfile(name)]


def remember_job(path: Path) -> None:
    names = dict.fromkeys(map(str, [path.resolve(), *recent_jobs()]))
    remember(recent="\0".join(list(names)[:MOST_RECENT]))
