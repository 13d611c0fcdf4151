"""The floor check, through the sensor and the shipped model, on rendered zones."""

import cv2
import numpy as np
import pytest
import shapely

from edge.crowd.levels import Limits
from edge.crowd.states import State
from edge.files.pictures import save_picture
from edge.sensing.floor_account import FloorAccount
from edge.sensing.frames import Frame
from edge.sensing.model import Model
from edge.sensing.sensor import Sensor
from edge.sensing.verdict import Evidence, verdict
from edge.site.camera import Calibration
from simulator.camera.scenery import Floor
from tests import spoiling
from tests.scenes import Scene
from tests.spoiling import CASTS, COVERS, covered, noisy


@pytest.fixture
def scene():
    return Scene()


class Stub(Model):
    """The shipped model, with its map changed by `change`."""

    def __init__(self, change):
        self._change = change
        super().__init__(threads=1)

    def density_map(self, picture):
        return self._change(super().density_map(picture)).astype("f4")


class AlwaysNormal(Model):
    counts = False

    def classify(self, picture):
        return State.NORMAL, 0.99


def judged(model, view, picture, *references):
    return Sensor(model, view, alone=True, references=references).look(Frame(picture, 0.0)).reading


def left_half(picture, cover, rng):
    return covered(picture, cover, np.indices(picture.shape[:2])[1] < picture.shape[1] / 2, rng)


def under(kind, picture, seed=0):
    cover = COVERS[kind](picture, np.random.default_rng(seed))
    return left_half(picture, cover, np.random.default_rng())


class Watched:
    """A sensor that is shown a picture a second."""

    def __init__(self, model, view, **options):
        self.sensor, self.time_s = Sensor(model, view, **options), 0.0

    def sees(self, take, seconds=1, every_s=1):
        for _ in range(0, seconds, every_s):
            self.time_s += every_s
            reading = self.sensor.look(Frame(take(), self.time_s)).reading
        return reading


@pytest.mark.parametrize("kind", COVERS)
def test_a_half_covered_floor_is_never_normal(model, scene, kind):
    reading = judged(model, scene.calibration, under(kind, scene.at(0.2)), scene.at(0))
    assert reading.state != "normal"
    assert "covered" in reading.reason or (kind, reading.state) == ("parasols", "crowded")
    assert reading.floor_seen < 0.55


@pytest.mark.parametrize(
    "change",
    [
        spoiling.dusk,
        spoiling.shadowed,
        spoiling.swayed,
        lambda picture, rng: CASTS["infrared"][0](picture, 0.4, rng),
        lambda picture, rng: spoiling.SPOILERS["JPEG"][0](picture, 30, rng),
    ],
)
def test_the_floor_is_seen_in_other_light_and_on_a_swaying_pole(model, scene, change):
    for _ in range(3):
        reading = judged(model, scene.calibration, change(scene.at(0.3), scene.rng), scene.at(0))
        assert (reading.state, reading.floor_seen > 0.75) == ("normal", True), reading


def test_a_seen_floor_vouches_for_a_hazy_view(model, scene):
    hazy = noisy(0.2 * scene.at(0.5) + 150, 0.5, scene.rng)
    assert "hazy" in judged(model, scene.calibration, hazy).reason
    assert judged(model, scene.calibration, hazy, scene.at(0)).state == "normal"


@pytest.mark.parametrize("colour", [(60, 60, 60), (220, 220, 220), (150, 158, 110)])
def test_a_plain_floor_under_a_plain_cover(model, colour):
    scene = Scene(floor=Floor(joints=0, tile_variation=0, stains=0, grain=0))
    picture, empty = scene.at(0.3), scene.at(0)
    assert judged(model, scene.calibration, picture, empty).state == "normal"
    hidden = left_half(picture, np.full(picture.shape, colour, "f4"), scene.rng)
    assert judged(model, scene.calibration, hidden, empty).state == "unknown"


