"""The rules of fusion, on views that are made from known people and need no model."""

import json
import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.crowd.levels import Limits
from edge.crowd.measures import People
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, State
from edge.sensing.cameras.timed import TimedCamera
from edge.sensing.frames import NoPicture
from edge.sensing.fusion.fuser import Fuser
from edge.sensing.fusion.remote import decoded, encoded
from edge.sensing.fusion.source import FusedSource
from edge.sensing.fusion.view import CameraView, Footprint
from edge.sensing.ground import Ground
from edge.sensing.zone_source import shared_ground
from tests.bench import Bench
from tests.commands import eventually
from tests.sites import HEAD, Clock, site

APART, OVERLAPPING, TWICE = ((0, 10), (10, 20)), ((0, 12), (8, 20)), ((0, 20), (0, 20))


def camera_over(start, end, origin=(0, 0)):
    """Straight above a stretch of a path 6 m wide."""

    def box(left, near, right, far):
        return (
            np.array([[left, near], [right, near], [right, far], [left, far]]) + origin
        ).tolist()

    middle = (start + end) / 2
    return {
        "source": 0,
        "image_size": [800, 600],
        "image_points": [[0, 600], [800, 600], [800, 0], [0, 0]],
        "ground_points": box(middle - 12, -6, middle + 12, 12),
        "height_m": 25,
        "outline": box(start, 0, end, 6),
    }


def crowd(density, start=0, end=20, velocity=(0.0, 0.0)):
    """Spread evenly, as in a density map."""
    x, y = np.meshgrid(np.arange(start + 0.05, end, 0.1), np.arange(0.1, 6, 0.2))
    position = np.column_stack([x.ravel(), y.ravel()])
    return People(position, np.full(x.size, 0.02 * density), np.tile(velocity, (x.size, 1)))


class Eye:
    """A camera that sees `people` perfectly, or nothing while that is None."""

    def __init__(self, camera, zone, clock):
        self._ground, self._clock = Ground(camera, camera.image_size, zone), clock
        self._footprint, self._view = Footprint.of(self._ground, zone), None
        self.people, self.fields, self.stuck = None, {}, False

    def view(self):
        if self.stuck:
            return self._view
        if (people := self.people) is None:
            return CameraView(Reading(self._clock(), State.UNKNOWN, "the cable is cut"))
        ours = self._ground.in_view(people.position)
        people = People(people.position[ours], people.weight[ours], people.velocity[ours])
        density = (count := float(people.weight.sum())) / self._ground.area_m2
        reading = Reading(self._clock(), Limits().judge(density, None), "seen", count, density)
        gathered = self._footprint.gathered(people)
        self._view = CameraView(replace(reading, **self.fields), self._footprint, gathered)
        return self._view


class Rig:
    def __init__(self, spans, origin=(0, 0), clock=None, **keys):
        cameras = [camera_over(*span, origin) for span in spans]
        self.site = site({"id": "a", "cameras": cameras, "lights": [HEAD], **keys})
        self.zone, self.clock = self.site.zones[0], clock or Clock()
        ground = shared_ground(self.zone)
        self.eyes = [Eye(camera, ground, self.clock) for camera in self.zone.cameras]
        viewers = {str(number): eye for number, eye in enumerate(self.eyes, 1)}
        fuser = Fuser(self.zone, ground, Limits(), self.site.timing)
        self.source = FusedSource(viewers, fuser, self.site.timing, self.clock)

    def show(self, *people):
        for eye, own in zip(self.eyes, people, strict=True):
            eye.people = own

    def run(self, seconds, *people):
        self.show(*people)
        for _ in range(seconds):
            self.clock.now_s += 1
            reading = self.source.read()
        return reading


