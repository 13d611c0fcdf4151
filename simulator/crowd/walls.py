"""Walls as line segments, listed by the cells that they are near."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from edge.arrays import Bools, Floats, Ints
from simulator.crowd.cells import Cells, cell_of
from simulator.crowd.elbow_room import ElbowRoom, elbow_room_of
from simulator.jit import lean_kernel


class Walls(NamedTuple):
    """The map's walls and barricades, with an index of those near each cell."""

    ends: Floats
    """A row of x, y, x, y each. The barricades come first."""
    closed: Bools
    starts: Ints
    listed: Ints
    """Walls `listed[starts[c]:starts[c + 1]]` are near cell c."""
    room: ElbowRoom


def walls_of(
    floor: Any, barricades: Sequence[Sequence[float]], cells: Cells, reach_m: float
) -> Walls:
    rings = [
        shapely.get_coordinates(ring) for ring in shapely.get_parts(floor.simplify(0).boundary)
    ]
    edges = [np.hstack([ring[:-1], ring[1:]]) for ring in rings]
    ends = np.vstack([np.reshape(barricades, (-1, 4)), *edges])
    margin, origin = reach_m + math.sqrt(0.5), np.array([cells.left, cells.bottom])
    count = len(cells.starts) - 2
    rows, columns = np.divmod(np.arange(count), cells.columns)
    middles = np.column_stack([columns, rows]) + origin + 0.5
    near = np.flatnonzero(shapely.contains_xy(_strips(ends, margin), *middles.T))
    tree = shapely.STRtree(shapely.linestrings(ends.reshape(-1, 2, 2)))
    found, listed = tree.query(shapely.points(middles[near]), "dwithin", margin)
    starts = np.append(0, np.cumsum(np.bincount(near[found], minlength=count)))
    index = starts.astype(np.int32), listed.astype(np.int32)
    return Walls(ends, np.ones(len(ends), bool), *index, elbow_room_of(floor))


def _strips(ends: Floats, margin_m: float) -> Any:
    lines = shapely.linestrings(ends.reshape(-1, 2, 2))
    return shapely.union_all(shapely.buffer(lines, 1.1 * margin_m, quad_segs=2))


@lean_kernel
def offset_from(
    ax: float, ay: float, bx: float, by: float, x: float, y: float
) -> tuple[float, float]:
    """From the nearest point of a segment to (x, y)."""
    ex, ey = bx - ax, by - ay
    along = min(1.0, max(0.0, ((x - ax) * ex + (y - ay) * ey) / (ex * ex + ey * ey + 1e-12)))
    return x - ax - along * ex, y - ay - along * ey


@lean_kernel
def nearest_wall(
    walls: Walls, cell: int, x: float, y: float, unlike_x: float, unlike_y: float
) -> tuple[float, float, float]:
    """The distance to the nearest wall, and the direction away from it.

    Walls in about the direction `unlike` are passed over. That finds the other side of a corner
    or a gap, and not the next piece of the same curved wall.
    """
    least, away_x, away_y = 1e9, 0.0, 0.0
    for at in range(walls.starts[cell], walls.starts[cell + 1]):
        w = walls.listed[at]
        ends = walls.ends
        dx, dy = offset_from(ends[w, 0], ends[w, 1], ends[w, 2], ends[w, 3], x, y)
        distance = math.sqrt(dx * dx + dy * dy) + 1e-9
        if distance < least and walls.closed[w] and dx * unlike_x + dy * unlike_y < 0.5 * distance:
            least, away_x, away_y = distance, dx / distance, dy / distance
    return least, away_x, away_y


@lean_kernel
def _cuts(ends: Floats, w: int, x: float, y: float, dx: float, dy: float) -> bool:
    ax, ay, ex, ey = (
        ends[w, 0] - x,
        ends[w, 1] - y,
        ends[w, 2] - ends[w, 0],
        ends[w, 3] - ends[w, 1],
    )
    cross = dx * ey - dy * ex
    on_way, on_wall = (ax * ey - ay * ex) / cross, (ax * dy - ay * dx) / cross
    return bool(0.0 <= on_way <= 1.01 and -1e-6 <= on_wall <= 1 + 1e-6)


@lean_kernel
def step_is_blocked(walls: Walls, cells: Cells, x: float, y: float, dx: float, dy: float) -> bool:
    cell = cell_of(cells, x, y)
    for at in range(walls.starts[cell], walls.starts[cell + 1]):
        if walls.closed[walls.listed[at]] and _cuts(walls.ends, walls.listed[at], x, y, dx, dy):
            return True
    return False


@lean_kernel
def view_is_blocked(walls: Walls, x: float, y: float, dx: float, dy: float) -> bool:
    for w in range(len(walls.ends)):
        if walls.closed[w] and _cuts(walls.ends, w, x, y, dx, dy):
            return True
    return False