@pytest.mark.parametrize(("mesh_px", "cord_px"), [(20, 4), (32, 3)])
def test_a_net_before_the_camera_is_not_taken_for_the_floor(scene, mesh_px, cord_px):
    def netted(density):
        picture = scene.at(density)
        y, x = np.indices(picture.shape[:2])
        picture[((x + y) % mesh_px < cord_px) | ((x - y) % mesh_px < cord_px)] = 30
        return noisy(cv2.GaussianBlur(picture, (0, 0), 0.6), 1.5, scene.rng)

    blind = Stub(lambda density: 0 * density)
    assert judged(blind, scene.calibration, netted(0.1), netted(0)).state == "normal"
    assert judged(blind, scene.calibration, netted(3), netted(0)).state == "unknown"


def test_a_black_reference_is_no_reference(model, scene):
    reading = judged(model, scene.calibration, under("plain", scene.at(0.2)), 0 * scene.at(0))
    assert (reading.state, reading.floor_seen) == ("unknown", None)


def test_a_small_cover_makes_the_figures_lower_bounds(model, scene):
    picture = scene.at(0.3)
    picture[120:240, 150:330] = noisy(np.full((120, 180, 3), 60), 2, scene.rng)
    reading = judged(model, scene.calibration, picture, scene.at(0))
    assert (reading.state, reading.at_least) == ("normal", True), reading


def under_a_cloth(picture, rng):
    picture[120:240, 150:330] = noisy(np.full((120, 180, 3), 60), 2, rng)
    return picture


def test_a_crowd_that_is_covered_where_it_stood_has_not_left(model, scene, tmp_path):
    options = {"references": [scene.at(0)], "memory": tmp_path / "view.npz"}
    camera = Watched(model, scene.calibration, **options)
    assert camera.sees(lambda: scene.at(3.5)).state == "crowded"
    for _ in ("running", "restarted"):
        reading = camera.sees(lambda: under_a_cloth(scene.at(0.2), scene.rng), 4)
        assert reading.state == "unknown" and "where a crowd stood" in reading.reason
        camera = Watched(model, scene.calibration, **options)
    assert camera.sees(lambda: scene.at(0.2)).state == "normal"
    assert camera.sees(lambda: under_a_cloth(scene.at(0.2), scene.rng)).state == "normal"


def test_a_cover_that_stood_among_a_crowd_does_not_keep_its_zone_closed(model, scene):
    camera = Watched(model, scene.calibration, references=[scene.at(0)])
    for density, state in ((0.2, "normal"), (3.5, "crowded"), (0.2, "normal")):
        picture = under_a_cloth(scene.at(density), scene.rng)
        assert camera.sees(lambda still=picture: noisy(still, 1, scene.rng), 4).state == state


def test_people_in_the_reference_neither_hide_the_floor_nor_excuse_a_cover(model, scene):
    busy = scene.at(0.6)
    reading = judged(model, scene.calibration, scene.at(0.2), busy)
    assert (reading.state, reading.at_least) == ("normal", False)
    assert judged(model, scene.calibration, under("awning", scene.at(0.2)), busy).state != "normal"


@pytest.mark.parametrize("before", [0.9, 3.0])
def test_a_crowd_that_stands_as_in_the_reference_is_not_taken_off(model, scene, before):
    people = scene.rng.permutation(scene.crowd(max(before, 1.4)))
    picture, reference = scene.picture(people), scene.picture(people[: round(74 * before)])
    alone = judged(model, scene.calibration, picture)
    reading = judged(model, scene.calibration, picture, reference)
    assert (reading.state, reading.count) == (alone.state, pytest.approx(alone.count, rel=0.03))


def test_people_who_have_not_moved_since_the_reference_are_still_counted(model, scene):
    people = scene.crowd(0.4)
    reading = judged(model, scene.calibration, scene.picture(people), scene.picture(people))
    assert reading.count == pytest.approx(len(people), rel=0.15)


def test_a_floor_that_reads_as_a_crowd_needs_the_installers_word(scene):
    haunted, empty = Stub(lambda heads: heads + 900 / heads.size), scene.at(0)
    assert judged(haunted, scene.calibration, scene.at(0), empty).state == "crowded"
    view = scene.calibration.model_copy(update={"reference_is_empty": True})
    assert judged(haunted, view, scene.at(0), empty).count < 1
    assert judged(haunted, view, scene.at(3), empty).state == "crowded"
    assert judged(haunted, view, under("awning", scene.at(0)), empty).state != "normal"


