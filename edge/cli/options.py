"""Arguments that several commands take."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from gpiozero import Factory

from edge.errors import CrowdlightError
from edge.lights.pins import mock_pins, real_pins
from edge.site.camera import MOST_AREA_M2, CameraSettings
from edge.site.settings import Site, Zone
from edge.site.values import ID_PATTERN

SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")]
ZoneId = Annotated[str | None, typer.Option("--zone", metavar="ID", help="A zone of the site.")]
CameraId = Annotated[
    str | None, typer.Option("--camera", metavar="ID", help="One of the zone's cameras.")
]
ModelFile = Annotated[
    Path | None,
    typer.Option("--model", metavar="FILE", help="An ONNX model other than the shipped one."),
]
SecretsFile = Annotated[
    Path | None,
    typer.Option("--secrets", help="By default, any secrets.toml beside the site file."),
]


class Gpio(StrEnum):
    """The choices of `--gpio`: a Raspberry Pi's pins, or mock ones."""

    REAL = "real"
    MOCK = "mock"

    def pins(self) -> Factory:
        return mock_pins() if self is Gpio.MOCK else real_pins()


GpioKind = Annotated[Gpio, typer.Option("--gpio", help="Mock pins light no lamps.")]


def chosen_zone(site: Site, zone_id: str | None) -> Zone:
    if zone_id is None and len(site.zones) > 1:
        raise CrowdlightError(f"the site has several zones; add --zone, such as {site.zones[0].id}")
    return site.zones[0] if zone_id is None else site.zone(zone_id)


def chosen_camera(zone: Zone, camera_id: str | None) -> CameraSettings:
    if camera_id is None and len(zone.cameras) > 1:
        ids = ", ".join(camera.id for camera in zone.cameras[:20])
        raise CrowdlightError(f"zone {zone.id} has several cameras; add --camera with one of {ids}")
    return zone.camera if camera_id is None else zone.camera_named(camera_id)


def checked_area(area_m2: float) -> float:
    if not 0 < area_m2 <= MOST_AREA_M2:
        raise CrowdlightError(f"--area is {area_m2:g}; give m2 above 0, up to {MOST_AREA_M2}")
    return area_m2


def checked_name(name: str) -> str:
    if not re.fullmatch(ID_PATTERN, name):
        raise CrowdlightError(f"{name[:70]!r} is no name; use letters, digits, '-', '_' and '.'")
    return name
