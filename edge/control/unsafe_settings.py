"""Settings that are legal but unsafe. The interlock holds under all of them; `check` warns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from urllib.parse import urlsplit

from edge.control.interlock import CRUSH_LOAD, CRUSH_MEAN, CRUSH_PEAK, RELEASE_S
from edge.control.listening import may_be_on_rings
from edge.control.placement import place
from edge.crowd.levels import Limits
from edge.site.camera import PI_CAMERA
from edge.site.settings import Site, Timing

MOST_NAMED = 5
USUAL_PORTS = {"http": 80, "https": 443, "rtsp": 554, "rtsps": 322}


def _named(zones: Sequence[str]) -> str:
    more = f" and {len(zones) - MOST_NAMED} more" if len(zones) > MOST_NAMED else ""
    return ", ".join(zones[:MOST_NAMED]) + more


def _timings(timing: Timing) -> Iterator[str]:
    yellow_s, limit_s, every_s = timing.least_yellow_s, timing.red_limit_s, timing.sense_every_s
    if yellow_s > 10 or yellow_s >= limit_s / 2:
        yield (
            f"least_yellow_s is {yellow_s:g}, against a red_limit_s of {limit_s:g}: people walk "
            "into a crowded zone for that long before it closes; lower it"
        )
    if limit_s < 30:
        share = RELEASE_S / (RELEASE_S + limit_s)
        yield f"red_limit_s is {limit_s:g}: a full zone is open {share:.0%} of the time; raise it"
    if timing.least_red_s > 20:
        yield f"least_red_s is {timing.least_red_s:g}: every red builds a long queue; lower it"
    if every_s > 2:
        yield f"sense_every_s is {every_s:g}: turbulence and stop-and-go are seen late; lower it"
    if timing.ease_after_s == 0:
        yield "ease_after_s is 0: one low count ends a crowded zone's red; raise it"
    if timing.stale_after_s < 2:
        yield "stale_after_s is under 2: one late message makes a neighbour unknown; raise it"
    for key, most_s in (("stale_after_s", 8), ("frozen_after_s", 15)):
        if (value_s := getattr(timing, key)) > most_s:
            yield f"{key} is {value_s:g}: green can outlast its picture by that long; lower it"


def _limits(limits: Limits) -> Iterator[str]:
    for key, most, crush in (
        ("semi_crowded", Limits.crowded, CRUSH_MEAN),
        ("crowded", CRUSH_LOAD * Limits.crowded, CRUSH_MEAN),
        ("peak_semi_crowded", Limits.peak_crowded, CRUSH_PEAK),
        ("peak_crowded", 0.9 * CRUSH_PEAK, CRUSH_PEAK),
    ):
        if (value := getattr(limits, key)) >= most:
            yield f"the limit {key} is {value:g}, and a crush begins at {crush:g} /m2; lower it"


def _camera(source: int | str) -> object:
    """What tells one camera from another. None for a device, since each node has its own."""
    if isinstance(source, int) or source == PI_CAMERA or source.startswith("/dev/"):
        return None
    if "://" not in source:
        return source
    address = urlsplit(source)
    port = address.port or USUAL_PORTS.get(address.scheme)
    return address.hostname, port, address.path, address.query


def _zones(site: Site) -> Iterator[tuple[str, str]]:
    linked = {name for zone in site.zones if zone.upstream for name in (zone.id, *zone.upstream)}
    cameras = defaultdict(list)
    for zone in site.zones:
        for camera in dict.fromkeys(_camera(one.source) for one in zone.cameras):
            cameras[camera].append(zone.id)
        own = [_camera(one.source) or (one.node or zone.id, one.source) for one in zone.cameras]
        if len(set(own)) < len(own):
            yield zone.id, "two cameras have one source, so some ground goes unseen; check each"
        yield from ((zone.id, words) for words in _limits(site.limits_of(zone)))
        if zone.id not in linked and len(site.zones) > 1:
            yield (
                zone.id,
                "not linked to any zone, so no signal looks behind or ahead; add upstream",
            )
        if zone.lights and zone.heartbeat_pin is None:
            yield (
                zone.id,
                "no heartbeat_pin, so a node that dies can leave green lit; fit the relay",
            )
        if zone.key_switch and not zone.lights and not zone.arrows:
            yield zone.id, "the key switch acts on nothing, since no signal is wired to this node"
        for light in zone.lights:
            several = not light.stands_in and len(site.zone(light.guards or zone.id).upstream) > 1
            if several and place(site, zone.id, light).joins_ring:
                yield zone.id, "a signal may face a ring's entrance, and runs as one; add stands_in"
    for camera, zones in cameras.items():
        if camera is not None and len(zones) > 1:
            words = f"one camera serves {len(zones)} zones, so one may be judged by another's crowd"
            yield from ((zone, f"{words}; check each source") for zone in zones)


def _rings(site: Site) -> Iterator[str]:
    """A way out that leads back to the way in makes one great ring, which nothing meters."""
    looped = may_be_on_rings(site)
    zones = [zone for zone in site.zones if zone.id in looped]
    merges = [zone.id for zone in zones if len(zone.upstream) > 1]
    if merges and all(looped.issuperset(zone.upstream) for zone in zones):
        yield (
            f"{_named(merges)}: every way in lies on a ring, so none is metered as an entrance; "
            "leave out of upstream the link from the way out back to the way in"
        )


def unsafe_settings(site: Site) -> list[str]:
    """A warning for each unsafe setting, with its risk and its remedy."""
    lines = [f"timing: {words}" for words in _timings(site.timing)]
    if site.controller == "paper":
        lines.append('controller: "paper" is a baseline that does not meter; remove the line')
    if site.unknown_aspect == "dark":
        lines.append('unknown_aspect: "dark" gives no warning before a blind zone; remove the line')
    lines += _rings(site)
    zones_by_words = defaultdict[str, dict[str, None]](dict)
    for zone, words in _zones(site):
        zones_by_words[words][zone] = None
    return lines + [f"{_named(list(zones))}: {words}" for words, zones in zones_by_words.items()]
