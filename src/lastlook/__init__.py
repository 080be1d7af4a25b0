"""lastlook: can we leave the site, and if not, what do we fix?

The names here are the public API, and keep working in later releases. Submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lastlook.errors import InputError, InstrumentError, LastlookError, TransmitterError
from lastlook.version import __version__ as __version__

if TYPE_CHECKING:
    from lastlook.acquisition.api import acquire, devices, download, sound, upload, watch
    from lastlook.acquisition.callbacks import StoredReading
    from lastlook.acquisition.doctor.contact import FirstContact, doctor
    from lastlook.acquisition.simulate import simulate
    from lastlook.ert.inversion.section import Inversion
    from lastlook.ert.inversion.volume import Volume
    from lastlook.ert.position_correction import Correction
    from lastlook.ert.result import CheckResult
    from lastlook.ert.survey import Survey, Water
    from lastlook.ert.timelapse.result import Comparison
    from lastlook.gps.positions import Positions
    from lastlook.instruments.simulators.server import Simulator
    from lastlook.layered.area import DepthMap, depth_maps
    from lastlook.layered.earth import Earth
    from lastlook.layered.model import LayeredModel
    from lastlook.layered.result import SoundingResult
    from lastlook.layered.sounding import Sounding
    from lastlook.modelling.plan import Plan
    from lastlook.modelling.response import Modelled
    from lastlook.protocols.design import Design
    from lastlook.quality import Fault, Fit, Status, Verdict
    from lastlook.sasw.options import WaveOptions
    from lastlook.sasw.result import WaveResult
    from lastlook.sasw.site import Site, site_figures
    from lastlook.site.overview import SiteOverview, site_overview
    from lastlook.site.together import JointModel, invert_together
    from lastlook.verdict import Check
    from lastlook.workflows.check import check, invert
    from lastlook.workflows.compare import compare
    from lastlook.workflows.correct import correct, read_positions, write_corrected
    from lastlook.workflows.design import design, write_protocol
    from lastlook.workflows.export import write_vtk
    from lastlook.workflows.focus_files import read_focus
    from lastlook.workflows.handover.write import HandOver, hand_over, job_header
    from lastlook.workflows.importing.files import add_files
    from lastlook.workflows.model import model, write_modelled
    from lastlook.workflows.repair import Repair, repair
    from lastlook.workflows.review import Review, review, set_aside
    from lastlook.workflows.soundings import read_soundings, write_models, write_soundings
    from lastlook.workflows.survey_io import read, write
    from lastlook.workflows.write_maps import write_map
    from lastlook.workflows.write_reports import write_remeasure, write_report

__all__ = [
    "Check",
    "CheckResult",
    "Comparison",
    "Correction",
    "DepthMap",
    "Design",
    "Earth",
    "Fault",
    "FirstContact",
    "Fit",
    "HandOver",
    "InputError",
    "InstrumentError",
    "Inversion",
    "JointModel",
    "LastlookError",
    "LayeredModel",
    "Modelled",
    "Plan",
    "Positions",
    "Repair",
    "Review",
    "Simulator",
    "Site",
    "SiteOverview",
    "Sounding",
    "SoundingResult",
    "Status",
    "StoredReading",
    "Survey",
    "TransmitterError",
    "Verdict",
    "Volume",
    "Water",
    "WaveOptions",
    "WaveResult",
    "acquire",
    "add_files",
    "check",
    "compare",
    "correct",
    "depth_maps",
    "design",
    "devices",
    "doctor",
    "download",
    "hand_over",
    "invert",
    "invert_together",
    "job_header",
    "model",
    "read",
    "read_focus",
    "read_positions",
    "read_soundings",
    "repair",
    "review",
    "set_aside",
    "simulate",
    "site_figures",
    "site_overview",
    "sound",
    "upload",
    "watch",
    "write",
    "write_corrected",
    "write_map",
    "write_modelled",
    "write_models",
    "write_protocol",
    "write_remeasure",
    "write_report",
    "write_soundings",
    "write_vtk",
]

# Loaded on first use, so that the command line starts without numpy and pandas.
_HOMES = {
    "ert.position_correction": ["Correction"],
    "ert.inversion.section": ["Inversion"],
    "ert.inversion.volume": ["Volume"],
    "ert.result": ["CheckResult"],
    "ert.survey": ["Survey", "Water"],
    "ert.timelapse.result": ["Comparison"],
    "gps.positions": ["Positions"],
    "instruments.simulators.server": ["Simulator"],
    "layered.area": ["DepthMap", "depth_maps"],
    "layered.earth": ["Earth"],
    "layered.model": ["LayeredModel"],
    "layered.result": ["SoundingResult"],
    "layered.sounding": ["Sounding"],
    "modelling.plan": ["Plan"],
    "modelling.response": ["Modelled"],
    "workflows.model": ["model", "write_modelled"],
    "protocols.design": ["Design"],
    "quality": ["Fault", "Fit", "Status", "Verdict"],
    "sasw.options": ["WaveOptions"],
    "sasw.result": ["WaveResult"],
    "sasw.site": ["Site", "site_figures"],
    "site.overview": ["SiteOverview", "site_overview"],
    "verdict": ["Check"],
    "workflows.importing.files": ["add_files"],
    "workflows.check": ["check", "invert"],
    "site.together": ["JointModel", "invert_together"],
    "workflows.compare": ["compare"],
    "workflows.correct": ["correct", "read_positions", "write_corrected"],
    "acquisition.callbacks": ["StoredReading"],
    "workflows.export": ["write_vtk"],
    "workflows.focus_files": ["read_focus"],
    "workflows.design": ["design", "write_protocol"],
    "workflows.survey_io": ["read", "write"],
    "workflows.write_maps": ["write_map"],
    "workflows.write_reports": ["write_remeasure", "write_report"],
    "workflows.review": ["Review", "review", "set_aside"],
    "workflows.handover.write": ["HandOver", "hand_over", "job_header"],
    "workflows.repair": ["Repair", "repair"],
    "acquisition.api": ["acquire", "devices", "download", "sound", "upload", "watch"],
    "acquisition.doctor.contact": ["FirstContact", "doctor"],
    "acquisition.simulate": ["simulate"],
    "workflows.soundings": ["read_soundings", "write_models", "write_soundings"],
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"lastlook.{home}"), name)
    raise AttributeError(f"module 'lastlook' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
