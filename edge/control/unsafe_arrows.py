"""Arrows that are legal but unsafe. `check` warns of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from edge.site.settings import Site, Zone

LAST_RESTING_HIGH = 8
"""At power-on a Pi pulls GPIO 0 to 8 up, and the others down."""


def _beyond(onward: Mapping[str, Sequence[str]], branch: Sequence[str], fork: str) -> list[str]:
    """The branch's zones and all that they lead to, short of coming back to the fork."""
    reached = list(branch)
    seen = {*branch, fork}
    for zone in reached:
        reached += [one for one in onward[zone] if one not in seen]
        seen.update(onward[zone])
    return reached


def _of_fork(site: Site, zone: Zone, onward: Mapping[str, Sequence[str]]) -> Iterator[str]:
    if zone.heartbeat_pin is None:
        yield "no heartbeat_pin, so a node that dies can leave an arrow lit; fit the relay"
    reached = [_beyond(onward, arrow.leads_to, zone.id) for arrow in zone.arrows]
    signed = {
        one
        for other in site.zones
        if other is not zone
        for arrow in other.arrows
        for one in arrow.leads_to
    }
    for index, arrow in enumerate(zone.arrows):
        if (arrow.pin <= LAST_RESTING_HIGH) != arrow.active_low:
            yield f"the arrow on GPIO {arrow.pin} is lit at power-on; choose a pin that rests off"
        others = {one for n, zones in enumerate(reached) if n != index for one in zones}
        unlisted = set(reached[index]) - others - signed - set(arrow.leads_to)
        for missed in [one for one in reached[index] if one in unlisted][:1]:
            yield (
                f"the arrow on GPIO {arrow.pin} sends people towards {missed} however full it is; "
                "add it to leads_to"
            )


def unsafe_arrows(site: Site) -> list[str]:
    """A warning for each, with its risk and its remedy."""
    onward = defaultdict[str, list[str]](list)
    for zone in site.zones:
        for feeder in zone.upstream:
            onward[feeder].append(zone.id)
    forks = (zone for zone in site.zones if zone.arrows)
    return [f"{zone.id}: {words}" for zone in forks for words in _of_fork(site, zone, onward)]
