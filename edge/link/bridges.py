"""What each broker draws from the others: only the states and views that its nodes listen to.

There is no hub, so two sectors that border each other depend on no third broker. Alarms, orders and
presence cross no bridge, since the control room is connected to every broker.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

from edge.link.messages import topic
from edge.link.views import view_topic
from edge.site.brokers import Brokers
from edge.site.settings import Site

Bridges = dict[int, dict[int, list[str]]]
"""The topics, by the broker that draws them and the one that it draws them from."""


def bridges(site: Site, brokers: Brokers, listened_to: Mapping[str, Collection[str]]) -> Bridges:
    """`listened_to` has the zones whose states each node needs."""
    wanted = [
        (listener, sender, topic(site.site, sender, "state"))
        for listener, senders in listened_to.items()
        for sender in senders
    ]
    wanted += [
        (zone.id, camera.node, name)
        for zone in site.zones
        for camera in zone.cameras
        if camera.node is not None
        for name in (
            view_topic(site.site, camera.node, zone.id, camera.id),
            topic(site.site, camera.node, "state"),  # by which the monitor sees the bridge work
        )
    ]
    drawn = defaultdict[tuple[int, int], set[str]](set)
    for listener, sender, name in wanted:
        if (sources := brokers.of_zone[sender]) != brokers.of_zone[listener]:
            for broker in brokers.of_zone[listener]:
                # Among the sender's own brokers a topic goes only down the list, or it would loop.
                for source in sources[: sources.index(broker)] if broker in sources else sources:
                    drawn[broker, source].add(name)
    planned: Bridges = {}
    for (broker, source), names in sorted(drawn.items()):
        planned.setdefault(broker, {})[source] = sorted(names)
    return planned
