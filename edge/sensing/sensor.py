"""From a frame to a reading: the view, the model, the floor, the ground and motion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from edge.arrays import Floats, Image
from edge.crowd.bands import InView
from edge.crowd.crossings import CrossingCounter, Line
from edge.crowd.levels import Limits, StateFilter
from edge.crowd.measures import People, local_field
from edge.crowd.reading import Reading
from edge.crowd.signs import WarningDetector
from edge.crowd.states import State
from edge.errors import CrowdlightError
from edge.files.pictures import read_picture
from edge.sensing import motion
from edge.sensing.floor_account import MOST_UNEXPLAINED, FloorAccount
from edge.sensing.frames import Frame
from edge.sensing.freeze import FreezeDetector
from edge.sensing.ground import Ground, head_places
from edge.sensing.model import Model
from edge.sensing.resolution import pixels_read
from edge.sensing.tiles import Tiling
from edge.sensing.verdict import Evidence, verdict
from edge.sensing.view_check import as_judged
from edge.sensing.view_watch import Inspection, ViewWatch
from edge.sensing.zone_ground import ZoneGround
from edge.site.camera import Calibration
from edge.site.settings import Timing

FASTEST_M_S = 5.0
"""Anything faster is a mismatch of the optical flow."""
CROWD_M_S = (0.08, 2.5)
LEAST_MOVING_SHARE = 0.35
"""Of the unexplained floor, that must move at a crowd's pace in two frames running."""
LEAST_CHANCE = {State.NORMAL: 0.8, State.SEMI_CROWDED: 0.6, State.CROWDED: 0.0}
"""The confidence that a three-class model needs. The more a state lets in, the more it needs."""


@dataclass(frozen=True)
class FrameAnalysis:
    """A reading, and the maps behind it."""

    reading: Reading
    density_map: Floats | None = None
    """People in each cell of the picture, within the zone."""
    floor: FloorAccount | None = None
    people: People | None = None
    ground: Ground | None = None


@dataclass(frozen=True)
class _Count:
    density_map: Floats
    places: Floats
    """Of the heads in the picture, one for each of `people`."""
    people: People
    density: float
    peak: float | None


