"""The third check and the forecast, from the messages that neighbours send."""

from dataclasses import replace

import numpy as np
import pytest

from edge.crowd.forecast import MOST_POINTS, Feeder, forecast
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, Aspect, State
from edge.crowd.tallies import Turnstile
from edge.link.inbox import Inbox
from edge.link.messages import LightReport, StateMessage, topic
from edge.node.flows import FlowWatch
from tests.bench import Bench
from tests.sites import site, zone

CHAIN = site(zone("a"), zone("b", ["a"]))
FORK = site(zone("a"), zone("b", ["a"]), zone("c", ["a"]))
MERGE = site(zone("a"), zone("c"), zone("b", ["a", "c"]))
RING = site(zone("a", ["c"]), zone("b", ["a"]), zone("c", ["b"]))
HOLDING = LightReport(guards="b", aspect=Aspect.RED, holding=True)


def line(neighbour=None, **keys):
    return {"ends": [(0, 0), (0, 4)], "neighbour": neighbour, **keys}


class Street:
    """Zone b's watch. Each zone's flow is given as people a second in and out."""

    def __init__(self, place=CHAIN, seed=None, **keys):
        self.watch, self.now_s = FlowWatch(place, "b", **keys), 0
        self.inbox = Inbox("test", self.watch.listens_to)
        self.totals = {one.id: np.zeros(2) for one in place.zones}
        self.rng, self.boot = seed is not None and np.random.default_rng(seed), "first"

    def reading(self, name, flow, count, state=State.NORMAL):
        if flow is None:
            return Reading(self.now_s, state, "seen", count)
        flow = np.broadcast_to(flow, 2)
        self.totals[name] += self.rng.poisson(flow[0]) if self.rng else flow
        (entered, left), (inward, outward) = self.totals[name].tolist(), (60.0 * flow).tolist()
        figures = {"entered": entered, "left": left, "left_anywhere": left}
        rates = {"in_per_min": inward, "out_per_min": outward}
        return Reading(self.now_s, state, "seen", count, **rates, **figures)

    def run(self, seconds, b, count=0.0, state=State.NORMAL, lights=(), without=(), **flows):
        """The seconds in which the view was doubted."""
        doubted = []
        for second in range(1, seconds + 1):
            self.now_s += 1
            for name, flow in flows.items():
                fields = self.reading(name, flow, 20.0).as_fields() | dict.fromkeys(without)
                said = StateMessage(
                    site="test", zone=name, boot=self.boot, seq=self.now_s, **fields
                )
                payload = said.model_dump_json().encode()
                self.inbox.receive(
                    topic("test", name, "state"), payload, retained=False, now_s=self.now_s
                )
            own = self.reading("b", b, count(second) if callable(count) else count, state)
            self.last = self.watch.complete(own, self.inbox, lights, self.now_s)
            doubted += [second] if self.watch.doubt else []
        return doubted


@pytest.mark.parametrize("without", [(), ("entered", "left")], ids=["totals", "rates"])
@pytest.mark.parametrize("per_s", [0.8, 3, 30])
def test_a_frozen_view_is_doubted_within_20_s(per_s, without):
    street = Street()
    assert not street.run(30, b=0, a=0)
    assert street.run(20, b=0, a=per_s, without=without)
    assert (street.last.state, street.last.count, street.last.in_per_min) == ("unknown", None, None)
    assert "people left a, and never arrived" in street.last.reason


@pytest.mark.parametrize(
    ("place", "flows", "within_s"),
    [(CHAIN, {"a": 2}, 20), (MERGE, {"a": 2, "c": None}, 20), (FORK, {"a": 3, "c": 1}, 30)],
    ids=["chain", "merge with a first release", "fork"],
)
def test_a_view_that_freezes_in_mid_flow_is_doubted(place, flows, within_s):
    street = Street(place)
    assert not street.run(120, b=2, count=15, **flows)
    assert street.run(within_s, b=0, count=lambda second: 15 + second % 2, **flows)


def test_a_doubt_outlasts_time_blindness_and_a_restart_and_ends_with_arrivals():
    street = Street()
    street.run(20, b=0, a=2)
    assert len(street.run(1000, b=0, a=0)) == 1000
    assert len(street.run(30, b=None, state=State.UNKNOWN)) == 30
    assert len(street.run(30, b=0, count=lambda second: second % 9)) == 30
    street = Street(restored=street.watch.doubts)
    assert len(street.run(60, b=0, a=0)) == 60
    assert len(street.run(20, b=2, a=2)) < 10
    assert street.last.state is State.NORMAL


def test_an_operator_can_end_a_doubt():
    street = Street()
    street.run(20, b=0, a=2)
    street.watch.forget()
    assert not street.run(5, b=0, a=0)


@pytest.mark.parametrize(
    ("place", "seen", "given"),
    [
        (CHAIN, State.CROWDED, State.CROWDED),
        (CHAIN, State.SEMI_CROWDED, State.SEMI_CROWDED),
        (RING, State.SEMI_CROWDED, State.UNKNOWN),
        (RING, State.CROWDED, State.CROWDED),
    ],
)
def test_a_doubt_never_improves_a_state_and_leaves_none_that_earns_green(place, seen, given):
    street = Street(place)
    assert street.run(20, b=0, count=90, state=seen, a=2)
    assert street.last.state is given
    assert street.last.at_least is (given is not State.UNKNOWN)


def test_a_doubt_keeps_the_warnings():
    watch = FlowWatch(CHAIN, "b", {"balance": "lost"})
    warned = Reading(0, State.NORMAL, "", warnings=frozenset({Alarm.TURBULENCE}))
    assert watch.complete(warned, Inbox("test", ()), (), 0).warnings == warned.warnings


