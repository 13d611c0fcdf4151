"""The tables of a scenario file."""

from datetime import datetime, time
from pathlib import Path
from typing import Annotated, Any, Self

import shapely
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from edge.errors import CrowdlightError
from edge.files.toml import KeyFault, Table
from edge.site.values import File, Id, Number, Point, Whole
from edge.site.zone_cameras import MOST_CAMERAS
from simulator.scenario import timetables
from simulator.scenario.behaviour import Behaviour
from simulator.scenario.coordinates import known_units
from simulator.scenario.demand import Demand, read_timetable
from simulator.scenario.shapes import (
    FloorShape,
    Line,
    ObstacleShape,
    Shape,
    ShapeReader,
    Spot,
    listed,
)

FORMAT = 1
MOST_SECONDS = 86_400
MOST_PEOPLE = 500_000
MOST_ITEMS = 200
OFF_MAP_M = 0.5

Share = Annotated[Number, Field(ge=0, le=1)]
Seconds = Annotated[Number, Field(ge=0, le=MOST_SECONDS)]
Pixels = Annotated[Whole, Field(ge=160, le=2000)]


def _with_spread(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError("must be a number, or [mean, standard deviation]")
    return value if isinstance(value, list | tuple) else (value, 0.0)


def _between(low: float, high: float) -> AfterValidator:
    def check(normal: tuple[float, float]) -> tuple[float, float]:
        mean, spread = normal
        if not low <= mean <= high or not 0 <= spread <= mean:
            raise ValueError(f"needs a mean from {low:g} to {high:g}, and a deviation below it")
        return normal

    return AfterValidator(check)


Normal = Annotated[tuple[Number, Number], BeforeValidator(_with_spread)]


def _demand(value: Any) -> Demand:
    if isinstance(value, Demand):
        return value
    if type(value) in (int, float):
        return Demand.steady(value)
    if isinstance(value, list) and all(
        isinstance(point, list) and len(point) == 2 and all(type(n) in (int, float) for n in point)
        for point in value
    ):
        return Demand(tuple((time_s, rate) for time_s, rate in value))
    raise ValueError("must be people a second, or [[second, people a second], ...]")


def _clock(value: Any) -> float:
    clock_s = timetables.clock_s(str(value)) if isinstance(value, str | time | datetime) else None
    if clock_s is None:
        raise ValueError('must be a clock time, such as "08:30"')
    return clock_s


class Map(Table):
    """The `[map]` table: the walkable ground and its obstacles."""

    units: Annotated[str, PlainValidator(known_units)] | None = None
    """Those that the map is given in. The shapes here are in metres, whatever it says."""
    walkable: Annotated[
        tuple[FloorShape, ...], Field(min_length=1, max_length=MOST_ITEMS), BeforeValidator(listed)
    ]
    obstacles: Annotated[
        tuple[ObstacleShape, ...], Field(max_length=10 * MOST_ITEMS), BeforeValidator(listed)
    ] = ()


class Population(Table):
    """The `[population]` table: people's speeds, sizes and groups.

    The defaults are fit adults who walk alone, as in the Jülich experiments.
    """

    speed_m_s: Annotated[Normal, _between(0.2, 3)] = (1.54, 0.18)
    radius_m: Annotated[Normal, _between(0.15, 0.3)] = (0.18, 0.012)
    relaxation_s: Annotated[Normal, _between(0.2, 2)] = (0.5, 0.1)
    group_sizes: Annotated[
        tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=1, max_length=12)
    ] = (1.0,)
    """How common groups of one, two, three and so on are, in any unit."""
    chains: Share = 0.0
    """The share of people who walk in serpentine chains."""
    overtakers: Share = 0.0
    """The share of the groups outside chains."""
    in_white: Share = 0.6

    @model_validator(mode="after")
    def _some_groups(self) -> Self:
        if not sum(self.group_sizes):
            raise KeyFault(["group_sizes"], "are all 0; write [1] for people who walk alone")
        return self


