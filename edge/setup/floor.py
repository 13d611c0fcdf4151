"""Converts between a draft's ground and its camera's picture, for the page to draw and to click."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from edge.arrays import Floats
from edge.crowd import polygons
from edge.errors import CrowdlightError
from edge.monitor.clicked_floor import grid_and_area, places_m
from edge.sensing.ground import Ground
from edge.sensing.zone_ground import ZoneGround
from edge.setup.document import Keys, Row, at
from edge.setup.tables import DraftCamera, cameras_of, is_placed
from edge.site import perspective
from edge.site.values import Polygon
from edge.site.zone_cameras import MOST_EXTENT_M

_POLYGON = TypeAdapter[Any](Polygon)
_STEPS_PER_EDGE = 12
"""A wide lens bends an edge."""


def _placed(camera: DraftCamera) -> dict[int, tuple[Any, Any]]:
    """By their index, the floor points that have both their pixel and their place."""
    pairs = zip(*(camera.table.get(k, ()) for k in ("image_points", "ground_points")), strict=False)
    return {index: pair for index, pair in enumerate(pairs) if all(map(is_placed, pair))}


def _fit(camera: DraftCamera) -> perspective.Fit:
    if len(pairs := _placed(camera).values()) < 4:
        raise CrowdlightError("mark four or more points on the floor")
    pixels, metres = zip(*pairs, strict=True)
    size = camera.table.get("image_size")
    try:
        return perspective.fit(pixels, metres, size and tuple(size))
    except ValueError as error:
        raise CrowdlightError(str(error)) from None


def on_floor(camera: DraftCamera, pixel: tuple[float, float]) -> list[float]:
    return places_m(_fit(camera), [pixel])[0]


def _pixels(fit: perspective.Fit, metres: Floats) -> list[list[float] | None]:
    """None for a place that is behind the camera."""
    pixels = fit.lens.bent(perspective.mapped(fit.to_picture, metres))
    return [one.round(1).tolist() if (np.abs(one) < 1e5).all() else None for one in pixels]


def _shapes(site: Row, camera: DraftCamera) -> Iterator[tuple[str, Keys]]:
    zone = camera.zone_keys
    yield from (("outline", (*camera.keys, "outline")), ("zone_outline", (*zone, "outline")))
    for owner in (zone, *(one.keys for one in cameras_of(site, int(zone[1])))):
        for index in range(len(at(site, (*owner, "obstacles")) or ())):
            yield "obstacle", (*owner, "obstacles", index)
    for index in range(len(camera.zone.get("lines", ()))):
        yield "line", (*zone, "lines", index, "ends")


def _drawn(fit: perspective.Fit, kind: str, corners: list[Any]) -> Row:
    metres = np.array([one if is_placed(one) else [np.nan, np.nan] for one in corners], float)
    path = np.vstack([metres, metres[:1]]) if kind != "line" else metres
    edges = np.linspace(path[:-1], path[1:], _STEPS_PER_EDGE, axis=1).reshape(-1, 2)
    return {"corners": _pixels(fit, metres), "edge": list(filter(None, _pixels(fit, edges)))}


def _is_polygon(corners: Any) -> bool:
    with suppress(ValidationError):
        return bool(_POLYGON.validate_python(corners))
    return False


def _finished(shapes: Iterable[Any]) -> list[Any]:
    """Without those that are still being drawn."""
    return list(filter(_is_polygon, shapes))


def _outline(camera: DraftCamera) -> Any:
    if _is_polygon(outline := camera.table.get("outline")):
        return outline
    places = [metres for _, metres in _placed(camera).values()]
    return polygons.hull(places) if len(places) > 3 else None


def shared_ground(site: Row, camera: DraftCamera) -> ZoneGround | None:
    """The zone's ground so far, if this camera is to watch only a part of it."""
    zone, cameras = camera.zone, cameras_of(site, int(camera.keys[1]))
    elsewhere = camera.table.get("node") not in (None, zone["id"])
    is_shared = len(cameras) > 1 or elsewhere or "outline" in zone or "obstacles" in zone
    outlines = _finished([zone.get("outline")]) or _finished(map(_outline, cameras))
    if not (is_shared and outlines and "image_points" in camera.table):
        return None
    if (extent_m := np.ptp(np.vstack(outlines), axis=0).max()) > MOST_EXTENT_M:
        raise CrowdlightError(
            f"the zone spans {extent_m:.0f} m, over the limit of {MOST_EXTENT_M}; measure "
            "all its cameras' points in metres from one origin, or divide the zone"
        )
    tables = (zone, *(one.table for one in cameras))
    return ZoneGround(outlines, _finished(one for t in tables for one in t.get("obstacles", ())))


def _measured(site: Row, camera: DraftCamera, folder: Path, size: tuple[int, int]) -> Row:
    pixels, metres = zip(*_placed(camera).values(), strict=True)
    view = camera.calibration(
        folder,
        image_points=pixels,
        ground_points=metres,
        outline=_outline(camera),
        obstacles=_finished(camera.table.get("obstacles", ())),
    )
    ground = Ground(view, size, shared_ground(site, camera))
    assert ground.mount is not None
    return {
        **grid_and_area(ground),
        "height_m": round(ground.mount.height_m, 1),
        "barrel": round(ground.lens.barrel, 2),
        "notes": ground.doubts(),
    }


def floor_view(site: Row, camera: DraftCamera, folder: Path, size: tuple[int, int]) -> Row:
    """As much as the points allow so far, and why there is no more. `size` is the picture's."""
    view: Row = {"shapes": [], "grid": [], "notes": [], "errors_m": {}, "fits": False}
    try:
        if "area_m2" in camera.table:
            ground = Ground(camera.calibration(folder), size)
            return view | {"area_m2": ground.area_m2, "notes": ground.doubts()}
        fit = _fit(camera)
        view["fits"] = True
        view["errors_m"] = dict(zip(_placed(camera), fit.errors_m.round(2).tolist(), strict=True))
        for kind, keys in _shapes(site, camera):
            if corners := at(site, keys):
                view["shapes"].append({"kind": kind, "keys": keys, **_drawn(fit, kind, corners)})
        return view | _measured(site, camera, folder, size)
    except CrowdlightError as error:
        return view | {"fault": str(error)}
