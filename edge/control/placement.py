"""Where a signal stands among the zones: whom it faces, and whether on a ring or at one."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edge.control import two_way
from edge.site.settings import Light, Site

MOST_RING_ZONES = 50
"""A node listens to every zone of a ring up to this length. A longer one is never seen locked."""


@dataclass(frozen=True)
class Placement:
    """One signal's place in the site."""

    guards: str
    stands_in: tuple[str, ...]
    at_exits: tuple[str, ...]
    """The nodes whose signals stand in the guarded zone."""
    on_ring: bool
    joins_ring: bool
    ring: tuple[str, ...]
    """The zones on the shortest way round the ring that it is on, or joins."""
    inside_two_way: bool = False
    opposite: two_way.Entrance | None = None


def stands_in(site: Site, node: str, light: Light) -> tuple[str, ...]:
    return (light.stands_in,) if light.stands_in else site.zone(light.guards or node).upstream


def _way(feeders: Mapping[str, Sequence[str]], start: str, goal: str) -> list[str]:
    """The zones on the shortest walk from one to another. Empty if there is none."""
    onward, queue = {goal: goal}, deque([goal])
    while queue and start not in onward:
        zone = queue.popleft()
        new = [feeder for feeder in feeders[zone] if feeder not in onward]
        onward |= dict.fromkeys(new, zone)
        queue += new
    way = [start] if start in onward else []
    while way and way[-1] != goal:
        way.append(onward[way[-1]])
    return way


def place(site: Site, node: str, light: Light) -> Placement:
    """Zones that feed each other are a two-way path, so only one-way links can make a ring."""
    guards, faced = light.guards or node, stands_in(site, node, light)
    upstream = {zone.id: zone.upstream for zone in site.zones}
    one_way = {
        to: [one for one in ones if to not in upstream[one]] for to, ones in upstream.items()
    }
    rounds = {zone: way for zone in one_way[guards] if (way := _way(one_way, guards, zone))}
    on_ring = bool(faced) and all(zone in rounds for zone in faced)
    lasts = faced if on_ring else rounds
    ring = tuple(dict.fromkeys(one for last in lasts for one in rounds[last]))
    at_exits = tuple(one.node for _, one in two_way.all_signals(site) if guards in one.stands_in)
    watched = ring if len(ring) <= MOST_RING_ZONES else ()
    own, signals = two_way.Entrance(node, guards, faced), two_way.entrances(site)
    inside, other = (
        two_way.is_inside(own, signals),
        None if rounds else two_way.opposite(own, signals),
    )
    joins_ring = bool(rounds) and not on_ring
    return Placement(guards, faced, at_exits, on_ring, joins_ring, watched, inside, other)
