"""Divides a site that is too large for one screen into sectors that each fit on one."""

import math
from dataclasses import dataclass

from edge.site.settings import Site

MOST_ON_SCREEN = 80
PART_ZONES = 60
"""In each part of a sector that has more than fit on a screen."""


@dataclass(frozen=True)
class ZoneGroup:
    """A sector of the site file, or a part of one."""

    sector: str | None
    part: int | None
    zones: tuple[str, ...]


def runs(site: Site) -> list[list[str]]:
    """Each zone once, in runs that people walk from first to last. A ring is cut where entered."""
    onward: dict[str, list[str]] = {zone.id: [] for zone in site.zones}
    for zone in site.zones:
        for other in zone.upstream:
            onward[other].append(zone.id)
    # Entrances first, then the ends of two-way paths.
    starts = sorted(site.zones, key=lambda z: (bool(z.upstream), len({*z.upstream, *onward[z.id]})))
    left, found = set(onward), []
    for start in starts:
        branches = [start.id]
        while branches:
            at: str | None = branches.pop()
            run = []
            while at in left:
                left.remove(at)
                run.append(at)
                at, *others = [one for one in onward[at] if one in left] or [None]  # type: ignore[list-item]
                branches += reversed(others)
            found += [run] if run else []
    return found


def zone_groups(site: Site) -> list[ZoneGroup]:
    """None for a site that fits on one screen."""
    if len(site.zones) <= MOST_ON_SCREEN:
        return []
    sector_of = {zone.id: zone.sector for zone in site.zones}
    members: dict[str | None, list[str]] = {sector.id: [] for sector in site.sectors}
    for run in runs(site):
        for zone in run:
            members.setdefault(sector_of[zone], []).append(zone)
    groups = []
    for sector, zones in members.items():
        if 0 < len(zones) <= MOST_ON_SCREEN:
            groups.append(ZoneGroup(sector, None, tuple(zones)))
        elif zones:
            size = math.ceil(len(zones) / math.ceil(len(zones) / PART_ZONES))
            for part, start in enumerate(range(0, len(zones), size), 1):
                groups.append(ZoneGroup(sector, part, tuple(zones[start : start + size])))
    return groups