SIDE_DOOR = site(zone("a", lines=[line(), line("b"), line()]), zone("b", ["a"]))
HARMLESS = {
    "half are miscounted": (CHAIN, {"a": 2, "b": 1}),
    "most take a side exit with no line": (CHAIN, {"a": 2, "b": 0.4}),
    "all take a side exit with a line": (SIDE_DOOR, {"a": 2, "b": 0}),
    "all take the other branch": (FORK, {"a": 2, "c": 1.7, "b": 0}),
    "the other branch is of the first release": (FORK, {"a": 2, "c": None, "b": 0}),
    "the other branch is silent": (FORK, {"a": 2, "b": 0}),
    "two streams merge": (MERGE, {"a": 2, "c": 1, "b": 2.5}),
    "the signal holds": (CHAIN, {"a": 1, "b": 0, "lights": [HOLDING]}),
    "the neighbour is of the first release": (CHAIN, {"a": None, "b": 0}),
    "this camera measures no motion": (CHAIN, {"a": 2, "b": None, "count": 12}),
    "the neighbour counts a ghost now and then": (CHAIN, {"a": 0.01, "b": 0}),
    "a crowd stands and sways in the neighbour": (CHAIN, {"a": 0.05, "b": 0}),
}


@pytest.mark.parametrize("case", HARMLESS)
def test_it_does_not_cry_wolf(case):
    place, flows = HARMLESS[case]
    assert not any(Street(place, seed).run(600, **flows) for seed in range(2))


def test_a_neighbour_that_restarts_or_returns_sends_nobody_by_that():
    street = Street()
    street.run(10, b=0, a=0)
    street.boot, street.totals["a"] = "second", np.full(2, 500.0)
    assert not street.run(30, b=0, a=0)
    street.run(30, b=2)
    street.totals["a"] += 60
    assert not street.run(30, b=0, a=0)


def test_people_get_the_time_to_walk_a_gap():
    street = Street(site(zone("a"), zone("b", ["a"], lines=[line("a", gap_m=30)])))
    assert 50 < street.run(70, b=0, a=2)[0] < 70


def test_people_get_that_time_on_the_clock_of_a_simulator_that_runs_slow():
    street = Street()
    reading = street.reading
    street.reading = lambda *given: replace(reading(*given), scene_s=street.now_s / 4)
    assert 4 * 8 < street.run(80, b=0, a=0.5)[0] < 80


def test_people_who_enter_must_appear_or_leave():
    street = Street(site(zone("b")))
    assert not street.run(60, b=(2, 0), count=lambda second: 1.5 * second)
    assert not street.run(300, b=(2, 1.2), count=90)
    assert not street.run(60, b=(0, 1), count=lambda second: 90 - 1.5 * second)
    assert street.run(20, b=(2, 0), count=3)
    assert "neither appeared nor left" in street.last.reason
    assert len(street.run(600, b=0)) == 600
    assert len(street.run(30, b=1, count=8)) < 15


def test_the_forecast_is_what_enters_upstream_in_the_share_that_comes_here():
    street = Street(FORK)
    street.run(600, b=0.5, a=2, c=1.5)
    street.run(1, b=0.5, a=(4, 2), c=1.5)
    assert street.last.expected_per_min == pytest.approx(60, rel=0.05)
    assert street.last.forecast[0][0] == 5


def test_a_named_line_tells_how_many_were_sent_here():
    def passed(left_to):
        turnstile = Turnstile("b")
        for second in range(2):
            flows = {"left": 9.0 * second, "left_to": left_to and {left_to: 2.0 * second}}
            last = turnstile.passed(Reading(second, State.NORMAL, "", in_per_min=0, **flows))
        return last.left, last.to_here

    assert [passed(name) for name in ("b", "c", None)] == [(9, 2), (9, None), (9, None)]


def test_there_is_no_forecast_unless_every_feeder_counts():
    street = Street(MERGE)
    street.run(5, b=3, a=2, c=1)
    assert street.last.expected_per_min == pytest.approx(180, rel=0.05)
    street.run(5, b=3, a=2, c=None)
    assert (street.last.expected_per_min, street.last.forecast) == (None, ())


def test_a_surge_far_upstream_is_passed_down_with_its_time_of_arrival():
    ahead = ()
    for number in range(20):
        per_min = 400.0 if number == 3 else 100.0
        seen = Reading(0, State.NORMAL, "", 1.5 * per_min, in_per_min=per_min, out_per_min=100.0)
        ahead = forecast([Feeder(replace(seen, forecast=ahead), 1.0)])
    assert len(ahead) == MOST_POINTS
    assert max(ahead, key=lambda pair: pair[1]) == (17 * 90, 400)


def test_a_doubt_ends_green_at_the_lamps_and_outlives_a_restart(tmp_path):
    bench = Bench(CHAIN, tmp_path)

    def walking(per_s):
        def read():
            now_s = bench.clock()
            passed = dict.fromkeys(("entered", "left", "left_anywhere"), per_s * now_s)
            rates = dict.fromkeys(("in_per_min", "out_per_min"), 60.0 * per_s)
            return Reading(now_s, State.NORMAL, "seen", 15.0 * per_s, 0.2, **passed, **rates)

        return read

    a, b = bench["a"], bench["b"]
    a.crowd, b.crowd = walking(2), walking(0)
    assert "G" in bench.run(20, "b") and b.aspects != ["green"] and "view-in-doubt" in b.alarms
    a.crowd = walking(0)
    b.restart()
    assert "G" not in bench.run(120, "b") and "never arrived" in b.message["reason"]
    assert b.command("forget", force=True) == "accepted"
    assert "G" in bench.run(20, "b") and "view-in-doubt" not in b.alarms
    bench.close()
