"""What the bridges carry, on random sites."""

import time
from contextlib import closing
from graphlib import TopologicalSorter
from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from edge.control.listening import listened_to
from edge.lights.pins import mock_pins
from edge.link.bridges import bridges
from edge.link.link import Link
from edge.link.messages import topic
from edge.node.node import Node
from edge.site.brokers import Brokers
from tests.sites import HEAD, Dial, site, zone

SQUARE = [[0, 0], [9, 0], [9, 9], [0, 9]]
PIXELS = [[100, 400], [500, 400], [400, 100], [200, 100]]
CAMERA = {"source": 0, "image_points": PIXELS, "ground_points": SQUARE}
NAMES = list("abcdefghij")
names = st.sampled_from(NAMES)


@st.composite
def sites(draw):
    """Sectors may share brokers, and fall back on each other's."""

    def mqtt():
        first, *rest = draw(st.lists(st.integers(1, 5), min_size=1, max_size=3, unique=True))
        return {"port": first, "fallbacks": [{"port": port} for port in rest]}

    zones, is_ring = [], draw(st.booleans())
    for place, name in enumerate(NAMES):
        upstream = draw(st.sets(names, max_size=1)) | ({NAMES[place - 1]} if is_ring else set())
        lights = [{**HEAD, "guards": draw(names)}]
        sector = draw(st.sampled_from([None, "x", "y", "z"]))
        beside = sorted(draw(st.sets(names, max_size=1)) - {name})
        lines = [{"ends": SQUARE[:2], "neighbour": other} for other in beside]
        keys = {"sector": sector, "camera": CAMERA, "lines": lines}
        zones.append(zone(name, sorted(upstream - {name}), lights, **keys))
    sectors = [{"id": "x", "mqtt": mqtt()}, {"id": "y", "mqtt": mqtt()}, {"id": "z"}]
    return site(*zones, mqtt=mqtt(), sectors=sectors)


@given(sites(), names)
def test_all_that_a_real_node_listens_to_is_planned_for(place, name):
    with patch.object(Link, "start"):
        node = Node(place, name, Dial(time.monotonic), mock_pins(), time.monotonic)
    with closing(node):
        assert set(node.link.inbox.zones_by_topic.values()) <= listened_to(place)[name]


@given(sites())
def test_no_state_goes_round_in_a_loop_and_each_arrives_whichever_brokers_are_down(place):
    brokers = Brokers(place)
    planned, needed = bridges(place, brokers, listened_to(place)), listened_to(place)
    for sender in NAMES:
        state = topic("test", sender, "state")
        sources = {to: {n for n in ones if state in ones[n]} for to, ones in planned.items()}
        TopologicalSorter(sources).prepare()
        for listener in (one for one in NAMES if sender in needed[one]):
            for down in range(2 ** len(brokers.addresses)):
                here, there = (
                    next((n for n in brokers.of_zone[one] if not down >> n & 1), None)
                    for one in (listener, sender)
                )
                assert None in (here, there) or here == there or there in sources[here]


def test_only_the_zones_near_a_border_cross_it():
    zones = [zone(f"z{n}", [f"z{n - 1}"][:n], sector="xy"[n // 50]) for n in range(100)]
    sectors = [{"id": one, "mqtt": {"port": n}} for n, one in enumerate("xy", 1)]
    place = site(*zones, sectors=sectors)
    assert [address.port for address in Brokers(place).addresses] == [1, 2]
    assert bridges(place, Brokers(place), listened_to(place)) == {
        0: {1: ["crowdlight/test/z50/state"]},
        1: {0: ["crowdlight/test/z49/state"]},
    }
