"""The readings that a perfect camera would give, from people whose positions are known."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from edge.crowd.crossings import CrossingCounter, Line
from edge.crowd.levels import Limits, StateFilter
from edge.crowd.measures import Grid, People, local_field
from edge.crowd.reading import Reading
from edge.crowd.signs import WarningDetector


class IdealSensor:
    """Gives a zone's readings from the true positions of its people."""

    def __init__(
        self,
        outline: ArrayLike,
        area_m2: float,
        limits: Limits,
        ease_after_s: float = 0.0,
        lines: Sequence[Line] = (),
    ) -> None:
        self._grid, self._area_m2, self._limits = Grid.over(np.asarray(outline)), area_m2, limits
        self._filter, self._warnings = StateFilter(ease_after_s), WarningDetector(limits)
        self._crossings = CrossingCounter(outline, lines)

    def observe(self, people: People, time_s: float) -> Reading:
        """`people` are those inside the outline."""
        field, count = local_field(people, self._grid), float(people.weight.sum())
        density, peak = count / self._area_m2, field.peak_density
        state = self._filter.update(self._limits.judge(density, peak, self._filter.state), time_s)
        reading = Reading(time_s, state, self._limits.describe(density, peak), count, density, peak)
        return self._crossings.complete(self._warnings.complete(reading, people, field), people)
