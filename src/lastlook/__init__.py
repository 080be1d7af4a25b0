"""lastlook: can we leave the site, and if not, what do we fix?

The names here are the public API, and keep working in later releases. Submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lastlook.errors import InputError, LastlookError

if TYPE_CHECKING:
    from lastlook.ert.inversion import Inversion
    from lastlook.ert.result import CheckResult
    from lastlook.ert.survey import Survey
    from lastlook.quality import Fault, Fit, Status, Verdict
    from lastlook.workflows.check import check, invert
    from lastlook.workflows.files import read, write
    from lastlook.workflows.outputs import write_remeasure, write_report

__version__ = "0.1.0"
__all__ = [
    "CheckResult",
    "Fault",
    "Fit",
    "InputError",
    "Inversion",
    "LastlookError",
    "Status",
    "Survey",
    "Verdict",
    "check",
    "invert",
    "read",
    "write",
    "write_remeasure",
    "write_report",
]

# Loaded on first use, so that the command line starts without numpy and pandas.
_HOMES = {
    "ert.inversion": ["Inversion"],
    "ert.result": ["CheckResult"],
    "ert.survey": ["Survey"],
    "quality": ["Fault", "Fit", "Status", "Verdict"],
    "workflows.check": ["check", "invert"],
    "workflows.files": ["read", "write"],
    "workflows.outputs": ["write_remeasure", "write_report"],
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"lastlook.{home}"), name)
    raise AttributeError(f"module 'lastlook' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
