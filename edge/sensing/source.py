"""Where a node's readings come from."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from edge.arrays import Image
from edge.crowd.reading import Reading
from edge.sensing.frames import Camera, NoPicture
from edge.sensing.sensor import FrameAnalysis, Sensor


class Source(Protocol):
    """Gives a node its zone's readings."""

    @property
    def picture(self) -> Image | None:
        """The last one, if there is a camera and it works."""

    def read(self) -> Reading | None:
        """None if there is nothing new, so that the last reading goes on ageing."""


class CameraSource:
    """Turns a camera's newest frame into a reading."""

    def __init__(self, camera: Camera, sensor: Sensor, clock: Callable[[], float]) -> None:
        self._camera, self._sensor, self._clock = camera, sensor, clock
        self.picture: Image | None = None
        self.sight: FrameAnalysis | None = None
        """What the last frame showed."""

    def read(self) -> Reading | None:
        try:
            frame = self._camera.newest()
        except NoPicture as fault:
            self.picture = None
            reading = self._sensor.blind(self._clock(), str(fault))
            return replace(reading, time_s=reading.time_s - fault.age_s)
        if self.sight is not None and frame.time_s <= self.sight.reading.time_s:
            return None
        self.picture, self.sight = frame.picture, self._sensor.look(frame)
        return self.sight.reading
