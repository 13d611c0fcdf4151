"""The zones that each node of a site listens to, for all nodes at once."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from edge.control import two_way
from edge.control.placement import place
from edge.site.settings import Site


def may_be_on_rings(site: Site) -> set[str]:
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


def signals_on(site: Site, branch: Collection[str]) -> list[tuple[str, int]]:
    """The signals that guard one of these zones or stand in one: each one's node and number."""
    return [
        (signal.node, number)
        for number, signal in two_way.all_signals(site)
        if any(zone in branch for zone in (signal.guards, *signal.stands_in))
    ]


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
    on_rings, needed, signals = may_be_on_rings(site), {}, two_way.entrances(site)
    for zone in site.zones:
        # To check its flows, a node also hears the other zones that its feeders lead to.
        branches = (onward[feeder] for feeder in zone.upstream)
        needed[zone.id] = beside[zone.id].union(at_entrances[zone.id], *branches)
        for light in zone.lights:
            guarded = light.guards or zone.id
            needed[zone.id] |= beside[guarded] | at_exits[guarded]
            if guarded in on_rings:
                needed[zone.id].update(place(site, zone.id, light).ring)
        for onward_zone in (one for arrow in zone.arrows for one in arrow.leads_to):
            needed[zone.id] |= {onward_zone} | at_entrances[onward_zone] | at_exits[onward_zone]
    for signal in (one for own in list(signals.values()) for one in own):
        if far_end := two_way.opposite(signal, signals):
            needed[signal.node].add(far_end.node)
    return needed
