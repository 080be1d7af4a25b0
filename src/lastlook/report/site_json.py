"""The key ``site`` in the JSON of a check."""

from dataclasses import asdict
from typing import Any

from lastlook.site.overview import SiteOverview


def site_keys(site: SiteOverview) -> dict[str, Any]:
    """Return the JSON object of a site."""
    return {
        "verdict": site.verdict,
        "can_leave": site.can_leave,
        "headline": site.headline,
        "reservations": site.reservations,
        "set_aside": [{"name": name, "reason": why} for name, why in site.set_aside.items()],
        "system": site.system,
        "items": [
            {name: getattr(item, name) for name in ("name", "method", "verdict", "state", "to_do")}
            | {"plan": item.plan.round(3).tolist(), "degrees": item.degrees.round(8).tolist()}
            for item in site.items
        ],
        "crossings": [
            asdict(crossing)
            | {name: getattr(crossing, name) for name in ("outcome", "factor", "finding")}
            for crossing in site.crossings
        ],
    }
