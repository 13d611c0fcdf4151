"""The cell list: people sorted into squares of one metre, so that neighbours are quick to find."""

import math
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats, Ints
from simulator.jit import lean_kernel

MARGIN = 5
"""Empty cells around the map, so that no search needs to mind its edge."""
DENSITY_REACH = 3
"""Metres. Beyond it lies 0.01 % of Helbing's Gaussian."""
_BINS_A_M2 = 512
_GAUSSIAN = np.append(np.exp(-(np.arange(9 * _BINS_A_M2) + 0.5) / _BINS_A_M2), 0).astype("f4")
"""A table of exp(-d²), which ends in 0 at `DENSITY_REACH`."""


class Cells(NamedTuple):
    """A grid of one-metre cells over the map, with the bodies in each."""

    left: float
    bottom: float
    columns: int
    starts: Ints
    """Bodies `starts[c]` to `starts[c + 1]` are in cell c. Cells are numbered row by row."""


def cells_over(bounds: tuple[float, float, float, float]) -> Cells:
    left, bottom, right, top = bounds
    columns, rows = (math.ceil(side) + 2 * MARGIN for side in (right - left, top - bottom))
    return Cells(left - MARGIN, bottom - MARGIN, columns, np.zeros(columns * rows + 2, np.int32))


@lean_kernel
def cell_of(cells: Cells, x: float, y: float) -> int:
    return int(y - cells.bottom) * cells.columns + int(x - cells.left)


@lean_kernel
def row_span(cells: Cells, cell: int, row: int, reach: int) -> tuple[int, int]:
    """The bodies that are `row` rows from `cell`, and at most `reach` cells to either side."""
    middle = cell + row * cells.columns
    return cells.starts[middle - reach], cells.starts[middle + reach + 1]


@lean_kernel
def sort_into_cells(
    people: Floats, inside: Ints, cells: Cells, order: Ints, seats: Ints, bodies: Floats
) -> None:
    """A counting sort. Body k is person `order[k]`, and person i is body `seats[i]`."""
    starts = cells.starts
    starts[:] = 0
    for i in inside:
        seats[i] = cell_of(cells, people[i].x, people[i].y)
        starts[seats[i] + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    for i in inside:
        k = starts[seats[i] + 1]
        starts[seats[i] + 1] += 1
        order[k], seats[i] = i, k
        person, body = people[i], bodies[k]
        body.x, body.y, body.vx, body.vy = person.x, person.y, person.vx, person.vy
        body.radius_m = person.radius_m
        body.heading_x, body.heading_y = person.heading_x, person.heading_y


@lean_kernel
def local_density(cells: Cells, bodies: Floats, x: float, y: float) -> float:
    """Helbing's measure with R = 1 m: Σ exp(-d²) / π. Chariots are not people."""
    cell, total = cell_of(cells, x, y), 0.0
    for row in range(-DENSITY_REACH, DENSITY_REACH + 1):
        for j in range(*row_span(cells, cell, row, DENSITY_REACH)):
            other = bodies[np.uint32(j)]
            squared = min((other.x - x) ** 2 + (other.y - y) ** 2, DENSITY_REACH**2)
            total += _GAUSSIAN[np.uint32(squared * _BINS_A_M2)] * (other.radius_m < 0.5)
    return total / math.pi
