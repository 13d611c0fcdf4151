"""Zones of several cameras, from rendered pictures through the shipped model."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np
import pytest
import shapely

from edge.crowd.states import State
from edge.lights.pins import mock_pins
from edge.link.operator_link import OperatorLink
from edge.node.lent_cameras import LentCamera
from edge.node.node import Node
from edge.sensing.adaptation import thumbnail
from edge.sensing.fitting import Example, fit_adaptation
from edge.sensing.frames import Frame
from edge.sensing.fusion.source import LocalViewer
from edge.sensing.models import Models
from edge.sensing.sensor import Sensor
from edge.sensing.source import CameraSource
from edge.sensing.zone_source import camera_sensor, shared_ground, zone_source
from edge.site.camera import Calibration
from simulator.camera.pinhole import framing
from simulator.camera.renderer import Renderer
from simulator.camera.scenery import Floor, backdrop
from simulator.loop.cameras import calibration
from tests.commands import eventually
from tests.scenes import Scene
from tests.sites import Clock, Dial, site, zone
from tests.wide_zone import StillCamera, WideZone


@pytest.fixture(scope="module")
def wide():
    return WideZone()


def test_an_overlap_counts_once(wide, model):
    people = wide.crowd(1.5)
    source, _ = wide.source(model, wide.pictures(people))
    reading = source.read()
    assert reading.state is State.SEMI_CROWDED and not reading.at_least
    assert reading.count == pytest.approx(len(people), rel=0.2)
    assert sum(one.sight.reading.count for one in source.cameras.values()) > 1.1 * reading.count
    assert 0.2 < reading.floor_seen < 0.8


def test_the_simulators_clock_reaches_the_zones_reading(wide, model):
    source, cameras = wide.source(model, wide.empty)
    frame = replace(cameras["2"].newest(), scene_s=7.0)
    cameras["2"].newest = lambda: frame
    assert source.read().scene_s == 7.0


def test_a_zone_names_the_camera_that_has_no_reference_it_can_use(model):
    wide = WideZone()
    wide.empty["2"] = 0 * wide.empty["2"]
    reading = wide.source(model, wide.pictures(wide.crowd(0.3)))[0].read()
    assert reading.reason.endswith(" people/m2; camera 2: no reference picture")


def test_a_dense_patch_on_a_seam_is_found(model):
    wide = WideZone(((0, 10), (10, 20)))
    patch = wide.crowd(5.5, shapely.box(8.4, 2, 11.6, 5.2))
    reading = wide.source(model, wide.pictures(patch))[0].read()
    assert reading.state is State.CROWDED and reading.density < 0.6
    assert reading.peak_density > 4


def test_a_covered_camera_leaves_its_ground_unknown(wide, model):
    pictures = wide.pictures(wide.crowd(0.3))
    assert wide.source(model, pictures)[0].read().state is State.NORMAL
    reading = wide.source(model, {**pictures, "2": pictures["2"] * 0})[0].read()
    assert reading.state is State.UNKNOWN and "camera 2: the view is too dark" in reading.reason


def test_one_cameras_unforeseen_fault_leaves_the_others_reading(wide, model):
    source, cameras = wide.source(model, wide.pictures(wide.crowd(3.0)))
    cameras["1"].newest = lambda: 1 / 0
    reading = source.read()
    assert reading.state is State.CROWDED and "camera 1: sensing failed" in reading.reason


def test_a_lone_camera_cannot_clear_an_outline_that_runs_out_of_its_picture(wide, model):
    scene = wide.scenes["1"]
    view = scene.calibration.model_copy(update={"outline": ((0, 0), (20, 0), (20, 7), (0, 7))})

    def read(density):
        return Sensor(model, view, alone=True).look(Frame(scene.at(density), 0.0)).reading

    few, many = read(0.3), read(3.5)
    assert few.state is State.UNKNOWN and "of the zone is outside the picture" in few.reason
    assert many.state is State.CROWDED and many.at_least


def test_a_large_picture_is_read_in_tiles_only_where_heads_are_small(model):
    outline = shapely.box(0, 0, 14, 42)
    scene = Scene(outline)
    mount = {"height_m": 14, "tilt_deg": 33, "heading_deg": 90, "size": (1920, 1440)}
    camera = framing(np.array(outline.exterior.coords), **mount)
    renderer = Renderer(camera, backdrop(scene.rng, camera, Floor(), []), scene.rng)
    people = scene.crowd(1.5)
    picture = renderer.render(scene.figures(people))
    view = Calibration.model_validate(calibration(scene.zone, camera))
    sensor = Sensor(model, view, alone=True)
    sight = sensor.look(Frame(picture, 0.0))
    far = sight.people.position[:, 1] > 30
    assert sight.people.weight[far].sum() == pytest.approx((people[:, 1] > 30).sum(), rel=0.25)
    assert sight.reading.count == pytest.approx(len(people), rel=0.2)
    tiles = sensor.tiling(picture).tiles
    assert 0 < sum(tile.wanted.sum() for tile in tiles) < 0.25 * 100 * 76

    shrunk = cv2.resize(picture, (800, 600), interpolation=cv2.INTER_AREA)
    assert "too few pixels to a head" in sensor.look(Frame(shrunk, 1.0)).reading.reason
    near = view.model_copy(update={"outline": ((0, 0), (14, 0), (14, 3), (0, 3))})
    assert not Sensor(model, near).tiling(picture).tiles


def test_models_adapted_to_each_camera_share_one_session(wide, model, tmp_path):
    table, picture = wide.table(), wide.scenes["1"].at(1.0)
    example = Example(model.unadapted(picture), thumbnail(model.fitted(picture)), 120.0, None)
    (tmp_path / "own.onnx").write_bytes(model.file_with(fit_adaptation([example] * 5).adaptation))
    table["cameras"][1]["model"] = tmp_path / "own.onnx"
    zone, models = site(table).zones[0], Models(threads=1)
    plain, adapted = (models.of(zone, one).density_map(picture).sum() for one in zone.cameras)
    assert adapted > 1.1 * plain and len(models.sessions) == 1


def test_a_zone_draws_on_a_camera_of_another_node(wide, model, mosquitto):
    clock, table = Clock(), wide.table()
    table["cameras"][1]["node"] = "far"
    settings = site(table, zone("far"), mqtt={"port": mosquitto.port}, allow_pictures=True)
    own, people = settings.zone("wide"), wide.crowd(0.5)
    near, far = (StillCamera(clock, picture) for picture in wide.pictures(people).values())
    sensor = camera_sensor(settings, own, own.cameras[1], model)
    viewer = LocalViewer(CameraSource(far, sensor, clock), shared_ground(own), clock)
    lent = [LentCamera("wide", own.cameras[1], viewer)]
    source = zone_source(settings, own, {"1": near}, model, clock)
    with (
        closing(Node(settings, "wide", source, mock_pins(), clock)) as node,
        closing(Node(settings, "far", Dial(clock), mock_pins(), clock, lent=lent)) as lender,
    ):
        eventually(lambda: all(one.link.connection.ready.is_set() for one in (node, lender)))
        node.sense()
        assert node.reading.state is State.UNKNOWN and "camera 2: no view" in node.reading.reason
        clock.now_s += 1
        lender.sense()
        eventually(lambda: node.link.newest_view("2"))
        node.sense()
        assert node.reading.state is State.NORMAL
        assert node.reading.count == pytest.approx(len(people), rel=0.25)

        room = OperatorLink(settings, None)
        with closing(room.connection), ThreadPoolExecutor() as pool:
            room.connection.start()
            eventually(room.connection.ready.is_set)
            lender.tick()
            eventually(lambda: room.fresh("far"))
            asked = pool.submit(room.picture, "wide", "op", camera="2", overlay=True)
            eventually(lambda: lender.tick() or asked.done())
            assert asked.result().camera == "wide/2" and asked.result().count > 10

        clock.now_s += 4
        node.sense()
        assert "camera 2: no fresh view from its node" in node.reading.reason
        assert node.reading.state is State.UNKNOWN
