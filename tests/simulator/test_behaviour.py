import numpy as np
import pytest
import shapely

from simulator.crowd.obedience import GO, SLOW, STOP
from simulator.crowd.people import SERVED, STOPPED
from simulator.crowd.world import World
from simulator.loop.run import Control, Run, Settings
from simulator.report.estimates import figure_sections
from simulator.scenario.behaviour import Crowd
from simulator.scenario.scenario import load_scenario
from tests.simulator.maps import box, places, run, scenario, strides
from tests.sites import site, zone

ROAD = [box(0, 0, 80, 6)]
START, END = box(0, 0, 4, 6), box(79, 0, 80, 6)


def at_a_light(order, *, people=60, obstacles=(), **keys):
    placing = {"id": "z", "outline": box(40, 0, 50, 6), "stop_lines": [[[40, 0], [40, 6]]]}
    crowd = (box(0, 0, 12, 6), END, {"people": people})
    keys = {"compliance": 1.0, **keys}
    made = World(
        scenario(ROAD, [crowd], obstacles=obstacles, site=site(zone("z")), zones=[placing], **keys),
        0,
    )
    made.lights.orders[:] = order
    return made


def passed(made):
    return (made.people["x"] > 40).mean()


def test_those_who_obey_wait_at_red_and_go_after_their_reaction_time():
    made = run(at_a_light(STOP), 45)
    assert passed(made) < 0.05 and made.exposure_person_s == 0
    made.lights.orders[:] = GO
    waiting, reacting, going = (run(made, s).people["vx"].mean() for s in (45, 45.4, 49))
    assert reacting < waiting + 0.05 and going > waiting + 0.4
    assert passed(run(made, 65)) == 1


def test_a_share_ignore_the_light_and_obedience_fades_during_a_long_red():
    assert 0.2 < passed(run(at_a_light(STOP, people=150, compliance=0.6), 55)) < 0.6
    made = at_a_light(STOP)
    assert passed(run(made, 45)) + 0.2 < passed(run(made, 200)) < 0.8


@pytest.mark.parametrize(
    ("order", "compliance", "seconds", "warned"),
    [(STOP, 0.6, 50, False), (STOP, 1.0, 200, True), (SLOW, 0.6, 50, False)],
)
def test_a_run_counts_those_who_go_through_a_red(order, compliance, seconds, warned):
    made = at_a_light(order, compliance=compliance)
    watched = Run(made.scenario.but(seconds=seconds), Settings(Control.NONE), made)
    summary = watched.to_the_end().summary
    through = 60 * passed(made) if order == STOP else 0
    assert passed(made) > 0.2 and summary["through_red"] == pytest.approx(through, abs=4)
    assert ("gave up on long reds" in figure_sections({"Lights": [summary]})[1]) == warned


@pytest.mark.parametrize(("hidden", "slowed"), [(False, True), (True, False)])
def test_yellow_slows_those_who_can_see_it(hidden, slowed):
    screen = [box(36, 0.9, 36.2, 6)] if hidden else []
    made = run(at_a_light(SLOW, people=1, obstacles=screen, population={"speed_m_s": 1.4}), 0.2)
    speed = next(np.hypot(p["vx"], p["vy"])[0] for p in strides(made, 60) if p["x"][0] > 20)
    assert (speed < 1.0) == slowed


def test_groups_stay_together_and_larger_ones_are_slower():
    population = {"speed_m_s": 1.3, "group_sizes": [1, 0, 0, 1]}
    made = run(World(scenario(ROAD, [(START, END, {"demand": 0.8})], population=population), 0), 70)
    people = made.walkers()[1]
    followers = people[(people["leader"] >= 0) & (people["x"] > 15)]
    apart_m = np.linalg.norm(places(followers) - places(made.people[followers["leader"]]), axis=1)
    alone = people[people["speed_m_s"] > 1.2]
    assert np.median(apart_m) < 1.2 and followers["vx"].mean() < 0.8 * alone["vx"].mean()


