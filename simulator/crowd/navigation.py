"""The way to each place from anywhere on the map, by solving the eikonal equation on a grid."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from edge.arrays import Bools, Floats
from simulator.jit import lean_kernel

FINEST_M = 0.1
MOST_GRID_POINTS = 600_000
MOST_IN_ALL_FIELDS = 30_000_000
BERTH_M = 0.5
"""People keep this far from walls where it costs them little."""
FAR = 1e9
CLOSED_M = 3e4
"""What one step of the grid over closed ground counts for: more than any way round it."""


class DistanceFields(NamedTuple):
    """The walking distance and direction to each place, on a grid over the map."""

    left: float
    bottom: float
    step_m: float
    fields: Floats
    """For each place, row and column: the distance left to walk, and its direction in x and y."""


@lean_kernel
def way_from(ways: DistanceFields, place: int, x: float, y: float) -> tuple[float, float, float]:
    row, column = int((y - ways.bottom) / ways.step_m), int((x - ways.left) / ways.step_m)
    at = ways.fields[place, row, column]
    return float(at[0]), float(at[1]), float(at[2])


@lean_kernel
def _sweep(way: Floats, cost: Floats) -> bool:
    """One pass of the fast sweeping method (Zhao, 2005). Says whether it changed anything."""
    changed = False
    for row in range(1, way.shape[0] - 1):
        for column in range(1, way.shape[1] - 1):
            a = min(way[row - 1, column], way[row + 1, column])
            b = min(way[row, column - 1], way[row, column + 1])
            step = cost[row, column]
            if abs(a - b) >= step:
                best = min(a, b) + step
            else:
                best = (a + b + math.sqrt(2 * step * step - (a - b) ** 2)) / 2
            if best < way[row, column] - 1e-6 and step < FAR:
                way[row, column], changed = best, True
    return changed


def _downhill(way: Floats, axis: int) -> Floats:
    before, after = (np.roll(way, shift, axis) for shift in (1, -1))
    fall = np.maximum(way - np.minimum(before, after), 0)
    return np.asarray(np.where(after <= before, fall, -fall))


class FloorGrid:
    """The grid over a floor on which ways are found."""

    def __init__(self, floor: Any, step_m: float) -> None:
        left, bottom, right, top = floor.bounds
        self.left, self.bottom, self.step_m = left - 2 * step_m, bottom - 2 * step_m, step_m
        self._x = np.arange(self.left + step_m / 2, right + 3 * step_m, step_m)
        self._y = np.arange(self.bottom + step_m / 2, top + 3 * step_m, step_m)
        # Shrinking the floor keeps paths from leaking through a wall thinner than the grid.
        self._margin_m = max(0.14, 0.55 * step_m)
        self.free = self.within(floor.buffer(-self._margin_m), shapely.contains_xy)

    def within(self, shape: Any, test: Any = shapely.intersects_xy) -> Bools:
        found = np.zeros((len(self._y), len(self._x)), bool)
        if not shape.is_empty:
            left, bottom, right, top = shape.bounds
            columns = slice(*np.searchsorted(self._x, [left - self.step_m, right + self.step_m]))
            rows = slice(*np.searchsorted(self._y, [bottom - self.step_m, top + self.step_m]))
            found[rows, columns] = test(shape, *np.meshgrid(self._x[columns], self._y[rows]))
        return found

    def fields_to(
        self, places: Sequence[Any], zones: Sequence[Any] = (), barricades: Sequence[Any] = ()
    ) -> Floats:
        """Round the zones and barricades, if there is a way round.

        They are costly and not solid, so that someone who is pushed into one still has a way.
        """
        standable = self.free & ~self._near(barricades)
        usable = standable & ~self._near(zones)
        from_wall_m = ndimage.distance_transform_edt(usable) * self.step_m
        walked = self.step_m * (1 + np.maximum(0, 1 - from_wall_m / BERTH_M))
        cost = np.where(usable, walked, np.where(self.free, CLOSED_M, FAR))
        nearest = tuple(
            ndimage.distance_transform_edt(~standable, return_distances=False, return_indices=True)
        )
        fields = np.empty((len(places), *cost.shape, 3), np.float32)
        for field, place in zip(fields, places, strict=True):
            way = np.where(self.free & self.within(place), 0.0, FAR)
            turns = [(way[::a, ::b], cost[::a, ::b]) for a in (1, -1) for b in (1, -1)]
            while any([_sweep(*turn) for turn in turns]):  # noqa: C419 (all four must run)
                pass
            dx, dy = _downhill(way, 1), _downhill(way, 0)
            length = np.hypot(dx, dy) + 1e-12
            field[:] = np.dstack([way, dx / length, dy / length])[nearest]
        return fields

    def _near(self, shapes: Sequence[Any]) -> Bools:
        return self.within(shapely.union_all([one.buffer(self._margin_m) for one in shapes]))


def ways_to(floor: Any, places: Sequence[Any]) -> DistanceFields:
    left, bottom, right, top = floor.bounds
    points = min(MOST_GRID_POINTS, MOST_IN_ALL_FIELDS / len(places))
    grid = FloorGrid(floor, max(FINEST_M, math.sqrt((right - left) * (top - bottom) / points)))
    return DistanceFields(grid.left, grid.bottom, grid.step_m, grid.fields_to(places))
