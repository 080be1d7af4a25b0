"""The map of a site in the report."""

from dataclasses import replace

import numpy as np

from lastlook.report.html.site_figures import site_map
from lastlook.site.overview import SiteItem, describe_site


def test_a_sounding_at_the_end_of_a_line_does_not_hide_its_name():
    plans = {"north": [[0, 0], [0, 30]], "S1": [[0.1, 30]], "S2": [[10, 30]]}
    items = [
        SiteItem(name, "ert", None, "planned", (), (), np.array(plan), np.empty((0, 2)), True, None)
        for name, plan in plans.items()
    ]
    (axes,) = site_map(replace(describe_site([], ()), items=tuple(items), system="local")).axes
    assert [text.get_text() for text in axes.texts] == ["north, S1", "S2"]
