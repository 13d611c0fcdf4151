"""How many people arrive at an entrance, over time."""

from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.errors import CrowdlightError
from simulator.scenario.timetables import read_points

MOST_PEOPLE_PER_S = 1000
_STEP_S = 0.25


@dataclass(frozen=True)
class Demand:
    """An arrival rate: linear between (second, people a second) points, and 0 outside them."""

    points: tuple[tuple[float, float], ...]
    clock_s: float | None = field(default=None, compare=False)
    """The time of day at second 0, for a timetable in clock times."""

    def __post_init__(self) -> None:
        if len(self.points) < 2:
            raise ValueError("needs two points or more: when arrivals begin, and when they end")
        for number, (time_s, rate) in enumerate(self.points):
            if time_s < (self.points[number - 1][0] if number else 0):
                raise ValueError(f"time {time_s:g} is out of order; count seconds upwards from 0")
            if not 0 <= rate <= MOST_PEOPLE_PER_S:
                raise ValueError(f"{rate:g} people a second; give 0 to {MOST_PEOPLE_PER_S}")

    @classmethod
    def steady(cls, people_per_s: float) -> "Demand":
        return cls(((0.0, people_per_s), (1e9, people_per_s)))

    @property
    def peak(self) -> float:
        return max(rate for _, rate in self.points)

    @property
    def peak_s(self) -> float:
        return max(self.points, key=lambda point: point[1])[0]

    @property
    def first_s(self) -> float | None:
        """When people begin to come, if any do."""
        spans = pairwise(self.points)
        return next((a for (a, before), (b, after) in spans if b > a and before + after), None)

    def rate(self, times_s: Floats) -> Floats:
        known_s, rates = np.array(self.points).T
        return np.asarray(np.interp(times_s, known_s, rates, left=0, right=0))

    def delayed(self, delay_s: float) -> "Demand":
        """What a negative delay moves to before second 0 is left out."""
        points = [(time_s + delay_s, rate) for time_s, rate in self.points]
        if points[0][0] < 0:
            start = (0.0, float(self.rate(np.array(-delay_s))))
            points = [start, *([point for point in points if point[0] > 0] or [start])]
        return Demand(tuple(points))

    def expected(self, seconds: float) -> tuple[Floats, Floats]:
        """Times, and how many are expected to have come by each."""
        times_s = np.arange(0, seconds + _STEP_S, _STEP_S)
        rate = self.rate(times_s[1:] - _STEP_S / 2)
        return times_s, np.append(0, np.cumsum(rate) * _STEP_S)


def read_timetable(path: Path) -> Demand:
    points, clock_s = read_points(path)
    try:
        return Demand(tuple(points), clock_s)
    except ValueError as error:
        raise CrowdlightError(f"{path}: {error}") from None
