"""Shapes as scenario files give them: corners, a circle, WKT, or a layer of a drawing."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import PlainValidator, ValidationInfo

from edge.arrays import Floats
from edge.errors import CrowdlightError
from edge.files.toml import KeyFault
from edge.site.values import MOST_COORDINATE
from simulator.scenario import areas
from simulator.scenario.areas import Role
from simulator.scenario.coordinates import (
    DEGREES,
    METRES,
    Projection,
    known_units,
    look_like_degrees,
)
from simulator.scenario.drawings import WKT_START, Drawing, from_wkt, parts_of, read_text_drawing
from simulator.scenario.omissions import FloorDrawing, omissions

MOST_CORNERS = 20_000
MOST_BRACKETS = 2_000
MOST_TYPED = 1e11
"""In any unit: a national grid in millimetres stays below it."""
_FORMS = (
    'write [[x, y], ...], { centre = [x, y], radius_m = r }, "POLYGON ((x y, ...))", '
    "or the name of a .wkt, .geojson or .dxf file"
)
_NEAR_METRES = METRES.keys() - {"m", "mm"}
_LONGITUDE_FIRST = "give the longitude first, then the latitude, as the map"


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= MOST_TYPED


def _is_point(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_number, value))


def is_file(value: Any) -> bool:
    if isinstance(value, str):
        return bool(Path(value).suffix[1:].isalpha()) and not WKT_START.match(value)
    return isinstance(value, dict) and "file" in value


def _typed(value: Any) -> tuple[Any, float | None]:
    """A shape in the coordinates that it was typed in, or a circle's centre and radius."""
    if isinstance(value, str) and WKT_START.match(value):
        if value.count("(") > MOST_BRACKETS:
            raise ValueError(f"has over {MOST_BRACKETS} rings; simplify it, or put it in a file")
        parts = [mark.shape for mark in from_wkt(value).marks if mark.shape.geom_type == "Polygon"]
        if not parts:
            raise ValueError(f"is not a polygon; {_FORMS}")
        return (parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)), None
    if isinstance(value, dict):
        centre, radius_m = value.get("centre", value.get("center")), value.get("radius_m")
        if len(value) != 2 or not _is_point(centre) or not _is_number(radius_m) or not radius_m:
            raise ValueError("a circle needs centre = [x, y] and radius_m, and nothing else")
        return shapely.Point(centre), radius_m
    if isinstance(value, list | tuple) and len(value) >= 3 and all(map(_is_point, value)):
        return shapely.Polygon(value), None
    raise ValueError(f"is no shape; {_FORMS}")


def _finite(shapes: Any, most: float) -> Floats:
    points = shapely.get_coordinates(shapes)
    if not (abs(points) <= most).all():
        raise ValueError(f"needs finite coordinates, up to {most:g}")
    return np.asarray(points)