@settings(max_examples=15)
@given(
    st.floats(5, 15),
    st.floats(0, 4),
    st.floats(0.1, 5),
    st.sampled_from([(0, 0), (-7.3, -3.1), (512_345.2, 2_371_234.4)]),
)
def test_an_even_crowd_is_counted_once_wherever_the_seam_lies(seam, overlap, density, origin):
    rig, people = Rig(((0, seam + overlap), (seam, 20)), origin), crowd(density)
    people = replace(people, position=people.position + origin)
    reading = rig.run(1, people, people)
    assert reading.count == pytest.approx(120 * density, rel=0.02)
    assert reading.density == pytest.approx(density, rel=0.03)
    assert reading.peak_density == pytest.approx(density, rel=0.1)
    assert not reading.at_least and not rig.source.disputes.standing


def test_motion_warnings_and_crossings_come_from_the_whole_ground():
    walking = crowd(1.0, velocity=(1.0, 0.0))
    reading = Rig(OVERLAPPING).run(8, walking, walking)
    assert reading.speed == pytest.approx(1.0)
    assert (reading.in_per_min, reading.out_per_min) == pytest.approx((360, 360), rel=0.05)
    knot = crowd(7, 8.5, 11.5)
    assert Alarm.CRITICAL_DENSITY in Rig(APART).run(3, knot, knot).warnings


@pytest.mark.parametrize(
    ("density", "state"), [(0.1, "unknown"), (1.5, "unknown"), (2.5, "crowded")]
)
def test_beside_unknown_ground_a_zone_can_be_proved_full_and_not_clear(density, state):
    reading = Rig(APART).run(1, crowd(density), None)
    assert reading.state == state and reading.at_least == (state == "crowded")
    assert "50% of the zone is not seen (camera 2: the cable is cut)" in reading.reason


def test_ground_that_no_camera_covers_is_unknown_unless_it_is_an_obstacle():
    outline, nobody = [[0, 0], [20, 0], [20, 6], [0, 6]], crowd(0.1)
    spans, between = ((0, 9), (11, 20)), [[9, 0], [11, 0], [11, 6], [9, 6]]
    assert "no camera covers it" in Rig(spans, outline=outline).run(1, nobody, nobody).reason
    assert Rig(spans, outline=outline, obstacles=[between]).run(1, nobody, nobody).state == "normal"


def test_a_camera_whose_view_hides_people_cannot_show_room():
    rig = Rig(APART)
    rig.eyes[1].fields = {"state": State.SEMI_CROWDED, "at_least": True}
    assert rig.run(1, crowd(0.1), crowd(1.2)).state == "unknown"
    rig.eyes[1].fields = {"state": State.CROWDED, "at_least": True}
    assert rig.run(1, crowd(0.1), crowd(0.1)).state == "crowded"


def test_where_cameras_overlap_one_may_fail_and_is_named():
    rig, few = Rig(TWICE), crowd(0.4)
    reading = rig.run(7, few, None)
    assert reading.state == "normal" and reading.density == pytest.approx(0.4, rel=0.02)
    assert rig.source.alarms == {Alarm.CAMERA_LOST: "camera 2: the cable is cut"}
    rig.run(7, few, few)
    assert not rig.source.alarms


@pytest.mark.parametrize(
    ("spans", "state", "kept_s"), [(TWICE, "normal", 2), (APART, "unknown", 3)]
)
def test_a_view_that_stops_coming_is_dropped_before_it_makes_the_zone_stale(spans, state, kept_s):
    rig, few = Rig(spans), crowd(0.4)
    rig.run(1, few, few)
    rig.eyes[1].stuck = True
    ages_s = [-rig.run(1, few, few).time_s + rig.clock() for _ in range(kept_s + 1)]
    assert ages_s == [*range(1, kept_s + 1), 0] and rig.source.fused.reading.state == state


def test_a_disagreement_takes_the_higher_count_and_raises_an_alarm_if_it_lasts():
    rig = Rig(TWICE)
    assert rig.run(5, crowd(0.3), crowd(2.5)).density == pytest.approx(2.5, rel=0.03)
    assert not rig.source.alarms
    rig.run(7, crowd(0.3), crowd(2.5))
    assert rig.source.alarms[Alarm.CAMERAS_DISAGREE].startswith("camera 1: it counted far fewer")
    assert rig.run(12, crowd(0.3), crowd(0.4)).state == "normal" and not rig.source.alarms


