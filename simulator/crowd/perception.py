"""What a person perceives of those around them: free space, density and collision courses."""

import math
from typing import Any

import numpy as np

from edge.arrays import Floats
from simulator.crowd.cells import Cells, cell_of, row_span
from simulator.crowd.people import MOST_NEAR
from simulator.crowd.physics import STRIDE_S, Physics
from simulator.jit import Record, formerly, lean_kernel, stack_floats, stack_ints

SPARSE = 1.3
"""People/m² under which a person sees three metres through the crowd, not two."""
MOST_SEEN = 512
"""Twice as many as fit within three metres."""
LANES = 8
"""The processor works on this many single-precision numbers at once."""
ONCOMING = -0.5
"""The cosine between two headings under which people come the other way, even if held up."""
WIDEST_PAIR_M = 0.5
"""Two radii add up to more only beside a chariot, which has a wide back."""

single: Any = np.float32
"""One double-precision number in a loop, even a literal, halves its speed."""


@lean_kernel
def gaussian(squared: float) -> float:
    """exp(-d²) / π up to 3 m, as the 16th power of a series, which unlike `exp` vectorises."""
    t = squared * single(-1 / 16)
    root = single(1) + t * (single(1) + t * (single(1 / 2) + t * (single(1 / 6) + t / single(24))))
    for _ in range(4):
        root *= root
    weight: float = root * single(1 / math.pi)
    return weight


@lean_kernel
def avoidance(
    dx: float, dy: float, ux: float, uy: float, room_m: float, bias_m: float, horizon_s: float
) -> float:
    """How hard to turn left (or right, if negative) for someone at d who closes in at u.

    The axes are the walker's own, x ahead. As in PedFlow, it grows as the closest approach gets
    nearer in time and in space; `bias_m` is the preference for passing on the right.
    """
    zero: float = single(0)
    one: float = single(1)
    closest_s = -(dx * ux + dy * uy) / (ux * ux + uy * uy + single(1e-6))
    ahead, aside = dx + ux * closest_s, dy + uy * closest_s
    close = max(zero, one - math.sqrt(ahead * ahead + aside * aside) / room_m)
    soon = max(zero, one - closest_s / horizon_s) if closest_s > zero else zero
    return -math.copysign(close * soon, aside + bias_m)


@lean_kernel
def _note_near(intent: Record, j: int, bodies: Floats, body: Record) -> None:
    """Adds body j to the near list. In a full list it replaces the farthest, if it is nearer."""
    if intent.near_count < MOST_NEAR:
        intent.near[intent.near_count] = j
        intent.near_count += 1
        return
    farthest, squared = -1, (bodies[j].x - body.x) ** 2 + (bodies[j].y - body.y) ** 2
    for slot in range(MOST_NEAR):
        other = bodies[intent.near[slot]]
        theirs = (other.x - body.x) ** 2 + (other.y - body.y) ** 2
        if theirs > squared and other.radius_m < 0.5:
            farthest, squared = slot, theirs
    if farthest >= 0:
        intent.near[farthest] = j


@lean_kernel
def _in_sight(k: int, bodies: Floats, cells: Cells, reach: int, seen: Any) -> int:
    """Lists the others within `reach` metres of body k, and gives their number."""
    body, count = bodies[k], 0
    cell = cell_of(cells, body.x, body.y)
    for row in range(-reach, reach + 1):
        first, last = row_span(cells, cell, row, reach)
        for j in range(first, min(last, first + MOST_SEEN - LANES - count)):
            other, seen[count] = bodies[np.uint32(j)], j
            count += ((other.x - body.x) ** 2 + (other.y - body.y) ** 2 < reach * reach) & (j != k)
    return count


