"""The cascade against a zone that is a plain queue: people walk through it, and wait at a door."""

from collections import deque

import numpy as np
import pytest

from edge.control import two_way
from edge.control.controller import SignalController, ZoneReport
from edge.control.listening import listened_to
from edge.control.override import Action, Override
from edge.crowd.states import Alarm
from edge.link.messages import LightReport
from tests.sites import HEAD, reading, site, zone

AREA_M2, WALK_S, QUEUE_FLOW_PER_S = 150, 15, 6
OTHER = {"red": 1, "yellow": 2, "green": 3}


def fed(door_per_s, seconds=600, **keys):
    """For each second: the aspect, the announced wait, and the zone's reading."""
    place = site(zone("here", **keys))
    signal = SignalController(place, "here", place.zone("here").lights[0], -10.0)
    walking, queue, ins, outs = deque([0.0] * WALK_S), 0.0, [0.0], [0.0]
    for second in range(seconds):
        count = sum(walking) + queue
        flows = {"in_per_min": 3 * sum(ins[-20:]), "out_per_min": 3 * sum(outs[-20:])}
        peak = 1.5 + min(3.4, queue / (15 * max(1, door_per_s)))
        seen = reading(count / AREA_M2, second, peak, count=count, left=sum(outs), **flows)
        aspect = signal.update({"here": ZoneReport(seen, {})}.get, second).aspect
        yield aspect, signal.wait_s, seen
        ins.append(0 if aspect == "red" else QUEUE_FLOW_PER_S)
        walking.append(ins[-1])
        queue += walking.popleft()
        outs.append(min(queue, door_per_s))
        queue -= outs[-1]


@pytest.mark.parametrize("door_per_s", [1.5, 2.5, 4])
def test_it_learns_what_a_door_passes_and_keeps_it_fed_and_calm(door_per_s):
    settled = [seen for *_, seen in fed(door_per_s)][300:]
    assert (settled[-1].left - settled[0].left) / 299 > 0.9 * door_per_s
    assert np.mean([seen.state == "crowded" for seen in settled]) < 0.1


def test_a_zone_is_kept_to_what_it_holds():
    free, kept = ([seen.count for *_, seen in fed(7, **keys)] for keys in ({}, {"holds": 50}))
    assert min(free[100:]) == WALK_S * QUEUE_FLOW_PER_S
    assert np.mean(kept[100:]) > 35 and max(kept) <= 50 + 3 * QUEUE_FLOW_PER_S


def test_a_blocked_zone_gets_no_batches():
    aspects = [aspect for aspect, *_ in fed(0, seconds=90, holds=40)]
    assert set(aspects[20:]) == {"red"}


def test_a_red_announces_about_the_wait_that_follows():
    aspects, waits_s, _ = zip(*fed(2), strict=True)
    assert all(
        (aspect == "red") == bool(wait_s) for aspect, wait_s in zip(aspects, waits_s, strict=True)
    )
    reds = [second for second in range(100, 500) if aspects[second] == "red"]
    errors_s = [abs(aspects.index("yellow", one) - one - waits_s[one]) for one in reds]
    assert np.percentile(errors_s, 75) <= 5


@pytest.mark.parametrize(
    ("densities", "hold_s", "wait_s"),
    [([2.4, None], None, 84), ([5.0, None], None, None), ([0.3, 0.3], 60, 51)],
    ids=["blind, until the release", "blind after a crush", "an operator's hold"],
)
def test_the_wait_at_other_reds(densities, hold_s, wait_s):
    place = site(zone("here"))
    signal = SignalController(place, "here", place.zone("here").lights[0], -10.0)
    signal.override = hold_s and Override(Action.HOLD, "", "", hold_s)
    for second in range(10):
        signal.update({"here": ZoneReport(reading(densities[second > 4], second), {})}.get, second)
    assert (signal.signal.aspect, signal.wait_s) == ("red", wait_s)


@pytest.mark.parametrize(
    ("waiting", "fields", "batches"),
    [
        (True, {}, True),
        (False, {}, False),
        (True, {"at_least": True}, False),
        (True, {"warnings": frozenset({Alarm.STOP_AND_GO})}, False),
    ],
)
def test_only_a_calm_queue_at_its_far_signal_leaves_a_crowded_zone_its_batches(
    waiting, fields, batches
):
    place = site(zone("here"), zone("next", ["here"]))
    signal, shown = SignalController(place, "here", place.zone("here").lights[0], -10.0), []
    for second in range(60):
        own = reading(1.2, second, 4.3, count=120, in_per_min=120, out_per_min=120, **fields)
        beyond = ZoneReport(reading(1.0), {"here": "next"} if waiting else {})
        shown.append(
            signal.update({"here": ZoneReport(own, {}), "next": beyond}.get, second).aspect
        )
    assert ("yellow" in shown[10:]) == batches and "green" not in shown


def both_ends(counterflow, density=1.6):
    lights = [{**HEAD, "stands_in": "west"}, {**OTHER, "stands_in": "east"}]
    place = site(zone("west"), zone("east"), zone("here", ["west", "east"], lights))
    ends = [SignalController(place, "here", one, -10.0) for one in place.zone("here").lights]
    flows = {"count": 120, "in_per_min": 120, "out_per_min": 120, "counterflow": counterflow}
    for second in range(120):
        said = [
            LightReport(
                guards="here", stands_in=e.stands_in, holding=e.holding, aspect=e.signal.aspect
            )
            for e in ends
        ]
        own = ZoneReport.of(reading(density, second, **flows), said)
        yield tuple(end.update({"here": own}.get, second).aspect != "red" for end in ends)


def test_a_path_that_is_too_full_for_both_directions_is_entered_by_turns():
    turns = list(both_ends(0.4))[10:]
    assert (True, True) not in turns
    assert (
        abs(turns.count((True, False)) - turns.count((False, True)))
        <= 4
        < turns.count((True, False))
    )
    assert set(both_ends(0.4, density=0.6)) == {(True, True)}
    assert (True, True) in list(both_ends(0.0))[10:], "a merge lets both in at once"


def test_the_ends_of_a_row_of_two_way_zones_hear_each_other():
    def part(name, west, east):
        return zone(name, [west, east], [{**HEAD, "stands_in": west}, {**OTHER, "stands_in": east}])

    row = [part("a", "west", "b"), part("b", "a", "c"), part("c", "b", "east")]
    place = site(zone("west", lights=[]), zone("east", lights=[]), *row)
    signals = two_way.entrances(place)
    assert two_way.opposite(signals["a"][0], signals) == signals["c"][1]
    assert [two_way.is_inside(one, signals) for one in signals["a"]] == [False, True]
    assert two_way.opposite(signals["a"][1], signals) is None
    assert "c" in listened_to(place)["a"]


@pytest.mark.parametrize(
    ("controller", "density", "flows"),
    [
        ("cascade", 3.0, {"out_per_min": 0}),
        ("cascade", 2.4, {}),
        ("paper", 2.4, {"out_per_min": 90}),
    ],
    ids=["a blocked crush", "no flows", "the paper's rule"],
)
def test_no_wait_is_announced_that_cannot_be_foreseen(controller, density, flows):
    place = site(zone("here"), controller=controller)
    signal = SignalController(place, "here", place.zone("here").lights[0], -10.0)
    for second in range(10):
        own = ZoneReport(reading(density, second, count=200, **flows), {})
        signal.update({"here": own}.get, second)
    assert (signal.signal.aspect, signal.wait_s) == ("red", None)
