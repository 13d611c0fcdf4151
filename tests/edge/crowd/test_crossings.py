"""Crossings from density and motion, against crowds whose true flow is known."""

import numpy as np
import pytest
import shapely
from pydantic import ValidationError

from edge.crowd.arrivals import PASSERS_MISCOUNTED
from edge.crowd.boundary import Region
from edge.crowd.crossings import CrossingCounter
from edge.crowd.measures import People
from edge.crowd.reading import Reading
from edge.crowd.states import State
from edge.crowd.trajectories import Trajectories, measure
from edge.site.lines import CountingLine

PATH = [(0, 0), (10, 0), (10, 4), (0, 4)]
WEST = CountingLine(ends=((0, 0), (0, 4)), neighbour="west")
EAST = CountingLine(ends=((10, 0), (10, 4)), neighbour="east")


def stream(density, speed, back=0.0, sway=0.0, seen_m=10):
    """The people on an endless path, 4 m wide, as a function of time."""
    rng = np.random.default_rng(0)
    count = round(density * 4 * 30)
    start = np.column_stack([(np.arange(count) + 0.5) * 30 / count, rng.uniform(0, 4, count)])
    way = np.where(rng.permutation(count) < back * count, -1, 1)
    velocity = np.column_stack([way * speed, np.zeros(count)])

    def at(time_s):
        position = start + velocity * time_s
        position[:, 0] %= 30
        inside = position[:, 0] < seen_m
        swaying = velocity + rng.normal(0, sway, velocity.shape)
        return People(position[inside], np.ones(inside.sum()), swaying[inside])

    return at


def counted(crowd, seconds=60, counter=None, every_s=1, in_view=None, start_s=0):
    counter = counter or CrossingCounter(PATH)
    for time_s in np.arange(start_s, start_s + seconds + 1e-6, every_s):
        last = counter.complete(Reading(time_s, State.NORMAL, ""), crowd(time_s), in_view)
    return last


@pytest.mark.parametrize("lines", [(), (WEST, EAST)], ids=["outline", "lines"])
@pytest.mark.parametrize(
    ("density", "speed", "every_s"), [(0.3, 1.5, 1), (2, 0.7, 1), (6, 0.15, 1), (1, 1.2, 0.25)]
)
def test_the_count_is_the_true_flow(lines, density, speed, every_s):
    last = counted(stream(density, speed, sway=0.05), 60, CrossingCounter(PATH, lines), every_s)
    true = 60 * density * speed * 4
    assert (last.entered, last.left) == pytest.approx((true, true), rel=0.08)
    assert (last.in_per_min, last.out_per_min) == pytest.approx((true, true), rel=0.15)


def test_two_way_flow_is_counted_each_way():
    last = counted(stream(1, 1.0, back=0.25), counter=CrossingCounter(PATH, (WEST, EAST)))
    assert last.left_to == pytest.approx({"east": 180, "west": 60}, rel=0.05)
    assert last.entered == pytest.approx(240, rel=0.05)


def test_people_who_meet_a_line_at_a_slant_are_counted():
    slanting = CountingLine(ends=((3, -0.5), (10, 4.5)))
    last = counted(stream(0.3, 1.3, sway=0.15), 60, CrossingCounter(PATH, [slanting]))
    assert last.entered + last.left == pytest.approx(60 * 0.3 * 1.3 * 4, rel=0.15)


def test_people_who_walk_past_a_side_exit_do_not_take_it():
    side = CountingLine(ends=((3, 0), (7, 0)))
    last = counted(stream(1, 1.3, sway=0.2), 120, CrossingCounter(PATH, [side]))
    assert max(last.entered, last.left) < PASSERS_MISCOUNTED * 120 * 1.3 * 4


def test_a_standing_crowd_that_sways_crosses_nothing():
    last = counted(stream(5, 0.0, sway=0.1), 300)
    assert max(last.entered, last.left) < 25  # of 200 people, in five minutes


@pytest.mark.parametrize("seed", range(4))
def test_the_count_does_not_depend_on_the_coordinates(seed):
    rng = np.random.default_rng(seed)
    angle, shift, mirror = rng.uniform(0, 6.3), rng.uniform(-5e4, 5e4, 2), (-1) ** seed
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) * [1, mirror]
    crowd = stream(1, 1.1)

    def moved(time_s):
        people = crowd(time_s)
        return People(people.position @ turn + shift, people.weight, people.velocity @ turn)

    last = counted(moved, 20, CrossingCounter(np.array(PATH) @ turn + shift))
    assert last.left == pytest.approx(counted(crowd, 20).left, rel=0.03)


