"""The instruments that lastlook can drive. To add one, write a module and list it in ``MODULES``.

The module defines one subclass of ``Driver``. The rest is found from it:

- The simulator is the subclass of ``Device`` in the same module, or else in the module of the same
  name in ``simulators``.
- The profile is a file in ``device_profiles`` that names the driver, or else the TOML text in the
  module's ``PROFILE``. The id of such a profile is the driver's name.

A module is imported only when it is used, so the list of devices needs no numerical library.
"""

import inspect
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lastlook.instruments.drivers.base import Driver
    from lastlook.instruments.simulators.device import Device

MODULES = {
    "open-ert": "lastlook.instruments.drivers.open_ert",
    "open-tdem": "lastlook.instruments.drivers.open_tdem",
    "abem-sas": "lastlook.instruments.drivers.abem_sas",
    "lippmann": "lastlook.instruments.drivers.lippmann",
    "ohmpi": "lastlook.instruments.drivers.ohmpi",
    "terrameter-ls": "lastlook.instruments.drivers.terrameter_ls",
}
"""Each instrument's module, by the name that a profile gives as its ``driver``."""


def _subclasses(module: str, base: type) -> list[type[Any]]:
    """Return the subclasses of ``base`` that a module defines itself, if the module exists."""
    found = inspect.getmembers(import_module(module), inspect.isclass) if find_spec(module) else []
    return [kind for _, kind in found if issubclass(kind, base) and kind.__module__ == module]


def driver_class(name: str) -> type["Driver"]:
    """Return the driver of the instrument that is listed under ``name``."""
    from lastlook.instruments.drivers.base import Driver

    if len(drivers := _subclasses(MODULES[name], Driver)) != 1:
        raise TypeError(f"{MODULES[name]} must define one driver, and defines {len(drivers)}")
    return drivers[0]


def simulator_class(name: str) -> type["Device"] | None:
    """Return the simulator of the instrument that is listed under ``name``, if it has one."""
    from lastlook.instruments.simulators.device import Device

    separate = f"lastlook.instruments.simulators.{MODULES[name].rpartition('.')[2]}"
    return next(iter(_subclasses(MODULES[name], Device) or _subclasses(separate, Device)), None)