def test_ghosts_come_off_and_people_do_not(model, scene):
    haunted, empty, picture = (
        Stub(lambda heads: heads + 40 / heads.size),
        scene.at(0),
        scene.at(0.5),
    )
    assert judged(haunted, scene.calibration, scene.at(0)).count > 10
    assert judged(haunted, scene.calibration, scene.at(0), empty).count < 1
    kept = judged(model, scene.calibration, picture, empty).count
    assert kept == pytest.approx(judged(model, scene.calibration, picture).count, rel=0.02)


@pytest.mark.parametrize(("speed", "state"), [(0.0, "unknown"), (0.5, "crowded")])
def test_a_crowd_that_the_model_misses_is_crowded_if_it_moves(speed, state):
    scene, blind = Scene(umbrellas=0.9), Stub(lambda heads: 0 * heads)
    sensor, people = Sensor(blind, scene.calibration, references=[scene.at(0)]), scene.crowd(2.8)
    for second in range(2):
        now, earlier = (
            scene.picture(people + np.array([speed * (second - s), 0])) for s in (0, 0.2)
        )
        reading = sensor.look(Frame(now, second, earlier, 0.2)).reading
    assert (reading.state, reading.at_least) == (state, state == "crowded")


def test_a_classifier_needs_a_seen_floor_too(scene):
    model, empty = AlwaysNormal(threads=1), scene.at(0)
    pictures = scene.at(0.6), under("parasols", scene.at(0.2)), scene.at(4)
    states = [judged(model, scene.calibration, one, empty).state for one in pictures]
    assert states == ["normal", "unknown", "unknown"]


def test_any_of_several_references_will_do(model, scene, tmp_path):
    carpeted = Scene(seed=1, floor=Floor(colour=(60, 60, 150), tile_m=0.4, angle_rad=0.5))
    save_picture(tmp_path / "a.png", scene.at(0))
    save_picture(tmp_path / "b.png", carpeted.at(0))
    keys = {**scene.keys, "reference": tmp_path / "a.png"}
    assert judged(model, Calibration.model_validate(keys), carpeted.at(0.3)).state == "unknown"
    both = Calibration.model_validate({**keys, "more_references": [tmp_path / "b.png"]})
    assert [judged(model, both, one.at(0.3)).state for one in (scene, carpeted)] == ["normal"] * 2


def test_too_few_pixels_to_a_head_is_unknown(model):
    scene = Scene(shapely.box(0, 0, 100, 20))
    reading = judged(model, scene.calibration, scene.at(0.5))
    assert (reading.state, "too few pixels" in reading.reason) == ("unknown", True)


def elsewhere(scene):
    return np.ascontiguousarray(np.roll(scene.at(0), (70, 110), (0, 1))[::-1])


