"""Keeps a camera that hangs from holding up a node's other cameras."""

import threading
from concurrent.futures import Future

from edge.sensing.frames import Camera, Frame, NoPicture

PATIENCE_S = 0.8
"""Longer than a Pi takes to decode two large pictures."""


class TimedCamera:
    """Asks a camera for its frame in another thread, and waits only so long, and only once."""

    def __init__(self, camera: Camera, patience_s: float = PATIENCE_S) -> None:
        self._camera, self._patience_s = camera, patience_s
        self._asked: Future[Frame] | None = None

    def newest(self) -> Frame:
        wait_s = 0.0
        if self._asked is None:
            self._asked, wait_s = Future(), self._patience_s
            threading.Thread(target=self._ask, args=(self._asked,), daemon=True).start()
        try:
            self._asked.exception(wait_s)
        except TimeoutError:
            raise NoPicture("the camera's decoder hangs") from None
        answered, self._asked = self._asked, None
        return answered.result()

    def close(self) -> None:
        self._camera.close()

    def _ask(self, answer: Future[Frame]) -> None:
        try:
            answer.set_result(self._camera.newest())
        except Exception as error:  # it is raised again in the thread that asked
            answer.set_exception(error)
