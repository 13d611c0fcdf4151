"""The stretches of a zone's outline through which people can come and go."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import shapely

from edge.arrays import Floats
from edge.site.lines import MOST_LINES
from simulator.planning.ways import Way
from simulator.scenario.scenario import Scenario

STEP_M = 0.05
ACROSS_M = 0.25
"""The floor must go on this far to each side."""
LEAST_WIDTH_M = 0.4
MOST_PILLAR_M = 3.0
"""One line runs on past a pillar, or from gate to gate in a row."""
MOST_GAP_M = 2000
_WALL, _OPEN = -2, -1


@dataclass(frozen=True)
class Opening:
    """A straight entrance or exit. The zone lies to its left, from the first end to the second."""

    ends: tuple[tuple[float, float], tuple[float, float]]
    neighbour: str | None
    gap_m: float = 0.0
    """The walk to a neighbour that lies apart."""

    @property
    def line(self) -> Any:
        return shapely.LineString(self.ends)


def _along(a: Floats, b: Floats, floor: Any, others: Mapping[str, Any]) -> list[Opening]:
    length_m = float(np.hypot(*(b - a)))
    count = max(1, round(length_m / STEP_M))
    marks = np.linspace(a, b, count + 1)
    middles, out = (marks[:-1] + marks[1:]) / 2, ACROSS_M * (b - a)[::-1] * (1, -1) / length_m
    beyond = np.full(count, _OPEN)
    for number, outline in enumerate(others.values()):
        beyond[shapely.contains_xy(outline, *(middles + 2 * out).T)] = number
    steps = shapely.linestrings(np.stack([middles - out, middles + out], axis=1))
    beyond[~shapely.contains(floor, steps)] = _WALL
    runs: list[list[int]] = []
    for kind, own in groupby(range(count), beyond.__getitem__):
        first, *_, last = 2 * list(own)
        if runs and runs[-1][0] == kind and (first - runs[-1][2]) * STEP_M <= MOST_PILLAR_M:
            runs[-1][2] = last + 1
        elif kind != _WALL and (last + 1 - first) * STEP_M >= min(LEAST_WIDTH_M, length_m - STEP_M):
            runs.append([kind, first, last + 1])
    names, points = [*others, None], [(x + 0.0, y + 0.0) for x, y in marks.round(2).tolist()]
    found = [Opening((points[first], points[last]), names[kind]) for kind, first, last in runs]
    return [one for one in found if one.line.length >= LEAST_WIDTH_M]


def openings_of(zone: str, outlines: Mapping[str, Any], floor: Any) -> list[Opening]:
    """A curved opening is several. Of more than a site file takes, the widest are given."""
    outline = shapely.orient_polygons(outlines[zone])
    others = {k: one for k, one in outlines.items() if k != zone and one.distance(outline) < 1}
    shapely.prepare(floor)
    for tolerance_m in (0.01, 0.1, 0.2, 0.5, 1.0):
        corners = shapely.get_coordinates(outline.simplify(tolerance_m).exterior)
        found = [one for a, b in pairwise(corners) for one in _along(a, b, floor, others)]
        if len(found) <= MOST_LINES:
            return found
    return sorted(found, key=lambda one: -one.line.length)[:MOST_LINES]


def _passages(way: Way, outlines: Mapping[str, Any]) -> Iterator[tuple[str, str, int, int]]:
    """Each two zones that the way passes in turn, its last point in one and first in the next."""
    names, numbers = list(outlines), np.full(len(way.points), -1)
    for number, outline in enumerate(outlines.values()):
        numbers[shapely.contains_xy(outline, *way.points.T)] = number
    for a, b in pairwise(np.flatnonzero(numbers >= 0).tolist()):
        if numbers[a] != numbers[b]:
            yield names[numbers[a]], names[numbers[b]], a, b


def lines_of(scenario: Scenario, ways: Sequence[Way]) -> dict[str, list[Opening]]:
    """Each zone's openings. Linked zones that lie apart are neighbours with a walk between."""
    assert scenario.site is not None
    outlines = {zone.id: zone.outline for zone in scenario.zones}
    lines = {zone: openings_of(zone, outlines, scenario.floor) for zone in outlines}
    for way in ways:
        for sender, taker, a, b in _passages(way, outlines):
            gap_m = round(float(way.along_m[b] - way.along_m[a]), 1)
            if sender not in scenario.site.zone(taker).upstream or gap_m > MOST_GAP_M:
                continue
            for zone, other, at in ((sender, taker, a), (taker, sender, b)):
                own, point = lines[zone], shapely.Point(way.points[at])
                if own and not any(one.neighbour == other for one in own):
                    index = int(np.argmin([one.line.distance(point) for one in own]))
                    if own[index].neighbour is None:
                        own[index] = Opening(own[index].ends, other, gap_m)
    return lines
