"""What is worth an installer's attention in a valid site."""

from pathlib import Path

from edge.crowd.bands import Bands
from edge.crowd.boundary import Region
from edge.errors import CrowdlightError
from edge.sensing.coverage import NEEDS_SIZES, coverage
from edge.sensing.ground import Ground
from edge.sensing.zone_source import shared_ground
from edge.site.camera import ASK_FOR_REFERENCE, CROPPED_NOTE, CameraSettings, local_path
from edge.site.settings import Site, Zone


def _absent(*files: Path | None) -> list[str]:
    """Files may be on the zone's node alone, so a missing one is no error here."""
    absent = (file for file in files if file and not (file.is_file() or file.is_char_device()))
    return [f"{file} is not on this computer" for file in absent]


def _camera_notes(camera: CameraSettings, ground: Ground | None) -> list[str]:
    notes = _absent(camera.model, *camera.references, local_path(camera.source))
    notes += [CROPPED_NOTE] if camera.is_cropped else []
    notes += [] if camera.references else [ASK_FOR_REFERENCE]
    if ground is not None:
        notes += ground.doubts()
    elif camera.calibrated:
        notes.append(
            "add image_size, or a change of the camera's resolution spoils the calibration"
        )
    return notes


def _line_notes(zone: Zone) -> list[str]:
    if not zone.lines or not zone.outlines:
        return []
    region = Region(zone.outlines, zone.all_obstacles)
    return [
        f"counting line {number} lies off the zone's ground, so nobody is counted in or out"
        for number, line in enumerate(zone.lines, 1)
        if not Bands(region, [line.ends]).watched
    ]


def _whose(names: list[str], zone: Zone) -> str:
    if len(names) == len(zone.cameras):
        return "each camera: " if len(names) > 1 else ""
    return f"each of cameras {', '.join(names)}: " if len(names) > 1 else f"camera {names[0]}: "


def _notes(zone: Zone) -> list[str]:
    cameras_by_note: dict[str, list[str]] = {}
    notes, shared, grounds = _absent(zone.model), shared_ground(zone), {}
    for index, camera in enumerate(zone.cameras):
        try:
            if camera.image_size is not None:
                grounds[camera.id] = Ground(camera, camera.image_size, shared)
        except CrowdlightError as error:
            key = "camera" if zone.camera_key(index) == ["camera"] else f"cameras[{index}]"
            raise CrowdlightError(f"{key}: {error}") from None
        for note in dict.fromkeys(_camera_notes(camera, grounds.get(camera.id))):
            cameras_by_note.setdefault(note, []).append(camera.id)
    notes += [_whose(names, zone) + note for note, names in cameras_by_note.items()]
    if shared is not None:
        known = len(grounds) == len(zone.cameras)
        notes.append(str(coverage(shared, grounds)) if known else NEEDS_SIZES)
    elif len(zone.cameras) > 1:
        notes.append("cameras with area_m2 are added up, so ground that two see counts twice")
    return notes + _line_notes(zone)


def site_notes(site: Site) -> list[str]:
    """Raises CrowdlightError for a calibration that no node could use."""
    guarded = {light.guards or zone.id for zone in site.zones for light in zone.lights}
    lines = []
    for index, zone in enumerate(site.zones):
        try:
            notes = _notes(zone)
        except CrowdlightError as error:
            raise CrowdlightError(f"zones[{index}].{error}") from None
        if zone.id not in guarded:
            notes.append("no signal guards this zone")
        lines += [f"{zone.id}: {note}" for note in notes]
    return lines
