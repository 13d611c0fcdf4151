"""The velocity that each person wants for the next stride."""

import math
from typing import NamedTuple

from edge.arrays import Floats, Ints
from simulator.crowd.cells import Cells, cell_of
from simulator.crowd.elbow_room import room_at
from simulator.crowd.journey import Routes, proceed
from simulator.crowd.obedience import GO, STOP, Lights, heed_lights, queueing_m_s
from simulator.crowd.people import CIRCLING, NOBODY, STOPPED, WALKING, chance, unit
from simulator.crowd.perception import look_around
from simulator.crowd.physics import STEP_S, STRIDE_S, Physics
from simulator.crowd.walls import Walls, nearest_wall
from simulator.jit import Record, lean_kernel

MOST_TURN = 1.2
"""The tangent of the widest turn from the route's direction."""
WAITING_M_S = 0.2
LOST_M = 5.0
"""A follower this far from the leader goes on alone."""
ARM_M = 1.0
"""A chain that is stretched further has let go."""
LINK_M = 0.55
SHOVE_STRIDES = 3
AHEAD_M = 0.5
"""About the middle of the half plane ahead, under the Gaussian."""
LINING_UP_M = 2.5
ASIDE_M = 1.5
"""People judge their half of a path by the floor that far ahead, and this far to either side."""
CLEAR_OF_MIDDLE = 0.2
TIGHT_DENSITY = 3.5
"""People per m² of floor at which they begin to touch."""
QUICKEST_RATE = 0.6 / STEP_S
"""A quicker relaxation would overshoot, together with the damping of contact."""
OWN_DENSITY = 1 / math.pi
"""What a person adds to the local density where they stand."""


class SortedCrowd(NamedTuple):
    """The people on the map, in the order of their cells."""

    order: Ints
    seats: Ints
    """For each person their body's number, or `NOBODY`."""
    bodies: Floats
    intents: Floats


