"""The forks at which signals stand, and the other way that an arrow there points to."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from edge.link.messages import StateMessage
from edge.site.settings import Site, Zone


@dataclass(frozen=True)
class OtherWay:
    """A lit arrow: its place among its node's, counted from 0, and a zone to name its branch by."""

    arrow: int
    zone: str


class Forks:
    """Finds the node whose arrows are seen by those who wait at a signal."""

    def __init__(self, site: Site) -> None:
        self._upstream = {zone.id: zone.upstream for zone in site.zones}
        self._by_first_zone = defaultdict[str, list[Zone]](list)
        for zone in site.zones:
            for arrow in zone.arrows:
                self._by_first_zone[arrow.leads_to[0]].append(zone)

    def at(self, guards: str, stands_in: Collection[str]) -> Zone | None:
        """The signal must guard a branch, from where every branch can be entered.

        One that faces several zones is at no fork, unless that holds for them all.
        """
        for fork in self._by_first_zone.get(guards, ()):
            entered_from = [{*self._upstream[arrow.leads_to[0]]} for arrow in fork.arrows]
            if set(stands_in) <= set.intersection(*entered_from):
                return fork
        return None


def other_way(fork: Zone, state: StateMessage, guards: str) -> OtherWay | None:
    """None for the way through `guards` itself, for which its signal speaks."""
    branches = [arrow.leads_to for arrow in fork.arrows]
    lit = [index for index, arrow in enumerate(state.arrows) if arrow.lit]
    if len(lit) != 1 or branches != [arrow.leads_to for arrow in state.arrows]:
        return None
    branch = branches.pop(lit[0])
    own = (zone for zone in branch if not any(zone in other for other in branches))
    return None if guards in branch else OtherWay(lit[0], next(own, branch[0]))
