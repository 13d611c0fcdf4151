"""Pictures from the cameras that are being set up."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from edge.arrays import Image
from edge.errors import CrowdlightError
from edge.sensing.cameras.live import STALE_AFTER_S, LiveCamera
from edge.sensing.cameras.sources import open_camera
from edge.sensing.frames import NoPicture
from edge.site.camera import CameraSettings, local_path
from edge.site.secrets import CameraLogin

IDLE_S = 8.0
"""A camera that nobody asks about is let go, since many allow only a few viewers."""
MOST_OPEN = 16
_ENDED = "the video has ended"

_Key = tuple[CameraSettings, CameraLogin | None]


@dataclass
class _Open:
    camera: LiveCamera
    asked_s: float


class Previews:
    """Keeps each camera open for as long as its picture is asked for."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: dict[_Key, _Open] = {}
        self._closing: list[threading.Thread] = []

    def picture(self, settings: CameraSettings, login: CameraLogin | None) -> Image:
        """Never waits. Raises NoPicture with the camera's reason."""
        key, now_s = (settings, login), time.monotonic()
        with self._lock:
            if key not in self._open:
                if len(self._open) >= MOST_OPEN:
                    self._let_go(min(self._open, key=lambda one: self._open[one].asked_s))
                try:
                    self._open[key] = _Open(open_camera(settings, time.monotonic, login), now_s)
                except CrowdlightError as error:
                    raise NoPicture(str(error)) from None
            opened = self._open[key]
            opened.asked_s = now_s
        try:
            frame = opened.camera.newest()
        except NoPicture as fault:
            if str(fault) == _ENDED and local_path(settings.source):  # so it plays again
                with self._lock, suppress(KeyError):
                    self._let_go(key)
            raise
        if now_s - frame.time_s > STALE_AFTER_S:
            raise NoPicture("the camera stopped sending pictures")
        return frame.picture

    def let_idle_ones_go(self, idle_s: float = IDLE_S) -> None:
        with self._lock:
            now_s = time.monotonic()
            for key in [key for key, one in self._open.items() if now_s - one.asked_s >= idle_s]:
                self._let_go(key)

    def close(self) -> None:
        self.let_idle_ones_go(0.0)
        for thread in self._closing:
            thread.join()

    def _let_go(self, key: _Key) -> None:
        """Closing waits for the camera, so it has a thread of its own."""
        thread = threading.Thread(target=self._open.pop(key).camera.close, daemon=True)
        self._closing = [*(one for one in self._closing if one.is_alive()), thread]
        thread.start()