def test_chains_are_three_to_eight_long_and_nobody_passes_through_one():
    west = (box(76, 0, 79, 6), box(0, 0, 1, 6), {"demand": 2})
    streams = [(box(1, 0, 5, 6), END, {"demand": 2}), west]
    made = World(scenario(ROAD, streams, population={"chains": 0.5}, seconds=80), 0)
    lengths = np.unique(made.people["chain"][made.people["chain"] >= 0], return_counts=True)[1]
    assert lengths.max() == 8 and np.median(lengths) >= 4 and (lengths < 3).sum() <= 2
    before, crossings, links = places(made.people), 0, 0
    for _ in strides(made, 80):
        people, now = made.people, places(made.people)
        settled = (people["status"] == 1) & (people["entered_s"] < made.time_s - 1)
        rear = np.flatnonzero(settled & (people["chain"] >= 0) & (people["leader"] >= 0))
        arms = [np.stack([at[rear], at[people["leader"][rear]]], axis=1) for at in (before, now)]
        held = np.linalg.norm(np.diff(arms[1], axis=1)[:, 0], axis=1) < 0.9
        others = np.flatnonzero(settled & (people["chain"] < 0))
        swept = shapely.convex_hull(shapely.multipoints(np.hstack(arms)[held]))
        crossings += len(shapely.STRtree(shapely.points(now[others])).query(swept, "contains")[0])
        before, links = now, links + held.sum()
    assert links > 5000 and crossings < links / 1000


def test_overtakers_get_through_a_crowd_sooner():
    population = {"speed_m_s": 1.0, "overtakers": 0.15}
    made = run(World(scenario(ROAD, [(START, END, {"demand": 4})], population=population), 0), 160)
    done = made.people[made.people["status"] == SERVED]
    took_s = done["left_s"] - done["entered_s"]
    assert took_s[done["overtakes"]].mean() < 0.85 * took_s[~done["overtakes"]].mean()


def test_a_barricade_holds_while_closed_and_impatience_grows_behind_it():
    barricade = {"line": [[20, 0], [20, 6]], "closed_s": [[0, 70]]}
    crowd = (box(0, 0, 15, 6), END, {"people": 200})
    made = World(scenario(ROAD, [crowd], barricades=[barricade]), 0)
    early = run(made, 20).people["density"].max()
    assert run(made, 70).people["x"].max() < 20 and made.people["density"].max() > early + 1
    assert run(made, 100).people["x"].min() > 20


def test_pilgrims_stop_at_each_pillar():
    made, stops = World(load_scenario("jamarat").but(seconds=10), 0), set()
    for people in strides(made, 200):
        stopped = people[people["doing"] == STOPPED]
        stops |= set(
            zip(stopped["arrival_s"], stopped["luck"], stopped["rank"], stopped["leg"], strict=True)
        )
    assert len(stops) == 3 * len(made.people) > 0


@pytest.mark.parametrize("name", ["mataf", "mataf-columns"])
def test_the_tawaf_is_seven_rounds(name):
    made = run(World(load_scenario(name).but(seconds=4), 0), 3500)
    assert (made.people["status"] == SERVED).all()
    assert np.all(np.abs(made.people["turned_rad"] / (2 * np.pi) - 6.75) < 0.01)
    assert np.all((made.people["walked_m"] > 7 * np.pi * 70) & (made.people["walked_m"] < 2200))


def test_a_restless_crowd_queues_tighter_and_gives_up_sooner_and_together():
    def after_red(**behaviour):
        return run(at_a_light(STOP, people=150, compliance=0.85, behaviour=behaviour), 60)

    orderly, restless = after_red(), after_red(preset="Restless")
    alone = after_red(preset="restless", following=1)
    loose, tight = (np.percentile(made.walkers()[1]["density"], 75) for made in (orderly, restless))
    assert tight > loose + 0.7
    assert passed(run(orderly, 110)) < passed(run(alone, 110)) < passed(run(restless, 110))


def test_another_preset_keeps_the_figures_that_the_file_sets():
    own = at_a_light(STOP, behaviour={"queue_density": 2.5}).scenario
    restless = own.with_crowd(Crowd.RESTLESS)
    assert (World(restless, 0).physics.queue_density, World(restless, 0).physics.slowed) == (
        2.5,
        0.9,
    )
    assert (
        restless.with_crowd(Crowd.ORDERLY).file.behaviour.model_dump()
        == own.file.behaviour.model_dump()
    )
