"""Forecasts the flow into a zone from the zones upstream, as the vfdb report asks.

Those who enter a zone now reach the next one when they have crossed it. Each zone passes its own
forecast on in the same way, so the further down a route, the further ahead it sees.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.crowd.reading import Reading

HORIZON_S = 1800.0
MOST_POINTS = 12
LONGEST_STAY_S = 600.0
PRIOR_PEOPLE = 20.0
MEMORY_PEOPLE = 300.0


@dataclass(frozen=True)
class Feeder:
    """A zone upstream, with a reading that has flows."""

    reading: Reading
    share: float
    """Of the people who leave it, those who come this way."""
    walk_s: float = 0.0


class Share:
    """The share of a zone's leavers who come this way: at first `prior`, then as counted."""

    def __init__(self, prior: float) -> None:
        self.people, self._came = PRIOR_PEOPLE, PRIOR_PEOPLE * prior
        """The leavers whom it rests on."""

    def add(self, left: float, came: float) -> None:
        kept = math.exp(-left / MEMORY_PEOPLE)
        self.people, self._came = kept * self.people + left, kept * self._came + came

    @property
    def value(self) -> float:
        return min(1.0, self._came / self.people)


def _stay_s(reading: Reading) -> float:
    """Little's law: the time in a zone is its count over its flow."""
    per_s = max(reading.in_per_min or 0.0, reading.out_per_min or 0.0) / 60
    return min(LONGEST_STAY_S, (reading.count or 0.0) / per_s) if per_s > 1 / 60 else 0.0


def forecast(feeders: Sequence[Feeder]) -> tuple[tuple[float, float], ...]:
    """Pairs of seconds from now and people a minute. The first is for those now entering upstream.

    Beyond its own horizon, a branch is taken to keep its last flow.
    """
    branches = []
    for feeder in feeders:
        points = np.array([(0.0, feeder.reading.in_per_min), *sorted(feeder.reading.forecast)])
        in_s = points[:, 0] + _stay_s(feeder.reading) + feeder.walk_s
        branches.append((in_s, feeder.share * points[:, 1]))
    if not branches:
        return ()
    times_s = np.unique(np.concatenate([in_s for in_s, _ in branches]).round())
    times_s = times_s[: max(1, int((times_s <= HORIZON_S).sum()))]
    per_min = np.sum([np.interp(times_s, *branch) for branch in branches], axis=0)
    while len(times_s) > MOST_POINTS:
        # Drop the point that its neighbours tell best, so that a surge's peak is passed on.
        between = np.diff(times_s)[:-1] / (times_s[2:] - times_s[:-2])
        guessed = per_min[:-2] + between * (per_min[2:] - per_min[:-2])
        dropped = 1 + np.abs(guessed - per_min[1:-1]).argmin()
        times_s, per_min = np.delete(times_s, dropped), np.delete(per_min, dropped)
    return tuple(zip(times_s.tolist(), per_min.tolist(), strict=True))
