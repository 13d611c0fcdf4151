"""A scenario file and its site file, checked against each other."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import shapely

from edge.arrays import Floats
from edge.errors import CrowdlightError
from edge.files.toml import read_toml, suggestion
from edge.site.settings import Site, load_site
from simulator.scenario.behaviour import Crowd
from simulator.scenario.tables import (
    FORMAT,
    CameraPlacement,
    Entrance,
    Mounting,
    Route,
    ScenarioFile,
)

BUILT_IN = Path(__file__).parent.parent / "scenarios"
MOST_MAP_M2 = 2e6
"""The area of the rectangle around the map."""
MOST_SIDE_M = 10_000


@dataclass(frozen=True)
class PlacedZone:
    """One of the site's zones on the scenario's map, with its camera's mounting."""

    id: str
    outline: Any
    floor: Any
    """The part of the outline that people can stand on."""
    camera: Mounting
    cameras: tuple[CameraPlacement, ...] = ()
    """If there are any, they stand in place of `camera`."""

    def mean_density(self, x: Floats, y: Floats) -> float:
        return float(shapely.contains_xy(self.outline, x, y).sum() / self.floor.area)


@dataclass(frozen=True)
class PlacedSignal:
    """One of the site's signals on the scenario's map, with its stop line."""

    node: str
    light: int
    """Which of that node's lights it is."""
    guards: str
    line: tuple[float, float, float, float]
    """The guarded zone lies to its right, from the first end to the second."""


@dataclass(frozen=True)
class PlacedFork:
    """One node's arrows on the scenario's map."""

    node: str
    seen_from: Any
    branches: tuple[tuple[str, ...], ...]
    """For each arrow, the zones that it leads to."""


