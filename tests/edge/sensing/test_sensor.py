"""The shipped model and the checks around it, on rendered crowds."""

import cv2
import numpy as np
import pytest
import shapely

from edge.crowd.states import State
from edge.files.pictures import save_picture
from edge.sensing.frames import Frame
from edge.sensing.sensor import Sensor
from edge.site.camera import Calibration
from tests.scenes import Scene
from tests.spoiling import MASKS, SPOILERS, noisy


@pytest.fixture
def scene():
    return Scene()


def judged(model, view, picture):
    return Sensor(model, view, alone=True).look(Frame(picture, 0.0)).reading


@pytest.mark.parametrize(
    ("density", "state"), [(0.5, "normal"), (1.6, "semi-crowded"), (4, "crowded")]
)
def test_densities(model, scene, density, state):
    reading = judged(model, scene.calibration, scene.at(density))
    assert (reading.state, reading.density) == (state, pytest.approx(density, rel=0.25))


def test_a_dense_patch_raises_the_state_although_the_mean_is_low(model, scene):
    picture = scene.picture(scene.crowd(5.5, shapely.box(3, 2, 6, 5)))
    reading = judged(model, scene.calibration, picture)
    assert (reading.state, reading.density < 1, "patch" in reading.reason) == (
        "crowded",
        True,
        True,
    )


def test_people_outside_the_outline_do_not_count(model, scene):
    view = Calibration.model_validate({**scene.keys, "outline": [(0, 0), (4, 0), (4, 7), (0, 7)]})
    picture = scene.picture(scene.crowd(4, shapely.box(5.5, 0, 10, 7)))
    assert judged(model, view, picture).count < 2


@pytest.mark.parametrize("kind", SPOILERS)
def test_a_spoiled_view_of_a_crush_is_never_normal(model, scene, kind):
    picture, (spoil, levels) = scene.at(3), SPOILERS[kind]
    views = [spoil(picture, level, scene.rng) for level in levels]
    assert State.NORMAL not in [judged(model, scene.calibration, view).state for view in views]


@pytest.mark.parametrize(
    ("kind", "level", "word"),
    [
        ("darkness", 0.03, "dark"),
        ("blur", 8, "blurred"),
        ("haze", 0.04, "hazy"),
        ("glare", 30, "blown out"),
        ("noise", 400, "noisy"),
        ("cover", 0.5, "covered"),
        ("haze", 0.0, "flat"),
    ],
)
def test_the_reason_names_the_flaw(model, scene, kind, level, word):
    spoiled = SPOILERS[kind][0](scene.at(0.6), level, scene.rng)
    reading = judged(model, scene.calibration, spoiled)
    assert (reading.state, reading.count, word in reading.reason) == ("unknown", None, True), (
        reading
    )


def test_black_bands_hide_people_though_they_are_thin_and_apart(model, scene):
    for _ in range(3):
        banded = MASKS["rolling bands"][0](scene.at(0.6), 0.95, scene.rng)
        reading = judged(model, scene.calibration, banded)
        assert reading.state == "unknown", reading


def test_an_empty_still_path_is_normal_and_a_frozen_one_is_not(model, scene):
    sensor = Sensor(model, scene.calibration)
    alive = [sensor.look(Frame(scene.at(0), second)).reading for second in range(10)]
    assert all(one.state == "normal" and one.count < 2 for one in alive)
    picture = scene.at(0)
    for second in range(10, 18):
        clocked = cv2.putText(picture.copy(), f"09:14:{second}", (5, 20), 0, 0.6, (255, 255, 255))
        reading = sensor.look(Frame(clocked, second)).reading
    assert (reading.state, reading.reason) == ("unknown", "the picture is frozen")


def shifted(picture, pixels):
    move = np.array([[1, 0, pixels], [0, 1, pixels / 2]], float)
    return cv2.warpAffine(picture, move, picture.shape[1::-1], borderMode=cv2.BORDER_REFLECT)


def test_a_knocked_camera_is_unknown_but_sway_dusk_and_crowds_are_not(model, scene):
    sensor = Sensor(model, scene.calibration)
    steady = [scene.at(0.3), shifted(scene.at(0.5), 1.5), scene.at(0.3) // 3, scene.at(4)]
    knocked = [shifted(scene.at(0.3), 23), shifted(scene.at(4), 23)]
    pictures = [*steady, *knocked, scene.at(0.3)]
    reasons = [sensor.look(Frame(picture, t)).reading.reason for t, picture in enumerate(pictures)]
    assert ["moved" in reason for reason in reasons] == [False] * 4 + [True, True, False]


def test_a_reference_picture_survives_a_restart_and_excuses_a_plain_floor(model, scene, tmp_path):
    def plain(picture):
        picture[:, :200] = noisy(np.full_like(picture[:, :200], 150), 2, scene.rng)
        return picture

    save_picture(tmp_path / "view.png", plain(scene.at(0)))
    view = Calibration.model_validate({**scene.keys, "reference": tmp_path / "view.png"})
    assert "covered" in judged(model, scene.calibration, plain(scene.at(0.3))).reason
    assert judged(model, view, plain(scene.at(0.3))).state == "normal"
    assert "moved" in judged(model, view, shifted(scene.at(0.3), 23)).reason


def test_speed_and_counterflow_on_the_ground(model, scene):
    position = scene.crowd(1.2)
    velocity = np.where(position[:, 1:] < 3.7, [1.0, 0.0], [-1.0, 0.0])
    frame = Frame(scene.picture(position), 0.0, scene.picture(position - 0.2 * velocity), 0.2)
    reading = Sensor(model, scene.calibration).look(frame).reading
    assert (reading.speed, reading.counterflow) == pytest.approx((1.0, 0.5), abs=0.15)
