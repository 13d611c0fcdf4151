"""People follow arrows, and leave a way that stays shut."""

import json

import numpy as np
import pytest
import tomli_w

from edge.errors import CrowdlightError
from simulator.crowd import detours, navigation
from simulator.crowd.choosing_world import ChoosingWorld
from simulator.crowd.obedience import STOP
from simulator.crowd.people import SERVED, avoids
from simulator.crowd.world import World
from simulator.loop.run import Run, Settings
from simulator.planning.files import write_files
from simulator.planning.plan import Options, make_plan
from simulator.scenario.scenario import load_scenario
from tests.simulator.maps import box, run, scenario, written
from tests.sites import site, zone

HALL, YARD = box(0, 0, 10, 20), box(14, 0, 18, 20)
DOORS = {"near": box(10, 1, 14, 3), "middle": box(10, 9, 14, 11), "far": box(10, 17, 14, 19)}
START, GOAL = box(0, 0, 2, 4), box(16, 0, 18, 3)
COMPANY = {"group_sizes": [1, 1, 1], "chains": 0.2}
ALWAYS = [[0, 999]]


def across(door, x=10):
    _, bottom, _, top = DOORS[door].bounds
    return [[x, bottom], [x, top]]


def barred(*doors, closed_s=ALWAYS):
    return [{"line": across(door), "closed_s": closed_s} for door in doors]


def hall(doors=("near", "far"), **keys):
    coming = {"demand": [[0, 2], [15, 2]]}
    floor = [HALL, YARD, *(DOORS[door] for door in doors)]
    return scenario(floor, [(START, GOAL, coming)], **{"population": COMPANY, **keys})


def two_exits(near=("near",), far=("far",), alternatives=None, **keys):
    places = [
        {"id": door, "shape": shape.intersection(box(13, 0, 14, 20))}
        for door, shape in DOORS.items()
        if door != "middle"
    ]
    places += [{"id": "shrine", "shape": box(4, 0, 7, 3), "stop_s": 1}]
    places += [{"id": "porch", "shape": box(11, 1, 12, 3), "stop_s": 1}]
    own = {} if alternatives is None else {"alternatives": alternatives}
    routes = [{"id": "near", "via": near, **own}, {"id": "far", "via": far}]
    entrance = {"id": "in", "shape": START, "routes": {"near": 1e9, "far": 1}, "people": 12}
    return hall(places=places, routes=routes, entrances=[entrance], **keys)


def signed(doors=("near", "far"), **keys):
    arrows = [{"pin": 9 + number, "leads_to": door} for number, door in enumerate(doors)]
    zones = [{"id": door, "outline": DOORS[door], "stop_lines": [across(door)]} for door in doors]
    return {
        "site": site(
            zone("hall", lights=[], arrows=arrows), *(zone(one, ["hall"]) for one in doors)
        ),
        "zones": [{"id": "hall", "outline": box(3, 0, 10, 20), **keys}, *zones],
    }


def doors_taken(world, seconds=70):
    """By each person: the number of the door among `DOORS`, or -1."""
    taken, people = np.full(len(world.people), -1), world.people
    while world.time_s < seconds and not (people["status"] == SERVED).all():
        world.advance()
        within = (people["x"] > 11) & (people["x"] < 12.5)
        taken[within] = people["y"][within] // 7
    return taken


def test_people_go_round_a_barricade_by_the_nearest_open_door():
    world = ChoosingWorld(hall(DOORS, barricades=barred("near")), 0)
    assert not run(world, 9).choice.detoured.any()
    assert set(doors_taken(world, 90)) == {1} and (world.people["status"] == SERVED).all()
    assert set(
        doors_taken(ChoosingWorld(hall(DOORS, barricades=barred("near", "middle")), 0), 90)
    ) == {2}


@pytest.mark.parametrize("x", [10.1, 10.3, 10.5])
def test_nobody_stays_pressed_on_a_barricade_wherever_it_cuts_a_coarse_grid(monkeypatch, x):
    monkeypatch.setattr(navigation, "FINEST_M", 0.4)
    made = hall(barricades=[{"line": across("near", x), "closed_s": ALWAYS}])
    assert set(doors_taken(ChoosingWorld(made, 0), 110)) == {2}


@pytest.mark.parametrize(
    "keys",
    [
        {"doors": ["near"], "barricades": barred("near", closed_s=[[0, 40]])},
        {"barricades": barred("near", "far")},
        {"barricades": barred("near", closed_s=[[0, 8], [12, 20]])},
    ],
    ids=["no other way", "both are shut", "it opens soon"],
)
def test_with_no_choice_to_make_the_run_is_the_same_and_no_field_is_added(keys):
    made = hall(**keys)
    choosing, plain = run(ChoosingWorld(made, 0), 45), run(World(made, 0), 45)
    assert np.array_equal(choosing.people, plain.people)
    assert len(choosing.choice.routes.ways.fields) == 1


@pytest.mark.parametrize("longest_m", [0, 15])
def test_nobody_goes_further_than_their_longest_detour(longest_m):
    made = hall(barricades=barred("near"), behaviour={"longest_detour_m": longest_m})
    assert set(doors_taken(ChoosingWorld(made, 0), 45)) == {-1}


