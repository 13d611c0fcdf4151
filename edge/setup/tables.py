"""Finds zones and cameras in a draft, which need not be a valid site yet."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge.errors import CrowdlightError
from edge.files.toml import checked
from edge.setup.document import LISTED_SECTIONS, SECTIONS, Keys, Row
from edge.site.camera import Calibration, CameraSettings

_TABLES = SECTIONS | {"feedback", "key_switch", "limits", "timing"}
_SHAPES = frozenset(
    {"image_points", "ground_points", "image_outline", "outline", "on_plan", "ends"}
)
_ADAPTED_HERE = re.compile(r"models/.+-[0-9a-f]{8}\.onnx")
_CONNECTION = ("source", "certificate_sha256", "full_view")


def _all(values: Any, kind: type) -> bool:
    return isinstance(values, list) and all(isinstance(one, kind) for one in values)


def _is_shape(corners: Any) -> bool:
    """A coordinate may be text, while it is being typed."""
    return _all(corners, list) and all(
        len(corner) == 2 and all(isinstance(one, int | float | str) for one in corner)
        for corner in corners
    )


def is_workable(value: Any, key: str = "") -> bool:
    """Whether tables, lists and ids stand where the page expects them."""
    if key in LISTED_SECTIONS or key == "fallbacks":
        needs_id = key in ("zones", "sectors")
        return _all(value, dict) and all(
            is_workable(one) and ("id" in one or not needs_id) for one in value
        )
    if key in _SHAPES:
        return _is_shape(value)
    if key == "image_size":
        return _all(value, int) and len(value) == 2
    if key == "obstacles":
        return isinstance(value, list) and all(map(_is_shape, value))
    if key in ("upstream", "more_references"):
        return _all(value, str)
    if key == "leads_to":
        return isinstance(value, str) or _all(value, str)
    if key in ("id", "reference", "plan", "model"):
        return isinstance(value, str)
    if isinstance(value, dict):
        return key == "name" or all(is_workable(one, name) for name, one in value.items())
    return key not in _TABLES


@dataclass(frozen=True)
class DraftCamera:
    """One camera's table in a draft, with its zone's."""

    id: str
    table: Row
    keys: Keys
    zone: Row

    @property
    def name(self) -> str:
        return f"{self.zone['id']}/{self.id}"

    @property
    def zone_keys(self) -> Keys:
        return self.keys[:2]

    @property
    def model_keys(self) -> Keys:
        """Where its adapted model is named. A zone's only camera leaves that to the zone, where the
        first release reads it too, unless the zone names a model from elsewhere."""
        is_free = "model" not in self.zone or _ADAPTED_HERE.fullmatch(self.zone["model"])
        is_zones = is_free and "cameras" not in self.zone and "model" not in self.table
        return (*(self.zone_keys if is_zones else self.keys), "model")

    def connection(self, folder: Path) -> CameraSettings:
        """Enough to get pictures with, however far its calibration is."""
        if "source" not in self.table:
            raise CrowdlightError("the camera has no address yet")
        keys = {key: self.table[key] for key in _CONNECTION if key in self.table}
        return checked(CameraSettings, {**keys, "area_m2": 1}, folder)

    def calibration(self, folder: Path, **replaced: Any) -> Calibration:
        """A key that is replaced by None is left out."""
        keys = {**self.table, **replaced}
        own = {key: keys[key] for key in Calibration.model_fields if keys.get(key) is not None}
        return checked(Calibration, own, folder)


def zone_index(site: Row, zone_id: str) -> int:
    for index, zone in enumerate(site.get("zones", ())):
        if zone["id"] == zone_id:
            return index
    raise CrowdlightError(f"there is no zone {zone_id[:70]}")


def cameras_of(site: Row, index: int) -> list[DraftCamera]:
    zone = site["zones"][index]
    if "cameras" not in zone:
        table = zone.get("camera", {})
        return [DraftCamera(table.get("id", "1"), table, ("zones", index, "camera"), zone)]
    return [
        DraftCamera(table.get("id", str(n + 1)), table, ("zones", index, "cameras", n), zone)
        for n, table in enumerate(zone["cameras"])
    ]


def all_cameras(site: Row) -> list[DraftCamera]:
    return [one for index in range(len(site.get("zones", ()))) for one in cameras_of(site, index)]


def camera_named(site: Row, zone_id: str, camera_id: str) -> DraftCamera:
    for camera in cameras_of(site, zone_index(site, zone_id)):
        if camera.id == camera_id:
            return camera
    raise CrowdlightError(f"there is no camera {camera_id[:70]}")


def is_placed(point: list[Any]) -> bool:
    return not any(isinstance(coordinate, str) for coordinate in point)