@formerly(will="intent")
@lean_kernel
def look_around(
    k: int,
    person: Record,
    intent: Record,
    bodies: Floats,
    cells: Cells,
    ex: float,
    ey: float,
    speed: float,
    physics: Physics,
) -> tuple[float, float, float]:
    """The free way and the density along the person's heading, and how hard to turn from e.

    Also notes the local density, how many come the other way, and who may be touched during this
    stride. The neighbours are copied into rows, so that the main loop has no branch and vectorises.
    """
    body, seen = bodies[k], stack_ints(MOST_SEEN)
    xs, ys, both = stack_floats(MOST_SEEN), stack_floats(MOST_SEEN), stack_floats(MOST_SEEN)
    vxs, vys, alike = stack_floats(MOST_SEEN), stack_floats(MOST_SEEN), stack_floats(MOST_SEEN)
    reach = 3 if person.density < SPARSE or person.chariot else 2
    count = _in_sight(k, bodies, cells, reach, seen)
    for slot in range(count):
        other = bodies[seen[slot]]
        xs[slot], ys[slot], both[slot] = other.x - body.x, other.y - body.y, other.radius_m
        vxs[slot], vys[slot] = other.vx, other.vy
        alike[slot] = other.heading_x * single(ex) + other.heading_y * single(ey)
    for slot in range(count, count + LANES):  # fills the last vector
        xs[slot] = ys[slot] = both[slot] = vxs[slot] = vys[slot] = alike[slot] = 0.0

    zero, one, radius_m = single(0), single(1), single(body.radius_m)
    hx, hy, ax, ay = single(person.heading_x), single(person.heading_y), single(ex), single(ey)
    own_vx, own_vy = single(body.vx), single(body.vy)
    sidestep = single(physics.sidestep * (2.5 if person.overtakes else 1.0))
    ways, margins = stack_floats(MOST_SEEN), stack_floats(MOST_SEEN)
    density, in_front, to_left, turn, met = gaussian(zero), zero, zero, zero, zero
    for slot in range((count + LANES - 1) // LANES * LANES):
        dx, dy, vx, vy, both_m = xs[slot], ys[slot], vxs[slot], vys[slot], both[slot] + radius_m
        squared = dx * dx + dy * dy
        weight = gaussian(squared) if both[slot] > zero else zero
        density += weight
        closing_m = (abs(vx - own_vx) + abs(vy - own_vy) + single(0.1)) * single(STRIDE_S)
        reach_m = both_m + single(physics.near_range_m) + closing_m
        margins[slot] = squared - reach_m * reach_m
        ahead, aside = dx * hx + dy * hy, abs(dy * hx - dx * hy)
        faced = one if ahead > zero else zero
        aside = max(zero, aside - max(zero, both_m - single(WIDEST_PAIR_M)))
        way_m = ahead - both_m + single(physics.side_weight) * aside * aside
        way_m += single(physics.time_gap_s) * (vx * hx + vy * hy)
        ways[slot] = way_m if ahead > zero else single(1e9)
        forward, left = vx * ax + vy * ay, vy * ax - vx * ay
        oncoming = one if alike[slot] < single(ONCOMING) else zero
        in_front += faced * weight * (one + oncoming * single(physics.oncoming_weight - 1))
        to_left += faced * weight * (dy * ax - dx * ay)
        met += faced * oncoming
        turn += (faced * (sidestep + oncoming * (single(physics.dodge) - sidestep))) * avoidance(
            dx * ax + dy * ay,
            dy * ax - dx * ay,
            forward - single(speed),
            left,
            both_m + single(physics.clearance_m),
            single(physics.keep_right_m) * oncoming,
            single(physics.horizon_s),
        )

    free_m, nearby = single(1e9), 0
    for slot in range(count):
        free_m, seen[nearby] = min(free_m, ways[slot]), seen[slot]
        nearby += margins[slot] < zero
    person.density, intent.oncoming, intent.near_count = density, met, 0
    for slot in range(nearby):
        _note_near(intent, seen[slot], bodies, body)
    return float(free_m), 2.0 * in_front, turn - physics.spreading * to_left * min(1.0, in_front)
