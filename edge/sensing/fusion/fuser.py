"""From the views of a zone's cameras to the zone's reading.

What no sound camera sees is unknown ground. Beside it the zone is `crowded` or `unknown`, and never
anything milder, since a milder state would end a red that the lost camera had given.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from edge.arrays import Floats
from edge.crowd.crossings import CrossingCounter
from edge.crowd.levels import Limits, StateFilter, fruin_level
from edge.crowd.measures import People
from edge.crowd.reading import Reading
from edge.crowd.signs import WarningDetector
from edge.crowd.states import KNOWN_STATES, State
from edge.sensing.fusion.blend import blended
from edge.sensing.fusion.overlaps import Disputes, compared
from edge.sensing.fusion.view import CameraView
from edge.sensing.view_watch import NO_REFERENCE
from edge.sensing.zone_ground import ZoneGround
from edge.site.settings import Timing, Zone

LEAST_PART_M2 = 1.0
"""A camera on whose word less ground rests has no bearing on the zone's state."""
MOST_NAMED = 3


@dataclass(frozen=True)
class FusedZone:
    """A zone's reading, and the ground behind it."""

    reading: Reading
    people: People | None = None
    """Each counted once. None if the cameras share no ground, or the model does not count."""
    seen: Floats | None = None
    """The share of each cell of the `ZoneGround` that a sound camera sees."""


def named(causes: Mapping[str, str]) -> str:
    words = [f"camera {name}: {cause}" for name, cause in causes.items()]
    more = [f"and {len(words) - MOST_NAMED} more"] if len(words) > MOST_NAMED else []
    return "; ".join(words[:MOST_NAMED] + more)


def _worst(states: Iterable[State]) -> State:
    return max(states, key=KNOWN_STATES.index, default=State.NORMAL)


def _mean(figures: Iterable[tuple[float | None, float | None]]) -> float | None:
    """Of the figures that are known, each with its weight."""
    known = [(figure, weight) for figure, weight in figures if figure is not None and weight]
    return sum(f * w for f, w in known) / sum(w for _, w in known) if known else None


def _floor_seen(
    views: Mapping[str, CameraView], parts_m2: Mapping[str, float], area_m2: float
) -> float | None:
    shares = {name: views[name].reading.floor_seen for name in parts_m2}
    if all(share is None for share in shares.values()):
        return None
    return min(
        1.0, sum((share or 0.0) * parts_m2[name] for name, share in shares.items()) / area_m2
    )


