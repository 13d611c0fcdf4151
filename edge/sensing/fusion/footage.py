"""Fuses recordings of a zone's cameras, as its node would fuse the cameras themselves."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from edge.crowd.reading import Reading
from edge.crowd.states import State
from edge.errors import CrowdlightError
from edge.files import video
from edge.files.pictures import read_picture
from edge.sensing.footage import frames_of
from edge.sensing.frames import Frame
from edge.sensing.fusion.fuser import Fuser
from edge.sensing.fusion.view import CameraView, ViewMaker
from edge.sensing.models import Models
from edge.sensing.zone_source import camera_sensor, shared_ground
from edge.site.settings import Site, Zone


def _frames(path: Path, every_s: float) -> Iterator[Frame]:
    if video.is_video(path):
        yield from (frame for _, frame in frames_of(video.Video(path), every_s))
    else:
        yield Frame(read_picture(path), 0.0)


def fused_readings(
    site: Site, zone: Zone, files: Mapping[str, Path], models: Models, every_s: float
) -> Iterator[Reading]:
    """`files` are by camera id: photos of one moment, or videos that start together.

    A camera with no file, or whose video has ended, is blind.
    """
    if len(kinds := {video.is_video(path) for path in files.values()}) > 1:
        raise CrowdlightError("photos and videos cannot be fused; give one kind for all cameras")
    alone, ground = kinds == {False}, shared_ground(zone)
    fuser = Fuser(zone, ground, site.limits_of(zone), site.timing, alone=alone)
    readers = {}
    for name, path in files.items():
        camera = zone.camera_named(name)
        model = models.of(zone, camera)
        sensor = camera_sensor(site, zone, camera, model, ground=ground, alone=alone)
        readers[name] = _frames(path, every_s), sensor, ViewMaker(ground)
    upcoming = {name: next(frames, None) for name, (frames, _, _) in readers.items()}
    blind = CameraView(Reading(0.0, State.UNKNOWN, "no picture was given"))
    views = {camera.id: blind for camera in zone.cameras}
    while times_s := [frame.time_s for frame in upcoming.values() if frame is not None]:
        due_s = min(times_s) + every_s / 2
        for name, (frames, sensor, maker) in readers.items():
            if (frame := upcoming[name]) is None:
                views[name] = blind
            elif frame.time_s <= due_s:
                sight = sensor.look(frame)
                views[name], upcoming[name] = maker.view(sight), next(frames, None)
        yield fuser.fuse(views, min(times_s)).reading