def test_a_barricade_that_all_must_pass_later_keeps_nobody_from_the_open_door():
    last = {"line": [[14, 3.5], [18, 3.5]], "closed_s": ALWAYS}
    made = hall(("middle", "far"), barricades=[*barred("middle"), last])
    assert set(doors_taken(ChoosingWorld(made, 0), 80)) == {2}


@pytest.mark.parametrize(
    ("keys", "door"),
    [
        ({}, 2),
        ({"near": ["shrine", "near"], "far": ["shrine", "far"]}, 2),
        ({"alternatives": []}, -1),
        ({"near": ["porch", "near"]}, -1),
    ],
    ids=["another exit", "after a stop", "a fixed route", "never by leaving out a stop"],
)
def test_people_change_to_another_route_of_their_entrance(keys, door):
    made = two_exits(**keys, barricades=barred("near"), behaviour={"longest_detour_m": 25})
    assert set(doors_taken(ChoosingWorld(made, 0), 60)) == {door}


@pytest.mark.parametrize(("red_s", "leave"), [(8, False), (99, True)])
def test_people_leave_a_long_red_and_not_one_that_meters(red_s, leave):
    world = ChoosingWorld(hall(**signed(), compliance=1, behaviour={"red_patience_s": 20}), 0)
    for second in range(50):
        world.lights.orders[0] = STOP * (second % (red_s + 1) < red_s)
        run(world, second + 1)
    assert world.choice.detoured.mean() > 0.8 if leave else not world.choice.detoured.any()


@pytest.mark.parametrize("arrow", [None, 0, 1, 2])
def test_a_share_of_parties_follow_the_arrow_and_none_splits(arrow):
    world = ChoosingWorld(hall(DOORS, **signed(DOORS), behaviour={"follow_arrows": 0.5}), 0)
    world.choice.arrows[0] = arrow
    taken = doors_taken(world)
    assert set(taken) == {0, arrow or 0}
    assert np.array_equal(taken, taken[np.arange(len(taken)) - world.people["rank"]])
    assert np.array_equal(taken > 0, world.choice.redirected)
    for person, door in zip(world.people, taken, strict=True):
        assert [avoids(person, n) for n in range(3)] == [0 < door != n for n in range(3)]


def test_an_arrow_can_send_people_to_another_exit():
    world = ChoosingWorld(two_exits(**signed(), behaviour={"follow_arrows": 1}), 0)
    world.choice.arrows[0] = 1
    assert set(doors_taken(world)) == {2}


def test_an_arrow_leaves_alone_those_who_are_not_going_through_the_fork():
    stream = (START, box(7, 18, 9, 20), {"people": 10})
    floor = [HALL, YARD, DOORS["near"], DOORS["far"]]
    world = ChoosingWorld(scenario(floor, [stream], **signed(), behaviour={"follow_arrows": 1}), 0)
    world.choice.arrows[0] = 1
    assert set(doors_taken(world)) == {-1} and not world.choice.redirected.any()


def test_past_the_limit_on_memory_people_wait_and_the_summary_says_so(monkeypatch):
    monkeypatch.setattr(detours, "MOST_IN_ALL_FIELDS", 1)
    summary = Run(hall(barricades=barred("near"), seconds=30), Settings()).to_the_end().summary
    assert summary["detours_exhausted"] and summary["detoured"] == 0


@pytest.mark.parametrize("arrows", [True, False])
def test_nodes_send_people_away_from_a_blind_branch_by_their_pins(arrows):
    settings = Settings(blind=("near", 0), arrows=arrows)
    summary = Run(hall(**signed(), seconds=20), settings).to_the_end().summary
    assert (summary["arrows"], summary["arrow_changes"]) == (arrows, arrows)
    assert (summary["redirected"] > 0) == arrows


def test_run_can_switch_the_arrows_off(crowdlight_sim, tmp_path):
    assert crowdlight_sim("run", "fork", "--out", tmp_path, "--seconds", 7, "--no-arrows").code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["arrows"], summary["arrow_changes"]) == (False, 0)


def test_a_plan_keeps_the_arrows_and_names_the_zones_that_it_did_not_try(tmp_path):
    table = signed()["site"].model_dump(mode="json", exclude_defaults=True)
    (tmp_path / "own.site.toml").write_text(tomli_w.dumps(table))
    zones = [{"id": "hall", "outline": box(3, 0, 10, 20).wkt, "arrows_seen_from": HALL.wkt}]
    zones += [
        {"id": z, "outline": DOORS[z].wkt, "stop_lines": [across(z)]} for z in ("near", "far")
    ]
    floor = [shape.wkt for shape in (HALL, YARD, DOORS["near"], DOORS["far"])]
    path = written(tmp_path, floor, START.wkt, GOAL.wkt, site="own.site.toml", zones=zones)
    own = load_scenario(path)
    notes = write_files(make_plan(own, Options(most_work=1)), path, tmp_path / "plan")
    planned = load_scenario(tmp_path / "plan/scenario.toml")
    assert planned.site.zones[0].arrows == own.site.zones[0].arrows
    assert planned.forks == own.forks and "far, where the trials sent too few" in notes[0]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: hall(**signed(arrows_seen_from=DOORS["near"])), "before the branches of hall"),
        (lambda: two_exits(alternatives=["fr"]), "fr is no route; did you mean far"),
        (lambda: two_exits(["porch", "near"], alternatives=["far"]), "as many stops as near"),
    ],
)
def test_bad_choices_are_refused(make, words):
    with pytest.raises(CrowdlightError, match=words):
        make()