class Place(Table):
    """A `[[places]]` table: a goal, where people may stop or circle a point anticlockwise."""

    id: Id
    shape: Shape
    stop_s: Annotated[Normal, _between(0, 3600)] = (0.0, 0.0)
    rounds: Annotated[Number, Field(ge=0, le=100)] = 0.0
    around: Spot | None = None

    @model_validator(mode="after")
    def _one_thing_to_do(self) -> Self:
        if self.rounds and self.stop_s[0]:
            raise KeyFault(["stop_s"], "cannot go with rounds; make the stop a place of its own")
        return self


class Route(Table):
    """A `[[routes]]` table: the places that people visit."""

    id: Id
    via: Annotated[tuple[Id, ...], Field(min_length=1, max_length=MOST_ITEMS)]
    """Places, in order. People leave the map at the last."""
    alternatives: Annotated[tuple[Id, ...], Field(max_length=MOST_ITEMS)] | None = None
    """Routes that its people may change to. By default, those of their entrance."""


class Entrance(Table):
    """An `[[entrances]]` table: where people arrive, how many, and on which routes."""

    id: Id
    shape: Shape
    routes: Annotated[dict[Id, Annotated[Number, Field(gt=0)]], Field(min_length=1)]
    """How common each is, in any unit."""
    demand: Annotated[Demand, PlainValidator(_demand)] | None = None
    timetable: File | None = None
    people: Annotated[Whole, Field(ge=0, le=MOST_PEOPLE)] = 0
    """How many stand in the shape from the start."""
    chariots_at_s: Annotated[tuple[Seconds, ...], Field(max_length=MOST_ITEMS)] = ()

    @model_validator(mode="after")
    def _someone_comes(self) -> Self:
        if self.timetable is not None:
            if self.demand is not None:
                raise KeyFault(["timetable"], "cannot go with demand; keep one of the two")
            try:
                self.__dict__["demand"] = read_timetable(self.timetable)
            except CrowdlightError as error:
                raise KeyFault(["timetable"], str(error)) from None
        if self.demand is None and not self.people and not self.chariots_at_s:
            raise KeyFault(["demand"], "is missing; add it, or a timetable, or people")
        return self


class Barricade(Table):
    """A `[[barricades]]` table: a line that blocks the way at set times."""

    line: Line
    closed_s: tuple[Point, ...]
    """[from, until] pairs."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if any(start_s >= end_s for start_s, end_s in self.closed_s):
            raise KeyFault(["closed_s"], "write each span as [from, until], the earlier first")
        return self


class Mounting(Table):
    """A mock camera's height, tilt and heading."""

    height_m: Annotated[Number, Field(ge=3, le=60)] = 11.0
    tilt_deg: Annotated[Number, Field(ge=25, le=90)] = 62.0
    heading_deg: Annotated[Number, Field(ge=-360, le=360)] = 90.0
    """Anticlockwise from the x axis."""


class CameraPlacement(Mounting):
    """A `[[zones.cameras]]` table: where one of a zone's cameras hangs, and its lens."""

    id: Id
    at: Spot
    """The ground below it."""
    view_deg: Annotated[Number, Field(ge=5, le=120)]
    """From the picture's left edge to its right."""
    size: tuple[Pixels, Pixels] = (800, 600)
    outline: Shape | None = None
    """The ground that it counts on. By default, all on which the model can count heads."""


class ZonePlacement(Table):
    """A `[[zones]]` table: where one of the site's zones, its cameras and its signals are."""

    id: Id
    outline: Shape | None = None
    """By default, the outline of the zone's calibration in the site file."""
    camera: Mounting = Mounting()
    """One camera whose picture just holds the zone."""
    cameras: Annotated[tuple[CameraPlacement, ...], Field(max_length=MOST_CAMERAS)] = ()
    stop_lines: tuple[Line, ...] = ()
    """One for each signal that guards the zone, in the site file's order."""
    arrows_seen_from: Shape | None = None
    """Where people read the arrows that are wired to its node. By default, in the zone."""

    @model_validator(mode="after")
    def _cameras_are_distinct(self) -> Self:
        if self.cameras and "camera" in self.model_fields_set:
            raise KeyFault(["camera"], "cannot go with cameras; keep one of the two")
        ids = [camera.id for camera in self.cameras]
        for index, name in enumerate(ids):
            if name in ids[:index]:
                raise KeyFault(["cameras", index, "id"], f"{name} is used twice; rename one")
        return self


