"""The crowd on its map, moved on a stride at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from edge.arrays import Floats, Ints
from simulator.crowd import forces
from simulator.crowd.cells import Cells, cells_over, local_density, sort_into_cells
from simulator.crowd.entrances import EntranceQueues
from simulator.crowd.journey import Routes, routes_of
from simulator.crowd.obedience import STOP, Lights, follow_neighbours
from simulator.crowd.people import BODY, INSIDE, INTENT, NOBODY
from simulator.crowd.physics import STRIDE_S, SUBSTEPS, Physics, physics_of
from simulator.crowd.population import populate
from simulator.crowd.steering import SortedCrowd, decide
from simulator.crowd.thread_pool import KernelPool, finish_batch, next_batch, phase_ends
from simulator.crowd.walls import Walls, walls_of
from simulator.jit import lean_kernel
from simulator.scenario.scenario import Scenario

EXPOSED_DENSITY = 4.0
EXPOSED_DENSITIES = (EXPOSED_DENSITY, 5.0, 6.0)


@lean_kernel
def _stride(
    counters: Ints,
    thread: int,
    count: int,
    people: Floats,
    crowd: SortedCrowd,
    moved: Floats,
    cells: Cells,
    walls: Walls,
    routes: Routes,
    lights: Lights,
    physics: Physics,
    stride: int,
) -> bool:
    """A thread's part in a stride: all decide, and then step to and fro between two arrays."""
    for phase in range(1 + SUBSTEPS):
        before, after = (crowd.bodies, moved) if phase % 2 else (moved, crowd.bodies)
        while True:
            first, last = next_batch(counters[phase], thread, count)
            if first == last:
                break
            if phase == 0:
                decide(first, last, people, crowd, cells, walls, routes, lights, physics, stride)
            else:
                forces.step(first, last, before, after, crowd.intents, cells, walls, physics)
            finish_batch(counters[phase])
        if not phase_ends(counters[phase], count):
            return False
    return True


@lean_kernel
def _settle(people: Floats, crowd: SortedCrowd, bodies: Floats, count: int, inside: Ints) -> int:
    """Copies the moved bodies back, and lists who is still inside."""
    staying = 0
    for k in range(count):
        i = crowd.order[k]
        person, body = people[i], bodies[k]
        person.x, person.y, person.vx, person.vy = body.x, body.y, body.vx, body.vy
        if person.status == INSIDE:
            inside[staying] = i
            staying += 1
        else:
            crowd.seats[i] = NOBODY
    return staying


@lean_kernel
def _measure(
    first: int, last: int, people: Floats, crowd: SortedCrowd, cells: Cells, peak: float
) -> tuple[int, int, int, float]:
    """How many are above each of `EXPOSED_DENSITIES`, and the highest density if over `peak`."""
    exposed, more, most, worth_measuring = 0, 0, 0, 0.85 * min(EXPOSED_DENSITY, peak)
    for k in range(first, last):
        person = people[crowd.order[k]]
        if (person.density >= worth_measuring or person.density == 0) and not person.chariot:
            density = local_density(cells, crowd.bodies, person.x, person.y)
            exposed += density > EXPOSED_DENSITIES[0]
            more += density > EXPOSED_DENSITIES[1]
            most += density > EXPOSED_DENSITIES[2]
            peak = max(peak, density)
    return exposed, more, most, peak


class World:
    """The simulated crowd on its map. A seed gives the same run with any number of threads."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        *,
        threads: int = 1,
        physics: Physics | None = None,
        routes: tuple[Routes, dict[str, int]] | None = None,
    ) -> None:
        """`routes` saves computing the distance fields again for a map that has been run before."""
        file = scenario.file
        self.scenario, self.physics = scenario, physics or physics_of(file.behaviour)
        self._routes, first_legs = routes or routes_of(scenario)
        self.people = populate(scenario, first_legs, seed)
        self._entrances = EntranceQueues(scenario, self.people, self._routes, seed)
        self._cells = cells_over(scenario.floor.bounds)
        reach_m = float(self.people["radius_m"].max(initial=0.3)) + 0.5
        barricades = [barricade.line for barricade in file.barricades]
        self._walls = walls_of(scenario.floor, barricades, self._cells, reach_m)
        lines = np.array([signal.line for signal in scenario.heads], float).reshape(-1, 4)
        self.lights = Lights(lines, np.zeros(len(lines), np.int32), float(file.compliance))
        total = len(self.people)
        order, seats = np.zeros(total, np.int32), np.full(total, NOBODY, np.int32)
        self._crowd = SortedCrowd(order, seats, np.zeros(total, BODY), np.zeros(total, INTENT))
        self._moved, self._inside = np.zeros(total, BODY), np.zeros(total, np.int32)
        self._pool = KernelPool(threads)
        self.stride = self._count = 0
        self._exposed_strides = dict.fromkeys(EXPOSED_DENSITIES, 0)
        self.peak_local_density = 0.0
        self._add(np.flatnonzero(self.people["status"] == INSIDE))

    @property
    def time_s(self) -> float:
        return self.stride * STRIDE_S

    @property
    def exposure_person_s(self) -> float:
        return self.exposure_above(EXPOSED_DENSITY)

    def exposure_above(self, density: float) -> float:
        """Person-seconds above one of `EXPOSED_DENSITIES`."""
        return self._exposed_strides[density] * STRIDE_S

    @property
    def inside(self) -> Ints:
        """The rows of `people` who are on the map, chariots among them."""
        return self._crowd.order[: self._count]

    def walkers(self) -> tuple[Ints, Floats]:
        """The rows of the people on the map, and a copy of their records."""
        rows = self.inside[~self.people["chariot"][self.inside]]
        return rows, self.people.take(rows)

    def advance(self) -> None:
        people, crowd, cells, walls = self.people, self._crowd, self._cells, self._walls
        for index, barricade in enumerate(self.scenario.file.barricades):
            walls.closed[index] = any(a <= self.time_s < b for a, b in barricade.closed_s)
        setting = (cells, walls, self._routes, self.lights, self.physics, self.stride)
        self._pool.in_phases(
            _stride, 1 + SUBSTEPS, self._count, people, crowd, self._moved, *setting
        )
        if self.physics.following > 1 and STOP in self.lights.orders:
            follow_neighbours(people, self.inside, cells, self.physics.following)
        bodies = self._moved if SUBSTEPS % 2 else crowd.bodies
        self._count = _settle(people, crowd, bodies, self._count, self._inside)
        self.stride += 1
        self._sort()
        fresh = self._entrances.admit(crowd.bodies, cells, self.stride, self.time_s)
        if len(fresh):
            self._add(fresh)
        for *exposed, peak in self._shared(_measure, people, crowd, cells, self.peak_local_density):
            for density, count in zip(EXPOSED_DENSITIES, exposed, strict=True):
                self._exposed_strides[density] += count
            self.peak_local_density = max(self.peak_local_density, peak)

    def _add(self, rows: Ints) -> None:
        self._inside[self._count : self._count + len(rows)] = rows
        self._count += len(rows)
        self._sort()

    def _sort(self) -> None:
        order, seats, bodies, _ = self._crowd
        sort_into_cells(self.people, self._inside[: self._count], self._cells, order, seats, bodies)

    def _shared(self, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        return self._pool.share(kernel, self._count, *arguments)
