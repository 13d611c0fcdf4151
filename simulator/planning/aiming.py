"""Where to hang one camera, and with what lens, so that it can count on a piece of ground."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from edge.arrays import Floats
from simulator.camera.mounts import BORDER_M, HEAD_M, LEAST_PIXELS_PER_M, ground_seen, pinhole_of
from simulator.scenario.tables import CameraPlacement

LOWEST_M, HIGHEST_M = 6.0, 12.0
TILTS_DEG = (50.0, 55.0, 60.0)
"""Within the model's 45 to 70."""
STEEPEST_DEG = 74.0
"""The model knows little of heads from straight above, so no camera counts at its own foot."""
WANTED_PIXELS_PER_M, MOST_PIXELS_PER_M = 40.0, 100.0
SMALL, LARGE = (640, 480), (800, 600)
POLE_REACH_M = 2.0
"""How far from the floor's edge a camera can hang on a pole or a wall."""
MARGIN_M = BORDER_M + 0.1
_SETBACKS_M = np.arange(0, 12, 0.25)
_SHADOW_M = 60.0


@dataclass(frozen=True)
class _Views:
    """One stretch of ground from each setback, for a camera of one height and tilt."""

    setbacks_m: Floats
    depth_m: Floats
    """For each setback and point, along the line of sight."""
    most_focal_px: Floats
    """For each setback: a longer lens would lose a point above or below the large picture."""


def _views(ahead_m: Floats, height_m: float, tilt_deg: float) -> _Views:
    above_m, tilt = height_m - HEAD_M, math.radians(tilt_deg)
    setbacks_m = above_m / math.tan(math.radians(STEEPEST_DEG)) + _SETBACKS_M
    away_m = setbacks_m[:, None] + ahead_m
    depth_m = away_m * math.cos(tilt) + above_m * math.sin(tilt)
    down = np.abs(above_m * math.cos(tilt) - away_m * math.sin(tilt)) / depth_m
    most = np.minimum(LARGE[1] / 2 / down.max(axis=1), MOST_PIXELS_PER_M * depth_m.min(axis=1))
    return _Views(setbacks_m, depth_m, most)


@cache
def widest_m(depth_m: float, height_m: float) -> float:
    """The widest rectangle of that depth on which one camera can count, or 0."""
    widest = 0.0
    for tilt_deg in TILTS_DEG:
        views = _views(np.array([0, depth_m + 2 * MARGIN_M]), height_m, tilt_deg)
        focal_px = 1.03 * LEAST_PIXELS_PER_M * views.depth_m[:, 1]
        widths_m = LARGE[0] * views.depth_m[:, 0] / focal_px - 2 * MARGIN_M
        widest = widths_m.max(initial=widest, where=focal_px <= views.most_focal_px)
    return float(widest)


def behind_solids(foot: Sequence[float], ground: Any, floor: Any) -> Any:
    """The part of `ground` that is hidden if walls and obstacles stand as high as the camera."""
    around = shapely.union(ground, shapely.Point(foot)).convex_hull.buffer(1, quad_segs=1)
    near = shapely.get_parts(shapely.orient_polygons(floor.intersection(around).buffer(0)))
    shadows = []
    for ring in shapely.get_rings(near):
        corners = shapely.get_coordinates(ring) - foot
        a, b = corners[:-1], corners[1:]
        # The floor lies to the left of each edge, so these are where a line of sight leaves it.
        leaves = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0] > 1e-6
        a, b = a[leaves], b[leaves]
        rays = [one / np.hypot(*one.T)[:, None] for one in (b, a)]
        rays.insert(1, (rays[0] + rays[1]) / np.hypot(*(rays[0] + rays[1]).T)[:, None])
        points = np.stack([a, b, *(_SHADOW_M * ray for ray in rays)], axis=1) + foot
        shadows += list(shapely.convex_hull(shapely.multipoints(points))) if len(a) else []
    return shapely.union_all(shadows).intersection(ground).buffer(-0.05).buffer(0.05)