@pytest.mark.parametrize("given", [True, False])
def test_moved_stands_in_a_poor_view_and_after_a_restart(model, scene, tmp_path, given):
    options = {"references": [scene.at(0)] * given, "memory": tmp_path / "view.npz"}
    camera = Watched(model, scene.calibration, **options)
    assert camera.sees(lambda: scene.at(0.3)).state == "normal"
    for take in (
        lambda: elsewhere(scene),
        lambda: noisy(0.2 * elsewhere(scene) + 150, 1, scene.rng),
    ):
        assert "moved" in camera.sees(take).reason
    camera = Watched(model, scene.calibration, **options)
    assert "moved" in camera.sees(lambda: elsewhere(scene) // 5).reason
    assert camera.sees(lambda: scene.at(0.3)).state == "normal"


def test_a_new_calibration_or_a_damaged_memory_starts_afresh(model, scene, tmp_path):
    memory = tmp_path / "view.npz"
    Watched(model, scene.calibration, memory=memory).sees(lambda: elsewhere(scene))
    again = scene.calibration.model_copy(update={"head_height_m": 1.5})
    assert Watched(model, again, memory=memory).sees(lambda: scene.at(0.3)).state == "normal"
    memory.write_bytes(memory.read_bytes()[:500])
    assert Watched(model, again, memory=memory).sees(lambda: scene.at(0.3)).state == "normal"
    unwritable = memory / "view.npz"
    assert Watched(model, again, memory=unwritable).sees(lambda: scene.at(0.3)).state == "normal"


def test_a_floor_is_learnt_from_walkers_and_kept_over_a_restart(model, scene, tmp_path):
    view, memory = scene.calibration, tmp_path / "view.npz"
    camera = Watched(model, view, memory=memory)
    first = camera.sees(lambda: scene.at(0.5))
    assert (first.floor_seen, "no reference" in first.reason) == (None, True)
    learnt = camera.sees(lambda: scene.at(0.35), 160, every_s=4)
    assert (learnt.state, learnt.floor_seen > 0.1, "learnt" in learnt.reason) == (
        "normal",
        True,
        True,
    )
    paving = Scene(seed=1, floor=Floor(tile_m=0.3, angle_rad=0.5)).at(0)
    assert judged(model, view, left_half(scene.at(0.2), paving, scene.rng)).state == "normal"
    camera = Watched(model, view, memory=memory)
    hidden = camera.sees(lambda: left_half(scene.at(0.8), paving, scene.rng), 160, every_s=4)
    assert hidden.state == "unknown"


@pytest.mark.parametrize("what", ["cover", "standing crowd"])
def test_what_nobody_walks_on_is_not_learnt(scene, what):
    blind = Stub(lambda heads: 0 * heads)
    still = COVERS["parasols"](scene.at(0), scene.rng) if what == "cover" else scene.at(3)
    camera = Watched(blind, scene.calibration)
    reading = camera.sees(lambda: noisy(still, 2, scene.rng), 400, every_s=20)
    assert reading.floor_seen is None and "learnt" not in reading.reason


def test_a_still_view_that_changes_is_unknown_though_no_floor_was_learnt(model, scene):
    camera = Watched(model, Calibration(area_m2=150))
    assert camera.sees(lambda: scene.at(0), 28, every_s=4).state == "normal"
    paving = Scene(seed=1, floor=Floor(tile_m=0.3, angle_rad=0.5)).at(0)
    reading = camera.sees(lambda: left_half(scene.at(0), paving, scene.rng))
    assert (reading.state, reading.floor_seen) == ("unknown", None)


def test_colour_bars_are_unknown_with_no_reference(model, scene):
    colours = 191 * np.array(
        [[(n >> bit) & 1 for bit in (0, 2, 1)] for n in range(7, -1, -1)], "u1"
    )
    bars = cv2.resize(colours[None], (640, 480), interpolation=cv2.INTER_NEAREST)
    assert "test card" in judged(model, Calibration(area_m2=74), noisy(bars, 2, scene.rng)).reason


@pytest.mark.parametrize("kind", ["awning", "mosaic", "tarpaulin"])
def test_a_patterned_cover_over_a_crowd_is_noticed_with_no_reference(model, scene, kind):
    picture = scene.at(2.3)
    far = np.indices(picture.shape[:2])[0] < 0.6 * len(picture)
    picture = covered(picture, COVERS[kind](picture, scene.rng), far, scene.rng)
    assert judged(model, Calibration(area_m2=74), picture).state == "unknown"


@pytest.mark.parametrize(
    ("density", "unexplained", "state"),
    [(0.9, 0.02, "semi-crowded"), (0.9, 0.1, "unknown"), (0.5, 0.02, "unknown")],
)
def test_a_mostly_hidden_floor_is_never_normal(density, unexplained, state):
    cells = np.zeros((1, 1), bool), np.zeros((1, 1)), np.ones((1, 1), bool)
    floor = FloorAccount(0.4, 0.6, unexplained, False, False, *cells)
    assert verdict(Evidence(State.NORMAL, density, 1.5, None, floor), Limits()).state == state
