"""Verification cases of RiMEA's kind, and the promises that the physics makes."""

import math
import threading

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from simulator.crowd import forces, team
from simulator.crowd.elbow_room import elbow_room_of, room_at
from simulator.crowd.people import BODY, SERVED, WILL
from simulator.crowd.perception import look_around
from simulator.crowd.physics import Physics
from simulator.crowd.world import World
from simulator.studies.experiments import Experiment
from simulator.studies.validation import simulate
from tests.benchmarks.speed import corridor
from tests.simulator.maps import box, places, run, scenario, strides


def gap(width_m, people=100, **keys):
    floor = [box(-10, -5, 0, 5), box(0, -width_m / 2, 0.4, width_m / 2), box(0.4, -5, 4, 5)]
    return scenario(floor, [(box(-10, -5, -1, 5), box(3, -5, 4, 5), {"people": people})], **keys)


def all_served(made):
    return (made.people["status"] == SERVED).all()


def test_one_person_keeps_their_free_speed():
    alone = (box(0, 0, 1, 2), box(45, 0, 46, 2), {"people": 1})
    made = World(scenario([box(0, 0, 46, 2)], [alone], population={"speed_m_s": 1.33}), 0)
    xs = [people["x"][0] for people in strides(made, 30)]
    assert (xs[-1] - xs[-101]) / 20 == pytest.approx(1.33, rel=0.02)


def test_people_round_a_corner_without_touching_the_far_side_of_it():
    floor = [box(0, 0, 12, 2), box(10, 0, 12, 12)]
    made = World(scenario(floor, [(box(0, 0, 6, 2), box(10, 11, 12, 12), {"people": 20})]), 0)
    assert all(
        shapely.contains_xy(made.scenario.floor, p["x"], p["y"]).all() for p in strides(made, 40)
    )
    assert all_served(made)


def speed_at(density, width_m):
    crowd = (box(0, 0, 60, width_m), box(99, 0, 100, 9), {"people": round(60 * width_m * density)})
    people = run(World(scenario([box(0, 0, 100, width_m)], [crowd]), 0), 8).walkers()[1]
    return people["vx"][abs(people["x"] - 30) < 8].mean()


def test_speed_falls_with_density_and_sooner_in_a_corridor():
    speeds = [speed_at(density, 3) for density in (0.5, 1, 2, 3, 4)]
    assert speeds == sorted(speeds, reverse=True) and speeds[0] > 1.3 and 0 < speeds[-1] < 0.35
    assert speed_at(3, 6) > 1.4 * speeds[3]


def test_flow_rises_with_width():
    flows = [100 / run(World(gap(width_m), 0), 300).time_s for width_m in (0.6, 1.0, 1.6, 2.4)]
    assert flows == sorted(flows) and flows[0] > 0.8


@pytest.mark.parametrize("seed", range(3))
def test_counterflow_does_not_lock_and_keeps_right(seed):
    floor = [box(0, 0, 50, 3)]
    east = (box(1, 0, 20, 3), box(49, 0, 50, 3), {"people": 60})
    west = (box(30, 0, 49, 3), box(0, 0, 1, 3), {"people": 60})
    made = World(scenario(floor, [east, west]), seed)
    people = run(made, 18).walkers()[1]
    assert people["y"][people["entrance"] == 0].mean() < people["y"][people["entrance"] == 1].mean()
    assert all_served(run(made, 120))


def test_a_corridor_is_told_from_open_ground_through_fences_and_past_columns():
    fences = [box(5, y, 25, y + 0.05) for y in (4, 6)]
    columns = [shapely.Point(15, y).buffer(0.3) for y in (12, 15, 18)]
    room = elbow_room_of(box(0, 0, 30, 20).difference(shapely.union_all(fences + columns)))
    assert room_at(room, 15, 5)[1] > 0.7 and room_at(room, 15, 13.5)[1] == 0
    for width_m in (0.9, 1.4, 1.8):
        share = room_at(elbow_room_of(box(0, 0, 20, width_m)), 10, width_m / 2)[0]
        assert share == pytest.approx(math.erf(width_m / 2), rel=0.03)


def test_two_way_streams_that_overfill_a_corridor_keep_moving():
    full = Experiment("full", "counterflow", 300, 1.6, 3.6, 3.6, {})
    assert simulate(full, [0])["flow"] > 4


def test_a_crush_passes_no_more_through_a_passage_than_fit_adults_did_at_julich():
    floor = [box(-30, -3, 0, 3), box(0, -0.7, 7, 0.7)]
    crowd = (box(-30, -3, 0, 3), box(6, -1, 7, 1), {"people": 450})
    made = World(scenario(floor, [crowd], population={"speed_m_s": [1.0, 0.2]}), 0)
    before, after = ((run(made, s).people["status"] == SERVED).sum() for s in (80, 130))
    assert made.peak_local_density > 6.5 and 0.8 < (after - before) / 50 / 1.4 < 1.75


def test_a_blocked_crowd_pushes_past_six_and_still_creeps_through():
    made = run(World(gap(0.8, people=400), 0), 100)
    served = (made.people["status"] == SERVED).sum()
    assert made.peak_local_density > 6
    assert (run(made, 130).people["status"] == SERVED).sum() > served + 20


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_everyone_finds_a_way_and_nobody_crosses_a_wall(seed):
    rng = np.random.default_rng(seed)
    fences = [
        box(x, y, x + 0.03, y + 6.5)
        for x, y in zip((6, 9, 12), rng.choice([0, 1.5], 3), strict=True)
    ]
    post = shapely.Point(15, rng.uniform(2, 6)).buffer(rng.uniform(0.2, 1))
    crowd = (box(0, 0, 5, 8), box(19, 0, 20, 8), {"people": 80})
    population = {"chains": 0.2, "overtakers": 0.2, "group_sizes": [2, 1, 1]}
    made = World(
        scenario([box(0, 0, 20, 8)], [crowd], obstacles=[*fences, post], population=population),
        seed,
    )
    for people in strides(made, 300):
        assert shapely.contains_xy(made.scenario.floor, people["x"], people["y"]).all()
    assert all_served(made)


