"""The node's measures, computed from tracked people instead of from pictures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from edge.crowd import polygons
from edge.crowd.crossings import Line
from edge.crowd.ideal_sensor import IdealSensor
from edge.crowd.levels import Limits
from edge.crowd.measures import Array, People
from edge.crowd.reading import Reading

HALF_STEP_S = 0.2
"""A velocity uses the distance covered from this long before a frame to this long after it."""


@dataclass(frozen=True)
class Trajectories:
    """Tracked people: a row for each person in each frame, in any order."""

    person: Array
    frame: Array
    position: Array
    """N x 2, metres."""
    frame_rate: float

    @cached_property
    def velocity(self) -> Array:
        """Central differences, and NaN near either end of a track."""
        step = max(1, round(HALF_STEP_S * self.frame_rate))
        span = int(np.ptp(self.frame)) + 2 * step + 1
        keys = np.unique(self.person, return_inverse=True)[1] * span + self.frame
        order = np.argsort(keys)

        def at(offset: int) -> Array:
            rows = order[np.searchsorted(keys[order], keys + offset).clip(max=len(keys) - 1)]
            return np.where((keys[rows] == keys + offset)[:, None], self.position[rows], np.nan)

        return np.asarray((at(step) - at(-step)) * self.frame_rate / (2 * step))

    def people(self, frame: int, outline: ArrayLike) -> People:
        rows = np.flatnonzero(self.frame == frame)
        rows = rows[polygons.contains(outline, self.position[rows])]
        return People(self.position[rows], np.ones(len(rows)), self.velocity[rows])


def measure(
    trajectories: Trajectories,
    outline: ArrayLike,
    *,
    every_s: float = 1.0,
    limits: Limits | None = None,
    lines: Sequence[Line] = (),
) -> Iterator[Reading]:
    """The readings that a perfect camera would give of the people inside `outline`."""
    sensor = IdealSensor(outline, polygons.area(outline), limits or Limits(), lines=lines)
    step = max(1, round(every_s * trajectories.frame_rate))
    for frame in range(int(trajectories.frame.min()), int(trajectories.frame.max()) + 1, step):
        yield sensor.observe(trajectories.people(frame, outline), frame / trajectories.frame_rate)
