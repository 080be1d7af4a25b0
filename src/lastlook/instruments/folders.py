"""Where profiles are: ours, and the user's, which come first."""

import os
from pathlib import Path

from platformdirs import user_config_path

_PACKAGE = Path(__file__).resolve().parent.parent


def user_folder() -> Path:
    chosen = os.environ.get("LASTLOOK_PROFILES")
    return Path(chosen) if chosen else user_config_path("lastlook", False) / "device_profiles"


def profile_files() -> dict[str, Path]:
    shipped = _PACKAGE / "device_profiles"
    if not shipped.is_dir():
        shipped = _PACKAGE.parent.parent / "device_profiles"  # A checkout keeps them at its top.
    paths = [*sorted(shipped.glob("*.toml")), *sorted(user_folder().glob("[!.]*.[tT][oO][mM][lL]"))]
    return {path.stem.lower(): path for path in paths}
