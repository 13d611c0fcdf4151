"""How much of the ground around each point is floor, and whether it lies in a narrow passage."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from edge.arrays import Floats
from simulator.jit import lean_kernel

FINEST_M = 0.25
MOST_GRID_POINTS = 1_000_000
MARGIN_M = 4.0
SIGMA_M = math.sqrt(0.5)
"""That of Helbing's Gaussian with R = 1 m, by which people judge a crowd."""
OPEN_WIDTH_M = 3.8
"""A narrower passage is a corridor. In the Jülich runs people queue in those of up to 3.6 m."""
COLUMN_M = 2.0
"""An obstacle that is smaller across makes no corridor: people pass it on both sides."""


class ElbowRoom(NamedTuple):
    """The floor as a walker feels it, on a grid over the map."""

    left: float
    bottom: float
    step_m: float
    shares: Floats
    """For each row and column: the share of the ground around that is floor, and the share of
    that floor that is in a corridor."""


@lean_kernel
def room_at(room: ElbowRoom, x: float, y: float) -> tuple[float, float]:
    row, column = int((y - room.bottom) / room.step_m), int((x - room.left) / room.step_m)
    return float(room.shares[row, column, 0]), float(room.shares[row, column, 1])


def _covered(shape: Any, x: Floats, y: Floats, step_m: float) -> Floats:
    """The share of each grid square inside `shape`, so that a width need not fit the grid."""
    shapely.prepare(shape)
    inside = shapely.contains_xy(shape, x, y)
    covered: Floats = inside.astype(np.float32)
    edge = ndimage.maximum_filter(inside, 3) != ndimage.minimum_filter(inside, 3)
    quarters = (np.arange(4) - 1.5) * step_m / 4
    slant = quarters / 4  # gives each of the 16 samples its own x and its own y
    dx, dy = np.add.outer(quarters, slant).ravel(), np.add.outer(slant, quarters).ravel()
    covered[edge] = shapely.contains_xy(shape, x[edge, None] + dx, y[edge, None] + dy).mean(axis=1)
    return covered


def _without_columns(floor: Any) -> Any:
    def is_large(hole: Any) -> bool:
        return bool(2 * shapely.minimum_bounding_radius(hole) > COLUMN_M)

    parts = shapely.get_parts(floor)
    return shapely.union_all(
        [shapely.Polygon(part.exterior, [*filter(is_large, part.interiors)]) for part in parts]
    )


@lru_cache(maxsize=2)
def elbow_room_of(floor: Any) -> ElbowRoom:
    left, bottom, right, top = np.add(floor.bounds, MARGIN_M * np.array([-1, -1, 1, 1]))
    step_m = max(FINEST_M, math.sqrt((right - left) * (top - bottom) / MOST_GRID_POINTS))
    x, y = np.meshgrid(
        np.arange(left + step_m / 2, right + step_m, step_m),
        np.arange(bottom + step_m / 2, top + step_m, step_m),
    )
    covered, plain = _covered(floor, x, y, step_m), _without_columns(floor)
    wide = plain.buffer(-OPEN_WIDTH_M / 2).buffer(OPEN_WIDTH_M / 2 + step_m, join_style="mitre")
    shapely.prepare(wide)
    narrow = covered * ~shapely.contains_xy(wide, x, y)
    around, narrow = (ndimage.gaussian_filter(one, SIGMA_M / step_m) for one in (covered, narrow))
    around = np.maximum(around, 0.1)
    return ElbowRoom(float(left), float(bottom), step_m, np.dstack([around, narrow / around]))
