"""One row for one cause, what may be set aside, and the crush that only its density shows."""

import time
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.crowd.levels import Limits
from edge.crowd.states import Alarm
from edge.errors import CrowdlightError
from edge.monitor import network_alarms
from edge.monitor.alarm_actions import AlarmActions
from edge.monitor.alarm_codes import CRUSH_CODES, OWN_CODES, PRIORITIES
from edge.monitor.alarm_rows import AlarmGrouper
from edge.monitor.alarms import AlarmList
from edge.monitor.crush import CrushWatch
from edge.monitor.groups import MOST_ON_SCREEN, runs, zone_groups
from edge.monitor.overview import Moment, Overview
from edge.monitor.suppressions import Suppressions
from edge.monitor.totals import SiteCounter
from edge.monitor.translation import Translator
from simulator.loop.broker import Broker
from tests.commands import eventually
from tests.monitor.room import Client, Place
from tests.monitor.scripted_node import ScriptedNode
from tests.monitor.test_counts import state
from tests.monitor.test_server import exported
from tests.sites import HEAD, Clock, site, zone

SITE = site(zone("a", lights=[{**HEAD, "guards": "b"}]), zone("b", ["a"], lights=[]), zone("c"))


class Desk:
    def __init__(self, cut_off=""):
        self.alarms = AlarmList(None, lambda _: None, load=False)
        self.suppressions = Suppressions(lambda _: None)
        grouper = AlarmGrouper(SITE)
        self.do = AlarmActions(self.alarms, self.suppressions, grouper, lambda z: z in cut_off)

    def raise_(self, *alarms):
        for name, code in alarms:
            self.alarms.set(name, code, "why")
        return time.monotonic()

    def rows(self):
        return [
            (r.first.code, "".join(sorted(r.zones)), len(r.unacknowledged)) for r in self.do.rows()
        ]


def test_a_crush_and_what_follows_from_it_are_one_row_that_stays_first():
    desk = Desk()
    crush = [("b", "critical-density"), ("b", "turbulence"), ("a", "long-red")]
    seen_s = desk.raise_(*crush, ("a", "blind-after-crush"), ("c", "long-red"))
    desk.do.acknowledge_row("crush:b", "amina", seen_s)
    desk.raise_(("a", "zone-silent"), ("c", "zone-silent"))
    assert desk.rows() == [("turbulence", "b", 0), ("long-red", "c", 1), ("zone-silent", "ac", 2)]


def test_a_chattering_alarm_is_one_row_and_zones_behind_a_broker_join_its_row():
    desk = Desk(cut_off="ab")
    for _ in range(9):
        desk.raise_(("a", "view-lost"))
        desk.alarms.set("a", "view-lost", None)
    desk.raise_(*((name, "zone-silent") for name in "abc"), ("", "broker-down"))
    expected = {("broker-down", "ab", 3), ("zone-silent", "c", 1), ("view-lost", "a", 9)}
    assert set(desk.rows()) == expected and desk.rows()[-1][0] == "view-lost"


def test_a_row_of_several_zones_says_whose_reason_it_gives():
    desk = Desk()
    for name, reason in (("a", "the view is hazy"), ("c", "the picture is frozen")):
        desk.alarms.set(name, "view-lost", reason)
    moment = Moment(0.0, {}, desk.do.rows(), SiteCounter(SITE).totals({}), [])
    overview = Overview(SITE)
    view = overview.describe(overview.rank(moment), Translator(SITE, "en"), zone="a")
    assert [row["reason"] for row in view["alarms"]] == ["c: the picture is frozen"]
    assert [row["reason"] for row in view["zone_alarms"]] == ["a: the view is hazy"]


def test_an_alarm_that_came_after_the_operator_looked_is_left_alone():
    desk = Desk()
    seen_s = desk.raise_(("a", "view-lost"))
    desk.raise_(("b", "view-lost"))
    desk.do.acknowledge_row("code:view-lost", "amina", seen_s)
    desk.do.acknowledge_all("amina", "dust", 60, seen_s)
    assert desk.rows() == [("view-lost", "ab", 1)]
    desk.do.shelve("code:view-lost", "amina", "dust", 60, seen_s)
    assert desk.rows() == [("view-lost", "b", 1)]


@pytest.mark.parametrize("code", [*Alarm, *OWN_CODES])
def test_nothing_hides_a_grave_alarm_and_no_crush_is_acknowledged_in_bulk(code):
    desk, grave = Desk(), code in CRUSH_CODES or PRIORITIES.get(code) == 1
    desk.do.take_out_of_service("c", "sara", "works", 60, crush=False)
    seen_s = desk.raise_(("c", code))
    assert len(desk.rows()) == grave
    if grave:
        with pytest.raises(CrowdlightError, match="cannot be shelved"):
            desk.do.shelve(desk.do.rows()[0].key, "amina", "noise", 60, seen_s)
        desk.do.acknowledge_all("amina", "flood", 60, seen_s)
        assert desk.rows() == [(code, "c", int(code in CRUSH_CODES))]
    if code in CRUSH_CODES:
        with pytest.raises(CrowdlightError, match="signs of a crush"):
            desk.do.take_out_of_service("c", "sara", "works", 60, crush=False)