class ScenarioFile(Table):
    """A whole scenario file, with each table validated."""

    format: Annotated[Whole, Field(ge=1, le=FORMAT)]
    scenario: Id
    about: Annotated[str, Field(max_length=2000)] = ""
    site: File | None = None
    seconds: Annotated[Seconds, Field(gt=0)]
    starts_at: Annotated[float, PlainValidator(_clock)] | None = None
    """The time of day at second 0. By default, the first row of the first timetable."""
    compliance: Share = 0.85
    narrowest_m: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """The clear width that the walkway formula is applied to. By default it is measured."""
    map: Map
    population: Population = Population()
    behaviour: Behaviour = Behaviour()
    places: Annotated[tuple[Place, ...], Field(min_length=1, max_length=MOST_ITEMS)]
    routes: Annotated[tuple[Route, ...], Field(min_length=1, max_length=MOST_ITEMS)]
    entrances: Annotated[tuple[Entrance, ...], Field(min_length=1, max_length=MOST_ITEMS)]
    barricades: Annotated[tuple[Barricade, ...], Field(max_length=MOST_ITEMS)] = ()
    zones: Annotated[tuple[ZonePlacement, ...], Field(max_length=MOST_ITEMS)] = ()
    _notes: list[str] = PrivateAttr(default_factory=list)

    @property
    def notes(self) -> list[str]:
        """On how its drawings and timetables were read."""
        return list(self._notes)

    @model_validator(mode="before")
    @classmethod
    def _one_frame(cls, table: Any, info: ValidationInfo) -> Any:
        if info.context is not None and isinstance(table, dict):
            info.context["shapes"] = reader = ShapeReader(Path(info.context.get("folder", "")))
            reader.settle(table)
        return table

    @model_validator(mode="before")
    @classmethod
    def _compliance_in_either_place(cls, table: Any) -> Any:
        behaviour = table.get("behaviour") if isinstance(table, dict) else None
        if not isinstance(behaviour, dict) or "compliance" not in behaviour:
            return table
        share = behaviour["compliance"]
        if table.get("compliance", share) != share:
            raise KeyFault(["behaviour", "compliance"], "differs from the one above; keep one")
        others = {key: value for key, value in behaviour.items() if key != "compliance"}
        return {**table, "compliance": share, "behaviour": others}

    @model_validator(mode="after")
    def _noted(self, info: ValidationInfo) -> Self:
        if reader := (info.context or {}).get("shapes"):
            walkable = shapely.union_all(self.map.walkable)
            self._notes += reader.notes(walkable.difference(shapely.union_all(self.map.obstacles)))
            lines = [shapely.LineString([one.line[:2], one.line[2:]]) for one in self.barricades]
            for key, shapes in (("map.obstacles", self.map.obstacles), ("barricades", lines)):
                off = [n for n, one in enumerate(shapes) if not walkable.dwithin(one, OFF_MAP_M)]
                self._notes += [f"{key}[{n}] lies off the map, and stops nobody" for n in off[:5]]
        return self

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        timed = [
            (one, one.demand, one.demand.clock_s)
            for one in self.entrances
            if one.demand is not None and one.demand.clock_s is not None
        ]
        if not timed:
            return self
        spans_s = [(clock_s, own.points[-1][0]) for _, own, clock_s in timed]
        delays_s = timetables.delays_s(spans_s, self.starts_at)
        moved = [own.delayed(delay_s) for (_, own, _), delay_s in zip(timed, delays_s, strict=True)]
        firsts_s = [demand.first_s for demand in moved if demand.first_s is not None]
        if self.starts_at is not None and min(firsts_s, default=MOST_SECONDS) >= MOST_SECONDS:
            raise KeyFault(["starts_at"], "lies outside the timetables, so nobody comes; move it")
        for (entrance, *_), demand in zip(timed, moved, strict=True):
            entrance.__dict__["demand"] = demand
            end_s, rate = demand.points[-1]
            if rate and end_s < self.seconds:
                self._notes.append(
                    f"arrivals at {entrance.id} stop at {end_s:g} s, on the timetable's last row; "
                    "if each row is for a span of time, write it as 08:00-09:00"
                )
        return self
