"""A planner's drawing in WKT or GeoJSON, as shapes and lines on named layers."""

import json
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from edge.files.text import read_text
from simulator.scenario.coordinates import DEGREES, MERCATOR

MOST_MB = 32
MOST_RINGS = 20_000
MOST_NESTING = 12
_KINDS = r"(?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION"
WKT_START = re.compile(rf"\s*(?:SRID=\d+;\s*)?(?:{_KINDS})\s*(?:Z|M|ZM)?\s*(?:\(|EMPTY)", re.I)


@dataclass(frozen=True)
class Mark:
    """One thing that is drawn: a polygon, a ring or a line."""

    shape: Any
    layers: tuple[str, ...] = ()
    hidden: bool = False
    """Its layer is switched off, so it counts only where that layer is asked for."""


@dataclass(frozen=True)
class Drawing:
    """What a file holds, in its own coordinates."""

    marks: tuple[Mark, ...]
    units: str | None = None
    """None if the file does not say."""
    is_cad: bool = False
    """Its layers may be anything, such as dimensions and the title block."""
    unread: tuple[str, ...] = ()
    """What it has that may be a shape and cannot be read, such as `REGION on layer walls`."""


def parts_of(shape: Any) -> list[Any]:
    """The single geometries in it, however its collections are nested."""
    if shape.is_empty:
        return []
    if not hasattr(shape, "geoms"):
        return [shape]
    return [single for part in shape.geoms for single in parts_of(part)]


def _check_brackets(text: str, opening: str, closing: str) -> None:
    depth = 0
    for bracket in re.findall(f"[{re.escape(opening + closing)}]", text):
        depth += 1 if bracket in opening else -1
        if depth > MOST_NESTING:
            raise ValueError(f"is nested more than {MOST_NESTING} deep")


def _units_of(reference: str) -> str | None:
    """From the name or number of a coordinate reference system."""
    if re.search(r"\b(4326|4258|4269|CRS84)\b", reference):
        return DEGREES
    return MERCATOR if re.search(r"\b(3857|900913)\b", reference) else None


def from_wkt(text: str) -> Drawing:
    """One geometry or several in a row, as in a column of a table."""
    if text.count("(") > MOST_RINGS:
        raise ValueError(f"has over {MOST_RINGS} rings; simplify it")
    _check_brackets(text, "(", ")")
    pieces, at = [], 0
    while start := WKT_START.search(text, at):
        depth, at = 0, len(text)
        for bracket in re.compile(r"[()]|EMPTY", re.I).finditer(text, start.start()):
            depth += {"(": 1, ")": -1}.get(bracket[0], 0)
            if depth == 0:
                at = bracket.end()
                break
        pieces.append(text[start.start() : at].rpartition(";")[2])
    if not pieces:
        raise ValueError("holds no WKT, such as POLYGON ((x y, ...))")
    try:
        with warnings.catch_warnings(action="ignore"):
            shapes = shapely.force_2d(shapely.from_wkt(pieces))
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise ValueError(f"is not valid WKT: {str(error).strip()[:120]}") from None
    srid = re.search(r"SRID=(\d+)", text, re.I)
    marks = tuple(Mark(part) for shape in shapes for part in parts_of(shape))
    return Drawing(marks, srid and _units_of(srid[1]))


def _yes_or_no(key: str, value: Any) -> bool | None:
    """OpenStreetMap writes yes and no, and a shapefile 1 and 0. But `floor = 1` is a storey."""
    if type(value) in (int, float):
        return {0: False, 1: True}.get(value) if re.search("obstacle|walkable", key, re.I) else None
    return {"true": True, "yes": True, "false": False, "no": False}.get(str(value).strip().lower())


def _layers_of(feature: dict[str, Any]) -> tuple[str, ...]:
    """A feature is on a layer for each text among its properties, and each one that is true."""
    properties = feature.get("properties") or {}
    answers = {key: _yes_or_no(key, value) for key, value in properties.items()}
    names = [key for key, answer in answers.items() if answer]
    names += ["obstacle" for key in answers if key.lower() == "walkable" and answers[key] is False]
    names += [value for value in (*properties.values(), feature.get("id")) if type(value) is str]
    return tuple(name.strip() for name in names if name.strip())


def _features(item: dict[str, Any]) -> Iterator[Mark]:
    for feature in item["features"] if item["type"] == "FeatureCollection" else [item]:
        geometry = feature["geometry"] if feature["type"] == "Feature" else feature
        if geometry is not None:
            shape = shapely.force_2d(shapely.geometry.shape(geometry))
            yield from (Mark(part, _layers_of(feature)) for part in parts_of(shape))


def from_geojson(text: str) -> Drawing:
    try:
        whole = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not valid JSON: {str(error)[:120]}") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            marks = tuple(_features(whole))
    except KeyError as error:
        raise ValueError(f"is not GeoJSON: {error} is missing") from None
    except Exception as error:  # shapely lets through whatever odd coordinates cause
        raise ValueError(f"is not GeoJSON: {str(error)[:120]}") from None
    return Drawing(marks, _units_of(str(whole.get("crs"))))


def read_text_drawing(path: Path) -> Drawing:
    text = read_text(path, most_mb=MOST_MB)
    return from_geojson(text) if text.lstrip().startswith(("{", "[")) else from_wkt(text)
