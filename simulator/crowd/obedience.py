"""How people respond to signals: whether they see one, how soon they react, and if they obey."""

import math
from typing import NamedTuple

from edge.arrays import Floats, Ints
from simulator.crowd.cells import Cells, cell_of, row_span
from simulator.crowd.people import avoids
from simulator.crowd.physics import STRIDE_S, Physics
from simulator.crowd.walls import Walls, view_is_blocked
from simulator.jit import Record, lean_kernel

GO, SLOW, STOP = range(3)
BESIDE_M = 6.0
"""How far to the side of a stop line a person still takes its signal to apply to them."""
NO_LINE_M = 1e9
BEFORE_LINE_M = 1.0
BRAKING_S = 0.55
LEAN_M_S = 0.06
STEP_BACK_M_S = 0.3
NEIGHBOUR_M = 2
GOING_M_S = 0.2


class Lights(NamedTuple):
    """The signals as the crowd meets them: stop lines, orders and the share who obey."""

    lines: Floats
    """A row of x, y, x, y for each signal. The zone that it guards lies to the right."""
    orders: Ints
    compliance: float


@lean_kernel
def _signal_ahead(
    person: Record, ex: float, ey: float, lights: Lights, walls: Walls, sight_m: float
) -> tuple[int, float, float]:
    """The nearest signal in plain view, and how far ahead and to the left its line is."""
    signal, least, left_m = -1, sight_m, 0.0
    for h in range(len(lights.lines)):
        ax, ay, bx, by = lights.lines[h]
        length = math.hypot(bx - ax, by - ay)
        tx, ty = (bx - ax) / length, (by - ay) / length
        before = tx * (person.y - ay) - ty * (person.x - ax)
        along = tx * (person.x - ax) + ty * (person.y - ay)
        if not (0.0 < before < least and -BESIDE_M < along < length + BESIDE_M) or avoids(
            person, h
        ):
            continue
        at = min(0.9 * length, max(0.1 * length, along))
        dx, dy = ax + at * tx - person.x, ay + at * ty - person.y
        facing = ex * ty - ey * tx > 0.2
        if facing and (
            lights.orders[h] == GO or not view_is_blocked(walls, person.x, person.y, dx, dy)
        ):
            signal, least, left_m = h, before, at - along
    return signal, least, left_m


@lean_kernel
def heed_lights(
    person: Record, ex: float, ey: float, lights: Lights, walls: Walls, physics: Physics
) -> tuple[int, float, float]:
    """The order that the person follows, and how far ahead and to the left its stop line is."""
    # In a dense crowd, the heads and umbrellas in front hide a distant light.
    sight_m = physics.sight_m * min(1.0, max(0.3, 1.5 - person.density / 6))
    signal, line_m, left_m = _signal_ahead(person, ex, ey, lights, walls, sight_m)
    shown = GO if signal < 0 else lights.orders[signal]
    person.doubted_s = 0.0 if shown == person.believed else person.doubted_s + STRIDE_S
    if signal < 0 or person.doubted_s >= person.reaction_s * physics.reaction_s:
        person.believed = shown
    if person.believed == STOP:
        person.held_s += STRIDE_S
    else:
        person.held_s = max(0.0, person.held_s - physics.recovery * STRIDE_S)
        person.tempted_s = max(0.0, person.tempted_s - physics.recovery * STRIDE_S)
    person.defying = False
    if person.believed == GO:
        return GO, NO_LINE_M, 0.0
    too_long_s = max(0.0, person.held_s - physics.full_obedience_s) + person.tempted_s
    if person.defiance < lights.compliance * math.exp(-too_long_s / physics.obedience_fades_s):
        return person.believed, line_m, left_m
    person.defying = person.believed == STOP
    return GO, NO_LINE_M, 0.0


@lean_kernel
def _sees_one_go(person: Record, people: Floats, order: Ints, cells: Cells) -> bool:
    cell = cell_of(cells, person.x, person.y)
    for row in range(-NEIGHBOUR_M, NEIGHBOUR_M + 1):
        for j in range(*row_span(cells, cell, row, NEIGHBOUR_M)):
            other = people[order[j]]
            if other.defying and other.vx**2 + other.vy**2 > GOING_M_S**2:  # noqa: SIM102
                if (other.x - person.x) ** 2 + (other.y - person.y) ** 2 < NEIGHBOUR_M**2:
                    return True
    return False


@lean_kernel
def follow_neighbours(people: Floats, order: Ints, cells: Cells, following: float) -> None:
    """Obedience fades `following` times as fast while a neighbour goes through the red.

    The extra fading also acts before `full_obedience_s`.
    At road crossings a pedestrian is 1.5 to 2.5 times as likely to set off once a neighbour has.
    """
    for i in order:
        person = people[i]
        waits = person.believed == STOP and not person.defying
        if waits and _sees_one_go(person, people, order, cells):
            person.tempted_s += (following - 1.0) * STRIDE_S


@lean_kernel
def queueing_m_s(free_m: float, density_ahead: float, line_m: float, physics: Physics) -> float:
    """The speed of someone who waits for a red light: up to the line, or the back of the queue.

    It can be negative. People lean back when pressed, or the queue would slide over the line.
    """
    by_gap = (free_m - physics.queue_gap_m) / BRAKING_S
    by_crowd = 0.5 * (physics.queue_density - density_ahead)
    by_line = (line_m - BEFORE_LINE_M) / BRAKING_S
    return min(max(min(by_gap, by_crowd), -LEAN_M_S), max(by_line, -STEP_BACK_M_S))
