"""Verification cases of RiMEA's kind, and the promises that the physics makes."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from simulator.crowd import forces, team
from simulator.crowd.people import BODY, SERVED, WILL
from simulator.crowd.physics import Physics
from simulator.crowd.world import World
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


def test_speed_falls_with_density():
    speeds = []
    for density in (0.5, 1, 2, 3, 4):
        crowd = (box(0, 0, 60, 4), box(99, 0, 100, 4), {"people": round(240 * density)})
        people = run(World(scenario([box(0, 0, 100, 4)], [crowd]), 0), 8).walkers()[1]
        speeds.append(people["vx"][abs(people["x"] - 30) < 8].mean())
    assert speeds == sorted(speeds, reverse=True) and speeds[0] > 1.3 and 0 < speeds[-1] < 0.35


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
    assert forces.person_force(bodies[0], will[0], bodies[1], physics) == pytest.approx(
        expected, abs=1e-5
    )
