"""Signals round a ring a, b, c, d, and the one at a ramp that joins it at a."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.control.controller import SignalController, ZoneReport
from edge.control.unsafe_settings import unsafe_settings
from edge.crowd.states import Alarm, State
from edge.node.commands import _forget
from tests.sites import HEAD, WALKING, reading, site, zone

AT_RAMP = {"red": 1, "yellow": 2, "green": 3, "stands_in": "ramp"}
FEEDS_A = [zone("ramp"), zone("a", ["d", "ramp"], [{**HEAD, "stands_in": "d"}, AT_RAMP])]
RING = site(*FEEDS_A, zone("b", ["a"]), zone("c", ["b"]), zone("d", ["c"]))
BROKEN_RING = site(*FEEDS_A, zone("b", ["a"]), zone("c"), zone("d", ["c"]))


def seen(density, **fields):
    return ZoneReport(reading(density, **{**WALKING, **fields}), {})


def shown(own, *, place=RING, at_ramp=False, **others):
    """A letter a second, from a signal that guards a."""
    controller = SignalController(place, "a", place.zone("a").lights[at_ramp], now_s=-10.0)
    news = dict.fromkeys(("ramp", "b", "c", "d"), seen(1.7)) | others
    signals = [controller.update({**news, "a": one}.get, second) for second, one in enumerate(own)]
    return "".join(signal.aspect[0].upper() for signal in signals)


@pytest.mark.parametrize("seed", range(20))
def test_a_ring_never_locks_itself_red(seed):
    rng = np.random.default_rng(seed)
    news = {name: ZoneReport(reading(rng.uniform(2.2, 6)), {}) for name in "abcd"}
    controllers = [SignalController(RING, name, RING.zone(name).lights[0], -10.0) for name in news]
    for second in range(30):
        assert {controller.update(news.get, second).aspect for controller in controllers} != {"red"}


def test_a_ring_that_flows_is_not_slowed_but_a_path_and_an_entrance_are():
    assert shown([seen(1.7)]) == "G"
    assert shown([seen(1.7)], place=BROKEN_RING) == "Y"
    assert shown([seen(1.7)], at_ramp=True) == "Y"


@pytest.mark.parametrize(
    "doubt",
    [
        seen(2.12),
        seen(1.7, peak=3.9),
        seen(1.7, peak=None),
        seen(1.7, at_least=True),
        seen(1.7, speed=0.4),
        seen(1.7, speed=None),
        seen(1.7, counterflow=0.3),
        seen(1.7, warnings=frozenset({Alarm.STOP_AND_GO})),
        ZoneReport(replace(seen(2.0).reading, state=State.CROWDED), {}),
    ],
)
def test_that_green_ends_at_once_on_any_doubt_about_the_zone(doubt):
    assert shown([seen(1.7), doubt]) == "GY"


@pytest.mark.parametrize(
    "others",
    [
        {"d": seen(0.3)},
        {"d": seen(None)},
        {"b": None},
        {"b": ZoneReport(reading(3.0), {"a": "b"})},
    ],
    ids=["brisk walkers behind", "blind behind", "silent ahead", "a queue ahead"],
)
def test_that_green_needs_the_neighbours_word_too(others):
    assert shown([seen(1.7)], **others) == "Y"


@pytest.mark.parametrize(
    ("field", "limit"), [("density", 1.95), ("density", 2.1), ("speed", 0.55), ("speed", 0.45)]
)
def test_readings_that_hover_do_not_make_a_ring_flicker(field, limit):
    values = limit * np.random.default_rng(0).uniform(0.97, 1.03, 60)
    letters = shown([seen(1.7)] + [seen(**{"density": 1.7, field: value}) for value in values])
    assert sum(a != b for a, b in pairwise(letters)) <= 1


def test_an_entrance_is_metered_like_any_other_while_the_ring_itself_stays_open():
    full = [seen(2.1, count=800, in_per_min=700, out_per_min=700)] * 70
    assert shown(full, at_ramp=True) == ("YYY" + "R" * 11) * 5
    assert "R" not in shown(full)
    assert shown([seen(2.3)] * 30, at_ramp=True) == "YYY" + "R" * 27


@pytest.mark.parametrize(
    ("ring", "ramp"),
    [(seen(1.8), seen(0.6, peak=1.7)), (seen(1.05, peak=1.9), seen(1.7))],
    ids=["its queue is gone", "the ring has room for its queue"],
)
def test_an_entrance_stops_metering_when(ring, ramp):
    letters = shown([seen(2.3)] * 10 + [ring] * 60, at_ramp=True, ramp=ramp)
    assert "R" in letters[:10] and "R" not in letters[-30:]


FLOWS = {"count": 700, "in_per_min": 900, "out_per_min": 900}


def test_an_entrance_is_metered_by_the_whole_ring_though_its_own_zone_has_room():
    own, full = [seen(1.6, **FLOWS)] * 42, dict.fromkeys("bcd", seen(2.0))
    assert shown(own, at_ramp=True, **full) == ("YYY" + "R" * 11) * 3
    assert "R" not in shown(own, **full)
    assert "R" not in shown(own, at_ramp=True, **dict.fromkeys("bcd", seen(1.8)))


def test_reds_at_an_entrance_lengthen_as_the_ring_fills():
    reds = [
        shown([seen(density, **FLOWS)] * 120, at_ramp=True, **dict.fromkeys("bcd", seen(density)))
        for density in (1.8, 1.82, 1.838, 1.86)
    ]
    assert 0 == reds[0].count("R") < reds[1].count("R") < reds[2].count("R") < reds[3].count("R")


@pytest.mark.parametrize(
    ("others", "metered"),
    [
        ({"b": seen(1.2), "c": seen(1.2, peak=5.5), "d": seen(1.2)}, True),
        ({"b": None, "c": seen(None), "d": seen(2.15)}, True),
        ({"b": None, "c": None, "d": None}, False),
        ({"ramp": seen(2.6)}, False),
    ],
    ids=["a crush on the far side", "those that are seen are full", "none is heard", "a full ramp"],
)
def test_what_an_entrance_makes_of_the_ring(others, metered):
    assert ("R" in shown([seen(1.6, **FLOWS)] * 20, at_ramp=True, **others)) == metered


def test_an_entrance_keeps_to_what_the_ring_is_said_to_hold():
    zones = [zone(name, [feeder], holds=500) for feeder, name in pairwise("abcd")]
    news = dict.fromkeys("bcd", seen(1.7, **FLOWS))
    assert "R" in shown(
        [seen(1.6, **FLOWS)] * 9, place=site(*FEEDS_A, *zones), at_ramp=True, **news
    )


@pytest.mark.parametrize(
    ("others", "stops"),
    [
        ({"d": seen(1.7)}, False),
        ({"d": seen(None)}, False),
        ({"d": None}, False),
        ({"d": seen(0.6)}, True),
        ({"b": seen(0.6), "c": seen(0.6), "d": None}, True),
        ({"b": None, "c": None, "d": None}, False),
    ],
)
def test_short_of_a_crush_a_ring_is_stopped_only_where_a_queue_has_room(others, stops):
    assert shown([seen(2.5, **FLOWS)] * 6, **others) == ("YYYRRR" if stops else "YYYYYY")
    assert shown([seen(2.1, **FLOWS)] * 6, **others) == "YYYYYY"
    assert shown([seen(2.5, peak=5.2, **FLOWS)] * 6, **others) == "YYYRRR"


@pytest.mark.parametrize("speed", [0.3, None])
def test_with_no_word_from_the_ring_a_crowded_zone_that_is_not_seen_to_walk_is_closed(speed):
    assert shown([seen(2.5, speed=speed)] * 6, b=None, c=None, d=None) == "YYYRRR"


CRUSH = seen(3.0, peak=5.5, warnings=frozenset({Alarm.TURBULENCE}))
LIGHT = seen(0.3, count=120, in_per_min=200, out_per_min=200)


def at_entrance(far_side, controller=None, from_s=0):
    """Its signals, as c is reported each second. The rest of the ring has room."""
    controller = controller or SignalController(RING, "a", RING.zone("a").lights[1], -10.0)
    news = dict.fromkeys(("ramp", "a", "b", "d"), LIGHT)
    for second, c in enumerate(far_side, from_s):
        yield controller.update({**news, "c": c}.get, second), controller.wait_s


def letters(signals):
    return "".join(signal.aspect[0].upper() for signal, _ in signals)


@pytest.mark.parametrize("lost", [CRUSH, None, seen(None), seen(1.2, at_least=True)])
def test_an_entrance_gets_only_yellow_batches_until_a_crush_on_the_ring_is_seen_to_end(lost):
    shows = letters(at_entrance([CRUSH] * 8 + [lost] * 132 + [LIGHT] * 20))
    assert shows[:140] == ("YYY" + "R" * 11) * 10
    assert shows[140:] == "Y" * 14 + "G" * 6


@pytest.mark.parametrize(
    "far_side",
    [[None] * 40, [seen(2.3)] * 40, ([CRUSH] * 5 + [LIGHT] * 5) * 4],
    ids=["unheard", "crowded", "a crush that comes and goes"],
)
def test_green_at_an_entrance_needs_room_all_round(far_side):
    assert "G" not in letters(at_entrance(far_side))
    assert letters(at_entrance([LIGHT] * 3)) == "GGG"


def test_an_entrance_says_which_zone_it_waits_for_and_for_how_long():
    reds = [(one.reason, wait_s) for one, wait_s in at_entrance([CRUSH] * 14)][3:]
    assert [wait_s for _, wait_s in reds] == list(range(11, 0, -1))
    assert reds[0][0] == "c, on the ring, shows signs of a crush; wait your turn"


def test_an_operator_can_have_a_blind_crush_on_the_ring_forgotten():
    controller = SignalController(RING, "a", RING.zone("a").lights[1], -10.0)
    list(at_entrance([CRUSH] * 5 + [None] * 5, controller))
    assert _forget([controller], None, force=False) == (
        "needs-force",
        "c was full when last seen; confirm that it has room",
    )
    assert _forget([controller], None, force=True)[0] == "accepted"
    assert letters(at_entrance([None] * 40, controller, 10)) == "Y" * 40


def test_a_large_zone_counts_for_more_of_the_ring_than_a_small_one():
    small, large = seen(1.0, count=40, out_per_min=60), seen(2.1, count=4200)
    assert "R" in shown([small] * 9, at_ramp=True, b=small, c=large, d=small)
    assert "R" not in shown([small] * 9, at_ramp=True, b=small, c=seen(2.1, count=84), d=small)


def test_check_warns_of_a_ring_whose_way_out_leads_back_to_its_way_in():
    def warned(*zones):
        return any("every way in lies on a ring" in line for line in unsafe_settings(site(*zones)))

    rest = zone("b", ["a"]), zone("c", ["b"]), zone("d", ["c"])
    assert not warned(*FEEDS_A, *rest)
    assert warned(zone("ramp", ["out"]), FEEDS_A[1], *rest, zone("out", ["c"]))
    assert not warned(zone("a"), *rest)


FIGURES = st.sampled_from([0.0, 1e-300, 0.5, 1.9, 800.0, 1e308])


@given(st.lists(st.tuples(FIGURES, FIGURES), min_size=3, max_size=3))
def test_no_figures_from_round_the_ring_stop_an_entrance_from_deciding(figures):
    others = [
        ZoneReport(replace(LIGHT.reading, density=density, count=count), {})
        for density, count in figures
    ]
    letters = shown([LIGHT] * 5, at_ramp=True, **dict(zip("bcd", others, strict=True)))
    densest = max(density for density, _ in figures)
    assert letters == "GGGGG" if densest < 1 else densest < 4 or letters == "YYYRR"
