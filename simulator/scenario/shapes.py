"""Shapes as scenario files give them: corners, a circle, or WKT."""

import math
import warnings
from typing import Annotated, Any

import shapely
from pydantic import PlainValidator

from edge.site.values import MOST_COORDINATE

MOST_CORNERS = 20_000
MOST_BRACKETS = 2_000
_FORMS = 'write [[x, y], ...], { centre = [x, y], radius_m = r } or "POLYGON ((x y, ...))"'


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= MOST_COORDINATE


def _is_point(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_number, value))


def _circle(table: dict[str, Any]) -> Any:
    centre, radius_m = table.get("centre", table.get("center")), table.get("radius_m")
    if len(table) != 2 or not _is_point(centre) or not _is_number(radius_m) or not radius_m:
        raise ValueError("a circle needs centre = [x, y] and radius_m, and nothing else")
    quarter = min(24, max(3, math.ceil(3 * math.sqrt(abs(radius_m)))))
    return shapely.Point(centre).buffer(radius_m, quad_segs=quarter)


def _from_wkt(text: str) -> Any:
    if not text.lstrip().upper().startswith(("POLYGON", "MULTIPOLYGON")):
        raise ValueError(f"is not a polygon; {_FORMS}")
    if text.count("(") > MOST_BRACKETS:
        raise ValueError(f"has over {MOST_BRACKETS} rings; simplify it")
    try:
        with warnings.catch_warnings(action="ignore"):
            return shapely.force_2d(shapely.from_wkt(text.strip()))
    except shapely.errors.ShapelyError as error:
        raise ValueError(f"is not valid WKT: {str(error).strip()[:120]}") from None


def _shape(value: Any) -> Any:
    if isinstance(value, shapely.Geometry):
        shape = value
    elif isinstance(value, str):
        shape = _from_wkt(value)
    elif isinstance(value, dict):
        shape = _circle(value)
    elif isinstance(value, list | tuple) and len(value) >= 3 and all(map(_is_point, value)):
        shape = shapely.Polygon(value)
    else:
        raise ValueError(f"is no shape; {_FORMS}")
    corners = shapely.get_coordinates(shape)
    if len(corners) > MOST_CORNERS or not (abs(corners) <= MOST_COORDINATE).all():
        raise ValueError(f"needs finite coordinates, and at most {MOST_CORNERS} corners")
    if not shape.is_valid:
        reason = shapely.is_valid_reason(shape)
        raise ValueError(f"is not a simple shape ({reason}); list the corners in order around it")
    if shape.area < 1e-4:
        raise ValueError("encloses no area; move the corners off one line")
    return shape


def _line(value: Any) -> tuple[float, float, float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2 or not all(map(_is_point, value)):
        raise ValueError("is no line; write [[x, y], [x, y]]")
    if math.dist(*value) < 0.1:
        raise ValueError("its two ends are the same; move one")
    (ax, ay), (bx, by) = value
    return ax, ay, bx, by


Shape = Annotated[Any, PlainValidator(_shape)]
"""A shapely polygon, or several."""
Line = Annotated[tuple[float, float, float, float], PlainValidator(_line)]
