"""Builds the source of a zone's readings from its cameras."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from edge.arrays import Image
from edge.sensing.frames import Camera
from edge.sensing.fusion.fuser import Fuser
from edge.sensing.fusion.remote import RemoteViewer
from edge.sensing.fusion.source import FusedSource, LocalViewer, Viewer
from edge.sensing.model import Model
from edge.sensing.models import Models
from edge.sensing.sensor import Sensor
from edge.sensing.source import CameraSource
from edge.sensing.view_memory import memory_file
from edge.sensing.zone_ground import ZoneGround
from edge.site.camera import CameraSettings
from edge.site.settings import Site, Zone


def shared_ground(zone: Zone) -> ZoneGround | None:
    """None for a zone that is one camera's ground, and for cameras with `area_m2`."""
    return (
        ZoneGround(zone.outlines, zone.all_obstacles) if zone.is_fused and zone.outlines else None
    )


def camera_sensor(
    site: Site,
    zone: Zone,
    camera: CameraSettings,
    model: Model,
    *,
    ground: ZoneGround | None = None,
    alone: bool = False,
    references: Sequence[Image] = (),
    state_dir: Path | None = None,
) -> Sensor:
    """The sensor of one camera's part of a zone. `ground` saves working out `shared_ground`."""
    name = camera.id if len(zone.cameras) > 1 else None
    return Sensor(
        model,
        camera,
        site.limits_of(zone),
        site.timing,
        alone=alone,
        references=references,
        memory=state_dir and memory_file(state_dir, site.site, zone.id, name),
        part_of=ground or shared_ground(zone),
        lines=zone.lines,
    )


def zone_source(
    site: Site,
    zone: Zone,
    cameras: Mapping[str, Camera],
    model: Model | Models,
    clock: Callable[[], float],
    *,
    references: Mapping[str, Sequence[Image]] | None = None,
    state_dir: Path | None = None,
) -> CameraSource | FusedSource:
    """What a `Node` reads its zone from. A single `model` serves all its cameras.

    `cameras` and `references` are by camera id. Every camera given is read here, whatever its
    `node`, and the views of the others are awaited over MQTT. `references` are pictures of the
    empty view, besides those that the site file names.
    """
    ground = shared_ground(zone)

    def source(camera: CameraSettings) -> CameraSource:
        empty = (references or {}).get(camera.id, ())
        own = model.of(zone, camera) if isinstance(model, Models) else model
        sensor = camera_sensor(
            site, zone, camera, own, ground=ground, references=empty, state_dir=state_dir
        )
        return CameraSource(cameras[camera.id], sensor, clock)

    if not zone.is_fused:
        return source(zone.camera)
    viewers: dict[str, Viewer] = {
        camera.id: LocalViewer(source(camera), ground, clock)
        if camera.id in cameras
        else RemoteViewer(camera, clock)
        for camera in zone.cameras
    }
    fuser = Fuser(zone, ground, site.limits_of(zone), site.timing)
    return FusedSource(viewers, fuser, site.timing, clock)
