"""Routes: where a person is heading, and what they do on getting there."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from edge.arrays import Floats
from simulator.crowd.navigation import DistanceFields, way_from, ways_to
from simulator.crowd.people import CIRCLING, SEEKING, SERVED, STOPPED, WALKING, chance, unit
from simulator.crowd.physics import STRIDE_S
from simulator.crowd.walls import offset_from
from simulator.jit import Record, lean_kernel
from simulator.scenario.scenario import Scenario

SPOTS = 256
SPOTS_CONSIDERED = 4
CLOSE_ENOUGH_M = 0.5
SEEKING_M_S = 0.5
"""Someone who nears their spot more slowly than this stops where they are."""

LEG = np.dtype(
    [
        ("place", "i4"),
        ("last", "?"),
        ("stop_s", "f8"),
        ("stop_spread_s", "f8"),
        ("rounds", "f8"),
        ("around_x", "f8"),
        ("around_y", "f8"),
        ("outer_m", "f8"),  # the radius of the outermost lane
    ],
    align=True,
)


class Routes(NamedTuple):
    """A scenario's routes, as arrays for the kernels."""

    legs: Floats
    """All routes, end to end."""
    spots: Floats
    """For each place, points to stop at."""
    ways: DistanceFields
    barricades: Floats = np.zeros((0, 4))
    """Their lines, once any way goes round one."""


def spots_in(shape: Any, count: int, rng: np.random.Generator) -> Floats:
    """Spread evenly at random, however thin or crooked the shape."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shape))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    chosen = rng.choice(
        len(corners), count, p=shapely.area(triangles) / shapely.area(triangles).sum()
    )
    return np.asarray(np.einsum("nc,ncx->nx", rng.dirichlet([1, 1, 1], count), corners[chosen]))


def routes_of(scenario: Scenario) -> tuple[Routes, dict[str, int]]:
    """The scenario's routes, and the index of each route's first leg."""
    file, rng = scenario.file, np.random.default_rng(0)
    numbers = {place.id: number for number, place in enumerate(file.places)}
    legs: list[tuple[Any, ...]] = []
    first_legs = {}
    for route in file.routes:
        first_legs[route.id] = len(legs)
        for count, name in enumerate(route.via, 1):
            place = file.places[numbers[name]]
            around = place.around or place.shape.centroid.coords[0]
            outer_m = np.hypot(*(shapely.get_coordinates(place.shape) - around).T).max()
            last = count == len(route.via)
            legs.append((numbers[name], last, *place.stop_s, place.rounds, *around, outer_m))
    shapes = [scenario.floor.intersection(place.shape) for place in file.places]
    spots = np.stack([spots_in(shape.buffer(-0.1), SPOTS, rng) for shape in shapes])
    return Routes(np.array(legs, LEG), spots, ways_to(scenario.floor, shapes)), first_legs


@lean_kernel
def _choose_spot(person: Record, spots: Floats, considered: int) -> None:
    """Of a few spots, the one that is most nearly straight ahead."""
    least = 1e9
    for attempt in range(considered):
        x, y = spots[int(chance(person.luck, 16 * person.leg + attempt) * len(spots))]
        aside = abs((y - person.y) * person.heading_x - (x - person.x) * person.heading_y)
        if aside < least:
            least, person.spot_x, person.spot_y = aside, x, y


@lean_kernel
def _move_on(person: Record, leg: Record, now_s: float) -> None:
    person.doing = WALKING
    if leg.last:
        person.status, person.left_s = SERVED, now_s
    else:
        person.leg += 1


@lean_kernel
def _arrive(person: Record, leg: Record, routes: Routes, now_s: float) -> None:
    if leg.rounds > 0:
        _choose_spot(person, routes.spots[leg.place], 1)
        person.doing, person.turned_rad = CIRCLING, 0.0
    elif leg.stop_s > 0 and not person.chariot:
        _choose_spot(person, routes.spots[leg.place], SPOTS_CONSIDERED)
        distance = math.hypot(person.spot_x - person.x, person.spot_y - person.y)
        person.doing, person.until_s = SEEKING, now_s + distance / SEEKING_M_S
    else:
        _move_on(person, leg, now_s)


@lean_kernel
def _stop(person: Record, leg: Record, now_s: float) -> None:
    evenly = math.sqrt(3.0) * (2 * chance(person.luck, 16 * person.leg + 15) - 1)
    person.doing, person.until_s = STOPPED, now_s + leg.stop_s + leg.stop_spread_s * evenly
    person.impatience = 0.0


@lean_kernel
def _circle(person: Record, leg: Record) -> tuple[float, float]:
    """Along the ring, drifting towards the lane of the person's spot, and out in the last round."""
    dx, dy = person.x - leg.around_x, person.y - leg.around_y
    radius = math.hypot(dx, dy) + 1e-6
    person.turned_rad += (dx * person.vy - dy * person.vx) / radius**2 * STRIDE_S
    lane = math.hypot(person.spot_x - leg.around_x, person.spot_y - leg.around_y)
    outward = min(0.12, max(-0.12, 0.04 * (lane - radius)))
    left_rad = math.tau * leg.rounds - person.turned_rad
    if left_rad < math.tau:
        outward = min(0.3, (leg.outer_m - radius) / (radius * max(left_rad - 0.2, 0.1)))
    if radius > leg.outer_m:  # steer back in, or a side passage would trap them
        outward = max(-3.0, 1.5 * (leg.outer_m - radius))
    return unit(outward * dx - dy, outward * dy + dx)


@lean_kernel
def clear_of(barricades: Floats, x: float, y: float, least_m: float) -> tuple[float, float]:
    """A point on the same side of each. A square of the grid may lie across a barricade."""
    for b in range(len(barricades)):
        dx, dy = offset_from(
            barricades[b, 0], barricades[b, 1], barricades[b, 2], barricades[b, 3], x, y
        )
        away_m = math.hypot(dx, dy)
        if 0.0 < away_m < least_m:
            x, y = x + dx * (least_m / away_m - 1), y + dy * (least_m / away_m - 1)
    return x, y


@lean_kernel
def proceed(person: Record, routes: Routes, now_s: float) -> tuple[float, float]:
    """Advances the person along their route, and returns the direction in which to walk."""
    leg = routes.legs[person.leg]
    if person.doing == WALKING:
        if way_from(routes.ways, leg.place, person.x, person.y)[0] <= 0.0:
            _arrive(person, leg, routes, now_s)
    elif person.doing == CIRCLING:
        if person.turned_rad >= math.tau * leg.rounds:
            _move_on(person, leg, now_s)
    elif person.doing == STOPPED and now_s >= person.until_s:
        _move_on(person, leg, now_s)
    if person.doing == SEEKING:
        dx, dy = person.spot_x - person.x, person.spot_y - person.y
        if math.hypot(dx, dy) > CLOSE_ENOUGH_M and now_s < person.until_s:
            return unit(dx, dy)
        _stop(person, leg, now_s)
    if person.doing == CIRCLING:
        return _circle(person, leg)
    x, y = clear_of(routes.barricades, person.x, person.y, routes.ways.step_m)
    way_m, ex, ey = way_from(routes.ways, routes.legs[person.leg].place, x, y)
    return (ex, ey) if way_m > 0.0 else (person.heading_x, person.heading_y)