@lean_kernel
def _keep_company(
    person: Record, leader: Record, ex: float, ey: float
) -> tuple[float, float, float]:
    """The direction, and the share of their own speed, that keep a follower in place.

    A group walks three abreast. A chain's members head for a point just behind the one ahead.
    """
    dx, dy = leader.x - person.x, leader.y - person.y
    distance = math.hypot(dx, dy)
    if distance > LOST_M:
        return ex, ey, 1.0
    ahead, aside = dx * ex + dy * ey, dy * ex - dx * ey
    if person.chain != NOBODY:
        ahead, pull = ahead - LINK_M, 1.5
    else:
        ahead -= 0.8 * (person.rank // 3)
        aside += 0.65 * ((person.rank + 1) % 3 - 1)
        pull = 0.4 / (1.0 + person.density**2 / 4)
    turn = min(0.8, max(-0.8, pull * aside))
    ex, ey = unit(ex - turn * ey, ey + turn * ex)
    return ex, ey, min(1.35, max(0.5, 1.0 + 0.4 * ahead))


@lean_kernel
def _towed_m_s(person: Record, leader: Record, ex: float, ey: float) -> float:
    """A chain's members keep up with the one ahead, whatever room there is."""
    slack_m = (leader.x - person.x) * ex + (leader.y - person.y) * ey - LINK_M
    if person.chain == NOBODY or slack_m > 2.0:
        return 0.0
    return float(leader.vx * ex + leader.vy * ey + 1.5 * slack_m)


@lean_kernel
def _skirt_walls(
    person: Record, ex: float, ey: float, walls: Walls, cells: Cells
) -> tuple[float, float]:
    """Turns a direction along a near wall, for people who are not following a distance field."""
    cell = cell_of(cells, person.x, person.y)
    distance, nx, ny = nearest_wall(walls, cell, person.x, person.y, 0.0, 0.0)
    into = min(0.0, ex * nx + ey * ny) * max(
        0.0, min(1.0, 2.0 - 2.0 * (distance - person.radius_m))
    )
    return unit(ex - into * nx - 0.02 * into * ey, ey - into * ny + 0.02 * into * ex)


@lean_kernel
def _is_eager(person: Record) -> bool:
    """Overtakers and chains mind a crowd less than others do, and push sooner and harder."""
    return bool(person.overtakes or person.chain != NOBODY)


@lean_kernel
def _keep_to_own_half(
    person: Record, ex: float, ey: float, turn: float, ahead: float, walls: Walls, physics: Physics
) -> tuple[float, float]:
    """The turn, and the share of their speed, that leave oncoming people their half of a path.

    Those in their own half give no more way. If they did, each stream would be squeezed into
    single file at its far end, and the path would lock.
    """
    x, y = person.x + LINING_UP_M * ex, person.y + LINING_UP_M * ey
    left = room_at(walls.room, x - ASIDE_M * ey, y + ASIDE_M * ex)[0]
    right = room_at(walls.room, x + ASIDE_M * ey, y - ASIDE_M * ex)[0]
    astray = physics.giving_way * (right - left + CLEAR_OF_MIDDLE * (1.0 - left))
    if astray > 0.0:
        return turn - astray, max(0.2, 1.0 - astray * min(1.0, ahead / 2))
    return max(turn, turn * max(0.0, 1.0 + 2 * astray)), 1.0


@lean_kernel
def _allowed_m_s(
    person: Record, ahead: float, floor: float, narrow: float, physics: Physics
) -> float:
    """The speed that the density ahead allows.

    On open ground people close up, to keep their place. In a corridor nobody can take it, so they
    queue, at about half the density for the same speed, and the slow keep up with the queue.
    """
    if _is_eager(person):
        ahead *= 0.75
    squared = ahead * ahead
    share = 1.0 - physics.most_eased * squared / (squared + physics.easing_density**2)
    speed = person.speed_m_s * share
    felt = (ahead + OWN_DENSITY) * (1.0 + physics.wall_crowding * (1.0 - floor))
    if narrow > 0.0:
        lane_m_s = (physics.lane_density / felt) ** physics.lane_power
        eased_m_s = max(person.speed_m_s, physics.brisk_m_s) * share
        speed += narrow * (min(person.speed_m_s, eased_m_s, lane_m_s) - speed)
    return float(speed * (1.0 - (felt / physics.jam_density) ** physics.jam_power))


@lean_kernel
def _forward_m_s(person: Record) -> float:
    return float(person.vx * person.heading_x + person.vy * person.heading_y)


@lean_kernel
def _resistance(person: Record, speed: float, floor: float, physics: Physics) -> float:
    """How much harder than usual a person holds to their speed.

    Without it a crush would squeeze twice as many through a door as walk through it.
    """
    if _forward_m_s(person) <= speed:
        return 1.0
    return float(1.0 + physics.bracing * min(1.0, max(0.0, person.density / floor - TIGHT_DENSITY)))


@lean_kernel
def _push_m_s(person: Record, physics: Physics) -> float:
    """How fast a person tries to go with no room ahead. Pushing ends as the crowd gives way."""
    eager = _is_eager(person)
    squeezed = physics.squeezed_density + (1.0 if eager else 0.0)
    able = min(1.0, max(0.0, (squeezed - person.density) / 2))
    blocked = min(1.0, max(0.0, 2.0 - 2.0 * _forward_m_s(person) / physics.hindered_m_s))
    push_m_s = physics.push_m_s * (1.5 if eager else 1.0) * blocked
    return float((physics.creep_m_s + push_m_s * person.impatience**2) * able)


@lean_kernel
def _shove(person: Record, i: int, stride: int, physics: Physics) -> tuple[float, float]:
    """Someone who is squeezed pushes for room, now and then and in any direction."""
    distress = min(1.0, person.density - physics.shove_density)
    occasion = 1_000_000 + 2 * ((stride + i) // SHOVE_STRIDES)
    if distress <= 0.0 or chance(person.luck + person.rank, occasion) > 0.4 * distress:
        return 0.0, 0.0
    angle = math.tau * chance(person.luck + person.rank, occasion + 1)
    strength = physics.shove_m_s2 * person.relaxation_s
    return strength * math.cos(angle), strength * math.sin(angle)


@lean_kernel
def _bear_delay(person: Record, by_choice: bool, narrow: float, physics: Physics) -> None:
    """Impatience grows while a person is held up other than by choice."""
    speed = math.sqrt(person.vx**2 + person.vy**2)
    forward = _forward_m_s(person)
    hindered = forward < physics.hindered_m_s and not by_choice
    patience_s = physics.patience_s * (0.5 if _is_eager(person) else 1.0)
    growth = 1.0 / (1.0 + (physics.corridor_patience - 1.0) * narrow)
    change = STRIDE_S / patience_s * (growth if hindered else -1.5)
    person.impatience = min(1.0, max(0.0, person.impatience + change))
    person.walked_m += speed * STRIDE_S
    if forward < WAITING_M_S and person.doing != STOPPED:
        person.waited_s += STRIDE_S


@lean_kernel
def decide(
    first: int,
    last: int,
    people: Floats,
    crowd: SortedCrowd,
    cells: Cells,
    walls: Walls,
    routes: Routes,
    lights: Lights,
    physics: Physics,
    stride: int,
) -> None:
    """For bodies `first` to `last`. Each writes only to itself, so any split gives one result."""
    for k in range(first, last):
        i, intent = crowd.order[k], crowd.intents[k]
        person = people[i]
        ex, ey = proceed(person, routes, stride * STRIDE_S)
        order, line_m, left_m = heed_lights(person, ex, ey, lights, walls, physics)
        speed, towed_m_s, intent.holds = person.speed_m_s, 0.0, NOBODY
        if person.leader != NOBODY and crowd.seats[person.leader] != NOBODY:
            leader = crowd.bodies[crowd.seats[person.leader]]
            if person.doing == WALKING or person.doing == CIRCLING:
                ex, ey, share = _keep_company(person, leader, ex, ey)
                speed *= share
                towed_m_s = _towed_m_s(person, leader, ex, ey)
            if (
                person.chain != NOBODY
                and math.hypot(leader.x - person.x, leader.y - person.y) < ARM_M
            ):
                intent.holds = crowd.seats[person.leader]
        if person.doing != WALKING:
            ex, ey = _skirt_walls(person, ex, ey, walls, cells)
        if order != GO:
            # They line up before the stop line, which in a two-way lane leaves the other side free.
            aside = min(0.6, max(-0.6, left_m))
            speed, (ex, ey) = speed * physics.slowed, unit(ex - aside * ey, ey + aside * ex)
        free_m, ahead, turn = look_around(
            k, person, intent, crowd.bodies, cells, ex, ey, speed, physics
        )
        yielding = 1.0
        if intent.oncoming > 0.0:
            turn, yielding = _keep_to_own_half(person, ex, ey, turn, ahead, walls, physics)
        turn = 0.0 if person.chariot else min(MOST_TURN, max(-MOST_TURN, turn))
        ex, ey = unit(ex - turn * ey, ey + turn * ex)
        person.heading_x, person.heading_y = unit(
            person.heading_x + ex, person.heading_y + ey + 1e-6
        )
        floor, narrow = room_at(
            walls.room, person.x + AHEAD_M * person.heading_x, person.y + AHEAD_M * person.heading_y
        )
        if person.doing == STOPPED:
            speed = 0.0
        elif order == STOP:
            speed = min(speed, queueing_m_s(free_m, ahead, line_m, physics))
        else:
            gap_s = physics.time_gap_s * (0.6 if person.overtakes else 1.0)
            free_m -= physics.standing_gap_m + physics.crowd_gap_m3 * person.density
            eased = yielding * _allowed_m_s(person, ahead, floor, narrow, physics)
            speed = min(
                speed, max(min(eased, free_m / gap_s), towed_m_s, _push_m_s(person, physics))
            )
        shove_x, shove_y = (0.0, 0.0) if person.chariot else _shove(person, i, stride, physics)
        # Those who mean to stand brace themselves. Resisting adds nothing to a shove's force.
        resistance = _resistance(person, speed, floor, physics)
        rate = (2.0 if speed <= 0.0 else 1.0) / person.relaxation_s
        intent.rate = min(QUICKEST_RATE, rate * resistance)
        intent.vx = speed * person.heading_x + shove_x * rate / intent.rate
        intent.vy = speed * person.heading_y + shove_y * rate / intent.rate
        intent.heading_x, intent.heading_y = person.heading_x, person.heading_y
        intent.lightness, intent.chain = 0.04 if person.chariot else 1.0, person.chain
        patient = order == STOP or (order != GO and not physics.impatient_at_yellow)
        _bear_delay(person, person.doing == STOPPED or patient, narrow, physics)
