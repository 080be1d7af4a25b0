"""Loading and validating profiles."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from pydantic import ValidationError

from lastlook.errors import InputError
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.text import decode, read_bytes
from lastlook.instruments.drivers.base import TransientDriver
from lastlook.instruments.folders import profile_files
from lastlook.instruments.profile import FORMAT, Profile, Settings
from lastlook.instruments.registry import MODULES, driver_class

_NEED_A_DRIVER = {"measure", "contact-test", "upload", "download"}


def _first_problem(error: ValidationError) -> str:
    """Return the most useful of pydantic's complaints as a short message."""
    # A misspelt key is also a missing one, and the spelling is the cause.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    words = {"extra_forbidden": "unknown key", "missing": "missing"}.get(
        problem["type"], problem["msg"].removeprefix("Value error, ")
    )
    key = ".".join(map(str, problem["loc"]))
    return f"{key}: {words[0].lower()}{words[1:]}" if key else words


def load_profile(path: Path) -> Profile:
    """Read and validate a profile file. Raises ``InputError``, which names the file."""
    return _parse("\n".join(decode(read_bytes(path), path).lines), path.stem.lower(), path)


def _load(name: str, path: Path | None) -> Profile:
    """Load the profile with the id ``name`` from its file, or else from its instrument's module."""
    if path:
        return load_profile(path)
    module = import_module(MODULES[name])
    return _parse(f'driver = "{name}"\n{module.PROFILE}', name, Path(module.__file__ or name))


def _parse(text: str, name: str, path: Path) -> Profile:
    """Validate the TOML text of the profile with the id ``name``. Errors name ``path``."""
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None
    if isinstance(version := content.get("format"), int) and version > FORMAT:
        raise InputError(f"this profile has format {version}; it needs a newer lastlook", path)
    try:
        profile = Profile.model_validate({**content, "id": name})
        _check_against_driver(profile)
    except ValidationError as error:
        raise InputError(_first_problem(error), path) from None
    except InputError as error:
        raise InputError(error.cause, path) from None
    return profile


def _check_against_driver(profile: Profile) -> None:
    """Raise ``InputError`` if the profile asks for something that its driver cannot do."""
    if profile.driver is not None and profile.driver not in MODULES:
        raise InputError(f"driver: {quoted(profile.driver)} is none of {', '.join(MODULES)}")
    driver = driver_class(profile.driver) if profile.driver else None
    abilities = driver.ABILITIES if driver else frozenset()
    if unsupported := _NEED_A_DRIVER.intersection(profile.can) - abilities:
        raise InputError(f"can: {min(unsupported)} needs a driver that has it")
    if driver:
        if issubclass(driver, TransientDriver) != (profile.method == "tdem"):
            raise InputError(f"method: {profile.method} is not that of the driver {profile.driver}")
        if set(profile.defaults.given()) - driver.IP_SETTINGS != driver.SETTINGS:
            raise InputError(f"[defaults] must give exactly: {', '.join(sorted(driver.SETTINGS))}")
        driver.check_settings(profile.defaults)


def all_profiles() -> tuple[list[Profile], list[InputError]]:
    """Return the profiles that load, and the error of each that does not."""
    profiles, problems = [], []
    for name, path in sorted(profile_files().items()):
        try:
            profiles.append(_load(name, path))
        except InputError as problem:
            problems.append(problem)
    return profiles, problems


def find_profile(device: str | os.PathLike[str]) -> Profile:
    """Return the profile with this id, or in this TOML file. Raises ``InputError``."""
    name = os.fspath(device).lower()
    if name.endswith(".toml"):
        return load_profile(Path(device))
    files = profile_files()
    if name not in files:
        close = [id_ for id_ in files if name in id_] or difflib.get_close_matches(name, files, 1)
        hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(sorted(files))}"
        raise InputError(f"no device profile is called {quoted(name)}; {hint}")
    return _load(name, files[name])


def ip_settings(profile: Profile) -> frozenset[str]:
    """Return the names of the IP settings that a profile's instrument takes."""
    return driver_class(profile.driver).IP_SETTINGS if profile.driver else frozenset()


def settings_for(profile: Profile, asked: Mapping[str, float | None]) -> Settings:
    """Return the profile's defaults, changed by those values in ``asked`` that are not None.

    Raises ``InputError`` for a setting that is unknown or outside the limits. None is clipped.
    """
    changes = {name: value for name, value in asked.items() if value is not None}
    defaults = profile.defaults.given()
    if unknown := changes.keys() - defaults.keys() - ip_settings(profile):
        raise InputError(f"{profile.id} has no {min(unknown)} setting, only {', '.join(defaults)}")
    try:
        settings = Settings.model_validate(defaults | changes)
    except ValidationError as error:
        raise InputError(_first_problem(error)) from None
    profile.refuse_beyond_limits(settings)
    driver = driver_class(profile.driver or "")
    if driver.HIGHEST_VOLTAGE and (settings.voltage or 0) > driver.HIGHEST_VOLTAGE:
        raise InputError(
            f"a voltage of {settings.voltage:g} V is over the limit of "
            f"{driver.HIGHEST_VOLTAGE:g} V for this transmitter, whatever {profile.id} allows"
        )
    driver.check_settings(settings)
    return settings
