"""Social forces, per unit of mass, and the step that they drive."""

import math

import numpy as np

from edge.arrays import Floats
from simulator.crowd.cells import Cells, cell_of
from simulator.crowd.people import NOBODY
from simulator.crowd.physics import STEP_S, Physics
from simulator.crowd.walls import Walls, nearest_wall, offset_from, step_is_blocked
from simulator.jit import Record, formerly, lean_kernel

FASTEST_M_S = 4.0
ARM_RADIUS_M = 0.1
MOST_OVERLAP_M = 0.15
"""Contact grows no stiffer beyond it, which keeps the step stable."""


@lean_kernel
def repulsion(gap_m: float, strength: float, range_m: float, stiffness: float) -> float:
    """The near-range force across a gap between surfaces, and body contact once it is closed."""
    nearness = min(1.0, max(0.0, 1.0 - gap_m / range_m))
    return strength * nearness * nearness + stiffness * min(MOST_OVERLAP_M, max(0.0, -gap_m))


@formerly(will="intent")
@lean_kernel
def person_force(
    body: Record, intent: Record, other: Record, physics: Physics
) -> tuple[float, float]:
    """People are repelled more by those whom they face. Contact is the same on every side."""
    dx, dy = body.x - other.x, body.y - other.y
    distance = math.sqrt(dx * dx + dy * dy) + 1e-9
    gap_m = distance - body.radius_m - other.radius_m
    nx, ny = dx / distance, dy / distance
    faced = (1.0 - nx * intent.heading_x - ny * intent.heading_y) / 2
    strength = physics.near_m_s2 * (physics.rear_share + (1.0 - physics.rear_share) * faced)
    normal = repulsion(gap_m, strength, physics.near_range_m, physics.stiffness)
    if gap_m >= 0.0:
        return normal * nx, normal * ny
    ux, uy = other.vx - body.vx, other.vy - body.vy
    normal += physics.damping * (ux * nx + uy * ny)
    sliding = physics.friction * (uy * nx - ux * ny)
    return normal * nx - sliding * ny, normal * ny + sliding * nx


@lean_kernel
def arm_force(body: Record, one: Record, other: Record, physics: Physics) -> tuple[float, float]:
    """The force on an outsider from the linked arms of two members of a chain."""
    dx, dy = offset_from(one.x, one.y, other.x, other.y, body.x, body.y)
    distance = math.sqrt(dx * dx + dy * dy) + 1e-9
    push = physics.stiffness * min(
        MOST_OVERLAP_M, max(0.0, body.radius_m + ARM_RADIUS_M - distance)
    )
    return push * dx / distance, push * dy / distance


@lean_kernel
def wall_force(body: Record, walls: Walls, cell: int, physics: Physics) -> tuple[float, float]:
    """The force from the nearest wall, and from the nearest on another side."""
    fx = fy = nx = ny = 0.0
    for _ in range(2):
        distance, nx, ny = nearest_wall(walls, cell, body.x, body.y, nx, ny)
        gap_m = distance - body.radius_m + physics.shoulder_m
        if gap_m >= physics.wall_range_m:
            break
        push = repulsion(gap_m, physics.wall_m_s2, physics.wall_range_m, 2 * physics.stiffness)
        if gap_m < 0.0:
            push -= 2 * physics.damping * (body.vx * nx + body.vy * ny)
            sliding = physics.wall_friction * (body.vx * ny - body.vy * nx)
            fx, fy = fx - sliding * ny, fy + sliding * nx
        fx, fy = fx + push * nx, fy + push * ny
    return fx, fy


@formerly(wills="intents")
@lean_kernel
def step(
    first: int,
    last: int,
    bodies: Floats,
    moved: Floats,
    intents: Floats,
    cells: Cells,
    walls: Walls,
    physics: Physics,
) -> None:
    """Semi-implicit Euler, from `bodies` into `moved`. No step passes through a wall."""
    for k in range(first, last):
        body, intent = bodies[np.uint32(k)], intents[np.uint32(k)]  # unsigned needs no check
        ax = ay = 0.0
        for slot in range(intent.near_count):
            j = np.uint32(intent.near[np.uint32(slot)])
            fx, fy = person_force(body, intent, bodies[j], physics)
            ax, ay = ax + fx, ay + fy
            if intents[j].holds != NOBODY and intents[j].chain != intent.chain:
                fx, fy = arm_force(body, bodies[j], bodies[intents[j].holds], physics)
                ax, ay = ax + fx / 2, ay + fy / 2
        ax = ax * intent.lightness + (intent.vx - body.vx) * intent.rate
        ay = ay * intent.lightness + (intent.vy - body.vy) * intent.rate
        cell = cell_of(cells, body.x, body.y)
        by_wall = walls.starts[np.uint32(cell)] < walls.starts[np.uint32(cell + 1)]
        if by_wall:
            fx, fy = wall_force(body, walls, cell, physics)
            ax, ay = ax + fx, ay + fy
        vx, vy = body.vx + ax * STEP_S, body.vy + ay * STEP_S
        if vx * vx + vy * vy > FASTEST_M_S**2:
            share = FASTEST_M_S / math.sqrt(vx * vx + vy * vy)
            vx, vy = vx * share, vy * share
        if by_wall and step_is_blocked(walls, cells, body.x, body.y, vx * STEP_S, vy * STEP_S):
            vx = vy = 0.0
        after = moved[np.uint32(k)]
        after.x, after.y, after.vx, after.vy = body.x + vx * STEP_S, body.y + vy * STEP_S, vx, vy
        after.radius_m = body.radius_m
