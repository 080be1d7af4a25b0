"""Warns of options of a check that apply to none of its inputs."""

from collections.abc import Sequence

from lastlook.base_result import Dataset, method_name
from lastlook.formats.overrides import HeaderOverrides
from lastlook.methods.options import CheckOptions
from lastlook.sasw.options import WaveOptions, given_options

_LAYERED = "layers", "scheme", "fix", "depth"


def unused_options(options: CheckOptions, datasets: Sequence[Dataset]) -> tuple[str, ...]:
    """Return a warning for each option that was given, and that no dataset takes."""
    methods = {method_name(dataset) for dataset in datasets}
    in_files = {method_name(dataset) for dataset in datasets if dataset.format != "job"}
    header = options.overrides or HeaderOverrides()
    unused: dict[str, str] = {}
    if methods == {"ert"}:
        unused |= {name: "a resistivity line" for name in _LAYERED if getattr(options, name)}
    if options.spacing and methods <= {"tdem", "ves"}:
        unused["spacing"] = "TDEM or resistivity soundings"
    if options.water and "ert" not in methods:
        unused["water-level"] = "soundings"
    if "sasw" not in methods:
        given = given_options(options.waves or WaveOptions())
        names = {"forward": "forward-model", "masks": "mask", "keeps": "keep", "windows": "window"}
        unused |= {names.get(name, name): "data that are not surface waves" for name in given}
    for name, method, noun in (
        ("loop", "tdem", "TDEM"),
        ("ramp", "tdem", "TDEM"),
        ("rate", "sasw", "surface waves"),
    ):
        if getattr(header, name) is not None and method not in in_files:
            in_job = "a job; give it with the file that the sounding came from"
            unused[name] = in_job if method in methods else f"data that are not {noun}"
    for dataset in datasets:
        if options.starts and dataset.name not in options.starts:
            lacking = f"{dataset.name}, for which its file has no model"
            unused["start"] = (
                "the data for which its file has no model" if "start" in unused else lacking
            )
    return tuple(f"--{name} has no effect on {what}" for name, what in unused.items())
