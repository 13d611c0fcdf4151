"""What a signal shows, second by second: G, Y, R, or F for flashing."""

from itertools import pairwise

import numpy as np
import pytest

from edge.control.controller import SignalController, ZoneReport
from edge.crowd.levels import Limits, StateFilter
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm
from tests.sites import HEAD, reading, site, zone

CLEAR, BUSY, NEARLY, FULL, CRUSH, BLIND = 0.3, 1.4, 2.12, 2.4, 4.0, None
MOVING = {"count": 150, "in_per_min": 120, "out_per_min": 120}
PATH = site(zone("before"), zone("here", ["before"]), zone("beyond", ["here"]))


def head(place, node, light=0):
    return SignalController(place, node, place.zone(node).lights[light], now_s=-10.0)


def shown(densities, place=PATH, others=None, controller=None, **fields):
    controller, letters = controller or head(place, "here"), ""
    for second, density in enumerate(densities):
        own = ZoneReport(reading(density, second, **fields), {})
        letters += controller.update({**(others or {}), "here": own}.get, second).aspect[0].upper()
    return letters


@pytest.mark.parametrize("controller", ["cascade", "paper"])
@pytest.mark.parametrize(
    ("densities", "expected"),
    [
        ([BLIND] * 3, "FFF"),
        ([CLEAR] * 3, "GGG"),
        ([BUSY] * 3, "YYY"),
        ([FULL] * 5, "YYYRR"),
        ([CLEAR, BLIND, CLEAR, CLEAR, CLEAR], "GFFFG"),
        ([FULL] * 4 + [BLIND] * 95, "YYY" + "R" * 90 + "YYYYRR"),
        ([CRUSH] * 4 + [BLIND] * 300, "YYY" + "R" * 301),
        ([FULL] + [BLIND] * 4, "YYYRR"),
    ],
)
def test_both_controllers(controller, densities, expected):
    assert shown(densities, PATH.model_copy(update={"controller": controller})) == expected


@pytest.mark.parametrize(
    ("densities", "expected"),
    [
        ([CLEAR, FULL, FULL, FULL, FULL], "GYYYR"),
        ([CLEAR, BUSY, CLEAR, CLEAR, CLEAR], "GYYYG"),
        ([FULL] * 4 + [CLEAR] * 5, "YYYRRRRRG"),
        ([FULL] * 99, "YYY" + "R" * 90 + "YYYYRR"),
        ([CRUSH] * 99, "YYY" + "R" * 96),
    ],
)
def test_the_cascade(densities, expected):
    assert shown(densities) == expected


def test_the_papers_rule_looks_only_at_the_mean_and_only_every_20_s():
    paper = PATH.model_copy(update={"controller": "paper"})
    assert shown([FULL] + [CLEAR] * 21, paper) == "YYY" + "R" * 17 + "GG"
    assert shown([1.0] * 5, paper, peak=2.9, crowded_in_s=1.0) == "GGGGG"


def test_the_interlock_acts_between_the_papers_looks():
    paper = PATH.model_copy(update={"controller": "paper"})
    assert shown([CLEAR, BUSY] + [FULL] * 4, paper) == "GYYYRR"
    assert shown([CLEAR] * 4, paper, peak=6.0) == "YYYR"


@pytest.mark.parametrize("fields", [{"peak": 3.8}, {"crowded_in_s": 1.0}])
def test_the_cascade_acts_before_the_zone_is_crowded(fields):
    assert shown([1.0] * 5, **fields).endswith("YRR")


def test_a_nearly_full_zone_is_fed_in_small_batches():
    letters = shown([NEARLY] * 60, **MOVING)
    assert letters.count("RY") >= 1 and "G" not in letters and "Y" * 7 not in letters


def test_a_release_that_would_feed_a_crush_gives_way_to_an_alarm():
    controller = head(PATH, "here")
    assert shown(
        [FULL] * 99, controller=controller, warnings=frozenset({Alarm.TURBULENCE})
    ).endswith("R" * 96)
    assert controller.red_too_long(99)


def test_people_slow_down_before_they_reach_a_held_crowd():
    others = {
        "beyond": ZoneReport(reading(FULL), {"here": "beyond"}),
        "before": ZoneReport(reading(CLEAR), {}),
    }
    controller = head(PATH, "here")
    assert shown([CLEAR] * 3, others=others, controller=controller) == "YYY"
    assert controller.signal.reason == "people in here are waiting for beyond"


def test_with_neighbours_silent_a_head_goes_by_its_own_camera_and_says_so():
    controller = head(PATH, "here")
    assert shown([CLEAR], controller=controller) == "G"
    assert "no word from before, beyond" in controller.signal.reason


def test_a_queue_is_remembered_for_the_red_limit_when_its_node_falls_silent():
    controller, clear = head(PATH, "here"), ZoneReport(reading(CLEAR), {})
    holding = {"here": clear, "beyond": ZoneReport(reading(CRUSH), {"here": "beyond"})}
    controller.update(holding.get, -1)
    assert shown([CLEAR] * 92, controller=controller) == "Y" * 90 + "GG"
    controller.update(holding.get, 92)
    assert controller.update({"here": clear, "beyond": clear}.get, 96).aspect == "green"


def test_at_a_merge_equals_get_equal_turns_and_the_fuller_street_gets_more():
    lights = [{**HEAD, "stands_in": "a"}, {"red": 1, "yellow": 2, "green": 3, "stands_in": "b"}]
    merge = site(zone("a"), zone("b"), zone("here", ["a", "b"], lights))

    def open_s(light, a, b):
        others = {"a": ZoneReport(reading(a), {}), "b": ZoneReport(reading(b), {})}
        return shown(
            [NEARLY] * 60, others=others, controller=head(merge, "here", light), **MOVING
        ).count("Y")

    assert open_s(0, BUSY, BUSY) == open_s(1, BUSY, BUSY) > 0
    assert open_s(1, BUSY, CRUSH) > open_s(0, BUSY, CRUSH) > 0


def test_at_a_fork_only_the_full_branch_is_closed():
    fork = site(zone("stem"), zone("here", ["stem"]), zone("other", ["stem"]))
    others = {"stem": ZoneReport(reading(BUSY), {}), "other": ZoneReport(reading(CLEAR), {})}
    assert shown([FULL] * 4, fork, others) == "YYYR"
    assert shown([FULL] * 4, fork, others, head(fork, "other")) == "GGGG"


@pytest.mark.parametrize(("limit", "most_changes"), [(1.08, 1), (2.17, 2)])
def test_readings_that_hover_at_a_limit_do_not_flicker(limit, most_changes):
    rng, steady, controller, aspects = (
        np.random.default_rng(0),
        StateFilter(2),
        head(PATH, "here"),
        [],
    )
    for second in range(85):
        density = limit * rng.normal(1, 0.04)
        state = steady.update(Limits().judge(density, None, steady.state), second)
        own = ZoneReport(Reading(second, state, "", density=density), {})
        aspects.append(controller.update({"here": own}.get, second).aspect)
    assert sum(a is not b for a, b in pairwise(aspects)) <= most_changes
