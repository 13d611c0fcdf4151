"""A camera's view, from the node that runs it to the zone that it watches."""

import math
import time
from contextlib import ExitStack, closing

import pytest

from edge.link.client import Packet
from edge.link.link import Link
from edge.link.views import MOST_VIEW_BYTES, ViewInbox, with_header
from simulator.loop.broker import Broker
from tests.commands import eventually
from tests.sites import site, zone

TOPIC = "crowdlight/test/a/view/b/far"


def two_zones(**keys):
    watched = zone("b")
    camera = watched.pop("camera")
    watched["cameras"] = [camera, {**camera, "id": "far", "node": "a"}]
    return site(zone("a"), watched, **keys)


def packet(seq, uptime_s, boot="0000000a", retained=False):
    return Packet(TOPIC, with_header(b"%d" % seq, boot, seq, uptime_s), retained)


@pytest.fixture
def inbox():
    inbox = ViewInbox("test", two_zones().zone("b"))
    inbox.receive(packet(5, 10.0), 100.0)
    return inbox


def test_a_view_that_was_held_up_is_dated_by_when_it_was_sent(inbox):
    inbox.receive(packet(6, 11.0), 109.0)
    view = inbox.newest("far", 109.0)
    assert view.payload == b"6" and view.received_s == pytest.approx(101.0, abs=0.01)


@pytest.mark.parametrize(
    "bad",
    [
        packet(5, 11.0),
        packet(6, 11.0, retained=True),
        packet(6, math.nan),
        Packet(TOPIC, b""),
        Packet(TOPIC, b"\2" + packet(6, 11.0).payload[1:]),
        Packet(TOPIC, packet(6, 11.0).payload + bytes(MOST_VIEW_BYTES)),
    ],
)
def test_a_repeated_retained_or_malformed_view_is_dropped(inbox, bad):
    inbox.receive(bad, 101.0)
    assert (inbox.newest("far", 101.0).received_s, inbox.ignored) == (100.0, 1)


def test_two_nodes_that_run_one_camera_are_both_doubted(inbox):
    inbox.receive(packet(1, 1.0, boot="0000000b"), 100.5)
    assert inbox.newest("far", 100.5).payload == b"1"
    inbox.receive(packet(6, 11.0), 101.0)
    assert inbox.newest("far", 101.0) is None


def test_a_view_crosses_a_broker():
    with ExitStack() as stack:
        settings = two_zones(mqtt={"port": stack.enter_context(closing(Broker())).port})
        a, b = (stack.enter_context(closing(Link(settings, z, [], time.monotonic))) for z in "ab")
        for link in (a, b):
            link.start()
            eventually(link.connection.ready.is_set)
        a.publish_view("b", "far", bytes(MOST_VIEW_BYTES))
        assert eventually(lambda: b.newest_view("far")).payload == bytes(MOST_VIEW_BYTES)
        with pytest.raises(ValueError, match="over the limit"):
            a.publish_view("b", "far", bytes(MOST_VIEW_BYTES + 1))