class Sensor:
    """Follows one camera. With `alone`, it judges a single photo and waits for nothing to last.

    `references` are pictures of the empty view, besides any that `view` names. What the sensor
    learns of the view outlives it in the file `memory`. `part_of` is the ground of a zone
    that it shares with other cameras. Otherwise it counts people in and out, at the zone's `lines`
    or over its outline.
    """

    def __init__(
        self,
        model: Model,
        view: Calibration,
        limits: Limits | None = None,
        timing: Timing | None = None,
        *,
        alone: bool = False,
        references: Sequence[Image] = (),
        memory: Path | None = None,
        part_of: ZoneGround | None = None,
        lines: Sequence[Line] = (),
    ) -> None:
        self._model, self._view, self._part_of = model, view, part_of
        self._limits, self._timing = limits or Limits(), timing or Timing()
        self._steady = StateFilter(self._timing.ease_after_s)
        self._watch = WarningDetector(self._limits, lasting=not alone)
        self._freeze, self._motion, self._was_moving = FreezeDetector(), motion.Motion(), False
        self._lines, self._counts_crossings = lines, part_of is None and not alone
        self._crossings: CrossingCounter | None = None
        self._in_view: InView | None = None
        pictures = chain(map(read_picture, view.references), references)
        self._layouts: dict[tuple[int, ...], tuple[Ground, Tiling]] = {}
        self._shares: dict[tuple[int, ...], Floats] = {}
        self._views = ViewWatch(model, view, pictures, memory, self._in_reference)

    def look(self, frame: Frame) -> FrameAnalysis:
        """A fault of the view, the calibration or the model gives `unknown`, with the reason."""
        try:
            return self._look(frame)
        except CrowdlightError as fault:
            return FrameAnalysis(self.blind(frame.time_s, str(fault)))

    def blind(self, time_s: float, reason: str) -> Reading:
        self._steady.update(State.UNKNOWN, time_s)
        reading = self._watch.blind(Reading(time_s, State.UNKNOWN, reason))
        return (
            self._crossings.complete(reading, None, self._in_view) if self._crossings else reading
        )

    def ground(self, picture: Image) -> Ground:
        """Raises CrowdlightError if the calibration does not fit the picture."""
        return self._layout(picture)[0]

    def tiling(self, picture: Image) -> Tiling:
        return self._layout(picture)[1]

    def _layout(self, picture: Image) -> tuple[Ground, Tiling]:
        size = picture.shape[1], picture.shape[0]
        if size not in self._layouts:
            ground = Ground(
                self._view, size, self._part_of, pixels_read(size, self._model.metadata)
            )
            self._layouts, self._shares = {size: (ground, Tiling(ground, size, self._model))}, {}
        return self._layouts[size]

    def _in_reference(self, picture: Image, fitted: Image) -> Floats:
        try:
            tiling = self.tiling(picture)
        except CrowdlightError:  # a calibration that does not fit is reported with each frame
            return self._model.density_map(fitted)
        return tiling.density_map(picture, fitted)

    def _look(self, frame: Frame) -> FrameAnalysis:
        if frame.fault is not None:
            raise CrowdlightError(frame.fault)
        frozen = self._freeze.fault(frame, self._timing.frozen_after_s)
        ground, picture = self.ground(frame.picture), as_judged(frame.picture, self._model)
        flaw = self._views.flaw(picture, frame.picture, ground)
        if frozen is not None:
            raise CrowdlightError(frozen)
        if not self._model.counts:
            sight = self._classified(frame, self._views.inspect(picture, None, flaw))
            return replace(sight, ground=ground)
        whole = self.tiling(frame.picture).density_map(frame.picture, picture)
        view = self._views.inspect(picture, whole, flaw)
        count = self._without_ghosts(ground, whole, view)
        people, moving = self._in_motion(ground, count, view.floor, picture, frame)
        density, peak = count.density, count.peak
        seen = self._limits.judge(density, peak, self._steady.state)
        evidence = Evidence(seen, density, peak, view.flaw, view.floor, moving)
        reason = self._limits.describe(density, peak)
        reading = self._believed(evidence, view, frame.time_s, reason)
        if reading.state is State.UNKNOWN:
            return FrameAnalysis(reading, None, view.floor)
        total = float(count.density_map.sum())
        reading = replace(
            reading, count=total, density=density, peak_density=peak, scene_s=frame.scene_s
        )
        reading = self._watch.complete(reading, people, local_field(people, ground.grid))
        reading = self._with_crossings(reading, people, ground)
        return FrameAnalysis(reading, count.density_map, view.floor, people, ground)

    def _with_crossings(self, reading: Reading, people: People, ground: Ground) -> Reading:
        if not self._counts_crossings:
            return reading
        view, self._in_view = self._view, ground.in_view
        self._crossings = self._crossings or CrossingCounter(
            ground.outline, self._lines, obstacles=view.obstacles, to_scale=view.calibrated
        )
        return self._crossings.complete(reading, people, self._in_view)

    def _classified(self, frame: Frame, view: Inspection) -> FrameAnalysis:
        seen, chance = self._model.classify(frame.picture)
        if chance < LEAST_CHANCE[seen]:
            raise CrowdlightError(f"the model is unsure: {seen} at only {chance:.0%}")
        evidence = Evidence(seen, None, None, view.flaw, view.floor)
        reason = f"classified as {seen} ({chance:.0%})"
        return FrameAnalysis(self._believed(evidence, view, frame.time_s, reason), None, view.floor)

    def _believed(self, seen: Evidence, view: Inspection, time_s: float, reason: str) -> Reading:
        """The reading without its figures."""
        given = self._views.conclude(view, seen.state, verdict(seen, self._limits), time_s)
        floor_seen, note = self._views.floor_seen(view), self._views.note()
        if given.state is State.UNKNOWN:
            unknown = self.blind(time_s, given.doubt or "the model's count is not a number")
            return replace(unknown, floor_seen=floor_seen)
        state = self._steady.update(given.state, time_s)
        plain = seen.state if seen.density is None else self._limits.judge(seen.density, seen.peak)
        if state is not plain and given.state is seen.state:
            reason += ", easing"
        if given.doubt is not None:
            reason = f"at least {reason}; {given.doubt}"
        reason = "; ".join(filter(None, (reason, note)))
        return Reading(time_s, state, reason, at_least=bool(given.doubt), floor_seen=floor_seen)

    def _without_ghosts(self, ground: Ground, whole: Floats, view: Inspection) -> _Count:
        """Counts that the reference shows too come off only where that cannot change the state."""
        ghosts = self._views.ghosts(view, whole)
        if ghosts is None:
            return self._counted(ground, whole)
        cautious = self._counted(ground, whole - ghosts.counted + ghosts.in_reference)
        state = self._limits.judge(cautious.density, cautious.peak, self._steady.state)
        if state is not State.NORMAL or ghosts.in_reference.sum() < 0.05:
            return cautious
        return self._counted(ground, whole - ghosts.counted)

    def _counted(self, ground: Ground, whole: Floats) -> _Count:
        if whole.shape not in self._shares:
            self._shares[whole.shape] = ground.shares(whole.shape)
        density_map = whole * self._shares[whole.shape]
        places, weight = head_places(density_map)
        position = ground.standing_at(places)
        on_ground = np.isfinite(position[:, 0])
        places, position = places[on_ground], position[on_ground]
        people = People(position, weight[on_ground], np.full_like(position, np.nan))
        peak = None
        if self._view.calibrated:
            peak = float(ground.grid.smoothed(position, people.weight[None]).max())
        return _Count(density_map, places, people, float(density_map.sum()) / ground.area_m2, peak)

    def _in_motion(
        self,
        ground: Ground,
        count: _Count,
        floor: FloorAccount | None,
        picture: Image,
        frame: Frame,
    ) -> tuple[People, bool]:
        """The people with their velocities, and whether what else hides the floor moves too."""
        was_moving, self._was_moving = self._was_moving, False
        if frame.earlier is None or not motion.LEAST_GAP_S <= frame.gap_s <= motion.MOST_GAP_S:
            return count.people, False
        earlier = self._motion.earlier_places(picture, frame.earlier, count.places)
        velocity = (count.people.position - ground.standing_at(earlier)) / frame.gap_s
        velocity[~(np.hypot(*velocity.T) <= FASTEST_M_S)] = np.nan
        if floor is not None and floor.unexplained > MOST_UNEXPLAINED:
            places, weight = head_places(floor.unexplained_cells)
            earlier, surely = self._motion.followed(places)
            walked = ground.standing_at(places) - ground.standing_at(earlier)
            speed = np.hypot(*walked.T) / frame.gap_s
            at_pace = surely & (speed >= CROWD_M_S[0]) & (speed <= CROWD_M_S[1])
            self._was_moving = bool(weight[at_pace].sum() > LEAST_MOVING_SHARE * weight.sum())
        return replace(count.people, velocity=velocity), was_moving and self._was_moving
