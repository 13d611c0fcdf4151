"""`crowdlight-sim plan`: cameras, lines, holds, proposals, and the files that it writes."""

import json
import math
import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import shapely
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity

from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.files.toml import checked
from edge.site.camera import CameraSettings
from edge.site.settings import load_site
from simulator.camera.mounts import HEAD_M, as_measured, counted_ground, pinhole_of
from simulator.cli import plan as command
from simulator.crowd.journey import routes_of
from simulator.hil.faults import FaultKind, usual_faults
from simulator.hil.pictures import ZoneCamera
from simulator.loop.cameras import point_keys
from simulator.loop.installation import site_table
from simulator.loop.run import Control, Run, Sensing, Settings
from simulator.planning import files
from simulator.planning.coverage import coverage_of
from simulator.planning.holds import Basis, find_holds
from simulator.planning.plan import Options, make_plan
from simulator.planning.proposal import propose
from simulator.planning.tiling import cameras_for
from simulator.planning.trials import Trials
from simulator.planning.ways import throats_of, ways_of
from simulator.report.plan import conclusions
from simulator.scenario.scenario import load_scenario, scenario_path
from tests import needs
from tests.simulator.maps import box, corners, scenario, street, written
from tests.sites import HEAD, site, zone

QUICK = Options(most_work=2e4)
"""Too little for any trial to tell anything."""
OWN_SITE = """# Our site
format = 1
site = "own"
unknown_aspect = "red"  # the police asked for this

[[sectors]]
id = "north"
mqtt = { host = "127.0.0.1", port = 1 }

[[zones]]
id = "z1"
name = "<b>Gate</b>"
sector = "north"
holds = 40
lights = [{ red = 5, yellow = 6, green = 13 }]

[zones.camera]
source = "films/gate.mp4"
area_m2 = 200
"""


def planned(path, out, options=QUICK):
    plan = make_plan(load_scenario(path), options)
    notes = files.write_files(plan, path, out)
    return plan, load_scenario(out / "scenario.toml"), notes


@pytest.fixture(scope="module")
def two_cameras(tmp_path_factory):
    """A user's files for one zone of 24 x 8 m, and their plan."""
    folder = tmp_path_factory.mktemp("own")
    path = street(folder, 8, 3, 1, 24, 10, 2, 60)
    (folder / "own.site.toml").write_text(OWN_SITE)
    return folder, planned(path, folder / "plan")[1]


@settings(max_examples=8)
@given(st.floats(3, 40), st.floats(3, 25), st.floats(0, 180), st.floats(6, 12), st.booleans())
def test_cameras_see_all_of_any_zone_within_the_models_limits(length, width, turn, height, bent):
    ground = box(0, 0, length, width).union(box(0, 0, 4, width + 10 * bent))
    ground = affinity.rotate(affinity.translate(ground, 500, -70), turn)
    cameras = cameras_for(ground, ground.buffer(1), height, spare=False)
    assert coverage_of(ground, cameras, ground).blind.area == 0
    for camera in cameras:
        pinhole = pinhole_of(camera)
        points = shapely.get_coordinates(counted_ground(camera))
        pixels, depth = pinhole.project(np.column_stack([points, np.full(len(points), HEAD_M)]))
        assert ((pixels > 0) & (pixels < camera.size)).all()
        assert 34.9 < pinhole.focal_px / depth.max() <= pinhole.focal_px / depth.min() < 105
        assert 45 <= camera.tilt_deg <= 70 and camera.height_m == height


def test_with_spares_no_ground_rests_on_one_camera():
    ground = box(0, 0, 30, 20)
    for spare in (False, True):
        coverage = coverage_of(ground, cameras_for(ground, ground, 12, spare=spare), ground)
        assert any(part.area for part in coverage.only_by) != spare


def test_a_pillars_shadow_is_reported():
    floor = box(0, 0, 12, 8).difference(box(5, 3, 7, 5))
    (camera,) = cameras_for(floor, floor, 12, spare=False)
    hidden = coverage_of(floor, [camera], floor).behind_solids
    assert 2 < hidden.area < 30
    assert shapely.LineString([camera.at, hidden.centroid.coords[0]]).intersects(box(5, 3, 7, 5))


