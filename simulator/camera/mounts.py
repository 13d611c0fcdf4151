"""A camera as it hangs on the map: its pinhole, and the ground on which it can count heads."""

import math
from typing import Any

import numpy as np
import shapely

from edge.sensing.ground import FEWEST_PIXELS_PER_M, Ground
from edge.site.camera import CameraSettings
from simulator.camera.pinhole import Pinhole
from simulator.scenario.tables import CameraPlacement

HEAD_M = 1.6
BORDER_M = 0.4
"""A head this near the picture's edge is cut off, or has no body under it."""
LEAST_PIXELS_PER_M = 35.0
"""The model's limit, at head height."""


def pinhole_of(camera: CameraPlacement) -> Pinhole:
    focal_px = camera.size[0] / 2 / math.tan(math.radians(camera.view_deg) / 2)
    angles = math.radians(camera.heading_deg), math.radians(camera.tilt_deg)
    return Pinhole((*camera.at, camera.height_m), *angles, focal_px, camera.size)


def ground_seen(camera: Pinhole, least_pixels_per_m: float = LEAST_PIXELS_PER_M) -> Any:
    """Where people stand whose heads are well within the picture, and large enough."""
    (width, height), above_m = camera.size, camera.position[2] - HEAD_M
    # Along a row of the picture, heads are all at one depth.
    level, fall = math.cos(camera.tilt_rad) + 1e-9, math.sin(camera.tilt_rad)
    far_row = height / 2 + (least_pixels_per_m * above_m - camera.focal_px * fall) / level
    top = min(height, max(0.0, far_row))
    pixels = np.array([[0, top], [width, top], [width, height], [0, height]])
    corners = camera.meet_plane(camera.rays(pixels), HEAD_M)[0]
    return shapely.MultiPoint(corners).convex_hull.buffer(-BORDER_M, join_style="mitre")


def counted_ground(camera: CameraPlacement) -> Any:
    seen = ground_seen(
        pinhole_of(camera), FEWEST_PIXELS_PER_M if camera.outline else LEAST_PIXELS_PER_M
    )
    # An outline that is drawn nearer to the picture's edge is taken at its word.
    return seen if camera.outline is None else camera.outline.intersection(seen.buffer(BORDER_M))


def as_measured(camera: CameraSettings) -> CameraPlacement:
    """The upright camera with a plain lens that comes nearest to a site file's calibration."""
    size = camera.image_size or (640, 480)
    ground = Ground(camera, size)
    assert ground.mount is not None
    middle, beside = ground.standing_at(np.array([[0.5, 0.5], [0.6, 0.5]]))
    ahead, above_m = middle - ground.mount.foot, ground.mount.height_m - camera.head_height_m
    right = beside - middle
    half_view = math.atan(5 * np.hypot(*right) / math.hypot(*ahead, above_m))
    shrink = min(1.0, 2000 / max(size))
    return CameraPlacement.model_construct(
        id=camera.id,
        at=(float(ground.mount.foot[0]), float(ground.mount.foot[1])),
        height_m=ground.mount.height_m,
        tilt_deg=math.degrees(math.atan2(above_m, np.hypot(*ahead))),
        heading_deg=math.degrees(math.atan2(right[0], -right[1])),
        view_deg=2 * math.degrees(half_view),
        size=(round(size[0] * shrink), round(size[1] * shrink)),
        outline=shapely.Polygon(ground.outline),
    )