def test_a_camera_that_counts_too_few_in_an_overlap_is_not_believed_elsewhere():
    assert Rig(OVERLAPPING).run(12, crowd(0.0), crowd(1.0)).state == "unknown"


@pytest.mark.parametrize("density", [0.0, 0.4], ids=["empty", "a few are missed"])
def test_a_doubted_camera_must_count_people_to_be_believed_again(density):
    rig = Rig(OVERLAPPING)
    rig.run(12, crowd(0.0), crowd(1.0))
    assert rig.run(60, crowd(0.0), crowd(density)).state == "unknown"
    assert rig.run(12, crowd(0.1), crowd(0.1)).state == "normal"


def test_agreeing_with_a_camera_that_hides_people_ends_no_doubt():
    rig = Rig(TWICE)
    rig.run(12, crowd(0.2), crowd(3.0))
    rig.eyes[1].fields = {"state": State.CROWDED, "at_least": True}
    assert rig.run(15, crowd(0.2), crowd(0.3)).state == "unknown"
    assert rig.run(5, crowd(0.2), None).state == "unknown"


@pytest.mark.parametrize(("floor_seen", "state"), [(None, "unknown"), (0.9, "normal")])
def test_only_a_seen_floor_outweighs_a_crowd_in_a_flawed_view_that_is_lost(floor_seen, state):
    rig = Rig(TWICE)
    rig.eyes[0].fields, rig.eyes[1].fields = {"floor_seen": floor_seen}, {"at_least": True}
    assert rig.run(3, crowd(0.2), crowd(4.5)).state == "crowded"
    assert rig.run(5, crowd(0.2), None).state == state


def test_one_frame_that_is_fused_again_and_again_eases_no_state():
    rig = Rig(APART)
    assert rig.run(3, crowd(0.2), crowd(4.5)).state == "crowded"
    rig.run(1, crowd(0.2), crowd(0.2))
    rig.eyes[1].stuck = True
    states = [rig.run(1, crowd(0.2), None).state for _ in range(5)]
    assert set(states) == {"crowded", "unknown"}


def test_half_a_metre_of_error_in_a_calibration_is_no_disagreement():
    rig = Rig(OVERLAPPING)
    rig.run(12, crowd(4, 0, 10), crowd(4, 0, 10.5))
    assert not rig.source.alarms


def bench_with(spans, folder):
    """A node, whose source is made afresh at each start."""
    bench = Bench(Rig(spans).site, folder)
    station = bench.stations["a"]

    def start(*people):
        station.kill()
        rig = Rig(spans, clock=bench.clock)
        rig.show(*people)
        station.start(rig.source)
        return rig

    return bench, station, start


@pytest.mark.parametrize(
    ("spans", "other"), [(APART, 0.2), (APART, 1.5), (TWICE, 0.2)], ids=["empty", "busy", "missed"]
)
def test_no_red_ends_because_the_camera_that_saw_the_crowd_drops_out(spans, other, tmp_path):
    bench, station, start = bench_with(spans, tmp_path)
    rig = start(crowd(other), crowd(4.5))
    bench.run(5)
    signal = station.node.controllers[0].signal
    assert signal.aspect == "red"
    rig.show(crowd(other), None)
    bench.run(20)
    start(crowd(other), None)
    bench.run(20)
    after = station.node.controllers[0].signal
    assert (after.aspect, after.since_s) == ("red", signal.since_s)
    assert "camera 2" in station.message["alarms"]["camera-lost"]


def test_a_restart_in_a_young_disagreement_ends_no_red(tmp_path):
    bench, _, start = bench_with(TWICE, tmp_path)
    start(crowd(0.2), crowd(4.5))
    bench.run(5)
    rig = start(crowd(0.2), None)
    assert bench.run(20) == "R20"
    rig.show(crowd(0.0), crowd(0.0))
    assert "G" in bench.run(12)


