"""Runs of the crowd with the cascade at its signals, and what they show.

They need no nodes and no broker. Their length is bounded by the work done, and not by the clock,
so that a plan comes out the same on any computer.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely

from edge.arrays import Floats, Ints
from edge.crowd.measures import People, counterflow
from simulator.crowd.journey import Routes
from simulator.crowd.people import OUTSIDE, SERVED
from simulator.crowd.physics import STRIDE_S
from simulator.crowd.world import World
from simulator.planning.signals import TrialSignals
from simulator.scenario.scenario import Scenario

CRUSH_DENSITY = 5.0
"""Calm queues reach 4 people/m²."""
MOST_WORK = 13_000_000
"""In one trial, in strides of one person: some 13 s of a core. One in a crush counts for more."""
COUNTERFLOW_EVERY_S = 10
NOWHERE = -1


@dataclass
class Trial:
    """What one run showed. Arrays have an entry for each zone."""

    exposure_person_s: Floats
    """Above `CRUSH_DENSITY`, in the zone or beyond it before the next."""
    stays_s: list[list[float]]
    left_s: list[list[float]]
    """For each person who passed through the zone: how long it took, and when they left."""
    counterflow: Floats
    """The share of its people who headed against the others. Measured only without lights."""
    served: list[int] = field(default_factory=list)
    """By each second."""
    most_outside: int = 0
    """Who had arrived and found no room on the map."""
    work: float = 0.0
    cut_short: bool = False

    @property
    def seconds(self) -> int:
        return len(self.served)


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
        """With no `holds` there are no lights."""
        world = World(scenario, self.seed, threads=self.threads, routes=self.routes)
        zones, signals = scenario.zones, TrialSignals(scenario, holds) if holds else None
        trial = Trial(
            np.zeros(len(zones)), [[] for _ in zones], [[] for _ in zones], np.zeros(len(zones))
        )
        counted = np.zeros(len(zones))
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
            if signals is not None:
                world.lights.orders[:] = signals.orders(people, world.time_s)
            elif trial.seconds % COUNTERFLOW_EVERY_S == 0:
                for number in range(len(zones)):
                    own = people[now[rows] == number]
                    counted[number] += len(own)
                    change = _counterflow(own) - trial.counterflow[number]
                    trial.counterflow[number] += change * len(own) / max(1, counted[number])
            status, has_come = world.people["status"], world.people["arrival_s"] <= world.time_s
            trial.served.append(int((status == SERVED).sum()))
            trial.most_outside = max(
                trial.most_outside, int((has_come & (status == OUTSIDE)).sum())
            )
            trial.work += strides * np.maximum(1, people["density"] / 2).sum()
            trial.cut_short = trial.work > self.most_work
            each_second(people)
        return trial


def _counterflow(people: Floats) -> float:
    """By where they face, since two streams that have locked do not move."""
    position = np.column_stack([people["x"], people["y"]])
    heading = np.column_stack([people["heading_x"], people["heading_y"]])
    return counterflow(People(position, np.ones(len(people)), heading)) or 0.0


def _zones_of(scenario: Scenario, people: Floats) -> Ints:
    x, y, numbers = people["x"].copy(), people["y"].copy(), np.full(len(people), NOWHERE)
    for number, zone in enumerate(scenario.zones):
        left, bottom, right, top = zone.outline.bounds
        near = np.flatnonzero((x > left) & (x < right) & (y > bottom) & (y < top))
        numbers[near[shapely.contains_xy(zone.outline, x[near], y[near])]] = number
    return numbers
