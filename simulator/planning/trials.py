"""Runs of the crowd with each zone metered on its count, and what they show.

They need no nodes and no broker. Their length is bounded by the work done, and not by the clock,
so that a plan comes out the same on any computer.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely

from edge.arrays import Bools, Floats, Ints
from edge.control.placement import place
from simulator.crowd.journey import Routes
from simulator.crowd.obedience import GO, SLOW, STOP
from simulator.crowd.people import OUTSIDE, SERVED
from simulator.crowd.physics import STRIDE_S
from simulator.crowd.world import World
from simulator.scenario.scenario import Scenario

CRUSH_DENSITY = 5.0
"""Calm queues reach 4 people/m²."""
MOST_WORK = 13_000_000
"""In one trial, in strides of one person: some 13 s of a core. One in a crush counts for more."""
NOWHERE = -1


@dataclass
class Trial:
    """What one run showed. Arrays have an entry for each zone."""

    exposure_person_s: Floats
    """Above `CRUSH_DENSITY`, in the zone or beyond it before the next."""
    stays_s: list[list[float]]
    left_s: list[list[float]]
    """For each person who passed through the zone: how long it took, and when they left."""
    served: list[int] = field(default_factory=list)
    """By each second."""
    most_outside: int = 0
    """Who had arrived and found no room on the map."""
    work: float = 0.0
    cut_short: bool = False

    @property
    def seconds(self) -> int:
        return len(self.served)


class _CountCap:
    """A signal is red while its zone has more people than it holds. One on a ring stays open."""

    def __init__(self, scenario: Scenario, holds: Mapping[str, float]) -> None:
        site, ids = scenario.site, [zone.id for zone in scenario.zones]
        assert site is not None
        self._timing, self._guards = site.timing, [ids.index(one.guards) for one in scenario.heads]
        self._caps = np.array(
            [
                np.inf
                if place(site, one.node, site.zone(one.node).lights[one.light]).on_ring
                else holds.get(one.guards, np.inf)
                for one in scenario.heads
            ]
        )
        self._shown_s = np.zeros(len(self._caps))

    def step(self, counts: Ints, orders: Ints) -> None:
        """Call once a second."""
        self._shown_s += 1
        full, before = counts[self._guards] > self._caps, orders.copy()
        slowed: Bools = (before == SLOW) & (self._shown_s >= self._timing.least_yellow_s)
        stopped: Bools = (before == STOP) & (self._shown_s >= self._timing.least_red_s)
        orders[(before == GO) & full] = SLOW
        orders[slowed & full] = STOP
        orders[(slowed | stopped) & ~full] = GO
        self._shown_s[orders != before] = 0


@dataclass(frozen=True)
class Trials:
    """Runs trials on one map."""

    routes: tuple[Routes, dict[str, int]]
    seed: int = 0
    threads: int = 1
    most_work: float = MOST_WORK

    def run(
        self,
        scenario: Scenario,
        holds: Mapping[str, float],
        each_second: Callable[[Floats], None] = lambda people: None,
    ) -> Trial:
        """A zone that is not in `holds` is never closed."""
        world = World(scenario, self.seed, threads=self.threads, routes=self.routes)
        zones, cap = scenario.zones, _CountCap(scenario, holds)
        trial = Trial(np.zeros(len(zones)), [[] for _ in zones], [[] for _ in zones])
        where, last = np.full((2, len(world.people)), NOWHERE)
        since_s, strides = np.zeros(len(world.people)), round(1 / STRIDE_S)
        while trial.seconds < scenario.file.seconds and not trial.cut_short:
            for _ in range(strides):
                world.advance()
            rows, people = world.walkers()
            now = np.full_like(where, NOWHERE)
            now[rows] = _zones_of(scenario, people)
            for row in np.flatnonzero((now != where) & (where != NOWHERE)):
                trial.stays_s[where[row]].append(world.time_s - since_s[row])
                trial.left_s[where[row]].append(world.time_s)
            since_s[now != where] = world.time_s
            where, last = now, np.where(now == NOWHERE, last, now)
            crushed = last[rows[people["density"] > CRUSH_DENSITY]]
            trial.exposure_person_s += np.bincount(crushed + 1, minlength=len(zones) + 1)[1:]
            cap.step(np.bincount(now + 1, minlength=len(zones) + 1)[1:], world.lights.orders)
            status, has_come = world.people["status"], world.people["arrival_s"] <= world.time_s
            trial.served.append(int((status == SERVED).sum()))
            trial.most_outside = max(
                trial.most_outside, int((has_come & (status == OUTSIDE)).sum())
            )
            trial.work += strides * np.maximum(1, people["density"] / 2).sum()
            trial.cut_short = trial.work > self.most_work
            each_second(people)
        return trial


def _zones_of(scenario: Scenario, people: Floats) -> Ints:
    x, y, numbers = people["x"].copy(), people["y"].copy(), np.full(len(people), NOWHERE)
    for number, zone in enumerate(scenario.zones):
        left, bottom, right, top = zone.outline.bounds
        near = np.flatnonzero((x > left) & (x < right) & (y > bottom) & (y < top))
        numbers[near[shapely.contains_xy(zone.outline, x[near], y[near])]] = number
    return numbers
