"""A picture's age comes from the stream's time stamps."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np
import pytest

from edge.sensing.cameras.http_camera import http_feed
from edge.sensing.cameras.live import LATE, LiveCamera, RawFrame
from edge.sensing.cameras.sources import open_camera
from edge.sensing.cameras.stream_clock import StreamClock
from edge.sensing.frames import NoPicture
from edge.sensing.sensor import Sensor
from edge.sensing.source import CameraSource
from edge.site.camera import Calibration
from simulator.hil.streams import Streams
from tests import films
from tests.commands import eventually
from tests.rtsp_stream import RtspStream
from tests.streams import Stream, grey, seen


def played(clock, stamp_at, start_s, end_s):
    for now_s in np.arange(start_s, end_s, 0.5):
        clock.taken_s(stamp_at(now_s), now_s)
    return clock


@pytest.mark.parametrize(
    ("stamp_at", "seconds", "lag_s", "late"),
    [
        pytest.param(lambda t: 0.8 * t, 300, 60, True, id="slow"),
        pytest.param(lambda t: 0.8 * t, 9, 1.7, False, id="slow, at first"),
        pytest.param(lambda t: min(t, 5), 10, 4.5, True, id="stamps stop"),
        pytest.param(lambda t: t - 3 * (t > 5), 10, 0.5, False, id="clock set back"),
        pytest.param(lambda t: t - 1.5 * (t // 5), 14, 0, False, id="clock set back by steps"),
        pytest.param(lambda t: t + 3600 * (t > 5), 10, 0, False, id="clock set forward"),
        pytest.param(lambda t: max(min(t, 5), t - 3), 30, 3, True, id="3 s behind for good"),
        pytest.param(lambda t: 5 if 5 < t < 8 else t, 30, 0, False, id="a stall, made up"),
        pytest.param(lambda t: t * (1 - 1e-4), 50_000, 0, False, id="quartz drift"),
        pytest.param(lambda t: 0.0, 30, 0, False, id="stamps never set"),
    ],
)
def test_the_lag(stamp_at, seconds, lag_s, late):
    clock = played(StreamClock(4), stamp_at, 0, seconds)
    assert (clock.lag_s, clock.is_late) == (pytest.approx(lag_s, abs=0.55), late)


@pytest.mark.parametrize(("speed", "trusted"), [(1, True), (0.9, False)])
def test_a_reopened_stream_must_show_that_it_keeps_up(speed, trusted):
    (clock := StreamClock(4)).reopen(for_lag=True)
    assert played(clock, lambda t: speed * t, 0, 5).on_trial
    assert played(clock, lambda t: speed * t, 5, 30).on_trial != trusted


def test_a_backlog_that_outlasts_the_connection_is_still_late():
    clock = played(StreamClock(4), lambda t: 2e9 + t / 2, 0, 10)
    clock.reopen(for_lag=True)
    assert played(clock, lambda t: 2e9 + t - 5, 11, 30).on_trial
    clock.reopen(for_lag=False)
    assert played(clock, lambda t: 2e9 + t - 5, 33, 60).on_trial, "and after an outage"


def hurried():
    """Ten times as fast, so that a stream at its own pace falls behind."""
    return 10 * time.monotonic()


@pytest.mark.parametrize("kbit", [64, 256])
@pytest.mark.parametrize("codec", films.CODECS)
def test_an_rtsp_stream_that_falls_behind_is_unknown_and_reopened(model, codec, kbit):
    frames = films.encoded(films.live(grey(50), 2), codec, kbit=kbit)
    with (
        closing(RtspStream(frames, codec, speed=2.5)) as stream,
        closing(open_camera(stream.address, hurried)) as camera,
    ):
        source = CameraSource(camera, Sensor(model, Calibration(area_m2=74)), hurried)
        reading = eventually(lambda: (one := source.read()) and one.reason == LATE and one)
        assert reading.state == "unknown" and hurried() - reading.time_s > 4
        eventually(lambda: not seen(camera).isdigit() and stream.plays >= 3)
        stream.speed = 40
        eventually(lambda: seen(camera) == "50")


def test_an_mjpeg_stream_with_time_stamps_that_falls_behind_is_late():
    with closing(Stream(grey(50))) as stream:
        stream.stamp_step_s = 0.025
        with closing(open_camera(stream.address, hurried)) as camera:
            eventually(lambda: seen(camera) == LATE and len(stream.requests) > 1)


def test_the_simulators_clock_may_run_slow():
    with (
        closing(Streams(["a"], "127.0.0.1", 0)) as streams,
        closing(http_feed(streams.address("a"))) as feed,
    ):
        stamps = itertools.count(1)
        with ThreadPoolExecutor(1) as pool:
            first = pool.submit(next, feed)
            eventually(lambda: streams.show("a", grey(50), next(stamps)) or first.done())
    assert first.result().stamp_s and not first.result().real_time


@pytest.mark.parametrize("real_time", [False, True])
def test_only_a_simulated_frame_has_a_clock_of_its_own(real_time):
    def feed():
        yield RawFrame(lambda: lambda: grey(50), 7.0, real_time=real_time)
        done.wait()

    def frame():
        with suppress(NoPicture):
            return camera.newest()

    done = threading.Event()
    with closing(LiveCamera(feed, lambda: 100.0)) as camera:
        scene_s = eventually(frame).scene_s
        done.set()
    assert scene_s == (None if real_time else 7.0)
