"""The methods. To add one, describe it with a ``Method`` and list it in ``METHODS``.

Functions are named and not imported, so a command loads only those that it calls.
"""

from dataclasses import replace

from lastlook.base_result import Dataset, Result, method_name
from lastlook.methods.method import Curve, Lazy, Method

# One file can hold several methods' data, so these four share the registry of formats.
_READ = Lazy("lastlook.workflows.survey_io:read_known_format")
_TEXT = "lastlook.report.summaries"
_RESISTIVITY = "Apparent resistivity (\u03a9m)"

ERT = Method(
    name="ert",
    noun="line",
    screen="review",
    read=_READ,
    combine=Lazy("lastlook.workflows.lines:combine_lines"),
    check=Lazy("lastlook.workflows.lines:check_line"),
    advice=Lazy("lastlook.report.terminal.summary:line_advice"),
    summary=Lazy("lastlook.report.terminal.summary:line_summary"),
    json=Lazy("lastlook.report.json_output:line_keys"),
    figures=Lazy("lastlook.report.html.panels:line_panels"),
    template="line.html",
)
VES = Method(
    name="ves",
    noun="sounding",
    screen="soundings",
    read=_READ,
    combine=Lazy("lastlook.workflows.soundings:combine_soundings"),
    check=Lazy("lastlook.workflows.soundings:check_ves"),
    advice=Lazy("lastlook.report.terminal.summary:sounding_advice"),
    summary=Lazy("lastlook.report.terminal.summary:sounding_summary"),
    json=Lazy("lastlook.report.json_output:sounding_keys"),
    figures=Lazy("lastlook.report.html.panels:sounding_panels"),
    template="sounding.html",
    has_overview=True,
    curve=Curve(
        column="spacing",
        unit="AB/2, m",
        title="Apparent resistivity, ohm-m",
        labels=("AB/2 (m)", _RESISTIVITY),
        legend=" Grey is the smooth model.",
        describe_data=Lazy(f"{_TEXT}.soundings:ves_data"),
        describe_span=Lazy(f"{_TEXT}.soundings:ves_span"),
        describe_reading=Lazy(f"{_TEXT}.soundings:ves_reading"),
    ),
)
TDEM = replace(
    VES,
    name="tdem",
    check=Lazy("lastlook.workflows.soundings:check_tdem"),
    curve=Curve(
        column="time",
        scale=1e3,
        unit="ms",
        title="Decay, V/Am2",
        labels=("Time (ms)", _RESISTIVITY),
        legend=(
            " Grey is the smooth model. The dotted line is the noise, and a dashed fit is negative."
        ),
        is_decay=True,
        describe_data=Lazy(f"{_TEXT}.soundings:tdem_data"),
        describe_span=Lazy(f"{_TEXT}.soundings:tdem_span"),
        describe_reading=Lazy(f"{_TEXT}.soundings:tdem_reading"),
    ),
)
_BY_FREQUENCY = Curve(
    column="frequency",
    unit="Hz",
    title="Phase velocity, m/s",
    labels=("Frequency (Hz)", "Phase velocity (m/s)"),
    margins=(1.15, 1.2),
    describe_data=Lazy(f"{_TEXT}.sasw:data_line"),
    describe_span=Lazy(f"{_TEXT}.sasw:span"),
    describe_reading=Lazy(f"{_TEXT}.sasw:point"),
    facts=Lazy(f"{_TEXT}.sasw:facts"),
)
_BY_WAVELENGTH = replace(
    _BY_FREQUENCY,
    column="wavelength",
    unit="wavelength, m",
    labels=("Wavelength (m)", "Phase velocity (m/s)"),
    describe_span=Lazy(f"{_TEXT}.sasw:wavelength_span"),
)
SASW = replace(
    VES,
    name="sasw",
    check=Lazy("lastlook.workflows.soundings:check_sasw"),
    status=Lazy("lastlook.report.terminal.summary:hit_status"),
    json=Lazy("lastlook.report.json_output:wave_keys"),
    figures=Lazy("lastlook.report.html.panels:wave_panels"),
    has_overview=False,
    curve=_BY_FREQUENCY,
    chosen_curve=lambda result: _BY_WAVELENGTH if result.chosen.against == "wavelength" else None,
)
METHODS = {method.name: method for method in (ERT, VES, TDEM, SASW)}
"""The methods by name. Results of lines are listed before those of soundings."""


def method_of(item: Dataset | Result) -> Method:
    """Return the method of a dataset or of a result."""
    return METHODS[method_name(item)]


def curve_of(result: Result) -> Curve:
    """Return how the curve of a sounding's result is shown."""
    method = method_of(result)
    curve = method.chosen_curve(result) or method.curve
    assert curve is not None
    return curve