def test_a_calibration_gives_its_camera_back(two_cameras):
    camera = two_cameras[1].zones[0].cameras[0]
    found = as_measured(checked(CameraSettings, {"source": 0, **point_keys(pinhole_of(camera))}))
    assert math.dist(found.at, camera.at) < 0.1
    assert (found.tilt_deg, found.view_deg) == pytest.approx(
        (camera.tilt_deg, camera.view_deg), 0.02
    )


@pytest.mark.parametrize(
    ("obstacles", "width_m"),
    [
        ([box(20, 0, 20.3, 3.4), box(20, 4.6, 20.3, 8)], 1.2),
        ([box(20, 3, 22, 5)], 6),
        ([], 8),
    ],
)
def test_the_narrowest_throat(obstacles, width_m):
    stream = box(0, 0, 2, 8), box(38, 0, 40, 8), {"demand": 1}
    lane = scenario([box(0, 0, 40, 8)], [stream], obstacles=obstacles)
    throat = throats_of(ways_of(lane, routes_of(lane)[0].ways))[0]
    assert throat.width_m == pytest.approx(width_m, abs=0.05)
    assert not obstacles or 19.9 < throat.line.centroid.x < 22.1


def test_the_users_settings_and_comments_are_kept(two_cameras):
    folder, made = two_cameras
    zone, text = made.site.zones[0], (folder / "plan/site.toml").read_text()
    assert "# Our site" in text and "# the police asked for this" in text
    assert (made.site.unknown_aspect, zone.holds, zone.lights[0].red) == ("red", 40, 5)
    assert [camera.source for camera in zone.cameras][:1] == [str(folder / "films/gate.mp4")]
    assert len(zone.cameras) == 2 and shapely.Polygon(zone.on_plan).equals(box(0, -4, 24, 4))
    lines = sorted(shapely.LineString(line.ends).bounds for line in zone.lines)
    assert np.allclose(lines, [(0, -4, 0, 4), (24, -1.5, 24, 1.5)], atol=0.06)


def test_planning_a_plan_changes_nothing_and_edits_are_never_lost(two_cameras, tmp_path):
    first = two_cameras[0] / "plan"
    assert planned(first / "scenario.toml", tmp_path)[2] == []
    for name in ("site.toml", "scenario.toml"):
        assert tomllib.loads((tmp_path / name).read_text()) == tomllib.loads(
            (first / name).read_text()
        )
    (tmp_path / "site.toml").write_text(
        edited := (first / "site.toml").read_text() + "# measured\n"
    )
    _, again, notes = planned(first / "scenario.toml", tmp_path, replace(QUICK, afresh=True))
    assert (tmp_path / "site.old-1.toml").read_text() == edited and len(notes) == 1
    assert again.site.zones[0].holds != 40


def test_the_nodes_of_a_plan_get_their_references_and_models(two_cameras, tmp_path, crowdlight):
    needs.program("openssl")
    own = shutil.copytree(two_cameras[0] / "plan", tmp_path / "own")
    table = tomllib.loads((own / "site.toml").read_text())
    table["zones"][0]["model"] = "ours.onnx"
    for camera, name in zip(table["zones"][0]["cameras"], ("a", "b"), strict=True):
        camera["reference"] = f"{name}/empty.png"
        (own / name).mkdir()
        (own / name / "empty.png").write_text(name)
    (own / "ours.onnx").write_text("adapted")
    (own / "site.toml").write_text(tomli_w.dumps(table))
    planned(own / "scenario.toml", tmp_path / "plan")
    shutil.rmtree(own)
    assert crowdlight("provision", tmp_path / "plan/site.toml").code == 0
    (zone,) = load_site(tmp_path / "plan/site-provisioned/nodes/z1/site.toml").zones
    named = [zone.model, *(camera.reference for camera in zone.cameras)]
    assert [file.read_text() for file in named] == ["adapted", "a", "b"]
    assert all("nodes" in file.parts for file in named)


def test_the_loop_reads_every_camera_and_one_that_is_blind_ends_green(two_cameras):
    """The site's sector has a broker of its own, which a simulation must not use."""
    made = two_cameras[1]
    roomy = (made.site.zones[0].model_copy(update={"holds": 200}),)
    made = replace(made, site=made.site.model_copy(update={"zones": roomy}))
    crowd = {"shape": box(0, -4, 20, 4), "people": 100, "demand": None}
    standing = made.but(entrances=(made.file.entrances[0].model_copy(update=crowd),), seconds=8)
    record = Run(
        standing, Settings(Control.CASCADE, Sensing.CAMERA, blind=("z1/2", 6))
    ).to_the_end()
    zone = record.summary["zones"]["z1"]
    assert zone["highest_sensed_density"] == pytest.approx(zone["highest_mean_density"], rel=0.3)
    assert record.aspects[5] == [Aspect.GREEN] != record.aspects[-1]
    assert "camera 2" in record.sensed["z1"][-1].reason
    assert "sectors" not in site_table(made, lambda zone, camera: "mock")


