"""Sectors on real, provisioned Mosquittos.

People walk from a1 and a2, in sector a, to b1 and b2, in sector b, and on to c, on the site's
broker. Each node's signal guards the next zone.
"""

import json
import time
from contextlib import closing

import pytest

from edge.crowd.states import Alarm
from edge.link import operator_link
from edge.link.client import Packet
from edge.link.connection import Connection
from edge.link.link import Link
from edge.monitor import network_alarms
from edge.monitor.history import History
from edge.monitor.state import MonitorState
from edge.site.brokers import mqtt_of
from edge.site.settings import load_site
from simulator.loop.broker import free_port
from tests.commands import eventually
from tests.field.sectors import Sectors
from tests.sites import HEAD, zone

PATH = ["a1", "a2", "b1", "b2", "c"]
SITE, A, A_FALLBACK, B = range(4)


def table():
    zones = []
    for place, name in enumerate(PATH):
        lights = [{**HEAD, "guards": ahead} for ahead in PATH[place + 1 :][:1]]
        sector = {} if name == "c" else {"sector": name[0]}
        zones.append(zone(name, PATH[:place][-1:], lights, **sector))
    camera = zones[3].pop("camera")
    zones[3]["cameras"] = [camera, {**camera, "id": "far", "node": "a1"}]
    ports = [{"port": free_port()} for _ in range(4)]
    return {
        "format": 1,
        "site": "s",
        "mqtt": ports[SITE],
        "timing": {"sense_every_s": 0.2, "stale_after_s": 2.0, "ease_after_s": 0.0},
        "sectors": [
            {"id": "a", "mqtt": {**ports[A], "fallbacks": [ports[A_FALLBACK]]}},
            {"id": "b", "mqtt": ports[B]},
        ],
        "zones": zones,
    }


@pytest.fixture
def place(tmp_path):
    with Sectors(tmp_path, table()) as place:
        yield place.start_brokers()


def monitor(place):
    history = place.enter_context(closing(History(place.file.with_name("h.sqlite"), "s")))
    state = MonitorState(load_site(place.operator_file), place.login(), history, keep_days=1)
    return place.enter_context(closing(state))


def standing(state):
    return {(x["zone"], x["code"]): x["reason"] for x in state.alarms.listed() if not x["cleared"]}


def connected(place, link):
    place.enter_context(closing(link)).start()
    eventually(getattr(link, "connection", link).ready.is_set)
    return link


def test_a_sector_that_is_cut_off_works_on_and_rejoins_by_itself(place, monkeypatch):
    monkeypatch.setattr(network_alarms, "DOWN_AFTER_S", 0.0)
    for name in PATH:
        place.start_node(name)
    state = monitor(place)
    eventually(lambda: all(place.aspect(name) == "green" for name in PATH[:-1]))
    eventually(lambda: len(state.states()) == len(PATH) and not standing(state))
    assert [state.link._nodes.broker(name) for name in PATH] == [A, A, B, B, SITE]

    place.cut()
    eventually(lambda: place.aspect("a2") == place.aspect("b2") == "flashing-yellow")
    place.crowds["a2"].set(5.0, peak=7.0, warnings=frozenset({Alarm.TURBULENCE}))
    eventually(lambda: place.aspect("a1") == "red" and ("a2", "turbulence") in standing(state))
    cut = f"127.0.0.1:{place.ports[B]} → 127.0.0.1:{place.ports[A]}"
    eventually(lambda: cut in standing(state).get(("", "bridge-down"), ""))
    assert len(state.states()) == len(PATH)

    place.cut(False)
    eventually(lambda: place.aspect("b2") == "green")
    eventually(lambda: place.nodes["a2"].controllers[0].inputs.ahead)
    eventually(lambda: ("", "bridge-down") not in standing(state))
    assert [one["code"] for one in state.alarms.listed()].count("turbulence") == 1
    assert not any(node.link.alarms() for node in place.nodes.values())


def test_a_node_is_heard_and_takes_orders_wherever_it_is(place, crowdlight, monkeypatch):
    """Sector a is on its fallback, and b2 has a site file from before the sectors."""
    monkeypatch.setattr(network_alarms, "DOWN_AFTER_S", 0.0)
    monkeypatch.setattr(operator_link, "MOST_UNANSWERED", 2)
    place.brokers[A].kill()
    zones = tuple(one.model_copy(update={"sector": None}) for one in place.site.zones)
    earlier = place.site.model_copy(update={"sectors": (), "zones": zones})
    for name in PATH:
        place.start_node(name, earlier if name == "b2" else None)
    state = monitor(place)
    eventually(lambda: place.aspect("a2") == "green" and len(state.states()) == len(PATH))
    eventually(lambda: standing(state).get(("", "broker-down")) == f"127.0.0.1:{place.ports[A]}")
    ran = crowdlight("override", place.operator_file, "hold", "--all", "--reason", "a drill")
    assert ran.code == 0 and ran.out.count("accepted") == 4
    sql = "select node from overrides"
    eventually(lambda: sorted(row["node"] for row in state.history.rows(sql)) == PATH[:-1])
    assert state.link.ignored == 0


def test_a_retained_green_does_not_come_over_a_bridge_as_news(place):
    fields = {"site": "s", "zone": "b1", "boot": "old", "seq": 1, "state": "normal"}
    topic, echoes = "crowdlight/s/b1/state", []
    sender = Connection(
        mqtt_of(place.site, "b1"), place.login("b1"), topics=[topic], receive=echoes.append
    )
    place.cut()
    place.brokers[A].kill()
    place.brokers[A].wait()
    place.start_broker(A)
    connected(place, sender).send_reliably(Packet(topic, json.dumps(fields).encode(), True))
    eventually(lambda: echoes)
    link = connected(place, Link(place.site, "a2", ["b1"], time.monotonic, place.login("a2")))
    place.cut(False)
    eventually(lambda: link.inbox.ignored or link.inbox.newest("b1"))
    assert link.inbox.newest("b1") is None


def test_a_view_crosses_a_bridge_only_from_the_node_that_runs_the_camera(place):
    def link(name, login):
        return connected(place, Link(place.site, name, [], time.monotonic, place.login(login)))

    watched, runner, other = link("b2", "b2"), link("a1", "a1"), link("a1", "a2")

    def arrives(payload):
        other.publish_view("b2", "far", b"wrong")
        runner.publish_view("b2", "far", payload)
        view = watched.newest_view("far")
        return view and view.payload == payload

    assert eventually(lambda: arrives(b"first")) and eventually(lambda: arrives(b"second"))
    assert len(watched._views._senders["far"]._boots) == 1


def test_a_difference_that_matters_is_noticed_across_a_bridge(place):
    place.start_node("b1", place.site.model_copy(update={"unknown_aspect": "red"}))
    link = place.start_node("a2").link
    assert eventually(link.alarms) == {"site-mismatch": "another site file runs on b1"}