@pytest.mark.parametrize("seam", [(4, 6), (5, 5), (5.05, 4.95)], ids=["overlap", "touch", "sliver"])
def test_a_seam_between_outlines_is_no_entrance(seam):
    halves = [shapely.box(0, 0, seam[1], 4), shapely.box(seam[0], 0, 10, 4)]
    counter = CrossingCounter([half.exterior.coords[:-1] for half in halves])
    assert counted(stream(1, 1.0), counter=counter).entered == pytest.approx(240, rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_the_edges_of_several_outlines_are_those_of_their_union(seed):
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 6, (4, 2))
    boxes = [shapely.box(*low, *(low + rng.integers(2, 6, 2))) for low in corners]
    edges = Region([box.exterior.coords[:-1] for box in boxes]).edges()
    length = np.hypot(*(edges[:, 1] - edges[:, 0]).T).sum()
    assert length == pytest.approx(shapely.union_all(boxes).length, abs=0.01)


def test_an_exit_out_of_view_gives_no_figure_until_it_is_seen_again():
    counter, crowd = CrossingCounter(PATH, (WEST, EAST)), stream(1, 1.0)
    before = counted(crowd, 10, counter)
    blind = counted(crowd, 10, counter, in_view=lambda at: at[..., 0] < 5, start_s=11)
    assert (blind.in_per_min, blind.out_per_min, blind.left) == (None, None, before.left)
    assert counted(crowd, 10, counter, start_s=22).out_per_min == pytest.approx(240, rel=0.1)


def test_an_exit_just_out_of_view_is_counted_where_the_view_ends():
    counter, crowd = CrossingCounter(PATH, (WEST, EAST)), stream(1, 1.0, seen_m=8.5)
    last = counted(crowd, counter=counter, in_view=lambda at: at[..., 0] < 8.5)
    assert last.left == pytest.approx(240, rel=0.05)


def test_no_view_no_motion_or_a_stray_line_gives_no_figure():
    crowd = stream(1, 1.0)

    def photos(time_s):
        people = crowd(time_s)
        return People(people.position, people.weight, people.velocity * np.nan)

    stray = CrossingCounter(PATH, (WEST, CountingLine(ends=((50, 0), (50, 4)))))
    for last in (counted(lambda _: None), counted(photos), counted(crowd, counter=stray)):
        assert (last.in_per_min, last.entered) == (None, None)


def test_a_camera_with_only_an_area_counts_its_edges_and_has_no_balance():
    last = counted(stream(1, 1.0), counter=CrossingCounter(PATH, (WEST,), to_scale=False))
    assert last.left == pytest.approx(240, rel=0.05)
    assert (last.left_to, last.left_anywhere) == (None, None)


def test_trajectories_give_the_same_figures():
    person, frame = (grid.ravel() for grid in np.meshgrid(np.arange(20), np.arange(400)))
    position = np.column_stack([0.12 * frame - 1.3 * person - 2, 0.3 + person % 4])
    *_, last = measure(Trajectories(person, frame, position, 10), PATH, lines=(WEST, EAST))
    assert (last.entered, last.left_to["east"]) == pytest.approx((20, 20), rel=0.05)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ends": [(1, 1), (1, 1)]}, "0 m apart"),
        ({"ends": [(0, 0), (4000, 0)]}, "in metres"),
        ({"ends": [(0, 0), (4, 0)], "gap_m": 20}, "add neighbour"),
    ],
)
def test_a_line_that_cannot_be_counted_is_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        CountingLine.model_validate(keys)


def test_a_simulator_that_runs_slow_sends_no_more_people():
    crowd, counter = stream(1, 1.2), CrossingCounter(PATH)
    for time_s in range(121):
        reading = Reading(time_s, State.NORMAL, "", scene_s=time_s / 4)
        last = counter.complete(reading, crowd(time_s / 4))
    assert (last.entered, last.left) == pytest.approx((30 * 4 * 1.2,) * 2, rel=0.05)
