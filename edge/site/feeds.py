"""What the site file tells of the ways by which a zone is fed."""

from dataclasses import dataclass

from edge.site.settings import Site

WALKING_M_S = 1.2
SLOW_M_S = 0.6


@dataclass(frozen=True)
class Feed:
    """The way from one upstream zone."""

    zone: str
    branches: tuple[str, ...]
    """The other zones that it feeds."""
    two_way: bool
    side_exit: bool
    """It has a line to spare that leads to no zone, by which everyone might leave."""
    gap_m: float

    @property
    def walk_s(self) -> float:
        return self.gap_m / WALKING_M_S

    @property
    def longest_walk_s(self) -> float:
        return self.gap_m / SLOW_M_S


def feeds_of(site: Site, zone_id: str) -> tuple[Feed, ...]:
    here, feeds = site.zone(zone_id), []
    for sender in map(site.zone, dict.fromkeys(here.upstream)):
        fed = [zone.id for zone in site.zones if sender.id in zone.upstream]
        named = [line.neighbour for line in sender.lines]
        unnamed = {*fed, *sender.upstream}.difference(named)
        entrances = 0 if set(sender.upstream) - set(fed) else 1
        spare = named.count(None) > len(unnamed) + entrances
        elsewhere = set(named) - {None, *fed, *sender.upstream}
        gaps_m = [line.gap_m for line in sender.lines if line.neighbour == zone_id]
        gaps_m += [line.gap_m for line in here.lines if line.neighbour == sender.id]
        branches = tuple(zone for zone in fed if zone != zone_id)
        two_way, side_exit = zone_id in sender.upstream, spare or bool(elsewhere)
        feeds.append(Feed(sender.id, branches, two_way, side_exit, max(gaps_m, default=0.0)))
    return tuple(feeds)
