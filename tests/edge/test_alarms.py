"""Alarms follow the danger, through views that flicker and sensing that fails."""

import itertools

import numpy as np
import pytest

from edge.crowd.ideal_sensor import IdealSensor
from edge.crowd.measures import People
from edge.crowd.reading import Reading
from edge.crowd.states import State
from tests.bench import CALM, CRUSH, FULL, Bench
from tests.sites import site, zone

ONE = site(zone("a"))
SQUARE = [(0, 0), (8, 0), (8, 8), (0, 8)]
_rng = np.random.default_rng(0)


def heaving(time_s):
    return _rng.normal(0, 0.3, 2)


def watched(density, velocity, unknown_every=0, place=ONE):
    """A bench whose zone is judged by the real warning detector. Set `crowd.density` later."""
    bench, frames = Bench(place), itertools.count(1)
    sensor = IdealSensor(SQUARE, 64, place.limits_of(place.zones[0]), 2.0)

    def crowd():
        now_s = bench.clock()
        if unknown_every and next(frames) % unknown_every == 0:
            sensor._filter.update(State.UNKNOWN, now_s)
            return sensor._warnings.blind(Reading(now_s, State.UNKNOWN, "the view is hazy"))
        axis = np.arange(0, 8, crowd.density**-0.5)
        position = np.array(list(itertools.product(axis, axis)))
        moving = np.tile(velocity(now_s), (len(position), 1))
        return sensor.observe(People(position, np.ones(len(position)), moving), now_s)

    crowd.density, bench["a"].crowd = density, crowd
    return bench, bench["a"]


@pytest.mark.parametrize("unknown_every", [2, 3, 5])
def test_unknown_frames_pause_the_timers_and_clear_nothing(unknown_every):
    bench, a = watched(7, heaving, unknown_every)
    assert bench.run(85) == "Y3 R82"
    assert {"critical-density", "turbulence", "view-unsteady"} <= a.alarms
    assert all(status == "raised" for _, status in a.events)
    assert "blind-after-crush" not in a.alarms


@pytest.mark.parametrize(("density", "unknown_every"), [(2.4, 3), (7, 2)])
def test_a_zone_that_empties_is_opened_although_its_view_flickers(density, unknown_every):
    bench, a = watched(density, lambda _: (0.5, 0.0), unknown_every)
    bench.run(10)
    a.crowd.density = 0.1
    bench.run(60)
    assert "R" not in bench.run(30) and a.alarms == {"view-unsteady"}


def test_a_view_that_is_seldom_unknown_raises_nothing():
    bench, a = watched(0.2, lambda _: (0.0, 0.0), 30)
    bench.run(200)
    assert not a.events


def test_an_exception_in_sensing_clears_nothing():
    bench = Bench(ONE, a=CRUSH)
    bench.run(10)
    bench["a"].crowd = lambda: 1 / 0
    assert bench.run(30) == "R30" and ("critical-density", "cleared") not in bench["a"].events


def test_a_zone_that_stays_closed_through_releases_raises_one_alarm():
    bench = Bench(ONE, a=FULL)
    bench.run(600)
    assert bench["a"].events == [("long-closure", "raised")]
    bench["a"].crowd = CALM
    bench.run(10)
    assert not bench["a"].alarms


@pytest.mark.parametrize("sense_every_s", [1, 4, 5])
def test_slow_sensing_still_finds_turbulence(sense_every_s):
    place = site(zone("a"), timing={"sense_every_s": sense_every_s, "stale_after_s": 10})
    bench, a = watched(4.6, heaving, place=place)
    bench.run(25)
    assert "turbulence" in a.alarms


@pytest.mark.parametrize(
    ("speed_at", "waves"),
    [
        (lambda t: 0.0, False),
        (lambda t: 0.03, False),
        (lambda t: 0.25 * (t < 20), False),
        (lambda t: 0.25 * (t % 94 < 4), False),
        (lambda t: 0.25 * (t % 45 < 20), True),
        (lambda t: 0.12, True),
    ],
    ids=["still", "swaying", "stopped by a red", "releases", "waves", "creeping"],
)
def test_a_queue_that_stands_calmly_is_not_stop_and_go(speed_at, waves):
    bench, a = watched(4.2, lambda t: (speed_at(t), 0.0))
    bench.run(200)
    assert [status for code, status in a.events if code == "stop-and-go"] == ["raised"] * waves
