"""Metering under odd readings, odd timings and odd sites."""

import itertools
from collections import deque
from dataclasses import replace

import pytest

from edge.control import arrows
from edge.control.allowance import Allowance, learn
from edge.control.controller import SignalController, ZoneReport
from edge.control.inputs import ObservedZone
from edge.control.override import Action, Override
from edge.control.placement import place
from edge.crowd.levels import Limits
from edge.crowd.states import State
from tests.sites import HEAD, reading, site, zone

FLOWS = {"in_per_min": 120, "out_per_min": 120}


def controller(timing=None, **keys):
    path = site(zone("here", **keys), zone("next", ["here"]), timing=timing or {})
    return SignalController(path, "here", path.zone("here").lights[0], -10.0)


def shown(signal, seen, *, held=False):
    beyond = ZoneReport(reading(1.0), {"here": "next"} if held else {})
    return signal.update({"here": ZoneReport(seen, {}), "next": beyond}.get, seen.time_s).aspect


def served_per_s(door_per_s, seconds, odd=None, *, flows=True):
    """In the last 100 s, by a zone of 150 m² for which 6 a second wait. `odd` is seen once."""
    signal, walking, queue, outs = controller(), deque([0.0] * 15), 0.0, [0.0]
    for second in range(seconds):
        count, rate = sum(walking) + queue, 3 * sum(outs[-20:])
        fields = {"in_per_min": rate, "out_per_min": rate, "left": sum(outs)} if flows else {}
        seen = reading(count / 150, second, 1.5 + min(3.4, queue / 45), count=count, **fields)
        aspect = shown(signal, replace(seen, **odd) if odd and second == 100 else seen)
        walking.append(0 if aspect == "red" else 6)
        queue += walking.popleft()
        outs.append(min(queue, door_per_s(second)))
        queue -= outs[-1]
    return sum(outs[-100:]) / 100


def test_one_low_count_lets_no_batch_into_a_zone_that_is_full_all_over():
    signal, aspects = controller(), []
    for second in range(40):
        share = 0.55 if second == 20 else 1.0
        seen = reading(2.3 * share, second, 4.2 * share, count=230 * share, **FLOWS)
        aspects.append(shown(signal, replace(seen, state=State.CROWDED), held=True))
    assert set(aspects[3:]) == {"red"}


@pytest.mark.parametrize(("least_red_s", "hold_s"), [(33, 0), (5, 36)])
@pytest.mark.parametrize(("blind", "after"), [(False, {"red", "yellow"}), (True, {"red"})])
def test_a_long_red_does_not_forget_that_its_zone_is_over_full(least_red_s, hold_s, blind, after):
    signal, aspects = controller({"least_red_s": least_red_s}, holds=50), []
    signal.override = Override(Action.HOLD, "", "", hold_s)
    for second in range(60):
        density = None if blind and second > 33 else 0.9
        aspects.append(shown(signal, reading(density, second, 2.0, count=90, **FLOWS)))
    assert set(aspects[3:]) == after


def test_a_batch_into_a_crowded_zone_is_short_whatever_the_least_yellow():
    signal = controller({"least_yellow_s": 30})
    aspects = [
        shown(signal, reading(1.6, second, 4.8, count=160, **FLOWS), held=True)
        for second in range(90)
    ]
    assert {len(list(run)) for one, run in itertools.groupby(aspects) if one == "yellow"} == {3}


@pytest.mark.parametrize("crowded_in_s", [0, 2])
def test_with_no_flows_a_zone_that_is_about_to_be_crowded_gets_no_green(crowded_in_s):
    assert shown(controller(), reading(1.0, 0, 2.9, crowded_in_s=crowded_in_s)) == "yellow"


def test_with_no_flows_a_zone_is_fed_in_full_again_once_its_jam_is_over():
    assert served_per_s(lambda second: 0 if 50 < second < 110 else 8, 400, flows=False) == 6


@pytest.mark.parametrize("odd", [{"peak_density": 1e300}, {"count": 1e-320}], ids=str)
def test_one_absurd_figure_is_soon_forgotten(odd):
    assert served_per_s(lambda _: 4, 500, odd) > 0.9 * served_per_s(lambda _: 4, 500)


def test_one_absurd_mean_is_not_learnt_as_a_discharge():
    seen = ObservedZone("here", reading(1e300, 0, 4.5), Limits())
    assert learn(Allowance(), seen, 1.0, held=True, open_s=0.0).discharge < 1


def test_one_absurd_counterflow_does_not_halve_the_allowance_for_long():
    signal = controller()
    for second in range(150):
        seen = reading(1.5, second, 2.0, counterflow=0.0 if second else 1e300)
        aspect = shown(signal, seen)
    assert aspect == "yellow"


def test_absurd_figures_on_a_branch_neither_stop_a_fork_nor_keep_its_arrow_for_long():
    def branch(count, wait_s):
        seen = ObservedZone("a", reading(0.1, 0, 1.0, count=count), Limits())
        return arrows.Branch(
            [arrows.BranchZone("a", seen, holds=1)] * 2, [arrows.BranchSignal(wait_s=wait_s)]
        )

    state, clear = arrows.ForkState(0, (None, None)), branch(0, None)
    for second in range(60):
        state = arrows.point(state, [clear if second else branch(1.7e308, 1e308), clear], second)
    assert state.lit == 0


def test_two_signals_that_face_one_queue_do_not_take_turns():
    def far_end(upstream):
        west = zone("west", lights=[{**HEAD, "guards": "here"}])
        path = site(west, zone("east", lights=[]), zone("here", upstream))
        return place(path, "here", path.zone("here").lights[0]).opposite

    assert far_end(["west"]) is None
    assert far_end(["west", "east"]).node == "west"


@pytest.mark.parametrize("out_per_min", [0, None])
def test_a_crowded_zone_that_nobody_is_seen_to_leave_gets_no_batches(out_per_min):
    signal, fields = controller(), {"count": 120, "left": 5, "out_per_min": out_per_min}
    aspects = [shown(signal, reading(1.2, one, 4.5, **fields), held=True) for one in range(60)]
    assert set(aspects[3:]) == {"red"}
