"""The site as the page draws it."""

import math

from edge.crowd import rescue
from edge.monitor.history import Row
from edge.site.settings import Site, Zone

RESCUE_STEP = 0.25
"""People/m² between the entries of the table of a rescue team's speeds."""


def _depths(site: Site) -> dict[str, int]:
    """Steps from the start of the path. A ring is cut where it is first entered."""
    depths: dict[str, int] = {}
    left = list(site.zones)
    while left:
        ready = [zone for zone in left if all(one in depths for one in zone.upstream)]
        entered = (zone for zone in left if any(one in depths for one in zone.upstream))
        for zone in ready or [next(entered, left[0])]:
            depths[zone.id] = 1 + max((depths.get(one, -1) for one in zone.upstream), default=-1)
        left = [zone for zone in left if zone.id not in depths]
    return depths


def _length_m(zone: Zone) -> float:
    """The longest way across, or for an area alone the diagonal of a square."""
    corners = zone.camera.outline or zone.camera.ground_points
    if corners is None:
        return math.sqrt(2 * (zone.camera.area_m2 or 0.0))
    return max(math.dist(one, other) for one in corners for other in corners)


def layout(site: Site) -> Row:
    depths = _depths(site)
    zones = [
        {
            "id": zone.id,
            "upstream": zone.upstream,
            "depth": depths[zone.id],
            "length_m": round(_length_m(zone), 1),
            "crowded": site.limits_of(zone).crowded,
            "heads": [
                {"guards": one.guards or zone.id, "stands_in": one.stands_in} for one in zone.lights
            ],
        }
        for zone in site.zones
    ]
    speeds = [rescue.team_speed_m_s(step * RESCUE_STEP) for step in range(41)]
    rescuing = {"step": RESCUE_STEP, "speeds": speeds}
    return {
        "site": site.site,
        "site_hash": site.fingerprint(),
        "zones": zones,
        "pictures": site.allow_pictures,
        "rescue": rescuing,
    }