@dataclass
class ShapeReader:
    """Brings the shapes of one scenario, typed or drawn, into one frame in metres."""

    folder: Path = Path()
    stated_units: str | None = None
    map_units: str = "m"
    typed_units: str = "m"
    projection: Projection = field(default_factory=Projection)
    _drawings: dict[tuple[Path, str | None], Drawing] = field(default_factory=dict)
    _extent: Floats | None = None
    """The corners of a map that is not in metres, in metres."""
    _floors: list[FloorDrawing] = field(default_factory=list)
    _used_marks: set[int] = field(default_factory=set)

    @property
    def is_in_metres(self) -> bool:
        """Whether the map and what is typed stand in the files as the crowd walks them."""
        return self.map_units == self.typed_units == "m" and self.projection == Projection()

    def settle(self, table: Mapping[str, Any]) -> None:
        """Takes the frame from the walkable map. A shape that is wrong is reported in its turn."""
        with suppress(ValueError, TypeError, LookupError, AttributeError):
            self.stated_units = known_units(table["map"]["units"])
        try:
            walkable = listed(table["map"]["walkable"])
            first = min(walkable, key=lambda one: isinstance(one, dict) and not is_file(one))
            points, units = self._points(first)  # of a circle, only the centre
            units = units or (DEGREES if len(points) > 1 and look_like_degrees(points) else "m")
            self.projection = Projection.around(points, units)
            self.map_units = self.typed_units = units
            if units == "m":
                return
            own = [self._points(one) for one in walkable if is_file(one) or not is_file(first)]
            metres = np.vstack([self.projection.points(one, its or units) for one, its in own])
            self._extent = np.array([metres.min(axis=0), metres.max(axis=0)])
            if not is_file(first):
                return
            others = [one for one in listed(table["map"].get("obstacles", ())) if not is_file(one)]
            lines = [np.array(one["line"], float) for one in table.get("barricades", ())]
            typed = np.vstack(
                list(self._typed_points(table)) or [self._points(s)[0] for s in others] + lines
            )
        except (ValueError, TypeError, LookupError, AttributeError):
            return
        self.typed_units = self._units_on_map(typed)

    def notes(self, floor: Any) -> list[str]:
        """Once all shapes are read: the map's scale, and what its drawings show and it lacks."""
        notes = [note for one in self._floors for note in omissions(one, floor, self._used_marks)]
        if self.map_units != "m" and not floor.is_empty:
            width, depth = np.ptp(np.reshape(floor.bounds, (2, 2)), axis=0)
            size = f"read in {self.map_units}, the map is {width:,.0f} x {depth:,.0f} m"
            is_mixed = self.map_units in _NEAR_METRES and self.typed_units == "m"
            notes.insert(0, size + "; typed shapes are taken as metres" * is_mixed)
        return list(dict.fromkeys(notes))

    def shape(self, value: Any, role: Role) -> Any:
        if is_file(value):
            return self._drawn(value, role)
        shape, radius_m = _typed(value)
        shape = self.projection.shape(shape, self._units_of(_finite(shape, MOST_TYPED)))
        if radius_m is not None:
            quarter = min(24, max(3, math.ceil(3 * math.sqrt(abs(radius_m)))))
            return shape.buffer(radius_m, quad_segs=quarter)
        several = shape.geom_type == "GeometryCollection" and shape.is_valid
        return shapely.union_all(shape.geoms) if several else shape

    def points(self, value: Any) -> Floats:
        typed = np.array(value, float)
        points = self.projection.points(typed, self._units_of(typed))
        return _finite(shapely.points(points), MOST_COORDINATE)

    def _typed_points(self, table: Mapping[str, Any]) -> Iterator[Floats]:
        shapes = [item["shape"] for key in ("places", "entrances") for item in table[key]]
        shapes += [zone["outline"] for zone in table.get("zones", ()) if "outline" in zone]
        yield from (self._points(shape)[0] for shape in shapes if not is_file(shape))
        for zone in table.get("zones", ()):
            yield from (np.array(line, float) for line in zone.get("stop_lines", ()))

    def _fit(self, points: Floats, units: str) -> bool:
        assert self._extent is not None
        (low, high), metres = self._extent, self.projection.points(points, units)
        margin_m = 5 + 0.25 * (high - low).max()
        return bool(((metres >= low - margin_m) & (metres <= high + margin_m)).all())

    def _units_on_map(self, typed: Floats) -> str:
        """Metres or the drawing's own units, whichever puts the typed points on the map."""
        own, fit = self.map_units, self._fit
        if own in METRES:
            return own if fit(typed, own) and not fit(typed, "m") else "m"
        if fit(typed[:, ::-1], own) and not fit(typed, own):
            raise KeyFault(["entrances"], _LONGITUDE_FIRST)
        is_metres = fit(typed, "m") and np.ptp(typed, axis=0).max() > 2
        return "m" if is_metres and not fit(typed, own) else own

    def _units_of(self, typed: Floats) -> str:
        """Of one shape. Feet and the like are too near to metres to tell from one alone."""
        own, fit = self.map_units, self._fit
        if self._extent is None or own in _NEAR_METRES:
            return self.typed_units
        if own == "mm":  # which would shrink any shape in metres to a speck at the origin
            is_speck = self.typed_units == "m" and np.abs(typed).max() < 1000
            return "m" if fit(typed, "m") or is_speck else own
        if fit(typed[:, ::-1], own) and not fit(typed, own):
            raise ValueError(_LONGITUDE_FIRST)
        return next((one for one in (own, "m") if fit(typed, one)), self.typed_units)

    def _points(self, value: Any) -> tuple[Floats, str | None]:
        if not is_file(value):
            return _finite(_typed(value)[0], MOST_TYPED), self.stated_units
        _, drawing, layers, units = self._opened(value)
        marks = areas.chosen(drawing, layers, Role.FLOOR)[0]
        return _finite([mark.shape for mark in marks], MOST_TYPED), units

    def _opened(self, value: Any) -> tuple[str, Drawing, list[str], str | None]:
        """The file's name, its drawing, the layers asked for, and its units if they are known."""
        keys = value if isinstance(value, dict) else {"file": value}
        name, layers = keys["file"], listed(keys.get("layer", []))
        if set(keys) - {"file", "layer", "units"} or not all(
            type(t) is str for t in (name, *layers)
        ):
            raise ValueError('write { file = "plan.dxf" }, and if need be a layer and units')
        units = known_units(keys["units"]) if "units" in keys else self.stated_units
        path = self.folder / name.replace("\\", "/")
        try:
            if (path, units) not in self._drawings:
                self._drawings[path, units] = _read(path, units)
        except CrowdlightError as error:
            raise ValueError(str(error)) from None
        except ValueError as error:
            raise ValueError(f"{name:.200} {error}") from None
        drawing = self._drawings[path, units]
        return name, drawing, layers, units or drawing.units

    def _drawn(self, value: Any, role: Role) -> Any:
        name, drawing, layers, units = self._opened(value)
        try:
            marks = areas.chosen(drawing, layers, role)
            points = _finite([mark.shape for some in marks for mark in some], MOST_TYPED)
            if len(points) > 5 * MOST_CORNERS:
                raise ValueError(f"has {len(points)} corners; simplify it to {MOST_CORNERS}")
            if units is None:
                in_degrees = self.projection.origin_deg and look_like_degrees(points)
                units = DEGREES if in_degrees else self.map_units
            if role is Role.FLOOR:
                in_metres = partial(self.projection.shape, units=units)
                self._floors.append(FloorDrawing(name[:200], drawing, marks[0], in_metres))
            self._used_marks.update(map(id, marks[1] if role is Role.FLOOR else marks[0]))
            own, solid = ([self.projection.shape(m.shape, units) for m in some] for some in marks)
            is_solid = role is Role.OBSTACLE
            ground = areas.solid_ground(own) if is_solid else areas.open_ground(own, solid)
            if ground.area < (1.0 if role is Role.FLOOR else 1e-4):
                raise ValueError(f"encloses no ground if it is in {units}; check layer and units")
        except ValueError as error:
            raise ValueError(f"{name:.200} {error}") from None
        parts = [part for part in parts_of(ground) if part.area > 1e-4]
        return shapely.union_all(parts).simplify(0.001)


