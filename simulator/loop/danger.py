"""Where on the map people were exposed and where they waited, summed over a run."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import shapely
from scipy.spatial import KDTree

from edge.arrays import Floats
from edge.crowd.measures import RADIUS_M
from simulator.crowd.physics import STRIDE_S
from simulator.crowd.world import EXPOSED_DENSITIES, World

EVERY_STRIDES = round(1 / STRIDE_S)
REACH_M = 3 * RADIUS_M
WORTH_MEASURING = 0.8 * min(EXPOSED_DENSITIES)
"""The density that a person feels is a little under the true one, and one stride old."""

Key = TypeVar("Key")
Square = tuple[int, int]
"""A square metre of the map, by its lower left corner."""
Squares = dict[Square, float]


@dataclass
class DangerMap:
    """Person-seconds in each square metre. Only squares that have any are kept."""

    exposed: dict[float, Squares] = field(default_factory=lambda: defaultdict(dict))
    """Above each of `EXPOSED_DENSITIES`."""
    by_zone: dict[float, dict[str | None, float]] = field(default_factory=lambda: defaultdict(dict))
    """The same in each zone. None is all the ground outside the zones."""
    waited: Squares = field(default_factory=dict)

    def total(self, density: float) -> float:
        return sum(self.exposed[density].values())


def mean_of(maps: Sequence[DangerMap]) -> DangerMap:
    mean, share = DangerMap(), 1 / len(maps)
    for one in maps:
        _add(mean.waited, one.waited, share)
        for density in EXPOSED_DENSITIES:
            _add(mean.exposed[density], one.exposed[density], share)
            _add(mean.by_zone[density], one.by_zone[density], share)
    return mean


def _add(sums: dict[Key, float], more: Mapping[Key, float], factor: float) -> None:
    for key, amount in more.items():
        sums[key] = sums.get(key, 0.0) + factor * amount


def _squares(position: Floats) -> Counter[Square]:
    return Counter(map(tuple, np.floor(position).astype(int).tolist()))


def _local_densities(places: Floats, everyone: Floats) -> Floats:
    pairs = KDTree(places).sparse_distance_matrix(KDTree(everyone), REACH_M, output_type="ndarray")
    sums = np.bincount(pairs["i"], np.exp(-np.square(pairs["v"] / RADIUS_M)), len(places))
    return np.asarray(sums / (np.pi * RADIUS_M**2))


class DangerMapper:
    """Fills a `DangerMap` from a look at the crowd once a second."""

    def __init__(self, world: World) -> None:
        self.map, zones = DangerMap(), world.scenario.zones
        self._zones = shapely.STRtree([zone.outline for zone in zones])
        self._names = [*(zone.id for zone in zones), None]
        self._waited_s = world.people["waited_s"].copy()

    def follow(self, world: World) -> None:
        """Call after each stride."""
        if world.stride % EVERY_STRIDES or not world.stride:
            return
        (rows, people), step_s = world.walkers(), EVERY_STRIDES * STRIDE_S
        position = np.column_stack([people["x"], people["y"]])
        waiting = people["waited_s"] - self._waited_s[rows] > step_s / 2
        self._waited_s[rows] = people["waited_s"]
        _add(self.map.waited, _squares(position[waiting]), step_s)
        places = position[(people["density"] >= WORTH_MEASURING) | (people["density"] == 0)]
        if not len(places):
            return
        local, zone = _local_densities(places, position), np.full(len(places), -1)
        who, within = self._zones.query(shapely.points(places), "intersects")
        zone[who] = within
        for density in EXPOSED_DENSITIES:
            exposed = local > density
            _add(self.map.exposed[density], _squares(places[exposed]), step_s)
            names = Counter(self._names[number] for number in zone[exposed].tolist())
            _add(self.map.by_zone[density], names, step_s)
