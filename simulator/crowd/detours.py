"""Ways that avoid closed barricades and zones. Each is worked out when somebody first needs it.

A *stretch* is the part of a route up to its next stop, or to its end. A detour is a copy of a
route whose legs, for one stretch, follow other distance fields, so the walking kernels take it for
a route like any other.
"""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np
import shapely

from edge.arrays import Bools, Floats, Ints
from simulator.crowd.journey import Routes, clear_of
from simulator.crowd.navigation import CLOSED_M, MOST_IN_ALL_FIELDS, FloorGrid, way_from
from simulator.crowd.obedience import BESIDE_M
from simulator.jit import lean_kernel
from simulator.scenario.scenario import Scenario

Closures = frozenset[int | str]
"""Barricades by their number, and zones by their id."""
LINE_M = 0.1
"""Half the thickness of a barricade or a stop line."""
CARRIED_IN_M = 1.0


@lean_kernel
def _trace(people: Floats, within_m: Floats, routes: Routes, ground: Bools, hit: Bools) -> None:
    """Notes whose way comes to `ground` within that distance, and before their next stop."""
    ways = routes.ways
    for i in range(len(people)):
        x, y, at = people[i].x, people[i].y, people[i].leg
        for _ in range(int(within_m[i] / ways.step_m)):
            row, column = int((y - ways.bottom) / ways.step_m), int((x - ways.left) / ways.step_m)
            if not (0 <= row < ground.shape[0] and 0 <= column < ground.shape[1]):
                break
            if ground[row, column]:
                hit[i] = True
                break
            leg = routes.legs[at]
            way_m, ex, ey = way_from(ways, leg.place, x, y)
            if way_m > 0.0:
                x, y = x + ways.step_m * ex, y + ways.step_m * ey
            elif leg.last or leg.stop_s > 0 or leg.rounds > 0:
                break
            else:
                at += 1


@lean_kernel
def _step_back(people: Floats, barricades: Floats, least_m: float) -> None:
    for i in range(len(people)):
        people[i].x, people[i].y = clear_of(barricades, people[i].x, people[i].y, least_m)


