"""From a site file's `source` to a camera."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from edge.files.video import Video
from edge.sensing.cameras.capture import file_feed, stream_feed, usb_feed
from edge.sensing.cameras.live import Feed, LiveCamera
from edge.sensing.cameras.mjpeg import http_feed
from edge.sensing.cameras.pi import pi_feed
from edge.site.camera import PI_CAMERA


def _feed(source: int | str) -> Callable[[], Feed]:
    if isinstance(source, int) or source.startswith("/dev/"):
        return partial(usb_feed, source)
    if source == PI_CAMERA:
        return pi_feed
    if "://" in source:
        return partial(http_feed if source.startswith("http") else stream_feed, source)
    Video(Path(source))  # a camera may yet come up, but a bad file stays bad: say so now
    return partial(file_feed, Path(source))


def open_camera(source: int | str, clock: Callable[[], float]) -> LiveCamera:
    return LiveCamera(_feed(source), clock)