def _mounts(
    corners: Floats, heading_deg: float, height_m: float, floor: Any
) -> Iterator[tuple[float, dict[str, Any]]]:
    """For each tilt, the best mount and its cost. One outside the model's limits costs most."""
    heading = math.radians(heading_deg)
    forward = np.array([math.cos(heading), math.sin(heading)])
    right = np.array([forward[1], -forward[0]])
    ahead_m, aside_m = corners @ forward, corners @ right
    middle_m = (aside_m.min() + aside_m.max()) / 2
    for tilt_deg in TILTS_DEG:
        views = _views(ahead_m - ahead_m.min(), height_m, tilt_deg)
        across = (np.abs(aside_m - middle_m) / views.depth_m).max(axis=1)
        farthest_m = views.depth_m.max(axis=1)
        finest = np.minimum(views.most_focal_px, LARGE[0] / 2 / across) / farthest_m
        feet = middle_m * right + (ahead_m.min() - views.setbacks_m)[:, None] * forward
        points = shapely.points(feet)
        sights = np.stack([feet, feet + (views.setbacks_m[:, None] + MARGIN_M) * forward], axis=1)
        off_floor_m = shapely.length(shapely.difference(shapely.linestrings(sights), floor))
        cost = (
            1000 * np.maximum(0, 1.005 * LEAST_PIXELS_PER_M - finest)
            + 3 * np.maximum(0, off_floor_m - 1)
            + 0.5 * (shapely.distance(floor.boundary, points) > POLE_REACH_M)
            + 0.05 * np.maximum(0, 1.25 * WANTED_PIXELS_PER_M - finest)
            + 0.1 * (tilt_deg - TILTS_DEG[0])
        )
        best = int(cost.argmin())
        size = SMALL if finest[best] * SMALL[0] / LARGE[0] >= WANTED_PIXELS_PER_M else LARGE
        focal_px = min(finest[best], WANTED_PIXELS_PER_M) * farthest_m[best]
        yield (
            float(cost[best]),
            {
                "at": feet[best].round(2).tolist(),
                "height_m": height_m,
                "tilt_deg": tilt_deg,
                "heading_deg": round(heading_deg % 360, 1),
                "view_deg": round(2 * math.degrees(math.atan(size[0] / 2 / focal_px)), 1),
                "size": size,
            },
        )


def _outlined(mount: dict[str, Any]) -> CameraPlacement:
    camera = CameraPlacement.model_validate({"id": "1", **mount})
    pinhole, reach_m = pinhole_of(camera), 100.0
    near_m = (camera.height_m - HEAD_M) / math.tan(math.radians(STEEPEST_DEG))
    ahead = shapely.box(near_m, -reach_m, reach_m, reach_m)
    ahead = affinity.translate(affinity.rotate(ahead, camera.heading_deg, (0, 0)), *camera.at)
    outline = shapely.set_precision(ground_seen(pinhole).intersection(ahead), 0.01)
    return camera.model_copy(update={"outline": shapely.set_precision(outline, 0)})


def aimed_at(
    ground: Any, floor: Any, axis_deg: float, height_m: float
) -> list[tuple[float, CameraPlacement]]:
    """Two cameras that can each count on `ground`, with how awkward each is to hang and aim.

    The first is the better. They hang over the floor or at its edge where they can, since what
    lies beyond may be a building, and look from the side on which the least would be hidden.
    """
    frame = ground.convex_hull.buffer(MARGIN_M, quad_segs=2)
    corners, near = shapely.get_coordinates(frame), floor.intersection(frame.buffer(25))
    choices = []
    for quarter in range(4):
        mounts = _mounts(corners, axis_deg + 90 * quarter, height_m, near)
        cost, mount = min(mounts, key=lambda choice: choice[0])
        hidden = behind_solids(mount["at"], ground, near).area / ground.area
        choices.append((round(cost + 30 * hidden, 3), mount))
    choices.sort(key=lambda choice: choice[0])
    # Another side is worth something, as glare or a knock then spares one of the two.
    second = choices[1] if choices[1][0] < choices[0][0] + 5 else choices[0]
    return [(cost, _outlined(mount)) for cost, mount in (choices[0], second)]
