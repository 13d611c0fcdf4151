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
    beside = {zone.id: {zone.id} for zone in site.zones}
    for zone in site.zones:
        for other in filter(None, (*zone.upstream, *(line.neighbour for line in zone.lines))):
            beside[zone.id].add(other)
            beside[other].add(zone.id)
    at_exits, at_entrances, onward = (defaultdict[str, set[str]](set) for _ in range(3))
    for zone in site.zones:
        for feeder in zone.upstream:
            onward[feeder].add(zone.id)
        for light in zone.lights:
            at_entrances[guarded := light.guards or zone.id].add(zone.id)
            for faced in upstream[guarded]:
                at_exits[faced].add(zone.id)
    on_rings, needed = _may_be_on_rings(site), {}
    for zone in site.zones:
        # To check its flows, a node also hears the other zones that its feeders lead to.
        branches = (onward[feeder] for feeder in zone.upstream)
        needed[zone.id] = beside[zone.id].union(at_entrances[zone.id], *branches)
        for light in zone.lights:
            guarded = light.guards or zone.id
            needed[zone.id] |= beside[guarded] | at_exits[guarded]
            if guarded in on_rings:
                needed[zone.id].update(place(site, zone.id, light).ring)
    return needed
