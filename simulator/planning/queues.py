"""Where people will queue under the scenario's own demand, and whether a camera sees them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from edge.arrays import Floats
from simulator.crowd.people import SEEKING, STOPPED
from simulator.planning.trials import CRUSH_DENSITY, Trials
from simulator.scenario.scenario import Scenario

QUEUE_DENSITY = 1.1
QUEUE_M_S = 0.55
"""Below the pace under a yellow."""
LEAST_PERSON_S = 10
"""On one square metre."""
LEAST_PEOPLE = 10
MOST_SECONDS = 1800.0
BEFORE_PEAK_S = 600.0


@dataclass(frozen=True)
class Queue:
    """A queue that no camera sees."""

    ground: Any
    most_people: int
    at_s: float
    """When it is longest."""
    peak_density: float


@dataclass(frozen=True)
class Queues:
    """The queues of one run, in which each zone is metered on what it holds."""

    ground: Any
    """Of all of them, seen or not."""
    unseen: tuple[Queue, ...]
    most_outside: int
    from_s: float
    until_s: float
    exposure_person_s: int
    """Above `CRUSH_DENSITY`, anywhere on the map."""


def _around_the_peak(scenario: Scenario) -> tuple[Scenario, float]:
    """A long day is not run from its start."""
    file, from_s = scenario.file, 0.0
    demands = [one.demand for one in file.entrances if one.demand]
    if demands and file.seconds > MOST_SECONDS:
        times_s = np.arange(0, file.seconds, 10.0)
        peak_s = times_s[np.sum([one.rate(times_s) for one in demands], axis=0).argmax()]
        from_s = max(0.0, float(peak_s) - BEFORE_PEAK_S)
    seconds = min(MOST_SECONDS, file.seconds - from_s)
    if not from_s:
        return scenario.but(seconds=seconds), 0.0
    entrances = tuple(
        one.model_copy(
            update={
                "demand": one.demand and one.demand.delayed(-from_s),
                "people": 0,
                "chariots_at_s": tuple(t - from_s for t in one.chariots_at_s if t >= from_s),
            }
        )
        for one in file.entrances
    )
    barricades = tuple(
        one.model_copy(
            update={"closed_s": tuple((a - from_s, b - from_s) for a, b in one.closed_s)}
        )
        for one in file.barricades
    )
    return scenario.but(seconds=seconds, entrances=entrances, barricades=barricades), from_s


def find_queues(
    scenario: Scenario, holds: Mapping[str, float], seen: Any, trials: Trials
) -> Queues:
    waiting: list[Floats] = []
    crushed: list[int] = []

    def note(people: Floats) -> None:
        held = (np.hypot(people["vx"], people["vy"]) < QUEUE_M_S) & (
            people["density"] >= QUEUE_DENSITY
        )
        crushed.append(int((people["density"] > CRUSH_DENSITY).sum()))
        own = people[held & ~np.isin(people["doing"], (SEEKING, STOPPED))]
        second = np.full(len(own), len(waiting))
        waiting.append(np.column_stack([own["x"], own["y"], own["density"], second]))

    busiest, from_s = _around_the_peak(scenario)
    trial = trials.run(busiest, holds, note)
    x, y, density, second = np.vstack(waiting).T
    cells, person_s = np.unique(np.floor(x) + 1j * np.floor(y), return_counts=True)
    cells = cells[person_s >= LEAST_PERSON_S]
    squares = shapely.union_all(shapely.box(cells.real, cells.imag, cells.real + 1, cells.imag + 1))
    ground = squares.buffer(2.5).buffer(-2.5).intersection(scenario.floor)
    unseen = []
    for part in shapely.get_parts(ground.difference(seen).buffer(-0.2).buffer(0.2)):
        within = shapely.contains_xy(part, x, y)
        people = np.bincount(second[within].astype(int), minlength=1)
        if people.max() >= LEAST_PEOPLE:
            at_s, peak = from_s + int(people.argmax()) + 1, float(density[within].max())
            unseen.append(Queue(part, int(people.max()), at_s, peak))
    unseen.sort(key=lambda queue: -queue.most_people)
    until_s = from_s + trial.seconds
    return Queues(ground, tuple(unseen), trial.most_outside, from_s, until_s, sum(crushed))
