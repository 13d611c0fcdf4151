"""Which mock cameras each zone has, and the site file that matches them."""

from collections.abc import Callable, Sequence
from typing import Any

import shapely

from edge.site.lines import CountingLine
from edge.site.settings import Mqtt, Site, Zone
from simulator.camera.mounts import as_measured, counted_ground, pinhole_of
from simulator.camera.pinhole import Pinhole
from simulator.loop.cameras import calibration, corners_of, ground_keys, pinhole_over, point_keys
from simulator.scenario.scenario import PlacedZone, Scenario
from simulator.scenario.tables import CameraPlacement

LEAST_COMMON = 0.5
MOST_OFF_M = 3.0
GROUND_KEYS = ("camera", "cameras", "outline", "obstacles")


def is_on_map(zone: Zone, placed: PlacedZone) -> bool:
    """Whether the site file's ground is the map's. An installer may measure from any origin."""
    ground = shapely.union_all([shapely.Polygon(corners) for corners in zone.outlines])
    return bool(ground.intersection(placed.outline).area > LEAST_COMMON * ground.area)


def lines_on_map(zone: Zone, placed: PlacedZone) -> tuple[CountingLine, ...]:
    """The zone's counting lines, or none if they were measured from another origin."""
    near = placed.outline.buffer(MOST_OFF_M)
    fit = all(near.intersects(shapely.LineString(line.ends)) for line in zone.lines)
    return zone.lines if fit and (not zone.outlines or is_on_map(zone, placed)) else ()


def placements_of(scenario: Scenario, placed: PlacedZone) -> tuple[CameraPlacement, ...]:
    """The scenario's, or else those that the site file's calibrations imply, if it has several."""
    assert scenario.site is not None
    zone = scenario.site.zone(placed.id)
    if not placed.cameras and len(zone.cameras) > 1 and is_on_map(zone, placed):
        return tuple(map(as_measured, zone.cameras))
    for camera in placed.cameras:
        if counted_ground(camera).intersection(placed.floor).area < 2:
            cause = f"camera {camera.id} can count no heads in {zone.id}; check its place and aim"
            raise scenario.fault("zones", cause)
    return placed.cameras


def pinholes_of(scenario: Scenario, placed: PlacedZone) -> dict[str, Pinhole]:
    assert scenario.site is not None
    own = {camera.id: pinhole_of(camera) for camera in placements_of(scenario, placed)}
    return own or {scenario.site.zone(placed.id).camera.id: pinhole_over(placed)}


def camera_keys(
    placed: PlacedZone, cameras: Sequence[CameraPlacement], more: Callable[[str], dict[str, Any]]
) -> dict[str, Any]:
    """A zone's keys for these cameras. `more` gives the other keys of each, by its id."""
    if len(cameras) == 1 and counted_ground(cameras[0]).buffer(0.05).contains(placed.floor):
        only = cameras[0]
        named = {} if only.id == "1" else {"id": only.id}
        return {"camera": named | more(only.id) | calibration(placed, pinhole_of(only))}
    tables = []
    for camera in cameras:
        ground = counted_ground(camera).intersection(placed.outline.convex_hull)
        largest = max(shapely.get_parts(shapely.set_precision(ground, 0.01)), key=shapely.area)
        keys = point_keys(pinhole_of(camera)) | {"outline": corners_of(largest)}
        tables.append({"id": camera.id} | more(camera.id) | keys)
    return ground_keys(placed) | {"cameras": tables}


def on_one_broker(site: Site, mqtt: Mqtt) -> Site:
    """Without its sectors, whose brokers are the real site's and must hear nothing simulated."""
    zones = tuple(zone.model_copy(update={"sector": None}) for zone in site.zones)
    return site.model_copy(update={"mqtt": mqtt, "sectors": (), "zones": zones})


def site_table(scenario: Scenario, source: Callable[[str, str], str]) -> dict[str, Any]:
    """The site with each camera calibrated for its mock. `source` is by zone and camera."""
    assert scenario.site is not None
    table = on_one_broker(scenario.site, Mqtt()).model_dump(mode="json", exclude_defaults=True)
    for keys, zone, placed in zip(table["zones"], scenario.site.zones, scenario.zones, strict=True):
        for key in GROUND_KEYS if lines_on_map(zone, placed) else (*GROUND_KEYS, "lines"):
            keys.pop(key, None)
        keys.update(_mocked(scenario, zone, placed, source))
    return table


def _mocked(
    scenario: Scenario, zone: Zone, placed: PlacedZone, source: Callable[[str, str], str]
) -> dict[str, Any]:
    kept = {
        one.id: one.model_dump(mode="json", include={"node", "model"}, exclude_none=True)
        for one in zone.cameras
    }

    def more(name: str) -> dict[str, Any]:
        return {"source": source(zone.id, name), **kept.get(name, {})}

    if cameras := placements_of(scenario, placed):
        return camera_keys(placed, cameras, more)
    named = {} if zone.camera.id == "1" else {"id": zone.camera.id}
    return {"camera": named | more(zone.camera.id) | calibration(placed, pinhole_over(placed))}
