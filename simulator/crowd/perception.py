"""What a person makes of the people around them."""

import math

import numpy as np

from edge.arrays import Floats
from simulator.crowd.cells import Cells, cell_of, row_span
from simulator.crowd.people import MOST_NEAR
from simulator.crowd.physics import STRIDE_S, Physics
from simulator.jit import Record, lean_kernel

SPARSE = 1.3
"""People/m² under which a person sees three metres through the crowd, not two."""
_GAUSSIAN = np.exp(-(np.arange(9 * 32 + 1) + 0.5) / 32) / math.pi
"""By 32nds of the squared distance."""


@lean_kernel
def avoidance(
    dx: float, dy: float, ux: float, uy: float, room_m: float, bias_m: float, horizon_s: float
) -> float:
    """How hard to turn left (or right, if negative) for someone at d who closes in at u.

    The axes are the walker's own, x ahead. As in PedFlow, it grows as the closest approach gets
    nearer in time and in space; `bias_m` is the preference for passing on the right.
    """
    closest_s = -(dx * ux + dy * uy) / (ux * ux + uy * uy + 1e-6)
    if not 0.0 < closest_s < horizon_s:
        return 0.0
    ahead, aside = dx + ux * closest_s, dy + uy * closest_s
    miss = math.sqrt(ahead * ahead + aside * aside)
    if miss >= room_m:
        return 0.0
    return -math.copysign((1 - miss / room_m) * (1 - closest_s / horizon_s), aside + bias_m)


@lean_kernel
def _note_near(will: Record, j: int, bodies: Floats, body: Record, squared: float) -> None:
    """When the list is full, the farthest gives way."""
    if will.near_count < MOST_NEAR:
        will.near[will.near_count] = j
        will.near_count += 1
        return
    farthest = -1
    for slot in range(MOST_NEAR):
        other = bodies[will.near[slot]]
        theirs = (other.x - body.x) ** 2 + (other.y - body.y) ** 2
        if theirs > squared and other.radius_m < 0.5:
            farthest, squared = slot, theirs
    if farthest >= 0:
        will.near[farthest] = j


@lean_kernel
def look_around(
    k: int,
    person: Record,
    will: Record,
    bodies: Floats,
    cells: Cells,
    ex: float,
    ey: float,
    speed: float,
    physics: Physics,
) -> tuple[float, float, float]:
    """The free way and the density along the person's heading, and how hard to turn from e.

    Also notes the local density, and who may be touched during this stride.
    """
    body, hx, hy = bodies[k], person.heading_x, person.heading_y
    reach = 3 if person.density < SPARSE or person.chariot else 2
    cell, free_m, turn, density = cell_of(cells, body.x, body.y), 1e9, 0.0, 0.0
    sidestep = physics.sidestep * (2.5 if person.overtakes else 1.0)
    will.near_count, in_front = 0, 0.0
    for row in range(-reach, reach + 1):
        for j in range(*row_span(cells, cell, row, reach)):
            other = bodies[j]
            dx, dy = other.x - body.x, other.y - body.y
            squared = dx * dx + dy * dy
            if squared >= reach * reach:
                continue
            density += _GAUSSIAN[int(squared * 32)]
            if j == k:
                continue
            both_m = body.radius_m + other.radius_m
            closing_m = (abs(other.vx - body.vx) + abs(other.vy - body.vy) + 0.3) * STRIDE_S
            if squared < (both_m + physics.near_range_m + closing_m) ** 2:
                _note_near(will, j, bodies, body, squared)
            ahead, aside = dx * hx + dy * hy, dy * hx - dx * hy
            if ahead <= 0.0:
                continue
            aside = max(0.0, abs(aside) - max(0.0, both_m - 0.5))  # a chariot has a wide back
            going_m = physics.time_gap_s * (other.vx * hx + other.vy * hy)
            free_m = min(free_m, ahead - both_m + physics.side_weight * aside * aside + going_m)
            forward, left = other.vx * ex + other.vy * ey, other.vy * ex - other.vx * ey
            oncoming = forward < -0.1
            in_front += _GAUSSIAN[int(squared * 32)] * (0.5 if oncoming else 1.0)
            turn += (physics.dodge if oncoming else sidestep) * avoidance(
                dx * ex + dy * ey,
                dy * ex - dx * ey,
                forward - speed,
                left,
                both_m + physics.clearance_m,
                physics.keep_right_m if oncoming else 0.0,
                physics.horizon_s,
            )
    person.density = density
    return free_m, 2 * in_front, turn
