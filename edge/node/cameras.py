"""Opens the cameras that the site file gives a node."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from edge.node.lent_cameras import LentCamera
from edge.sensing.cameras.sources import open_camera
from edge.sensing.cameras.timed import TimedCamera
from edge.sensing.frames import Camera
from edge.sensing.fusion.source import LocalViewer
from edge.sensing.models import Models
from edge.sensing.source import CameraSource, Source
from edge.sensing.zone_source import camera_sensor, shared_ground, zone_source
from edge.site.secrets import CameraLogin, login_for
from edge.site.settings import Site


def open_cameras(
    stack: ExitStack,
    site: Site,
    zone_id: str,
    models: Models,
    clock: Callable[[], float],
    logins: Mapping[str, CameraLogin] | None = None,
    state_dir: Path | None = None,
) -> tuple[Source, list[LentCamera]]:
    """A `Node`'s `source` and `lent` cameras. `stack` closes them."""
    run, own, lent = site.cameras_run_by(zone_id), {}, []
    for zone, settings in run:
        model, login = models.of(zone, settings), login_for(logins or {}, zone.id, settings.id)
        camera: Camera = open_camera(settings, clock, login, site.timing.stale_after_s)
        stack.callback(camera.close)
        camera = TimedCamera(camera) if len(run) > 1 else camera
        if zone.id == zone_id:
            own[settings.id] = camera
            continue
        ground = shared_ground(zone)
        sensor = camera_sensor(site, zone, settings, model, ground=ground, state_dir=state_dir)
        viewer = LocalViewer(CameraSource(camera, sensor, clock), ground, clock)
        lent.append(LentCamera(zone.id, settings, viewer))
    return zone_source(site, site.zone(zone_id), own, models, clock, state_dir=state_dir), lent
