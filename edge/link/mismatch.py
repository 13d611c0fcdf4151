"""Notices the nodes whose site file differs from this node's in a way that matters."""

from collections.abc import Collection

from edge.link.inbox import Inbox
from edge.link.messages import PresenceMessage
from edge.site.brokers import Brokers
from edge.site.settings import Site

MOST_COMPARED = 50
"""Zones up to which every node compares site files with every other. That costs the square of
their number in messages when a broker restarts, which swamps a large site."""


class SiteComparison:
    """Compares hashes: by presence on the node's own broker, and by state across a bridge.

    Presence is retained, so it crosses no bridge: a cut one would leave it standing.
    """

    def __init__(self, site: Site, zone: str, neighbours: Collection[str]) -> None:
        self._hashes, self._stale_after_s = site.hashes(), site.timing.stale_after_s
        self.shared_hash, self.site_hash = self._hashes.shared, self._hashes.whole[0]
        """`site_hash` is the one that nodes of the first release are thought to have."""
        brokers = Brokers(site).of_zone
        first = next(one for one, its in brokers.items() if its == brokers[zone])
        nearest = list(dict.fromkeys((zone, *neighbours, first)))
        self.compared = ["+"] if len(site.zones) <= MOST_COMPARED else nearest
        self._bridged = [one for one in neighbours if brokers.get(one) != brokers[zone]]
        self._differing: frozenset[str] = frozenset()

    def note(self, message: PresenceMessage) -> bool:
        """Whether `site_hash` has changed, and must be announced again."""
        online, before = message.presence == "online", self.site_hash
        if online and self._hashes.differ_from(message.site_hash, message.shared_hash):
            self._differing |= {message.zone}
            return False
        self._differing -= {message.zone}
        if online and message.shared_hash is None and message.site_hash is not None:
            self.site_hash = message.site_hash
        return self.site_hash != before

    def differing(self, inbox: Inbox, now_s: float) -> frozenset[str]:
        return self._differing.union(
            zone
            for zone in self._bridged
            if (heard := inbox.newest(zone)) and now_s - heard.received_s <= self._stale_after_s
            if self._hashes.differ_from(None, heard.message.shared_hash)
        )