def test_the_bench_knows_when_a_zone_must_go_on(two_cameras):
    made, rng = two_cameras[1], np.random.default_rng(0)
    (zone,) = made.zones
    spared = replace(zone, cameras=(*zone.cameras, zone.cameras[0].model_copy(update={"id": "3"})))
    cameras = ZoneCamera(made, spared, rng)
    assert cameras.effect({"z1/1": FaultKind.COVER}) == (None, False)
    assert cameras.effect({"z1/2": FaultKind.COVER}) == (FaultKind.COVER, False)
    assert cameras.effect({"z1/1": FaultKind.CROWD}) == (FaultKind.CROWD, False)
    assert cameras.effect({"z1": FaultKind.STALL}) == (FaultKind.STALL, False)
    assert [one.zone for one in usual_faults(["z1"], list(cameras.views))] == ["z1", "z1/1"]


def test_what_a_zone_holds_keeps_the_crush_from_a_door(tmp_path):
    path = street(tmp_path, 6, 1.2, 2, 15, 12, [[0, 4], [100, 4]], 300)
    plan = make_plan(load_scenario(path), Options(most_work=8e5))
    waiting, last = plan.findings.zones.values()
    assert (waiting.basis, waiting.people) == (Basis.CALM, 135)
    assert last.basis is Basis.TRIED and 40 < last.people <= 100
    trials = Trials(routes_of(plan.scenario), seed=3)
    without, metered = (
        trials.run(plan.scenario, holds).exposure_person_s.sum()
        for holds in ({}, {"z1": waiting.people, "z2": last.people})
    )
    assert metered < 0.25 * without
    assert plan.queues.unseen[0].ground.centroid.x < 0
    for exposure, told in ((0, False), (1234, True)):
        own = replace(plan, queues=replace(plan.queues, exposure_person_s=exposure))
        assert ("own demand" in " ".join(conclusions(own))) == told


def test_a_lane_that_two_streams_lock_is_not_planned_as_a_throat():
    west, east = box(-12, -3, -9, 3), box(21, -3, 24, 3)
    ends = [{**HEAD, "stands_in": "w"}, {"red": 1, "yellow": 2, "green": 3, "stands_in": "e"}]
    lane = scenario(
        [box(-14, -3, 0, 3), box(0, -1, 12, 1), box(12, -3, 26, 3)],
        [(west, box(25, -3, 26, 3), {"demand": 2}), (east, box(-14, -3, -13, 3), {"demand": 2})],
        site=site(zone("w", lights=[]), zone("lane", ["w", "e"], ends), zone("e", lights=[])),
        zones=[
            {"id": "w", "outline": box(-6, -3, 0, 3)},
            {
                "id": "lane",
                "outline": box(0, -1, 12, 1),
                "stop_lines": [[[0, -1], [0, 0]], [[12, 0], [12, 1]]],
            },
            {"id": "e", "outline": box(12, -3, 18, 3)},
        ],
        behaviour={"preset": "restless"},
    )
    routes = routes_of(lane)
    found = find_holds(lane, ways_of(lane, routes[0].ways), 2.0, Trials(routes, most_work=4e5))
    assert (found.zones["lane"].basis, found.zones["lane"].people) == (Basis.TWO_WAY, 26)


@pytest.mark.parametrize("name", ["mina", "funfair"])
def test_a_proposal_has_a_signal_on_each_way_in(tmp_path, name):
    table = tomllib.loads(scenario_path(name).read_text())
    del table["zones"], table["site"]
    (tmp_path / "bare.toml").write_text(tomli_w.dumps(table))
    plan, made, _ = planned(tmp_path / "bare.toml", tmp_path / "plan")
    assert sum(not zone.upstream for zone in made.site.zones) == 2
    assert sorted(len(zone.upstream) for zone in made.site.zones)[-1] == 2
    assert shapely.union_all([z.floor for z in made.zones]).area == pytest.approx(
        sum(zone.floor.area for zone in made.zones), rel=0.01
    )
    assert all(zone.lights and zone.lines and zone.holds for zone in made.site.zones)
    assert plan.is_proposal and Run(made.but(seconds=3), Settings()).to_the_end().aspects