class Detours:
    """A scenario's routes, with the detours that have been needed so far."""

    def __init__(self, scenario: Scenario, routes: Routes) -> None:
        self._scenario, self.routes, self._plain = scenario, routes, routes.legs
        legs = routes.legs
        self._ends = np.flatnonzero(legs["last"] | (legs["stop_s"] > 0) | (legs["rounds"] > 0))
        self._lasts = np.flatnonzero(legs["last"])
        self.plain_legs: Ints = np.arange(len(legs))
        """For each leg, the scenario's own that it is a copy of."""
        self.closures: list[Closures] = [frozenset()] * len(legs)
        """For each leg, what it avoids."""
        self.exhausted = False
        """A detour was refused, because the fields have taken all the memory that they may."""
        lines = [one.line for one in scenario.file.barricades]
        self._barricades = np.array(lines, float).reshape(-1, 4)
        self._places: dict[tuple[Closures, int], int] = {}
        self._copies: dict[tuple[Closures, int], int] = {}
        self._options = cache(self._options_from)
        self._ground_of = cache(self._ground_to)
        self._shape = cache(self._shape_of)
        self._cells = cache(self._cells_of)

    def stretch_of(self, legs: Ints) -> Ints:
        """The stretch's number within its route, from 0."""
        plain = self.plain_legs[legs]
        firsts = np.append(0, self._lasts + 1)[np.searchsorted(self._lasts, plain)]
        return np.searchsorted(self._ends, plain) - np.searchsorted(self._ends, firsts)

    def placed(self, people: Floats, rows: Ints) -> Floats:
        """Copies of these people, with any who press on a barricade set plainly on their side."""
        copies = people.take(rows)
        _step_back(copies, self._barricades, max(self.routes.ways.step_m, 1.5 * LINE_M))
        return copies

    def come_to(self, people: Floats, ground: Any, within_m: Floats | float) -> Bools:
        """Whose way leads over `ground`, a shape or a line, before their next stop."""
        hit = np.zeros(len(people), bool)
        _trace(people, np.full(len(people), within_m, float), self.routes, self._cells(ground), hit)
        return hit

    def can_avoid(self, people: Floats, closed: Closures) -> Bools:
        """Who may have a way round. It needs no field, so a map with no choice costs little."""
        able = np.zeros(len(people), bool)
        for rows, _, plain in self._each_option(people):
            ground = self._ground_of(closed, plain)
            able[rows] |= shapely.contains_xy(ground, people["x"][rows], people["y"][rows])
        return able

    def ways_round(
        self, people: Floats, closed: Closures, wanted: Callable[[Floats], Bools] | None = None
    ) -> tuple[Ints, Floats]:
        """For each person and each route: the leg to take, and how much further it is.

        Where there is no such way, or it is not `wanted`, that is infinite.
        """
        shape = len(people), len(self._lasts)
        legs, lengths_m = np.zeros(shape, np.int32), np.full(shape, np.inf)
        for rows, route, plain in self._each_option(people):
            ground = self._ground_of(closed, plain)
            rows = rows[shapely.contains_xy(ground, people["x"][rows], people["y"][rows])]
            if len(rows) and (leg := self._copy(plain, closed)) is not None:
                moved = people.take(rows)
                moved["leg"] = legs[rows, route] = leg
                left_m = self._left_m(moved)
                usable = (left_m < CLOSED_M / 2) & (True if wanted is None else wanted(moved))
                lengths_m[rows, route] = np.where(usable, left_m, np.inf)
        return legs, lengths_m - self._left_m(people)[:, None]

    def are_carried_in(self, people: Floats) -> Bools:
        """Who is well inside a zone that they meant to avoid."""
        places = self.routes.legs["place"][people["leg"]]
        deep_m = CLOSED_M * max(CARRIED_IN_M / self.routes.ways.step_m, 3)
        return self._distance_m(places, people["x"], people["y"]) > deep_m

    def _distance_m(self, places: Ints | int, x: Floats, y: Floats) -> Floats:
        ways = self.routes.ways
        rows, columns = (y - ways.bottom) / ways.step_m, (x - ways.left) / ways.step_m
        return np.asarray(ways.fields[places, rows.astype(int), columns.astype(int), 0], float)

    def _left_m(self, people: Floats) -> Floats:
        """To the end of each one's stretch."""
        places = self.routes.legs["place"]
        left_m = self._distance_m(places[people["leg"]], people["x"], people["y"])
        for leg in np.unique(people["leg"]).tolist():
            for at in range(leg, leg + len(self._rest_of(self.plain_legs[leg])) - 1):
                onward_m = self._distance_m(places[at + 1], *self.routes.spots[places[at]].T)
                left_m[people["leg"] == leg] += onward_m.min()
        return left_m

    def _rest_of(self, plain: int) -> range:
        """The legs from this one to the end of its stretch."""
        return range(plain, self._ends[np.searchsorted(self._ends, plain)] + 1)

    def _each_option(self, people: Floats) -> Iterator[tuple[Ints, int, int]]:
        """Some of the people, a route that they could take, and the leg at which they join it."""
        keys = people["entrance"] * len(self._plain) + self.plain_legs[people["leg"]]
        for key in np.unique(keys):
            rows = np.flatnonzero(keys == key)
            for route, plain in self._options(*divmod(int(key), len(self._plain))):
                yield rows, route, plain

    def _options_from(self, entrance: int, plain: int) -> list[tuple[int, int]]:
        """Another route is joined in the same stretch, after the last place already passed."""
        file, places = self._scenario.file, self._plain["place"]
        own = int(np.searchsorted(self._lasts, plain))
        others = self._scenario.alternatives(file.routes[own], file.entrances[entrance])
        stretches = self.stretch_of(np.arange(len(places)))
        routes = np.searchsorted(self._lasts, np.arange(len(places)))
        alike = stretches == stretches[plain]
        passed = places[:plain][(alike & (routes == own))[:plain]]
        options = [(own, plain)]
        for number in (n for n, route in enumerate(file.routes) if route.id in others):
            legs = np.flatnonzero(alike & (routes == number))
            behind = legs[:-1][np.isin(places[legs[:-1]], passed)]
            options.append((number, int(behind.max(initial=legs[0] - 1)) + 1))
        return options

    @cached_property
    def _grid(self) -> FloorGrid:
        return FloorGrid(self._scenario.floor, self.routes.ways.step_m)

    def _cells_of(self, shape: Any) -> Bools:
        is_line = shape.area == 0
        return self._grid.within(shape.buffer(self._grid.step_m) if is_line else shape)

    def _shape_of(self, closure: int | str) -> Any:
        """A zone is closed with its stop lines, as far to the side as people heed them."""
        scenario = self._scenario
        if isinstance(closure, int):
            return shapely.LineString(np.reshape(scenario.file.barricades[closure].line, (2, 2)))
        shapes = [zone.outline for zone in scenario.zones if zone.id == closure]
        for signal in (one for one in scenario.heads if one.guards == closure):
            line = shapely.LineString(ends := np.reshape(signal.line, (2, 2)))
            beyond = BESIDE_M * (ends - ends[::-1]) / line.length
            pieces = scenario.floor.buffer(-LINE_M / 2).intersection(
                shapely.LineString(ends + beyond)
            )
            shapes += [one for one in shapely.get_parts(pieces) if one.dwithin(line, LINE_M)]
        return shapely.union_all(shapely.buffer(shapes, LINE_M / 10))

    def _ground_to(self, closed: Closures, plain: int) -> Any:
        """From which all the places that are left of a stretch can be reached."""
        shapes = [self._shape(one).buffer(LINE_M) for one in sorted(closed, key=str)]
        parts = shapely.get_parts(self._scenario.floor.difference(shapely.union_all(shapes)))
        for place in self._plain["place"][self._rest_of(plain)]:
            parts = parts[shapely.intersects(parts, self._scenario.file.places[place].shape)]
        shapely.prepare(ground := shapely.multipolygons(parts))
        return ground

    def _place(self, place: int, closed: Closures) -> int:
        """The number of the field that leads to a place round what is closed."""
        if (closed, place) not in self._places:
            field = self._grid.fields_to(
                [self._scenario.file.places[place].shape],
                [self._shape(one) for one in closed if isinstance(one, str)],
                [self._shape(one) for one in closed if isinstance(one, int)],
            )
            legs, spots, ways, _ = self.routes
            ways = ways._replace(fields=np.concatenate([ways.fields, field]))
            self._places[closed, place] = len(spots)
            spots = np.concatenate([spots, spots[place][None]])
            self.routes = Routes(legs, spots, ways, self._barricades)
        return self._places[closed, place]

    def _copy(self, plain: int, closed: Closures) -> int | None:
        """The first leg of a detour that starts at one of the scenario's own legs."""
        if (closed, plain) not in self._copies:
            rest, last = self._rest_of(plain), self._lasts[np.searchsorted(self._lasts, plain)]
            legs = self._plain[plain : last + 1].copy()
            places = legs["place"][: len(rest)].tolist()
            needed = self._places.keys() | {(closed, place) for place in places}
            if len(needed) * self._grid.free.size > MOST_IN_ALL_FIELDS:
                self.exhausted = True
                return None
            legs["place"][: len(rest)] = [self._place(place, closed) for place in places]
            self._copies[closed, plain] = len(self.plain_legs)
            self.routes = self.routes._replace(
                legs=np.concatenate([self.routes.legs, legs], dtype=legs.dtype)
            )
            self.plain_legs = np.append(self.plain_legs, range(plain, last + 1))
            self.closures += [closed] * len(rest) + [frozenset()] * (len(legs) - len(rest))
        return self._copies[closed, plain]
