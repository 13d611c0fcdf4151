"""A mock camera over a zone, and the calibration that an installer would make for it."""

from typing import Any

import numpy as np
import shapely

from edge.arrays import Floats, Ints
from edge.site.camera import MOST_OBSTACLES
from edge.site.values import MOST_CORNERS
from simulator.camera.appearance import Appearance, Wardrobe, dress
from simulator.camera.figures import Figures
from simulator.camera.pinhole import Pinhole, framing
from simulator.camera.renderer import Renderer
from simulator.camera.scenery import Floor, Solid, backdrop
from simulator.crowd.world import World
from simulator.loop.watched_zones import MockCamera as MockCamera
from simulator.scenario.scenario import PlacedZone, Scenario

PIXELS_PER_M = 34.0
LEAST_PIXELS, MOST_PIXELS = 544 * 352, 800 * 608
LEAST_ROWS = 240
WALL_HEIGHT_M = 1.2
STEP_M = 0.7


def pinhole_over(zone: PlacedZone) -> Pinhole:
    pixels = np.clip(1.6 * zone.outline.area * PIXELS_PER_M**2, LEAST_PIXELS, MOST_PIXELS)
    size = (int(np.sqrt(pixels * 1.5) / 16) * 16, int(np.sqrt(pixels / 1.5) / 16) * 16)
    return framing(np.array(corners_of(zone.outline)), size=size, **zone.camera.model_dump())


def fitted_pinhole(zone: PlacedZone) -> Pinhole:
    """As `pinhole_over`, and at its scale, but with no more rows than the zone needs."""
    camera, corners = pinhole_over(zone), np.array(corners_of(zone.outline))
    width, height = camera.size
    for rows in range(LEAST_ROWS, height, 16):
        cropped = framing(corners, size=(width, rows), **zone.camera.model_dump())
        if cropped.focal_px >= camera.focal_px - 1e-6:
            return cropped
    return camera


def corners_of(polygon: Any) -> list[tuple[float, float]]:
    """No more than a site file takes."""
    tolerance_m = 0.0
    while len((simple := polygon.simplify(tolerance_m)).exterior.coords) > MOST_CORNERS:
        tolerance_m += 0.02
    return [(round(x, 3), round(y, 3)) for x, y in simple.exterior.coords[:-1]]


def _without_holes(shape: Any) -> list[Any]:
    parts = []
    for part in (part for part in shapely.get_parts(shape) if part.area > 0):
        if not part.interiors:
            parts.append(part)
            continue
        x = round(shapely.Polygon(part.interiors[0]).point_on_surface().x, 3)
        left, bottom, right, top = part.bounds
        for side in (left, right):
            parts += _without_holes(part.intersection(shapely.box(side, bottom, x, top)))
    return parts


def ground_keys(zone: PlacedZone) -> dict[str, Any]:
    """The keys of a site file that say what the zone's ground is."""
    # Rounding each corner alone could fold a sliver between the outline and a wall over itself.
    solid = _without_holes(shapely.set_precision(zone.outline.difference(zone.floor), 0.001))
    largest = sorted((p for p in solid if p.area > 0.05), key=shapely.area)[-MOST_OBSTACLES:]
    return {"outline": corners_of(zone.outline), "obstacles": list(map(corners_of, largest))}


def point_keys(camera: Pinhole) -> dict[str, Any]:
    """The keys of a site file that tie a camera's picture to the ground."""
    pixels = np.array([[0.2, 0.3], [0.8, 0.3], [0.8, 0.9], [0.2, 0.9]]) * camera.size
    return {
        "image_size": list(camera.size),
        "image_points": pixels.round(1).tolist(),
        "ground_points": camera.meet_plane(camera.rays(pixels), 0.0)[0].round(3).tolist(),
        "height_m": camera.position[2],
    }


def calibration(zone: PlacedZone, camera: Pinhole) -> dict[str, Any]:
    """The keys of a camera that sees the whole zone."""
    return point_keys(camera) | ground_keys(zone)


def view_of(
    scenario: Scenario, zone: PlacedZone, rng: np.random.Generator, camera: Pinhole | None = None
) -> Renderer:
    """By default, from the one camera whose picture just holds the zone."""
    camera, near = camera or pinhole_over(zone), zone.outline.buffer(15)
    walls = scenario.floor.buffer(0.5, join_style="mitre").difference(scenario.floor)
    solid = shapely.union_all([walls, *scenario.file.map.obstacles]).intersection(near)
    solids = [Solid(part, WALL_HEIGHT_M) for part in shapely.get_parts(solid) if part.area > 0]
    return Renderer(camera, backdrop(rng, camera, Floor(), solids), rng)


class CrowdFigures:
    """The crowd as cameras meet it, now and one stride ago."""

    def __init__(self, world: World, seed: int) -> None:
        white = world.scenario.file.population.in_white
        wardrobe = Wardrobe(white=white, dark=(1 - white) / 2, headwear=0.15 + 0.4 * white)
        self._world = world
        self._looks: Appearance = dress(
            np.random.default_rng([seed, 1]), len(world.people), wardrobe
        )
        self._now = self._before = self._snapshot()
        self._figures: dict[bool, Figures] = {}

    @property
    def time_s(self) -> float:
        return self._world.time_s

    def follow(self) -> None:
        """Call after each stride."""
        self._before, self._now = self._now, self._snapshot()
        self._figures = {}

    def figures(self, *, earlier: bool = False) -> Figures:
        if earlier not in self._figures:  # every camera asks for them
            self._figures[earlier] = self._posed(*(self._before if earlier else self._now))
        return self._figures[earlier]

    def _posed(self, rows: Ints, people: Floats) -> Figures:
        pace = np.minimum(1.0, np.hypot(people["vx"], people["vy"]))
        return Figures(
            position=np.column_stack([people["x"], people["y"]]),
            facing_rad=np.arctan2(people["heading_y"], people["heading_x"]),
            stride=0.3 * pace * np.sin(np.pi * people["walked_m"] / STEP_M + rows),
            radius_m=people["radius_m"],
            looks=self._looks.of(rows),
        )

    def _snapshot(self) -> tuple[Ints, Floats]:
        return self._world.walkers()
