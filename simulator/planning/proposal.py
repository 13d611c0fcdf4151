"""Zones and signals for a scenario that has none.

Zones cover each place where a crowd can be held up (a throat, a stop, a ring or a barricade) and
the way before it. A signal stands wherever people who are heading there enter a zone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from edge.arrays import Bools, Floats
from simulator.planning.openings import Opening, openings_of
from simulator.planning.ways import Way, without_pillars
from simulator.scenario.scenario import Scenario
from simulator.scenario.tables import MOST_ITEMS

ZONES_BEFORE = 3
"""How many zones' length is covered before a hold-up: the last to meter, and two to wait in."""
SHORTEST_M, LONGEST_M = 12.0, 30.0
LEAST_LENGTH_M = 3.0
FORECOURT_M = 15.0
"""Left before the first signal, for its queue. On a short way, a third of it."""
PINS = ((17, 27, 22), (23, 24, 25), (12, 13, 16), (19, 20, 21), (9, 10, 11))
"""Red, yellow and green for each of a node's signals. All are pulled down at power-on."""
HEARTBEAT_PIN = 26
HAIRLINE_M = 0.05


@dataclass
class ProposedZone:
    """A zone with a stop line for each signal, and the zone in which that signal stands."""

    id: str
    outline: Any
    signals: list[Opening] = field(default_factory=list)


def _zone_length_m(way: Way, at: int) -> float:
    before = (way.along_m <= way.along_m[at]) & (way.along_m > way.along_m[at] - LONGEST_M)
    return float(np.clip(1.25 * np.median(way.width_m[before]) + 6, SHORTEST_M, LONGEST_M))


def _stops(way: Way) -> Iterator[Bools]:
    for place in way.places:
        if place.stop_s[0]:
            yield shapely.dwithin(place.shape, shapely.points(way.points), 2.0)


def _hold_ups(way: Way, scenario: Scenario) -> list[tuple[int, int]]:
    """The first and the last point of each."""
    found = [] if way.throat is None else [(way.throat, way.throat)]
    near, points = list(_stops(way)), shapely.points(way.points)
    for place in way.places:
        if place.rounds:
            centre = place.around or place.shape.centroid.coords[0]
            outer_m = np.hypot(*(shapely.get_coordinates(place.shape) - centre).T).max()
            near.append(np.hypot(*(way.points - centre).T) <= outer_m)
    for barricade in scenario.file.barricades:
        line = shapely.LineString(np.reshape(barricade.line, (2, 2)))
        near.append(shapely.dwithin(line, points, max(0.2, np.diff(way.along_m).max() / 2)))
    found += [(int(at[0]), int(at[-1])) for at in map(np.flatnonzero, near) if len(at)]
    least_m = (
        way.along_m[way.start] + SHORTEST_M / 2
    )  # else there is no room for a signal before it
    return [(first, last) for first, last in found if way.along_m[last] >= least_m]


def _to_cover(way: Way, hold_ups: Sequence[tuple[int, int]]) -> Bools:
    wanted = np.zeros(len(way.points), bool)
    for first, last in hold_ups:
        from_m = way.along_m[first] - ZONES_BEFORE * _zone_length_m(way, first)
        wanted[int(np.searchsorted(way.along_m, from_m)) : last + 1] = True
    start_m, end_m = way.along_m[[way.start, max(last for _, last in hold_ups)]]
    return np.asarray(wanted & (way.along_m >= start_m + min(FORECOURT_M, (end_m - start_m) / 3)))


def _cuts(way: Way, first: int, last: int) -> list[int]:
    """Evenly spaced, but moved a little to where the way is narrow and nobody stops."""
    start_m, length_m = way.along_m[first], way.along_m[last] - way.along_m[first]
    count = max(1, round(length_m / _zone_length_m(way, last)))
    spans_m = np.hypot(*(way.sections[:, 1] - way.sections[:, 0]).T)
    awkward = 2.0 * sum(_stops(way)) + np.isinf(way.width_m) + 2 * np.log(spans_m + 1)
    awkward += 0.5 * (way.width_m < 0.95 * spans_m)
    cuts = []
    for number in range(count):
        moved = np.abs((way.along_m - start_m) * count / length_m - number)
        allowed = (moved <= 0.4) & (way.along_m >= start_m)
        cuts.append(int(np.where(allowed, awkward + moved, np.inf).argmin()))
    return [*cuts, last]


def _between(way: Way, first: int, last: int, floor: Any, taken: Any, *, closed: bool) -> Any:
    """The floor from one cut to the next. Unless `closed`, it runs on to a zone that is there."""
    sections = way.sections[first : last + 1]
    spans_m = np.hypot(*(sections[:, 1] - sections[:, 0]).T)
    reach_m = max(spans_m[0], float(np.median(spans_m))) / 2
    inner = way.points[first : last + 1][1:-1]
    middle = shapely.LineString([sections[0].mean(axis=0), *inner, sections[-1].mean(axis=0)])
    band = middle.simplify(max(0.5, reach_m)).buffer(
        1.5 * reach_m + 1, cap_style="square", join_style="mitre"
    )
    ground = floor.intersection(band).difference(taken)
    for a, b in sections[[0, -1]] if closed else sections[:1]:
        step = (b - a) / (np.hypot(*(b - a)) + 1e-9)
        a, b = (  # an end that meets no wall runs on, out of the band
            end + sign * step * (0.02 if floor.boundary.distance(shapely.Point(end)) < 0.01 else 99)
            for end, sign in ((a, -1), (b, 1))
        )
        ground = ground.difference(shapely.LineString([a, b]).buffer(0.002, cap_style="flat"))
    parts = shapely.get_parts(ground.buffer(-0.1, join_style="mitre"))
    part = max(parts, key=lambda one: shapely.contains_xy(one, *inner.T).sum(), default=None)
    if part is None or not shapely.contains_xy(part, *inner.T).any():
        return None
    outline = shapely.Polygon(part.exterior).buffer(0.102, join_style="mitre").simplify(0.05)
    return max(shapely.get_parts(shapely.set_precision(outline, 0.01)), key=shapely.area)