@pytest.mark.parametrize("turn_deg", [0, 25, 130])
def test_a_proposal_takes_in_the_outer_corner_of_a_bend(turn_deg):
    def turned(*bounds):
        return affinity.rotate(box(*bounds), turn_deg, origin=(0, 0))

    parts = [(-15, -4, 30, 4), (22, -4, 30, 28), (25, 27, 27, 33), (29, 18, 45, 21)]
    stream = turned(-15, -4, -12, 4), turned(25, 31, 27, 33), {"demand": 1}
    bent = scenario([turned(*bounds) for bounds in parts], [stream])
    zones = propose(bent, ways_of(bent, routes_of(bent)[0].ways))
    zoned = shapely.union_all([zone.outline for zone in zones])
    assert turned(22, -4, 30, 28).difference(zoned).area < 1.5
    assert not zoned.intersects(turned(40, 18, 45, 21))
    assert zoned.difference(bent.floor).area < 1.5
    assert [len(zone.signals) for zone in zones] == [1] * len(zones)


def test_obstacles_that_the_site_file_has_no_room_for_are_noted(tmp_path):
    own = load_scenario(street(tmp_path, 12, 3, 1, 24, 10, 2, 60))
    stalls = [box(x, y, x + 0.8, y + 0.8) for x in range(1, 23, 2) for y in range(-5, 6, 2)]
    market = own.but(map=own.file.map.model_copy(update={"obstacles": tuple(stalls)}))
    assert "4% too much floor" in " ".join(make_plan(market, QUICK).notes)


def test_a_late_peak_is_planned_for_and_a_way_that_is_shut_is_named(tmp_path):
    ends, late = (corners(0, 0, 3, 5), corners(39, 0, 40, 5)), [[4000, 0], [5000, 3]]
    path = written(tmp_path, [corners(0, 0, 40, 5)], *ends, coming=[{"demand": late}], seconds=9000)
    plan = make_plan(load_scenario(path), QUICK)
    assert plan.queues.from_s == 4400 and "only from 4,400 to" in " ".join(conclusions(plan))
    written(tmp_path, [corners(0, 0, 20, 5), corners(21, 0, 40, 5)], *ends)
    with pytest.raises(CrowdlightError, match="no way from all of here to out"):
        make_plan(load_scenario(path), QUICK)


def test_the_command_plans_a_map_in_degrees_into_a_folder_that_can_be_moved(
    crowdlight_sim, crowdlight, tmp_path, monkeypatch
):
    def degrees(points):
        return (np.array(points) / (103_600, 110_730) + (39.87, 21.42)).tolist()

    hall = [[0, 0], [40, 0], [40, 3], [45, 3], [45, 5], [40, 5], [40, 8], [0, 8], [0, 0]]
    (tmp_path / "hall.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [degrees(hall)]})
    )
    (tmp_path / "day.csv").write_text("time,people_per_min\n08:30,60\n09:00,120\n")
    ends = degrees(corners(0, 0, 3, 8)), degrees(corners(44, 3, 45, 5))
    path = written(
        tmp_path, ["hall.geojson"], *ends, coming=[{"timetable": "day.csv"}], about="<i>"
    )
    monkeypatch.setattr(command, "Options", lambda *given: replace(Options(*given), most_work=2e4))
    ran = crowdlight_sim("plan", path, "--out", tmp_path / "plan")
    assert ran.code == 0 and "2.0 m wide, at (40, 4)" in ran.out
    (tmp_path / "day.csv").unlink()
    moved = (tmp_path / "plan").rename(tmp_path / "moved")
    assert load_scenario(moved / "scenario.toml").floor.area == pytest.approx(330, rel=0.01)
    assert crowdlight("check", moved / "site.toml").code == 0
    report = (moved / "report.html").read_text()
    assert "&lt;i&gt;" in report and "39.870" in report and "Watchdog relay" in report
    again = crowdlight_sim("plan", moved / "scenario.toml", "--out", moved)
    assert again.code == 2 and "would overwrite it" in again.err
    assert crowdlight_sim("plan", "mina", "--out", moved, "--height", 30).refused("--height")
