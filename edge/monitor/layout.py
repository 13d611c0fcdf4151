"""The site as the page draws it."""

import heapq
import json
import math
import zlib

import numpy as np

from edge.crowd import rescue
from edge.monitor.backdrop import Corners, PlanPicture, Simulation
from edge.monitor.groups import runs, zone_groups
from edge.monitor.history import Row
from edge.monitor.suppressions import MOST_S
from edge.monitor.translation import LANGUAGES
from edge.site.display import Name, name_in
from edge.site.settings import Site, Zone

RESCUE_STEP = 0.25
"""People/m² between the entries of the table of a rescue team's speeds."""


def _depths(site: Site) -> dict[str, int]:
    """Steps from the start of the path. A ring is cut where it is first entered."""
    zones, depths = site.zones, dict[str, int]()
    onward: dict[str, list[int]] = {zone.id: [] for zone in zones}
    for index, zone in enumerate(zones):
        for other in zone.upstream:
            onward[other].append(index)
    # First a zone with all its feeders placed, then one with some, then any.
    waiting = [(2 if zone.upstream else 0, index) for index, zone in enumerate(zones)]
    heapq.heapify(waiting)
    while waiting:
        if (zone := zones[heapq.heappop(waiting)[1]]).id in depths:
            continue
        depths[zone.id] = 1 + max((depths.get(one, -1) for one in zone.upstream), default=-1)
        for index in onward[zone.id]:
            is_ready = all(one in depths for one in zones[index].upstream)
            heapq.heappush(waiting, (0 if is_ready else 1, index))
    return depths


def _length_m(zone: Zone) -> float:
    """The longest way across, or for an area alone the diagonal of a square."""
    if not zone.outlines:
        return math.sqrt(2 * sum(camera.area_m2 or 0.0 for camera in zone.cameras))
    corners = np.vstack(zone.outlines)
    return max(float(np.hypot(*(corners - one).T).max()) for one in corners)


def _names(name: Name | None, otherwise: str) -> dict[str, str]:
    return {language: name_in(name, language, otherwise) for language in LANGUAGES}


def _y_down(corners: Corners) -> list[tuple[float, float]]:
    return [(round(x, 2), round(-y, 2)) for x, y in corners]


def _outline(site: Site, zone: Zone, simulation: Simulation | None) -> Corners | None:
    if simulation is not None:
        return _y_down(simulation.outlines[zone.id])
    return zone.on_plan if site.display.plan or not zone.on_plan else _y_down(zone.on_plan)


def layout(
    site: Site, plan: PlanPicture | None = None, simulation: Simulation | None = None
) -> Row:
    """On the map, y runs down."""
    depths, sectors = _depths(site), {sector.id: sector.name for sector in site.sectors}
    zones = [
        {
            "id": zone.id,
            "name": _names(zone.name, zone.id),
            "upstream": zone.upstream,
            "depth": depths[zone.id],
            "outline": _outline(site, zone, simulation),
            "length_m": round(_length_m(zone), 1),
            "crowded": site.limits_of(zone).crowded,
            "holds": zone.holds,
            "cameras": [camera.id for camera in zone.cameras],
            "heads": [
                {"guards": one.guards or zone.id, "stands_in": one.stands_in} for one in zone.lights
            ],
        }
        for zone in site.zones
    ]
    groups = [
        {**vars(one), "name": one.sector and _names(sectors[one.sector], one.sector)}
        for one in zone_groups(site)
    ]
    speeds = [rescue.team_speed_m_s(step * RESCUE_STEP) for step in range(41)]
    drawn = {
        "site": site.site,
        "name": _names(site.display.name, site.site),
        "time_zone": site.display.time_zone,
        "site_hash": site.fingerprint(),
        "zones": zones,
        "order": [zone for run in runs(site) for zone in run],
        "groups": groups,
        "plan": plan and plan.size,
        "floor": simulation and [_y_down(ring) for ring in simulation.floor],
        "pictures": site.allow_pictures,
        "rescue": {"step": RESCUE_STEP, "speeds": speeds},
        "most_s": MOST_S,
    }
    # A page loads itself again when this changes.
    return {**drawn, "version": zlib.crc32(json.dumps(drawn).encode())}