def _outlines(way: Way, wanted: Bools, floor: Any, outlines: list[Any]) -> None:
    """Adds to `outlines`. A way that comes round again meets its own zones."""
    wanted, end = wanted.copy(), -2
    while wanted.any() and len(outlines) < MOST_ITEMS:
        taken = shapely.union_all(outlines)
        wanted &= ~shapely.intersects_xy(taken, *way.points.T)
        runs = (list(own) for on, own in groupby(range(len(wanted)), wanted.__getitem__) if on)
        first, *_, last = 2 * next(runs, [0])
        if way.along_m[last] - way.along_m[first] < (
            SHORTEST_M / 2 if outlines else LEAST_LENGTH_M
        ):
            wanted[first : last + 1] = False
            continue
        goes_on = 0 <= end <= first and way.along_m[first] - way.along_m[end] < LEAST_LENGTH_M
        start, cut = _cuts(way, end if goes_on else first, last)[:2]
        start, end = end if goes_on else start, cut
        joins = end < way.end and taken.intersects(shapely.Point(way.points[end + 1]))
        outline = _between(way, start, end, floor, taken, closed=not joins)
        wanted[first : max(end, first + 1)] = False
        if outline is not None and outline.area >= 4:
            outlines.append(shapely.Polygon(outline.exterior.coords))


def _with_corners(
    outlines: Sequence[Any], floor: Any, scenario: Scenario, ways: Sequence[Way]
) -> list[Any]:
    """The shortest walk hugs the inside of a bend, but a queue fills its outer corner too."""
    outlines, file = list(outlines), scenario.file
    in_use = [one.shape for one in file.entrances] + [one.shape for one in file.places]
    in_use += [shapely.LineString(way.points) for way in ways]
    rest = floor.difference(shapely.union_all(outlines))
    for part in shapely.get_parts(rest.buffer(-HAIRLINE_M, join_style="mitre")):
        corner = part.buffer(1.2 * HAIRLINE_M, join_style="mitre", mitre_limit=20)
        beside = np.flatnonzero(shapely.area(shapely.intersection(outlines, corner)) > 0)
        if len(beside) != 1 or shapely.intersects(in_use, part).any():
            continue
        own = outlines[beside[0]]
        # One that is deeper than it is wide stays empty, and would only lower the zone's mean.
        if part.area < min(own.area / 2, own.boundary.intersection(corner).length ** 2):
            whole = shapely.set_precision(own.union(corner).simplify(0.05), 0.01)
            outline = max(shapely.get_parts(whole), key=shapely.area)
            outlines[beside[0]] = shapely.Polygon(outline.exterior.coords)
    return outlines


def _enters(points: Floats, opening: Opening) -> bool:
    a, b = np.array(opening.ends)
    along, offsets = (b - a) / np.hypot(*(b - a)), points - a
    inside_m, along_m = offsets @ (-along[1], along[0]), offsets[1:] @ along
    within = (along_m > -0.3) & (along_m < opening.line.length + 0.3)
    return bool(((inside_m[:-1] <= 0) & (inside_m[1:] > 0) & within).any())


def _for_the_right_half(opening: Opening) -> Opening:
    """Those who wait then leave room for those who come the other way."""
    (ax, ay), (bx, by) = opening.ends
    middle = round((ax + bx) / 2, 2), round((ay + by) / 2, 2)
    return Opening((middle, (bx, by)), opening.neighbour)


def propose(scenario: Scenario, ways: Sequence[Way]) -> list[ProposedZone]:
    held = [(way, found) for way in ways if (found := _hold_ups(way, scenario))]
    held = held or [(way, [(way.end, way.end)]) for way in ways]
    floor, outlines = without_pillars(scenario.floor), list[Any]()
    for way, hold_ups in held:
        _outlines(way, _to_cover(way, hold_ups), floor, outlines)
    outlines = _with_corners(outlines, floor, scenario, ways) if outlines else []
    named = {f"zone-{number}": outline for number, outline in enumerate(outlines, 1)}
    zones = {name: ProposedZone(name, outline) for name, outline in named.items()}
    approaches = [way.points[: max(last for _, last in found) + 1] for way, found in held]
    for zone in zones.values():
        for opening in openings_of(zone.id, named, scenario.floor):
            other = zones.get(opening.neighbour or "")
            # Two full zones that each held the other's people would never empty.
            faces_back = other and any(one.neighbour == zone.id for one in other.signals)
            if not faces_back and any(_enters(points, opening) for points in approaches):
                out = Opening(opening.ends[::-1], None)
                is_two_way = any(_enters(way.points, out) for way in ways)
                zone.signals.append(_for_the_right_half(opening) if is_two_way else opening)
        del zone.signals[len(PINS) :]
    if not any(zone.signals for zone in zones.values()):
        cause = "the ways are too short for a zone and a signal; move entrances further from exits"
        raise scenario.fault("entrances", cause)
    return list(zones.values())
