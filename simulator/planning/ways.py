"""The line that people take from each entrance along each route, and its width at each step."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from edge.arrays import Floats
from simulator.crowd.navigation import FAR, DistanceFields
from simulator.scenario.scenario import Scenario
from simulator.scenario.tables import Place

STEP_M = 0.25
MOST_WAYS = 40
MOST_SECTIONS = 12_000
"""Over all ways. Past it, the width is measured at longer steps."""
MOST_PILLAR_M2 = 40.0
REACH_M = 30.0
"""A wall that is further to the side does not bound the way."""
NARROWING = 0.75
"""A throat is narrower than this share of the way before it."""


@dataclass(frozen=True)
class Way:
    """One route from one entrance."""

    places: tuple[Place, ...]
    points: Floats
    along_m: Floats
    sections: Floats
    """At each point, the two ends of the line across the way, from wall to wall."""
    width_m: Floats
    """Clear of pillars. Infinite where there is no wall on one side."""
    start: int
    end: int
    """From the first point past the entrance to the last before the exit."""

    @property
    def narrowest(self) -> int | None:
        """The first point at which the way is as narrow as it gets."""
        widths_m = self.width_m[self.start :]
        if not np.isfinite(widths_m).any():
            return None
        return self.start + int(np.argmax(widths_m <= 1.01 * widths_m.min()))

    @property
    def throat(self) -> int | None:
        """The narrowest point, if the way was plainly wider before it."""
        at = self.narrowest
        wider = at is not None and self.width_m[at] < NARROWING * self.width_m[: at + 1].max()
        return at if wider else None


@dataclass(frozen=True)
class Throat:
    """Where a way is at its narrowest."""

    width_m: float
    line: Any


def without_pillars(floor: Any) -> Any:
    holes = [shapely.Polygon(ring) for part in shapely.get_parts(floor) for ring in part.interiors]
    pillars = [one for one in holes if one.convex_hull.area < min(MOST_PILLAR_M2, 1.3 * one.area)]
    return shapely.union_all([floor, *pillars])


def _downhill(fields: DistanceFields, place: int, start: Floats) -> Iterator[Floats]:
    point, field = start, fields.fields[place]
    origin, last = np.array([fields.left, fields.bottom]), np.array(field.shape[1::-1]) - 1
    least_m, lost = FAR, 0
    while lost < 40:
        column, row = ((point - origin) / fields.step_m).astype(int).clip(0, last)
        left_m, *direction = field[row, column]
        if not 0 < left_m < FAR:
            return
        least_m, lost = min(least_m, left_m), 0 if left_m < least_m else lost + 1
        point = point + STEP_M * np.array(direction)
        yield point


def _round(place: Place, start: Floats) -> Floats:
    """In the middle lane. Laps after the first add nothing to the line."""
    centre = np.array(place.around or place.shape.centroid.coords[0])
    radii_m = np.hypot(*(shapely.get_coordinates(place.shape) - centre).T)
    radius_m = (radii_m.min() + radii_m.max()) / 2
    turn = math.tau * min(place.rounds, 1 + place.rounds % 1)
    angles = math.atan2(*(start - centre)[::-1]) + np.arange(0, turn, STEP_M / radius_m)
    return np.asarray(centre + radius_m * np.column_stack([np.cos(angles), np.sin(angles)]))


def _traced(scenario: Scenario, fields: DistanceFields, start: Any, via: Sequence[int]) -> Floats:
    room = scenario.floor.intersection(start)
    middle = room.centroid if room.contains(room.centroid) else room.point_on_surface()
    points = [np.array(middle.coords[0])]
    for number in via:
        points += _downhill(fields, number, points[-1])
        if (place := scenario.file.places[number]).rounds:
            points += list(_round(place, points[-1]))
    return np.array(points)


class _Walls:
    """Finds the line across a way."""

    def __init__(self, floor: Any) -> None:
        self._floor, self._open = floor, without_pillars(floor)
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(self._open)))
        self._edges = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        self._tree = shapely.STRtree(shapely.linestrings(self._edges))

    def across(self, point: Floats, heading: Floats) -> tuple[Floats, float]:
        edges = self._edges[self._tree.query(shapely.box(*point - REACH_M, *point + REACH_M))]
        starts, sides = edges[:, 0] - point, edges[:, 1] - edges[:, 0]
        share = -(starts * sides).sum(axis=1) / (np.square(sides).sum(axis=1) + 1e-12)
        nearest = starts + share.clip(0, 1)[:, None] * sides
        nearest = nearest[np.argsort(np.hypot(*nearest.T))]
        rays = nearest / (np.hypot(*nearest.T)[:, None] + 1e-9)
        aside = (np.abs(rays @ heading) < 0.75) & (np.hypot(*nearest.T) < REACH_M)
        nearest, rays = nearest[aside], rays[aside]
        if len(rays) and (opposite := rays @ rays[0] < -0.85).any():
            ends = point + nearest[[0, int(opposite.argmax())]]
            line = shapely.LineString(ends)
            if self._open.intersection(line).length > 0.98 * line.length:
                return ends, float(self._floor.intersection(line).length)
        left = REACH_M * np.array([-heading[1], heading[0]])
        crossing = self._open.intersection(shapely.LineString([point - left, point + left]))
        part = min(shapely.get_parts(crossing), key=shapely.Point(point).distance)
        ends = shapely.get_coordinates(part)
        return (ends[[0, -1]] if len(ends) else np.array([point, point])), math.inf


def _way(walls: _Walls, start: Any, places: tuple[Place, ...], points: Floats, every: int) -> Way:
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    index, reach = np.arange(0, len(points), every), round(1 / STEP_M)
    headings = points[(index + reach).clip(0, len(points) - 1)] - points[(index - reach).clip(0)]
    headings /= np.hypot(*headings.T)[:, None] + 1e-9
    points = points[index]
    sections, widths_m = zip(*map(walls.across, points, headings), strict=True)
    first = int(np.argmin(shapely.contains_xy(start, *points.T)))
    return Way(
        places,
        points,
        along_m[index],
        np.array(sections),
        np.array(widths_m),
        first,
        len(index) - 1,
    )


def ways_of(scenario: Scenario, fields: DistanceFields) -> list[Way]:
    """The busiest first."""
    file, walls = scenario.file, _Walls(scenario.floor)
    numbers = {place.id: number for number, place in enumerate(file.places)}
    vias = {route.id: [numbers[name] for name in route.via] for route in file.routes}
    uses = [
        ((one.demand.peak if one.demand else 0) * share / sum(one.routes.values()), part, route)
        for one in file.entrances
        for part in shapely.get_parts(one.shape)
        if scenario.floor.intersection(part).area
        for route, share in one.routes.items()
    ]
    traced = [
        (part, vias[route], _traced(scenario, fields, part, vias[route]))
        for _, part, route in sorted(uses, key=lambda use: -use[0])[:MOST_WAYS]
    ]
    every = math.ceil(sum(len(points) for *_, points in traced) / MOST_SECTIONS)
    return [
        _way(walls, start, tuple(file.places[number] for number in via), points, every)
        for start, via, points in traced
        if len(points) > 2 * every
    ]


def throats_of(ways: Sequence[Way]) -> list[Throat]:
    """The narrowest first, and each only once."""
    throats: list[Throat] = []
    for way in ways:
        if (at := way.narrowest) is not None:
            line = shapely.LineString(way.sections[at])
            if not any(one.line.distance(line) < 1 for one in throats):
                throats.append(Throat(round(float(way.width_m[at:].min()), 2), line))
    return sorted(throats, key=lambda throat: throat.width_m)
