"""From a site file's `source` to a camera."""

import re
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

from edge.errors import CrowdlightError
from edge.files.video import Video
from edge.sensing.activity import ActivityTracker
from edge.sensing.cameras.access import Access
from edge.sensing.cameras.capture import file_feed, stream_feed, usb_feed
from edge.sensing.cameras.http_camera import http_feed
from edge.sensing.cameras.live import (
    HUNG_S,
    STALE_AFTER_S,
    STARTING,
    Feed,
    FramesDropped,
    LiveCamera,
)
from edge.sensing.cameras.pi import pi_feed
from edge.sensing.frames import Frame, NoPicture
from edge.site.camera import PI_CAMERA, CameraSettings, local_path
from edge.site.secrets import CameraLogin

PATIENCE_S = 2.0
KEY_FRAME_PATIENCE_S = 30.0
_HOST = re.compile(r"\d{1,3}(\.\d{1,3}){3}|[\w.-]+(:\d+|\.local)")


def _network_feed(
    address: str, pinned: str | None, login: CameraLogin | None
) -> Callable[[], Feed]:
    access = replace(Access.of(address), certificate_sha256=pinned)
    if login is not None:
        access = replace(
            access, username=login.username, password=login.password.get_secret_value()
        )
    feed = http_feed if access.scheme.startswith("http") else stream_feed
    return partial(feed, access, ActivityTracker())


def open_camera(
    source: int | str | CameraSettings,
    clock: Callable[[], float],
    login: CameraLogin | None = None,
    stale_after_s: float = STALE_AFTER_S,
) -> LiveCamera:
    """`source` is a zone's camera, or its `source` alone. `login` replaces one in the address."""
    pinned, full_view, file = None, False, None
    if isinstance(source, CameraSettings):
        pinned, full_view, source = source.certificate_sha256, source.full_view, source.source
    feed: Callable[[], Feed]
    if isinstance(source, int) or source.startswith("/dev/"):
        feed = partial(usb_feed, source)
    elif source == PI_CAMERA:
        feed = partial(pi_feed, full_view=full_view)
    elif (file := local_path(source)) is None:
        feed = _network_feed(source, pinned, login)
    elif not file.exists() and any(map(_HOST.fullmatch, file.parts)):
        raise CrowdlightError("the camera's address must begin with rtsp:// or http://")
    else:
        Video(file)  # a camera may yet come up, but a bad file stays bad: say so now
        feed = partial(file_feed, file)
    return LiveCamera(feed, clock, stale_after_s, reopens=file is None)


def first_frame(source: int | str | CameraSettings, login: CameraLogin | None = None) -> Frame:
    """Raises CrowdlightError with the camera's reason if none comes."""
    start_s = time.monotonic()
    with closing(open_camera(source, time.monotonic, login)) as camera:
        while True:
            try:
                return camera.newest()
            except NoPicture as fault:
                patience_s = HUNG_S if str(fault) == STARTING else PATIENCE_S
                patience_s = (
                    KEY_FRAME_PATIENCE_S if isinstance(fault, FramesDropped) else patience_s
                )
                if time.monotonic() - start_s > patience_s:
                    raise CrowdlightError(str(fault)) from None
            time.sleep(0.05)
