"""The HTML page of lines that were inverted together."""

from lastlook.report.html import plane_figures
from lastlook.report.html.check_page import template
from lastlook.report.html.panels import Panel, png
from lastlook.report.planes import Slices
from lastlook.report.together import facts, headline
from lastlook.site.together import JointModel


def together_page(model: JointModel) -> str:
    """Return the report of a joint model as a page of HTML."""
    slices = Slices(model.survey, model.volume)
    caption = "Faded where the readings see little. Dots are electrodes."
    cut = "Along the dashed lines of the slices, where the coverage is best."
    panels = [
        Panel("Depth slices", caption, png(plane_figures.depth_slices(slices))),
        Panel("Vertical sections", cut, png(plane_figures.sections(slices))),
    ]
    return template("sheet.html").render(
        title=headline(model), facts=facts(model), warnings=model.warnings, panels=panels
    )