def _read(path: Path, units: str | None) -> Drawing:
    if path.suffix.lower() in (".dwg", ".shp", ".kml", ".kmz", ".gpkg", ".pdf", ".svg"):
        raise ValueError("is of a kind that is not read; export it as DXF, GeoJSON or WKT")
    if path.suffix.lower() != ".dxf":
        return read_text_drawing(path)
    from simulator.scenario.dxf import read_dxf  # ezdxf takes half a second to import

    return read_dxf(path, units)


def listed(value: Any) -> Any:
    """One text or table stands for a list of one."""
    return [value] if isinstance(value, str | dict) else value


def _reader(info: ValidationInfo) -> ShapeReader:
    return (info.context or {}).get("shapes") or ShapeReader()


def _shape_for(role: Role) -> PlainValidator:
    def check(value: Any, info: ValidationInfo) -> Any:
        shape = value if isinstance(value, shapely.Geometry) else _reader(info).shape(value, role)
        if len(_finite(shape, MOST_COORDINATE)) > MOST_CORNERS:
            raise ValueError(f"has over {MOST_CORNERS} corners; simplify it")
        if not shape.is_valid:
            reason = shapely.is_valid_reason(shape)
            raise ValueError(
                f"is not a simple shape ({reason}); list the corners in order around it"
            )
        if shape.area < 1e-4:
            raise ValueError("encloses no area; move the corners off one line, and check the units")
        return shape

    return PlainValidator(check)


def _line(value: Any, info: ValidationInfo) -> tuple[float, float, float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2 or not all(map(_is_point, value)):
        raise ValueError("is no line; write [[x, y], [x, y]]")
    (ax, ay), (bx, by) = _reader(info).points(value).tolist()
    if math.hypot(bx - ax, by - ay) < 0.1:
        raise ValueError("its two ends are the same; move one")
    return ax, ay, bx, by


def _spot(value: Any, info: ValidationInfo) -> tuple[float, float]:
    if not _is_point(value):
        raise ValueError("must be a point; write [x, y]")
    x, y = _reader(info).points([value])[0].tolist()
    return x, y


Shape = Annotated[Any, _shape_for(Role.OTHER)]
"""A shapely polygon, or several, in metres."""
FloorShape = Annotated[Any, _shape_for(Role.FLOOR)]
ObstacleShape = Annotated[Any, _shape_for(Role.OBSTACLE)]
Line = Annotated[tuple[float, float, float, float], PlainValidator(_line)]
Spot = Annotated[tuple[float, float], PlainValidator(_spot)]