class Fuser:
    """Follows one zone of several cameras. It takes a view for every one, blind or not.

    With `alone`, it judges one set of photos and waits for nothing to last.
    """

    def __init__(
        self,
        zone: Zone,
        ground: ZoneGround | None,
        limits: Limits,
        timing: Timing,
        *,
        alone: bool = False,
    ) -> None:
        self._limits, self._steady = limits, StateFilter(timing.ease_after_s)
        self._watch, self.disputes = WarningDetector(limits, lasting=not alone), Disputes()
        self._areas_m2 = {camera.id: camera.area_m2 or 0.0 for camera in zone.cameras}
        self.ground = ground
        if ground is not None:
            self._crossings = CrossingCounter(
                zone.outlines, zone.lines, obstacles=zone.all_obstacles
            )
            self._watched = np.ones(ground.window.shape, bool)
            self._in_view = ground.lookup(self._watched)

    def fuse(self, views: Mapping[str, CameraView], now_s: float) -> FusedZone:
        """The reading is as old as the oldest view in it."""
        if self.ground is None:
            fused = FusedZone(self._side_by_side(views, now_s))
        else:
            fused = self._with_crossings(self.ground, self._on_ground(self.ground, views, now_s))
        times_s = (view.reading.time_s for view in views.values() if not view.is_blind)
        return replace(fused, reading=replace(fused.reading, time_s=min(times_s, default=now_s)))

    def is_covered_by(self, views: Mapping[str, CameraView]) -> bool:
        """Whether these leave no unknown ground."""
        ground, doubted = self.ground, self.disputes.doubted
        return ground is not None and not ground.has_gap(blended(ground, views, doubted).seen)

    def _with_crossings(self, ground: ZoneGround, fused: FusedZone) -> FusedZone:
        if fused.seen is not None:
            watched = fused.seen >= ground.shares / 2
            if not np.array_equal(watched, self._watched):
                self._watched, self._in_view = watched, ground.lookup(watched)
        reading = self._crossings.complete(fused.reading, fused.people, self._in_view)
        return replace(fused, reading=reading)

    def _on_ground(
        self, ground: ZoneGround, views: Mapping[str, CameraView], now_s: float
    ) -> FusedZone:
        shortfalls = compared(views)
        self.disputes.update(views, shortfalls, now_s)
        blend = blended(ground, views, self.disputes.doubted, shortfalls)
        relied_on = {n: views[n] for n, part in blend.parts_m2.items() if part >= LEAST_PART_M2}
        gap = None
        if ground.has_gap(blend.seen) or not relied_on:
            causes = {n: view.reading.reason for n, view in views.items() if not view.is_sound}
            unseen = ground.unseen_m2(blend.seen) / max(ground.area_m2, 1e-9)
            why = named(self.disputes.doubted | causes) or "no camera covers it"
            gap = f"{unseen:.0%} of the zone is not seen ({why})"
        floor_seen = _floor_seen(views, blend.parts_m2, ground.area_m2)
        scenes_s = (view.reading.scene_s for view in relied_on.values())
        scene_s = max((one for one in scenes_s if one is not None), default=None)
        reading = Reading(now_s, State.NORMAL, "", floor_seen=floor_seen, scene_s=scene_s)
        if not relied_on or any(view.people is None for view in relied_on.values()):
            seen = _worst(view.reading.state for view in relied_on.values())
            reading = replace(reading, state=seen, reason=f"classified as {seen}")
            return FusedZone(self._watch.blind(self._believed(reading, relied_on, gap)))
        field, count = ground.local_field(blend.people), float(blend.people.weight.sum())
        density, peak = count / blend.counted_m2, field.peak_density
        counted = self._limits.judge(density, peak, self._steady.state)
        # A camera may know from its floor of a crowd that it cannot count.
        hidden = (view.reading.state for view in relied_on.values() if not view.is_sound)
        seen, reason = _worst([counted, *hidden]), self._limits.describe(density, peak)
        reading = replace(reading, state=seen, reason=reason, count=count, density=density)
        reading = self._believed(replace(reading, peak_density=peak), relied_on, gap)
        if reading.state is State.UNKNOWN:
            return FusedZone(self._watch.blind(reading), blend.people, blend.seen)
        return FusedZone(
            self._watch.complete(reading, blend.people, field), blend.people, blend.seen
        )

    def _side_by_side(self, views: Mapping[str, CameraView], now_s: float) -> Reading:
        """Cameras with `area_m2` each have ground of their own, and the worst of them decides."""
        seeing = {name: view for name, view in views.items() if not view.is_blind}
        parts = [view.reading for view in seeing.values()]
        areas_m2 = {name: self._areas_m2[name] for name in seeing}
        gap = named({n: view.reading.reason for n, view in views.items() if view.is_blind}) or None
        floor_seen = _floor_seen(views, areas_m2, sum(self._areas_m2.values()))
        reading = Reading(now_s, _worst(p.state for p in parts), "", floor_seen=floor_seen)
        if parts and all(part.count is not None for part in parts):
            count = sum(part.count or 0.0 for part in parts)
            density = count / sum(areas_m2.values())
            name = max(seeing, key=lambda name: seeing[name].reading.density or 0.0)
            densest, speed = seeing[name].reading, _mean((p.speed, p.count) for p in parts)
            reading = replace(
                reading,
                reason=f"{density:.1f} people/m2, and {densest.density:.1f} at camera {name}",
                count=count,
                density=density,
                peak_density=densest.density,
                speed=speed,
                flow=None if speed is None else density * speed,
                counterflow=_mean((part.counterflow, part.count) for part in parts),
                pressure=densest.pressure,
                level=fruin_level(density),
                stage=max(part.stage or 0 for part in parts),
                crowded_in_s=min(
                    (p.crowded_in_s for p in parts if p.crowded_in_s is not None), default=None
                ),
            )
        else:
            reading = replace(reading, reason=f"classified as {reading.state}")
        warnings = frozenset().union(*(view.reading.warnings for view in views.values()))
        return replace(self._believed(reading, seeing, gap), warnings=warnings)

    def _believed(
        self, seen: Reading, relied_on: Mapping[str, CameraView], gap: str | None
    ) -> Reading:
        flawed = {n: view.reading.reason for n, view in relied_on.items() if view.reading.at_least}
        if gap is not None and seen.state is not State.CROWDED:
            self._steady.update(State.UNKNOWN, seen.time_s)
            return Reading(seen.time_s, State.UNKNOWN, gap, floor_seen=seen.floor_seen)
        # A view is fused again until the next comes, and that is no further sight of room.
        seen_s = min((view.reading.time_s for view in relied_on.values()), default=seen.time_s)
        state, doubt = self._steady.update(seen.state, seen_s), gap or named(flawed)
        reason = seen.reason if state is seen.state else f"{seen.reason}, easing"
        reason = f"at least {reason}; {doubt}" if doubt else reason
        bare = (n for n, view in relied_on.items() if NO_REFERENCE in view.reading.reason)
        if not doubt and (note := named(dict.fromkeys(bare, NO_REFERENCE))):
            reason = f"{reason}; {note}"
        return replace(seen, state=state, reason=reason, at_least=bool(doubt))
