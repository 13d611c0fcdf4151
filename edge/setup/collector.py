"""Takes frames over time, whether or not the page is open."""

import threading
import time

from edge.errors import CrowdlightError
from edge.sensing.frames import NoPicture
from edge.setup.cameras import CameraWork
from edge.setup.draft import Draft

TICK_S = 0.2


class Collector:
    """A thread that carries out each camera's order for frames, and lets idle cameras go."""

    def __init__(self, draft: Draft, work: CameraWork) -> None:
        self._draft, self._work = draft, work
        self._due_s: dict[str, float] = {}
        self.faults: dict[str, str] = {}
        """By ZONE/CAMERA, why the frame that is due has not been taken."""
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="collector", daemon=True)
        self._thread.start()

    def order(self, zone: str, camera_id: str, every_s: float, frames: int) -> None:
        camera = self._work.named(zone, camera_id)
        self._work.album(camera).collect(every_s, frames)
        self._due_s.pop(camera.name, None)
        self.faults.pop(camera.name, None)

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._work.previews.close()

    def _run(self) -> None:
        while not self._closed.wait(TICK_S):
            self._work.previews.let_idle_ones_go()
            for name in self._draft.now.folders:
                if time.monotonic() >= self._due_s.get(name, 0.0):
                    try:
                        self._take(name)
                    except (CrowdlightError, NoPicture, OSError) as fault:
                        self.faults[name] = str(fault)
                        self._due_s[name] = time.monotonic() + 1

    def _take(self, name: str) -> None:
        camera = self._work.named(*name.split("/", 1))
        if (album := self._work.album(camera)).collecting is None:
            self._due_s[name] = time.monotonic() + 1
            return
        self._work.add_frame(camera, self._work.live(camera))
        self.faults.pop(name, None)
        if order := album.collecting:  # it may have been stopped meanwhile
            album.collect(order.every_s, order.left - 1)
            self._due_s[name] = time.monotonic() + order.every_s