def test_what_still_stands_at_the_expiry_sounds_again(monkeypatch):
    desk, now = Desk(), time.time()
    seen_s = desk.raise_(("a", "view-lost"), ("b", "view-lost"), ("c", "lamp-fault"))
    desk.do.shelve("code:view-lost", "amina", "dust", 60, seen_s)
    desk.do.acknowledge_all("amina", "flood", 60, seen_s)
    desk.alarms.set("a", "view-lost", None)
    desk.do.keep_time()
    assert desk.rows() == [("lamp-fault", "c", 0)]
    monkeypatch.setattr(time, "time", lambda: now + 70)
    desk.do.keep_time()
    assert desk.rows() == [("lamp-fault", "c", 1), ("view-lost", "b", 1)]
    with pytest.raises(CrowdlightError, match="within 12 hours"):
        desk.do.acknowledge_all("amina", "flood", 1e6, seen_s)


@pytest.mark.parametrize(
    ("densities", "stands"),
    [
        ([2.4] * 9, False),
        ([1, 4.5, 1, 4.5, 1], False),
        ([4.5, 4.5], True),
        ([4.5, None, 4.5], True),
        ([4.5, 4.5, *[None] * 60], True),
        ([4.5, 4.5, *[1] * 10], True),
        ([4.5, 4.5, *[1] * 11], False),
        ([4.5, 4.5, *[1] * 8, 4.5, *[1] * 8], True),
        ([4.5, 4.5, *[-1.5] * 30], True),
    ],
)
def test_the_density_of_a_crush_raises_an_alarm_that_only_sight_ends(densities, stands):
    """One reading a second. A negative one is a lower bound."""
    desk, clock = Desk(), Clock()
    watch = CrushWatch(SITE, desk.alarms, clock)
    for density in densities:
        clock.now_s += 1
        judged = Limits().judge(abs(density), None) if density else "unknown"
        figures = {"density": abs(density), "at_least": density < 0} if density else {}
        watch.note_state(last := state("c", state=judged, **figures))
    assert any(one.is_pinned for one in desk.alarms.records()) == stands
    watch.forget("c", last)
    seen = densities[-1] is not None and densities[-1] > 0
    assert any(one.is_pinned for one in desk.alarms.records()) == (stands and seen)


@settings(max_examples=25)
@given(st.integers(1, 200), st.randoms(use_true_random=True))
def test_each_zone_is_in_one_run_and_one_sector_whatever_the_links(count, random):
    names, sectors = [f"z{n}" for n in range(count)], [{"id": "x"}, {"id": "y"}]
    feeds = {z: {*random.choices(names, k=random.randrange(3))} - {z} for z in names}
    zones = [zone(z, feeds[z], [], sector=random.choice(["x", None])) for z in names]
    found = runs(linked := site(*zones, sectors=sectors))
    assert sorted(z for run in found for z in run) == sorted(names)
    assert all(run[n - 1] in feeds[run[n]] for run in found for n in range(1, len(run)))
    groups = zone_groups(linked)
    assert sorted(z for one in groups for z in one.zones) == sorted(names) * (
        count > MOST_ON_SCREEN
    )
    assert all(0 < len(one.zones) <= MOST_ON_SCREEN for one in groups)


def test_a_dense_zone_and_a_second_broker_raise_alarms_and_a_shelf_outlives_a_restart(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(network_alarms, "DOWN_AFTER_S", 0.5)
    with closing(Broker()) as spare, Place(tmp_path, fallbacks=[spare.port]) as place:
        place.start_node("a", density=4.5)
        with place.monitor() as first:
            client = Client(first.address).log_in(first.password)
            assert eventually(lambda: client.alarm("crush-density"))["priority"] == 1
            spare.close()
            down = eventually(lambda: client.alarm("broker-down"))
            assert str(spare.port) in down["reason"] and not client.alarm("broker-lost")
            why = {"reason": "being moved", "duration_s": 600}
            assert client.ask("/api/out-of-service", {"zone": "a", **why})[0] == 400
            shelf = {"row": "code:broker-lost", "seen_s": time.monotonic(), **why}
            assert client.ask("/api/shelve", shelf)[1] == {"recorded": True}
        with place.monitor() as second:
            view = (client := Client(second.address)).ask("/api/overview")[1]
            assert [one["code"] for one in view["suppressions"]] == ["broker-down"]
            assert "broker-down" not in [one["code"] for one in view["alarms"]]
            assert [row["reason"] for row in exported(client, "suppressions")] == ["being moved"]


def test_a_crush_shows_in_a_zone_that_is_out_of_service_while_its_node_is_replaced(place):
    running = place.enter_context(place.monitor())
    client = Client(running.address).log_in(running.password)
    old, new = (place.enter_context(closing(ScriptedNode(place.broker.port, "b"))) for _ in "12")
    works = {"zone": "b", "reason": "a new node", "duration_s": 600}
    assert client.ask("/api/out-of-service", works)[0] == 200
    eventually(lambda: running.state.link.inbox.is_contested("b", time.monotonic()))
    new.more, old.more, old.state = {"density": 0.1}, {"density": 4.0}, "crowded"
    eventually(lambda: client.ask("/api/overview")[1]["zones"]["b"]["level"] == "crush")
