"""Cuts a zone into the fewest overlapping pieces that one camera each can count on."""

import math
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from simulator.planning.aiming import aimed_at, widest_m
from simulator.scenario.tables import CameraPlacement

SEAM_M = 1.5
"""The least overlap of neighbours, so that a dense patch between them is whole in the two."""
LEAST_WIDTH_M = 4.0
CAMERA_COST = 5.0
"""Against the awkwardness of a mount: as much as one that is 3 m beyond the floor's edge."""


def axis_deg(shape: Any) -> float:
    """The direction of the longer side of the least rectangle around the shape."""
    sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(shape))[:3], axis=0)
    dx, dy = max(sides, key=lambda side: round(math.hypot(*side), 3))
    return round(math.degrees(math.atan2(dy, dx)), 1) % 180


def _spans(low: float, high: float, count: int) -> list[tuple[float, float]]:
    step = (high - low - SEAM_M) / count
    return [(low + n * step, low + (n + 1) * step + SEAM_M) for n in range(count)]


def _in_rows(floor: Any, rows: int, height_m: float) -> list[Any] | None:
    """None if the rows are too deep for a camera that looks along y."""
    left, bottom, right, top = floor.bounds
    tiles = []
    for near, far in _spans(bottom, top, rows):
        for part in shapely.get_parts(floor.intersection(shapely.box(left, near, right, far))):
            if part.area < 1e-3:
                continue
            x0, y0, x1, y1 = part.bounds
            width_m = widest_m(math.ceil(10 * (y1 - y0)) / 10, height_m)
            if width_m < LEAST_WIDTH_M:
                return None
            columns = max(1, math.ceil((x1 - x0 - SEAM_M) / (width_m - SEAM_M)))
            boxes = (shapely.box(a, near, b, far) for a, b in _spans(x0, x1, columns))
            tiles += [part.intersection(box) for box in boxes]
    return tiles


def _tilings(floor: Any, height_m: float) -> list[list[Any]]:
    """The few with the fewest pieces."""
    choices = []
    for turn_deg in (axis_deg(floor), axis_deg(floor) - 90):
        turned = affinity.rotate(floor, -turn_deg, origin=(0, 0))
        depth_m = turned.bounds[3] - turned.bounds[1]
        for rows in range(max(1, int(depth_m / 18)), int(depth_m / 4) + 2):
            if tiles := _in_rows(turned, rows, height_m):
                choices.append([affinity.rotate(one, turn_deg, origin=(0, 0)) for one in tiles])
    fewest = min(map(len, choices))
    return [one for one in sorted(choices, key=len)[:3] if len(one) <= 1.2 * fewest + 1]


def cameras_for(
    zone_floor: Any, floor: Any, height_m: float, *, spare: bool
) -> tuple[CameraPlacement, ...]:
    """With `spare`, all of the ground is seen twice."""
    axis, floor = axis_deg(zone_floor), floor.intersection(zone_floor.envelope.buffer(30))
    choices = [
        [aimed_at(tile, floor, axis, height_m)[: 1 + spare] for tile in tiles]
        for tiles in _tilings(zone_floor, height_m)
    ]
    best = min(choices, key=lambda tiles: sum(CAMERA_COST + one[0][0] for one in tiles))
    chosen = [camera for layer in zip(*best, strict=True) for _, camera in layer]
    return tuple(one.model_copy(update={"id": str(n)}) for n, one in enumerate(chosen, 1))
