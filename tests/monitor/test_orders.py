"""Which signals an order reaches, and which of them are forced."""

import sys
from contextlib import closing

import pytest

from edge.crowd.states import Alarm
from simulator.loop.broker import Broker, free_port
from tests.commands import eventually
from tests.monitor.room import Client, Place
from tests.monitor.scripted_node import ScriptedNode
from tests.sites import HEAD, zone

SECOND = {"red": 23, "yellow": 24, "green": 25}


@pytest.fixture
def place(tmp_path):
    """Node `a` has signals for `a`, an entrance, and for `b`. Node `c` has its own."""
    lights = [{**HEAD, "closed_in_evacuation": True}, {**SECOND, "guards": "b"}]
    zones = [zone("a", lights=lights), zone("b", ["a"], lights=[]), zone("c", ["b"])]
    with Place(tmp_path, zones) as place:
        yield place


def scripted(place, first_release):
    nodes = [
        place.enter_context(
            closing(ScriptedNode(place.broker.port, *one, first_release=first_release))
        )
        for one in (("a", ["a", "b"]), ("c",))
    ]
    running = place.enter_context(place.monitor())
    client = Client(running.address).log_in(running.password)
    eventually(lambda: len(client.live()["zones"]) == 2)
    return client, *nodes


def forced(*nodes):
    return [zone for node in nodes for _, zone, force, _ in node.accepted if force]


@pytest.mark.parametrize("first_release", [False, True])
@pytest.mark.parametrize("way", ["plain", "named", "command line"])
def test_a_confirmation_forces_only_the_signals_that_asked(
    place, first_release, way, crowdlight, monkeypatch
):
    client, a, c = scripted(place, first_release)
    a.full = {"b"}

    def fill_the_rest(*_):
        a.full, c.full = {"a", "b"}, {"c"}
        return True

    if way == "command line":
        monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
        monkeypatch.setattr("typer.confirm", fill_the_rest)
        assert crowdlight("override", place.file, "release", "--all", "--reason", "x").code == 0
    else:
        assert client.override("release", None) == ["accepted", "needs-force", "accepted"]
        fill_the_rest()
        if way == "named":
            only = [{"node": "a", "guards": "b"}]
            assert client.override("release", None, force=True, only=only) == ["accepted"]
        else:
            said = client.override("release", None, force=True)
            assert said == ["needs-force", "accepted", "needs-force"]
    assert forced(a, c) == ["b"]


def test_force_given_at_once_reaches_only_the_first_release_signals_that_need_it(place):
    client, a, c = scripted(place, first_release=True)
    a.full = {"b"}
    assert client.override("release", None, force=True) == ["accepted"] * 3
    assert forced(a, c) == ["b"]


def test_real_nodes_close_on_a_crush_in_a_zone_that_was_never_asked_about(place):
    crush = {"density": 5.0, "peak": 7.0, "warnings": frozenset({Alarm.TURBULENCE})}
    client = place.start().client.log_in(place.running.password)

    def aspects():
        zones = client.live()["zones"]
        return [light["aspect"] for name in "ac" for light in zones.get(name, {}).get("lights", [])]

    place.dials["b"].set(**crush)
    eventually(lambda: aspects()[1:2] == ["red"])
    said = client.override("release", None, duration_s=600)
    assert said == ["accepted", "needs-force", "accepted"]
    assert client.override("release", None, duration_s=600, force=True) == ["accepted"] * 3
    for name in "ac":
        place.dials[name].set(**crush)
    eventually(lambda: aspects() == ["red", "green", "red"])


@pytest.mark.parametrize("action", ["slow", "flash"])
def test_a_first_release_red_is_not_opened_unconfirmed(place, action):
    client, _, c = scripted(place, first_release=True)
    c.state, c.lights["c"]["aspect"] = "crowded", "red"
    eventually(lambda: client.live()["zones"]["c"]["lights"][0]["aspect"] == "red")
    assert (client.override(action, "c", duration_s=600), c.accepted) == (["needs-force"], [])
    assert client.override(action, "c", duration_s=600, force=True) == ["accepted"]
    assert c.accepted == [(action, "c", True, 120)]