def test_an_operator_can_end_a_doubt_that_a_dead_camera_has_left(tmp_path):
    bench, station, start = bench_with(TWICE, tmp_path)
    rig = start(crowd(0.2), crowd(1.5))
    bench.run(2)
    rig.show(crowd(0.2), None)
    bench.run(8)
    assert station.node.reading.state == "unknown"
    assert station.command("forget") == "needs-force"
    assert station.command("forget", force=True) == "accepted"
    bench.run(8)
    assert station.node.controllers[0].signal.aspect == "green"


def test_cameras_with_an_area_alone_are_added_up_and_the_worst_decides():
    place = site({"id": "a", "cameras": [{"source": 0, "area_m2": a} for a in (100, 50)]})

    def fused(*densities):
        views = {
            camera.id: CameraView(
                Reading(0, State.UNKNOWN, "dark")
                if density is None
                else Reading(
                    0, Limits().judge(density, None), "", density * camera.area_m2, density
                )
            )
            for camera, density in zip(place.zones[0].cameras, densities, strict=True)
        }
        return Fuser(place.zones[0], None, Limits(), place.timing).fuse(views, 0).reading

    both = fused(0.3, 2.4)
    assert (both.state, both.count, both.density, both.peak_density) == ("crowded", 150, 1, 2.4)
    assert (fused(1.5, None).state, fused(1.5, None).reason) == ("unknown", "camera 2: dark")
    assert fused(None, 2.4).state == "crowded" and fused(None, 2.4).at_least
    assert fused(None, None).state == "unknown"


@pytest.fixture(scope="module")
def sent():
    rig = Rig(OVERLAPPING)
    rig.show(crowd(2.0, velocity=(0.8, -0.4)), None)
    view, camera = rig.eyes[0].view(), rig.zone.camera
    view.people.velocity[0] = np.nan
    return view, camera, encoded(view, camera, 0.3)


def test_a_view_survives_its_message(sent):
    view, camera, payload = sent
    got = decoded(payload, camera, 100.0)
    assert got.reading == replace(view.reading, time_s=99.7) and len(payload) < 4000
    assert np.array_equal(got.footprint.shares, view.footprint.shares)
    for key in ("position", "weight", "velocity"):
        np.testing.assert_allclose(getattr(got.people, key), getattr(view.people, key), atol=0.02)


@given(st.data())
def test_a_cut_or_damaged_message_is_a_blind_view(sent, data):
    _, camera, payload = sent
    place = data.draw(st.integers(0, len(payload) - 1))
    assert decoded(payload[:place], camera, 0).is_blind
    place = data.draw(st.integers(len(payload) - 4, len(payload) - 1))
    assert decoded(
        payload[:place] + bytes([payload[place] ^ 1]) + payload[place + 1 :], camera, 0
    ).is_blind


def test_a_view_of_another_shape_or_calibration_is_not_used(sent):
    _, camera, payload = sent
    line, cells = payload.split(b"\n", 1)
    for window in (None, [0, 0, 3, 3], [0, 0, 10**6, 10**6]):
        header = json.dumps({**json.loads(line), "window": window}).encode()
        assert "cannot be read" in decoded(header + b"\n" + cells, camera, 0).reading.reason
    other = Rig(APART).zone.cameras[1]
    assert "another calibration" in decoded(payload, other, 0).reading.reason


def test_a_camera_that_hangs_is_asked_once_and_waited_for_once():
    freed, calls = threading.Event(), []

    class Hanging:
        def newest(self):
            calls.append(1)
            return freed.wait()

    def answer():
        with suppress(NoPicture):
            return camera.newest()

    camera = TimedCamera(Hanging(), 0.01)
    assert [answer() for _ in range(5)] == [None] * 5
    freed.set()
    assert eventually(answer) and len(calls) == 1
