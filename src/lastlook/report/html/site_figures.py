"""The map of a site."""

import math
import re

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lastlook.report.html.ert_figures import AMBER, GREY, RED, canvas
from lastlook.site.overview import SiteItem, SiteOverview

MOST_NAMED = 30
"""The most items that are labelled with their names. Numbers take less room."""
_COLOURS = {"ok": "#1a7f37", "ok with reservations": "#1f6fb2", "remeasure": AMBER, "unusable": RED}
SHARED_LABEL = 0.02
"""The share of the map's size within which two names would be printed over each other."""
_MARKERS = {"ert": "^", "tdem": "s", "ves": "o", "sasw": "D"}


def has_plain_names(site: SiteOverview) -> bool:
    """Return whether the map can show the names. Its font lacks most scripts."""
    names = [item.name for item in site.items if len(item.plan)]
    return len(names) <= MOST_NAMED and all(re.fullmatch(r"[ -~\xc0-\xff]{1,24}", n) for n in names)


def _colour(item: SiteItem) -> str:
    return _COLOURS.get(item.state, GREY)


def site_map(site: SiteOverview) -> Figure:
    """Plot the lines, the soundings and the crossings to scale, coloured by verdict."""
    placed = [(number, item) for number, item in enumerate(site.items, 1) if len(item.plan)]
    points = np.vstack([item.plan for _, item in placed])
    width, height = np.ptp(points, axis=0) + 1
    figure = canvas(float(np.clip(1.5 + 8 * height / width, 3.2, 6)))
    axes, is_named = figure.subplots(), has_plain_names(site)
    labels: dict[tuple[float, float], list[str]] = {}
    for number, item in placed:
        east, north = item.plan.T
        if len(east) > 1:
            axes.plot(east, north, ".-" if item.is_path else ".", color=_colour(item), ms=5, lw=1)
            axes.plot(east[0], north[0], "o", color=_colour(item), mfc="white", ms=7)
        else:
            axes.plot(east, north, _MARKERS.get(item.method, "o"), color=_colour(item), ms=8)
        label = item.name if is_named else str(number)
        # A sounding often lies at the end of a line, and one name would hide the other.
        end = east[-1], north[-1]
        near = (at for at in labels if math.dist(at, end) < SHARED_LABEL * max(width, height))
        labels.setdefault(next(near, end), []).append(label)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1}
    for at, names in labels.items():
        label = ", ".join(names)
        axes.annotate(label, at, (7, 5), textcoords="offset points", parse_math=False, bbox=box)
    for crossing in site.crossings:
        axes.plot(crossing.east, crossing.north, "+", color="black", ms=13)
    east_name, north_name = ("Easting", "Northing") if site.system == "grid" else ("East", "North")
    axes.set(xlabel=f"{east_name} (m)", ylabel=f"{north_name} (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.margins(0.12)
    if len(points) == 1:
        axes.update_datalim(points + np.array([[-50], [50]]))
    axes.set_aspect("equal", "datalim")
    axes.grid(color="#e4e7ea")
    states = {item.state: _colour(item) for _, item in placed}
    keys = [Line2D([], [], color=colour, lw=3, label=state) for state, colour in states.items()]
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys), frameon=False)
    return figure