@pytest.mark.parametrize("first_release", [False, True])
def test_an_evacuation_is_for_the_whole_site_and_an_hour(place, crowdlight, first_release):
    client, a, c = scripted(place, first_release)
    answers = client.ask("/api/override", {"action": "evacuate", "reason": "x" * 200})[1]["answers"]
    ran = crowdlight("override", place.file, "evacuate", "--reason", "fire")
    actions = ("hold", "slow", "slow") if first_release else ("evacuate",) * 3
    sent = [(action, name, False, 3600) for action, name in zip(actions, "abc", strict=True)]
    assert (ran.code, a.accepted, c.accepted) == (0, sent[:2] * 2, sent[2:] * 2)
    for said in (ran.out, *(one["reason"] for one in answers)):
        assert ("in place of evacuate" in said) is first_release
    assert client.ask("/api/override", {"action": "release", "reason": "x"})[0] == 400


def test_real_nodes_evacuate_and_forget(place):
    client = place.start().client.log_in(place.running.password)

    def aspects():
        zones = client.live()["zones"]
        return [light["aspect"] for name in "ac" for light in zones.get(name, {}).get("lights", [])]

    place.dials["c"].set(5.0, peak=7.0)
    eventually(lambda: aspects()[2:] == ["red"])
    place.dials["c"].set(None)
    eventually(lambda: client.alarm("blind-after-crush"))
    assert client.override("evacuate", None) == ["accepted"] * 2
    eventually(lambda: aspects() == ["red", "green", "yellow"] and client.alarm("evacuation"))
    assert client.override("clear", None) == ["accepted"] * 2
    assert client.override("forget", "c") == ["needs-force"]
    assert client.override("forget", "c", force=True) == ["accepted"]
    eventually(lambda: client.alarm("blind-after-crush")["cleared"])
    eventually(lambda: aspects()[2:] == ["flashing-yellow"])


def test_forget_is_not_sent_to_a_node_that_would_drop_it(place):
    client, _, _ = scripted(place, first_release=True)
    assert client.override("forget", "c", force=True) == ["refused"]


def test_a_node_on_any_broker_is_seen_and_takes_orders(tmp_path, crowdlight):
    with closing(Broker()) as fallback, Place(tmp_path, fallbacks=[fallback.port]) as place:
        place.start_node("a")
        cut_off = place.site.mqtt.model_copy(update={"port": free_port()})
        place.start_node("b", site=place.site.model_copy(update={"mqtt": cut_off}))
        running = place.enter_context(place.monitor())
        client = Client(running.address).log_in(running.password)
        eventually(lambda: len(client.live()["zones"]) == 2)
        assert client.override("slow", None) == ["accepted"] * 2
        assert crowdlight("override", place.file, "hold", "--all", "--reason", "x").code == 0
        eventually(lambda: place.lit("a") == place.lit("b") == ["red"])
        sql = "select * from overrides where action = 'hold'"
        eventually(lambda: len(list(running.state.history.rows(sql))) == 2)

        place.broker.close()
        eventually(lambda: not running.state.link.connection.is_connected(0))
        eventually(lambda: len(client.live()["zones"]) == 2)
        assert client.override("clear", None) == ["accepted"] * 2
        assert client.live()["broker"] and not client.alarm("broker-lost")
        assert len(list(running.state.history.rows(sql))) == 2


def test_a_will_on_the_broker_that_a_node_has_left_does_not_hide_it(tmp_path):
    with closing(Broker()) as fallback, Place(tmp_path, fallbacks=[fallback.port]) as place:
        node = place.enter_context(closing(ScriptedNode(fallback.port, "a")))
        place.publish("a/presence", node.will(), "--retain")
        state = place.enter_context(place.monitor()).state
        eventually(lambda: state.link._nodes._presences["a"] and state.current("a"))
