"""The readings of a zone that has several cameras, or one on another node."""

import logging
from collections.abc import Callable, Mapping
from typing import Protocol

from edge.arrays import Image
from edge.crowd.reading import Reading
from edge.crowd.states import Alarm, State
from edge.sensing.fusion.fuser import FusedZone, Fuser, named
from edge.sensing.fusion.remote import Received, RemoteViewer
from edge.sensing.fusion.view import CameraView, ViewMaker
from edge.sensing.sensor import FrameAnalysis
from edge.sensing.source import CameraSource
from edge.sensing.zone_ground import ZoneGround
from edge.site.settings import Timing

CAMERA_LOST_AFTER_S = 5.0
CAMERA_BACK_AFTER_S = 5.0

log = logging.getLogger(__name__)


class Viewer(Protocol):
    """Gives one camera's views, from this node or another."""

    def view(self) -> CameraView:
        """The newest, however old. Never raises."""


class LocalViewer:
    """Reads a camera of this node, and lays what it sees on its zone's ground."""

    def __init__(
        self, source: CameraSource, zone: ZoneGround | None, clock: Callable[[], float]
    ) -> None:
        self.source, self._maker, self._clock = source, ViewMaker(zone), clock
        self._view = CameraView(Reading(clock(), State.UNKNOWN, "starting"))

    def view(self) -> CameraView:
        try:
            if (reading := self.source.read()) is not None:
                sight = self.source.sight  # it is an earlier frame's if no picture came
                is_current = sight is not None and sight.reading is reading
                self._view = (
                    self._maker.view(sight) if sight and is_current else CameraView(reading)
                )
        except Exception as error:  # one camera's unforeseen fault must not blind the others
            reason = f"sensing failed ({type(error).__name__})"
            if reason != self._view.reading.reason:
                log.exception("sensing failed")
            warnings = self._view.reading.warnings
            self._view = CameraView(
                Reading(self._clock(), State.UNKNOWN, reason, warnings=warnings)
            )
        return self._view


class FusedSource:
    """Reads each of a zone's cameras in turn, and fuses the views that are fresh."""

    def __init__(
        self,
        viewers: Mapping[str, Viewer],
        fuser: Fuser,
        timing: Timing,
        clock: Callable[[], float],
    ) -> None:
        self.viewers, self._fuser, self._clock = viewers, fuser, clock
        self.cameras = {n: v.source for n, v in viewers.items() if isinstance(v, LocalViewer)}
        """Those that this node reads."""
        self.ground, self.disputes = fuser.ground, fuser.disputes
        self.fused: FusedZone | None = None
        self.alarms: dict[Alarm, str] = {}
        # A view must stay fresh until the next reading, or its loss would make the zone stale.
        self._oldest_s = timing.stale_after_s - timing.sense_every_s
        # One that the zone can spare goes sooner, to allow for the time that a reading takes.
        self._ageing_s = max(timing.sense_every_s, self._oldest_s - timing.sense_every_s)
        self._last: object = None
        self._seeing = dict.fromkeys(viewers, (False, clock()))
        """Whether each camera sees, and since when."""
        self._lost: dict[str, str] = {}

    @property
    def picture(self) -> Image | None:
        """Of the first camera on this node, like `sight`."""
        return next((one.picture for one in self.cameras.values()), None)

    @property
    def sight(self) -> FrameAnalysis | None:
        return next((one.sight for one in self.cameras.values()), None)

    def listen(self, newest: Callable[[str], Received | None]) -> None:
        """`newest` gives the last message of a camera on another node, by the camera's id."""
        for viewer in self.viewers.values():
            if isinstance(viewer, RemoteViewer):
                viewer.newest = newest

    def read(self) -> Reading | None:
        started_s = self._clock()
        # Views from other nodes are taken last, so that they do not age while the model runs.
        order = sorted(self.viewers, key=lambda name: name not in self.cameras)
        newest = {name: self.viewers[name].view() for name in order}
        views, young = (
            {
                name: self._unless_before(started_s - age_s, name, newest[name])
                for name in self.viewers
            }
            for age_s in (self._oldest_s, self._ageing_s)
        )
        ageing = any(young[name].is_blind != view.is_blind for name, view in views.items())
        if ageing and self._fuser.is_covered_by(young):
            views = young
        now_s, readings = self._clock(), [view.reading for view in views.values()]
        is_new, self._last = readings != self._last, readings
        if is_new:
            self.fused = self._fuser.fuse(views, now_s)
        self._raise_alarms(views, now_s)
        return self.fused.reading if is_new and self.fused else None

    def _unless_before(self, time_s: float, name: str, view: CameraView) -> CameraView:
        last = view.reading
        if last.time_s >= time_s or (view.is_blind and name in self.cameras):
            return view
        reason = "no fresh picture" if name in self.cameras else "no fresh view from its node"
        return CameraView(Reading(last.time_s, State.UNKNOWN, reason, warnings=last.warnings))

    def _raise_alarms(self, views: Mapping[str, CameraView], now_s: float) -> None:
        for name, view in views.items():
            sees, since_s = self._seeing[name]
            if sees == view.is_blind:
                sees, since_s = self._seeing[name] = not sees, now_s
            if not sees and now_s - since_s >= CAMERA_LOST_AFTER_S:
                self._lost.setdefault(name, view.reading.reason)
            elif sees and now_s - since_s >= CAMERA_BACK_AFTER_S:
                self._lost.pop(name, None)
        causes = {
            Alarm.CAMERA_LOST: self._lost,
            Alarm.CAMERAS_DISAGREE: self.disputes.doubted,
        }
        self.alarms = {alarm: named(cameras) for alarm, cameras in causes.items() if cameras}
