"""Drivers know an instrument's commands. A profile names one of these."""

from lastlook.instruments.drivers.abem_sas import AbemSas
from lastlook.instruments.drivers.base import Driver
from lastlook.instruments.drivers.lippmann import Lippmann
from lastlook.instruments.drivers.ohmpi import OhmPi
from lastlook.instruments.drivers.open_ert import OpenErt
from lastlook.instruments.drivers.open_tdem import OpenTdem

DRIVERS: dict[str, type[Driver]] = {
    "open-ert": OpenErt,
    "open-tdem": OpenTdem,
    "abem-sas": AbemSas,
    "lippmann": Lippmann,
    "ohmpi": OhmPi,
}
