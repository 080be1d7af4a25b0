"""Where lastlook keeps what it remembers between starts, such as the host keys of meters."""

import os
from pathlib import Path

from platformdirs import user_state_path


def state_folder() -> Path:
    """Return the folder, which ``LASTLOOK_HOME`` can set. It need not exist."""
    chosen = os.environ.get("LASTLOOK_HOME")
    return Path(chosen) if chosen else user_state_path("lastlook", False)
