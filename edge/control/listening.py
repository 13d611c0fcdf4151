"""The zones that each node of a site listens to, for all nodes at once."""

from collections import defaultdict
from collections.abc import Mapping

from edge.control.placement import place
from edge.site.settings import Site


def _may_be_on_rings(site: Site) -> set[str]:
    """What is left when the zones that no one-way link feeds are taken away, again and again."""
    upstream = {zone.id: set(zone.upstream) for zone in site.zones}
    feeders = {
        to: {one for one in ones if to not in upstream[one]} for to, ones in upstream.items()
    }
    fed = defaultdict(list)
    for zone, ones in feeders.items():
        for one in ones:
            fed[one].append(zone)
    unfed = [zone for zone, ones in feeders.items() if not ones]
    for zone in unfed:
        for onward in fed[zone]:
            feeders[onward].remove(zone)
            unfed += [] if feeders[onward] else [onward]
    return feeders.keys() - unfed


def listened_to(site: Site) -> Mapping[str, set[str]]:
    """For each node, every zone whose state it may need. `place` is too slow to ask for all."""
    upstream = {zone.id: zone.upstream for zone in site.zones}
    around = {zone.id: {zone.id} for zone in site.zones}
    for zone in site.zones:
        for other in filter(None, (*zone.upstream, *(line.neighbour for line in zone.lines))):
            around[zone.id].add(other)
            around[other].add(zone.id)
        for light in zone.lights:
            for faced in upstream[light.guards or zone.id]:
                around[faced].add(zone.id)
    on_rings, needed = _may_be_on_rings(site), {}
    for zone in site.zones:
        needed[zone.id] = set(around[zone.id])
        for light in zone.lights:
            needed[zone.id] |= around[guarded := light.guards or zone.id]
            if guarded in on_rings:
                needed[zone.id].update(place(site, zone.id, light).ring)
    return needed