@dataclass(frozen=True)
class Scenario:
    """A validated scenario with its site, and the floor, zones and signals on its map."""

    name: str
    """How errors refer to it."""
    file: ScenarioFile
    site: Site | None = None

    def __post_init__(self) -> None:
        self._check_names()
        left, bottom, right, top = self.floor.bounds
        width, depth = right - left, top - bottom
        if not (width * depth <= MOST_MAP_M2 and max(width, depth) <= MOST_SIDE_M):
            cause = "must leave some floor, within 2 km2 and 10 km; unless in metres, add units"
            raise self.fault("map", cause)
        for key in ("places", "entrances"):
            for index, item in enumerate(getattr(self.file, key)):
                if self.floor.intersection(item.shape).buffer(-0.1).is_empty:
                    cause = f"{item.id} lies off the walkable map, or is too thin; move or widen it"
                    raise self.fault(f"{key}[{index}].shape", cause)
        self._check_someone_comes()
        _ = self.heads, self.forks

    def fault(self, key: str, cause: str) -> CrowdlightError:
        return CrowdlightError(f"{self.name}: {key}: {cause}")

    def but(self, **changes: Any) -> "Scenario":
        """The same, with some of the file's keys changed."""
        return Scenario(self.name, self.file.model_copy(update=changes), self.site)

    def with_crowd(self, crowd: Crowd) -> "Scenario":
        """The same with another preset. Figures that its `[behaviour]` table sets are kept."""
        return self.but(behaviour=self.file.behaviour.with_preset(crowd))

    @cached_property
    def floor(self) -> Any:
        walkable, obstacles = self.file.map.walkable, self.file.map.obstacles
        return shapely.union_all(walkable).difference(shapely.union_all(obstacles))

    @cached_property
    def zones(self) -> tuple[PlacedZone, ...]:
        """In the site file's order."""
        placings = {placing.id: (index, placing) for index, placing in enumerate(self.file.zones)}
        zones = []
        for zone in self.site.zones if self.site else ():
            index, placing = placings.get(zone.id, (len(placings), None))
            outline = placing.outline if placing else None
            if outline is None and zone.outlines:
                parts = [shapely.Polygon(corners) for corners in zone.outlines]
                outline = parts[0] if len(parts) == 1 else shapely.union_all(parts)
            if outline is None:
                raise self.fault("zones", f"the site's zone {zone.id} has no outline; add one")
            floor = self.floor.intersection(outline)
            if outline.geom_type != "Polygon" or outline.interiors or floor.area < 1:
                cause = f"{zone.id} must be one shape without holes, on the walkable map"
                raise self.fault(f"zones[{index}].outline", cause)
            cameras = (placing.camera, placing.cameras) if placing else (Mounting(), ())
            zones.append(PlacedZone(zone.id, outline, floor, *cameras))
        return tuple(zones)

    @cached_property
    def heads(self) -> tuple[PlacedSignal, ...]:
        signals = []
        for zone in self.zones:
            assert self.site is not None
            lights = [
                (node.id, number)
                for node in self.site.zones
                for number, light in enumerate(node.lights)
                if (light.guards or node.id) == zone.id
            ]
            lines = [
                line for one in self.file.zones if one.id == zone.id for line in one.stop_lines
            ]
            if len(lines) != len(lights):
                cause = f"{len(lights)} signal(s) guard {zone.id}; give it as many stop_lines"
                raise self.fault("zones", f"{cause}, not {len(lines)}")
            for (node, number), line in zip(lights, lines, strict=True):
                if not self.floor.intersects(shapely.LineString([line[:2], line[2:]])):
                    raise self.fault("zones", f"a stop line of {zone.id} lies off the map; move it")
                signals.append(PlacedSignal(node, number, zone.id, _facing(line, zone.outline)))
        return tuple(signals)

    @cached_property
    def forks(self) -> tuple[PlacedFork, ...]:
        given = {one.id: (n, one.arrows_seen_from) for n, one in enumerate(self.file.zones)}
        forks = []
        for zone, placed in zip(self.site.zones if self.site else (), self.zones, strict=True):
            index, shape = given.get(zone.id, (len(given), None))
            key, branches = f"zones[{index}].arrows_seen_from", [a.leads_to for a in zone.arrows]
            if shape is not None and not branches:
                raise self.fault(key, f"the site file gives {zone.id} no arrows; add them there")
            if branches:
                beyond = [z.outline for z in self.zones if any(z.id in one for one in branches)]
                ground = placed.floor if shape is None else self.floor.intersection(shape)
                seen_from = ground.difference(shapely.union_all(beyond))
                if seen_from.area < 1:
                    cause = f"give a shape on the map, before the branches of {zone.id}'s arrows"
                    raise self.fault(key, cause)
                forks.append(PlacedFork(zone.id, seen_from, tuple(branches)))
        return tuple(forks)

    def alternatives(self, route: Route, entrance: Entrance) -> set[str]:
        """The other routes that people on this one may change to. None leaves out a stop."""
        named = entrance.routes if route.alternatives is None else route.alternatives
        others = (one for one in self.file.routes if one.id in named and one is not route)
        return {one.id for one in others if self._stops(one) == self._stops(route)}

    def _stops(self, route: Route) -> tuple[int, bool]:
        """How many it has on the way, and whether it ends with one."""
        stopping = {place.id for place in self.file.places if place.stop_s[0] or place.rounds}
        return sum(name in stopping for name in route.via[:-1]), route.via[-1] in stopping

    def late_arrivals(self) -> dict[int, str]:
        """By their index, the entrances whose demand begins only after the run has ended."""
        return {
            index: f"people come to {one.id} only from {first_s:g} s, and the run ends at "
            f"{self.file.seconds:g} s; raise seconds, count from 0, or write clock times as 08:30"
            for index, one in enumerate(self.file.entrances)
            if (first_s := one.demand and one.demand.first_s) and first_s >= self.file.seconds
        }

    def _check_someone_comes(self) -> None:
        late = self.late_arrivals()
        if late and not any(
            one.people or (index not in late and one.demand and one.demand.first_s is not None)
            for index, one in enumerate(self.file.entrances)
        ):
            raise self.fault(f"entrances[{min(late)}]", late[min(late)])

    def _check_names(self) -> None:
        file = self.file
        for key in ("places", "routes", "entrances", "zones"):
            ids = [item.id for item in getattr(file, key)]
            for index, name in enumerate(ids):
                if name in ids[:index]:
                    raise self.fault(f"{key}[{index}].id", f"{name} is used twice; rename one")
        places, routes = [place.id for place in file.places], [route.id for route in file.routes]
        for index, route in enumerate(file.routes):
            self._known(f"routes[{index}].via", "place", route.via, places)
            key = f"routes[{index}].alternatives"
            self._known(key, "route", route.alternatives or (), routes)
            for other in (one for one in file.routes if one.id in (route.alternatives or ())):
                if self._stops(other) != self._stops(route):
                    raise self.fault(key, f"{other.id} must have as many stops as {route.id}")
        for index, entrance in enumerate(file.entrances):
            self._known(f"entrances[{index}].routes", "route", entrance.routes, routes)
        for index, placing in enumerate(file.zones):
            if self.site is None:
                raise self.fault("site", "is missing; name the site file that has these zones")
            zones = [zone.id for zone in self.site.zones]
            self._known(f"zones[{index}].id", "zone in the site file", [placing.id], zones)

    def _known(self, key: str, kind: str, names: Iterable[str], known: Sequence[str]) -> None:
        for name in names:
            if name not in known:
                raise self.fault(key, f"{name} is no {kind}; {suggestion(name, known)}")


def _facing(
    line: tuple[float, float, float, float], zone: Any
) -> tuple[float, float, float, float]:
    ax, ay, bx, by = line
    middle = shapely.Point((ax + bx) / 2, (ay + by) / 2)
    inner = zone.intersection(middle.buffer(zone.distance(middle) + math.hypot(bx - ax, by - ay)))
    to_left = (bx - ax) * (inner.centroid.y - ay) - (by - ay) * (inner.centroid.x - ax)
    return (bx, by, ax, ay) if to_left > 0 else line


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml") if not path.stem.endswith(".site"))


def scenario_path(name: str | Path) -> Path:
    """The file of a built-in scenario by its name, or the file that is named."""
    path = Path(name)
    if not path.is_file() and str(name).lower() in built_in_names():
        path = BUILT_IN / f"{str(name).lower()}.toml"
    elif not path.exists() and not path.suffix:
        hint = suggestion(str(name), built_in_names())
        raise CrowdlightError(f"{name}: no such file or built-in scenario; {hint}")
    return path


def load_scenario(name: str | Path, **changes: Any) -> Scenario:
    """A built-in scenario by its name, or a scenario file, with some of its keys changed."""
    file = read_toml(scenario_path(name), ScenarioFile, newest_format=FORMAT)
    file = file.model_copy(update=changes)
    return Scenario(str(name), file, load_site(file.site) if file.site else None)
