"""Zones with their mock cameras and the node's own sensing. It needs neither map nor crowd."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np

from edge.arrays import Image
from edge.crowd.reading import Reading
from edge.sensing.drawing import annotated
from edge.sensing.frames import Frame, NoPicture
from edge.sensing.fusion.source import FusedSource
from edge.sensing.models import Models
from edge.sensing.source import CameraSource
from edge.sensing.zone_source import zone_source
from edge.site.settings import Site
from simulator.camera.figures import Figures
from simulator.camera.renderer import Renderer
from simulator.crowd.physics import STRIDE_S

Views = Mapping[str, Mapping[str, Renderer]]
"""By zone and camera."""


class Stage(Protocol):
    """The crowd as cameras meet it, now and one stride ago."""

    @property
    def time_s(self) -> float: ...

    def figures(self, *, earlier: bool = False) -> Figures: ...


class MockCamera:
    """Renders the simulated crowd whenever a node asks for a frame."""

    def __init__(self, view: Renderer, stage: Stage, clock: Callable[[], float]) -> None:
        self._view, self._stage, self._clock = view, stage, clock
        self.unplugged = False

    def reference(self) -> Image:
        """The view with nobody in it, as an installer would take it."""
        return self._view.render(self._stage.figures().of(np.empty(0, int)))

    def newest(self) -> Frame:
        if self.unplugged:
            raise NoPicture("the camera is unplugged")
        earlier = self._view.render(self._stage.figures(earlier=True))
        picture = self._view.render(self._stage.figures())
        return Frame(picture, self._clock(), earlier, STRIDE_S)

    def close(self) -> None:
        self.unplugged = True


@dataclass(frozen=True)
class FullView:
    """A frame in which a camera counted many people, beside its density map."""

    count: float
    zone: str
    camera: str
    """Empty for a zone's only camera."""
    picture: Image


class WatchedZones:
    """The source of each zone's readings, which sees nothing but rendered frames."""

    def __init__(self, site: Site, views: Views, stage: Stage) -> None:
        self.cameras: dict[str, dict[str, MockCamera]] = {}
        self.sources: dict[str, CameraSource | FusedSource] = {}
        models = Models(threads=1)

        def clock() -> float:
            return stage.time_s

        for zone, renderers in views.items():
            own = self.cameras[zone] = {
                name: MockCamera(view, stage, clock) for name, view in renderers.items()
            }
            empty = {name: [camera.reference()] for name, camera in own.items()}
            self.sources[zone] = zone_source(
                site, site.zone(zone), own, models, clock, references=empty
            )

    def unplug(self, name: str) -> None:
        """All of a zone's cameras, or with `ZONE/CAMERA` one."""
        zone, _, only = name.partition("/")
        for camera_id, camera in self.cameras.get(zone, {}).items():
            camera.unplugged |= only in ("", camera_id)

    def fuller_than(self, count: float) -> FullView | None:
        """The fullest of the cameras' last frames, if it has more than `count` people."""
        fullest = None
        for zone, source in self.sources.items():
            own = source.cameras if isinstance(source, FusedSource) else {"": source}
            for name, one in own.items():
                sight, picture = one.sight, one.picture
                if sight is not None and picture is not None and (sight.reading.count or 0) > count:
                    count, both = sight.reading.count or 0, [picture, annotated(picture, sight)]
                    fullest = FullView(count, zone, name, np.hstack(both))
        return fullest


@dataclass
class Still:
    """A `Stage` at one moment, as it is sent to another process."""

    time_s: float
    now: Figures
    before: Figures

    @classmethod
    def of(cls, stage: Stage) -> "Still":
        return cls(stage.time_s, stage.figures(), stage.figures(earlier=True))

    def figures(self, *, earlier: bool = False) -> Figures:
        return self.before if earlier else self.now


class ZonesApart:
    """`WatchedZones` in a process of its own, which is sent the crowd for each reading."""

    def __init__(self, site: Site, views: Views, still: Still) -> None:
        cv2.setNumThreads(0)  # the other processes have the other cores
        self._still, self._zones = still, WatchedZones(site, views, still)

    def read(
        self, still: Still, unplugged: set[str], fullest: float
    ) -> tuple[dict[str, Reading | Exception | None], FullView | None]:
        vars(self._still).update(vars(still))
        for name in unplugged:
            self._zones.unplug(name)
        readings: dict[str, Reading | Exception | None] = {}
        for zone, source in self._zones.sources.items():
            try:
                readings[zone] = source.read()
            except Exception as error:  # it is for the zone's node to deal with
                readings[zone] = error
        return readings, self._zones.fuller_than(fullest)
