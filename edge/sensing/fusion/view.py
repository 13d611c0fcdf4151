"""What one camera says of its zone's ground: numbers, and never a picture."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge.arrays import Floats
from edge.crowd.measures import People
from edge.crowd.reading import Reading
from edge.crowd.states import State
from edge.sensing.ground import Ground
from edge.sensing.sensor import FrameAnalysis
from edge.sensing.zone_ground import CELL_M, SAMPLES, Window, ZoneGround, cell_shares

AMPLE_PIXELS_PER_M = 50.0
FEATHER_M = 2.0
"""A camera's say fades over this towards the edge of its ground, where heads are cut off."""
LEAST_SAY = 1 / 255


@dataclass(frozen=True)
class Footprint:
    """The cells of a zone in which a camera can count heads."""

    window: Window
    shares: Floats
    """How much of each cell."""
    say: Floats
    """From 0 to 1: how much the camera's count weighs in each cell, against another's."""

    @classmethod
    def of(cls, ground: Ground, zone: ZoneGround) -> "Footprint":
        window = ground.window.common(zone.window)
        shares = cell_shares(ground.in_view(window.middles(SAMPLES)))
        others = (shares == 0) & (zone.shares[window.within(zone.window)] > 0)
        from_edge_m = CELL_M * cv2.distanceTransform((~others).astype(np.uint8), cv2.DIST_L2, 3)
        sharpness = np.nan_to_num(ground.pixels_per_m(window.middles())) / AMPLE_PIXELS_PER_M
        say = np.square(np.minimum(1, sharpness) * np.minimum(1, from_edge_m / FEATHER_M))
        return cls(window, shares, np.maximum(say, LEAST_SAY).astype(np.float32))

    def gathered(self, people: People) -> People:
        """One point for each cell, at its people's centre of mass."""
        people = People(*(part[people.weight > 0] for part in vars(people).values()))
        position, cells = people.position, self.window.cells(people.position)
        # A cell of the density map that straddles the edge may have its middle beyond it.
        middles = self.window.middles().reshape(-1, 2)
        astray = (self.shares.ravel()[cells] == 0) | (abs(position - middles[cells]) > CELL_M).any(
            1
        )
        covered = np.flatnonzero(self.shares)
        if astray.any() and len(covered):
            known, places = (
                (p - self.window.corner).astype("f4") for p in (middles[covered], position[astray])
            )
            nearest = [match.trainIdx for match in cv2.BFMatcher().match(places, known)]
            cells[astray] = covered[nearest]
            position[astray] = middles[cells[astray]]
        groups = np.unique(cells, return_inverse=True)[1]

        def mean(values: Floats, weight: Floats) -> Floats:
            total = np.bincount(groups, weight)
            sums = np.column_stack([np.bincount(groups, weight * one) for one in values.T])
            return np.asarray(sums / np.where(total > 0, total, np.nan)[:, None])

        followed = people.weight * np.isfinite(people.velocity[:, 0])
        velocity = mean(np.nan_to_num(people.velocity), followed)
        return People(mean(position, people.weight), np.bincount(groups, people.weight), velocity)


@dataclass(frozen=True)
class CameraView:
    """One camera's result for one frame."""

    reading: Reading
    """Of the camera's own part of the zone."""
    footprint: Footprint | None = None
    """None while it is blind, and for a camera with `area_m2`."""
    people: People | None = None
    """None also for a model that does not count."""

    @property
    def is_blind(self) -> bool:
        return self.reading.state is State.UNKNOWN

    @property
    def is_sound(self) -> bool:
        """Whether it can show that there is room."""
        return not (self.is_blind or self.reading.may_hide_crowd)


class ViewMaker:
    """Lays what one camera sees on its zone's ground, which is None with `area_m2`."""

    def __init__(self, zone: ZoneGround | None) -> None:
        self._zone = zone
        self._laid: tuple[Ground, Footprint] | None = None

    def view(self, sight: FrameAnalysis) -> CameraView:
        if sight.reading.state is State.UNKNOWN or self._zone is None:
            return CameraView(sight.reading)
        assert sight.ground is not None
        if self._laid is None or self._laid[0] is not sight.ground:
            self._laid = sight.ground, Footprint.of(sight.ground, self._zone)
        footprint = self._laid[1]
        people = None if sight.people is None else footprint.gathered(sight.people)
        return CameraView(sight.reading, footprint, people)