def test_arrivals_with_no_room_wait_and_are_not_put_on_top_of_others():
    door = (box(0, 0, 2, 2), box(19, 0, 20, 2), {"demand": 30})
    made = World(scenario([box(0, 0, 20, 2)], [door], seconds=20), 0)
    for people in strides(made, 20):
        fresh = people["entered_s"] == made.time_s
        distances = cdist(places(people[fresh]), places(people))
        assert (np.sort(distances, axis=1)[:, 1:2] > 0.5).all()
    assert (made.people["status"] == 0).sum() > 300


def test_people_who_are_there_from_the_start_do_not_overlap():
    people = World(gap(1, people=400), 0).walkers()[1]
    assert len(people) == 400 and pdist(places(people)).min() >= 2 * people["radius_m"].max() - 1e-9


def test_a_seed_gives_one_result_with_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(team, "LEAST_PEOPLE_A_THREAD", 10)
    mixed = gap(1, people=250, population={"chains": 0.3, "group_sizes": [1, 1]})
    one, two, other = (run(World(mixed, s, threads=n), 60) for s, n in ((1, 1), (1, 2), (2, 1)))
    assert np.array_equal(one.people, two.people) and one.exposure_person_s == two.exposure_person_s
    assert not np.array_equal(one.people["x"], other.people["x"])


def test_a_thread_that_has_no_core_holds_nobody_up():
    made, busy = World(corridor(1500), 0, threads=3), threading.Event()
    made._pool._helpers[0].submit(busy.wait)
    try:
        assert np.array_equal(run(made, 4).people, run(World(corridor(1500), 0), 4).people)
    finally:
        busy.set()


def test_a_thread_waits_only_a_moment_for_a_batch_that_another_has_taken():
    counters, count = np.zeros((3, 16), np.int32), 2 * team.BATCH + 5
    taken = [team.next_batch(counters, 1, count) for _ in range(4)]
    assert sorted(k for batch in taken for k in range(*batch)) == list(range(count))
    for _ in range(3):
        assert not team.phase_ends(counters, count)
        team.finish_batch(counters)
    assert team.phase_ends(counters, count)


def test_what_people_see_matches_a_plain_reference():
    made = run(World(gap(1, people=150), 0), 10)
    order, _, bodies, intents = made._crowd
    physics, at = made.physics, places(bodies[: len(made.inside)])
    for k, person in enumerate(made.people[order[: len(at)]]):
        person["density"], heading = 2.0, np.array([person["heading_x"], person["heading_y"]])
        others = np.flatnonzero(np.hypot(*(at - at[k]).T) < 2)
        d, others = (at - at[k])[others[others != k]], bodies[others[others != k]]
        ahead, aside = d @ heading, d @ (heading[1], -heading[0])
        going = np.column_stack([others["vx"], others["vy"]]) @ heading
        way = ahead - others["radius_m"] - person["radius_m"] + physics.side_weight * aside**2
        weights = np.exp(-(d**2).sum(axis=1)) / np.pi
        around = {"bodies": bodies, "cells": made._cells, "speed": 1.0, "physics": physics}
        seen = look_around(k, person, will=intents[k], ex=heading[0], ey=heading[1], **around)
        free_m = (way + physics.time_gap_s * going)[ahead > 0].min(initial=1e9)
        in_front = 2 * weights[ahead > 0].sum()
        assert seen[:2] == pytest.approx((free_m, in_front), rel=1e-3, abs=1e-4)
        assert person["density"] == pytest.approx(weights.sum() + 1 / np.pi, rel=1e-3)


def test_exposure_and_peak_match_a_plain_sum():
    made, exposure, peak = World(gap(1, people=250), 0), 0.0, 0.0
    for people in strides(made, 40):
        density = np.exp(-cdist(places(people), places(people), "sqeuclidean")).sum(axis=1) / np.pi
        exposure, peak = exposure + 0.2 * (density > 4).sum(), max(peak, density.max())
    assert exposure > 100
    assert (made.exposure_person_s, made.peak_local_density) == pytest.approx(
        (exposure, peak), rel=0.01
    )


@given(st.integers(0, 10_000))
def test_the_force_between_two_people_matches_a_plain_reference(seed):
    rng, physics = np.random.default_rng(seed), Physics()
    bodies, will = np.zeros(2, BODY), np.zeros(1, WILL)
    for name in ("x", "y", "vx", "vy"):
        bodies[name] = rng.uniform(0, 0.6, 2)
    bodies["radius_m"], will["heading_x"] = 0.2, 1.0
    away = -np.diff(places(bodies), axis=0)[0]
    slip = np.array([np.diff(bodies[name])[0] for name in ("vx", "vy")])
    gap_m, normal = np.linalg.norm(away) - 0.4, away / np.linalg.norm(away)
    weight = np.interp(-normal[0], [-1, 1], [physics.rear_share, 1])
    expected = (
        physics.near_m_s2 * weight * np.clip(1 - gap_m / physics.near_range_m, 0, 1) ** 2 * normal
    )
    if gap_m < 0:
        expected += physics.stiffness * min(-gap_m, forces.MOST_OVERLAP_M) * normal
        expected += (
            physics.friction * slip
            + (physics.damping - physics.friction) * (slip @ normal) * normal
        )
    force = forces.person_force(bodies[0], will=will[0], other=bodies[1], physics=physics)
    assert force == pytest.approx(expected, abs=1e-5)
