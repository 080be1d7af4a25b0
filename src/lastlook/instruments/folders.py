"""Finds the profiles: those that come with lastlook, and the user's, which take precedence."""

import os
import tomllib
from pathlib import Path

from platformdirs import user_config_path

from lastlook.instruments.registry import MODULES

_PACKAGE = Path(__file__).resolve().parent.parent


def user_folder() -> Path:
    """Return the folder of the user's profiles. It need not exist."""
    chosen = os.environ.get("LASTLOOK_PROFILES")
    return Path(chosen) if chosen else user_config_path("lastlook", False) / "device_profiles"


def profile_files() -> dict[str, Path | None]:
    """Return the file of each profile by its id; None if its instrument's module holds it."""
    folder = _PACKAGE / "device_profiles"
    if not folder.is_dir():
        folder = _PACKAGE.parent.parent / "device_profiles"  # A checkout keeps them at its top.
    shipped = sorted(folder.glob("*.toml"))
    with_file = {tomllib.loads(path.read_text("utf-8")).get("driver") for path in shipped}
    paths = [*shipped, *sorted(user_folder().glob("[!.]*.[tT][oO][mM][lL]"))]
    return dict.fromkeys(MODULES.keys() - with_file) | {path.stem.lower(): path for path in paths}
