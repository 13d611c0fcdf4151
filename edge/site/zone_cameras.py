"""The cameras of one zone, and the ground that they share."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, cast

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from edge.crowd import polygons
from edge.errors import CrowdlightError
from edge.files.toml import KeyFault, Table, suggestion
from edge.site.camera import MOST_OBSTACLES, CameraSettings
from edge.site.values import Id, Polygon

MOST_CAMERAS = 64
MOST_EXTENT_M = 500
"""Along either axis, of a zone whose cameras are fused."""

Corners = tuple[tuple[float, float], ...]


def _numbered(cameras: tuple[CameraSettings, ...]) -> tuple[CameraSettings, ...]:
    cameras = tuple(
        camera if "id" in camera.model_fields_set else camera.model_copy(update={"id": str(number)})
        for number, camera in enumerate(cameras, 1)
    )
    ids = [camera.id for camera in cameras]
    for index, camera in enumerate(cameras):
        if (first := ids.index(camera.id)) != index:
            message = f"cameras[{first}] is also named {camera.id}; give each camera its own id"
            raise KeyFault([index, "id"], message)
        if camera.calibrated != cameras[0].calibrated:
            raise KeyFault(
                [index],
                "a camera with area_m2 has no place among calibrated ones; give every camera of "
                "the zone image_points and ground_points, or every one area_m2",
            )
    return cameras


class WatchedGround(Table):
    """The keys of a zone that say what its ground is, and which cameras watch it."""

    id: Id
    camera: CameraSettings = cast(CameraSettings, None)
    """The only camera, or the first of `cameras`."""
    cameras: Annotated[
        tuple[CameraSettings, ...],
        Field(min_length=1, max_length=MOST_CAMERAS),
        AfterValidator(_numbered),
    ] = ()
    """All of them, whichever of the two keys the file has."""
    outline: Polygon | None = None
    """On the floor, in metres. By default, the union of the cameras' outlines."""
    obstacles: Annotated[tuple[Polygon, ...], Field(max_length=MOST_OBSTACLES)] = ()

    @property
    def outlines(self) -> tuple[Corners, ...]:
        """The zone's ground is their union. There are none with `area_m2`."""
        if self.outline is not None:
            return (self.outline,)
        return tuple(
            dict.fromkeys(
                camera.outline or polygons.hull(camera.ground_points)
                for camera in self.cameras
                if camera.ground_points is not None
            )
        )

    @property
    def all_obstacles(self) -> tuple[Corners, ...]:
        """The zone's own and its cameras'. Each holds for every camera."""
        theirs = (obstacle for camera in self.cameras for obstacle in camera.obstacles)
        return tuple(dict.fromkeys((*self.obstacles, *theirs)))

    @property
    def is_fused(self) -> bool:
        """Whether the zone is more than the ground of one camera on its own node."""
        elsewhere = self.camera.node not in (None, self.id)
        return len(self.cameras) > 1 or elsewhere or bool(self.outline or self.obstacles)

    def camera_named(self, camera_id: str) -> CameraSettings:
        for camera in self.cameras:
            if camera.id == camera_id:
                return camera
        hint = suggestion(camera_id, [camera.id for camera in self.cameras])
        raise CrowdlightError(f"zone {self.id} has no camera {camera_id[:70]!r}; {hint}")

    def camera_key(self, index: int) -> list[int | str]:
        """Where a camera stands in the zone's table."""
        return ["cameras", index] if "cameras" in self.model_fields_set else ["camera"]

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Keeps `camera` and `cameras` in step."""
        copy = super().model_copy(update=update, deep=deep)
        if update and "cameras" in update:
            vars(copy)["camera"] = copy.cameras[0]
        elif update and "camera" in update:
            vars(copy)["cameras"] = (copy.camera, *copy.cameras[1:])
        return copy

    @model_validator(mode="before")
    @classmethod
    def _one_of_the_two_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if "camera" in table and "cameras" in table:
            message = "cannot stand beside cameras; write [[zones.cameras]] above each camera"
            raise KeyFault(["camera"], message)
        if isinstance(table.get("camera"), list):
            raise KeyFault(["camera"], "is one table; for several, write [[zones.cameras]]")
        if isinstance(table.get("cameras"), dict):
            raise KeyFault(["cameras"], "is a list; write [[zones.cameras]] above each camera")
        return table

    @model_validator(mode="after")
    def _ground_can_be_fused(self) -> Self:
        if self.cameras:
            vars(self)["camera"] = self.cameras[0]
        elif "camera" in self.model_fields_set:
            vars(self)["cameras"] = (self.camera,)
        else:
            raise KeyFault(["camera"], "is missing; add [zones.camera], or [[zones.cameras]]")
        if not self.camera.calibrated:
            for key in ("outline", "obstacles"):
                if getattr(self, key):
                    message = "needs cameras with image_points and ground_points; remove it"
                    raise KeyFault([key], message)
        elif self.is_fused:
            extent_m = np.ptp(np.vstack(self.outlines), axis=0).max()
            if extent_m > MOST_EXTENT_M:
                raise KeyFault(
                    ["outline"] if self.outline else self.camera_key(0)[:1],
                    f"the zone spans {extent_m:.0f} m, over the limit of {MOST_EXTENT_M}; measure "
                    "all its cameras' points in metres from one origin, or divide the zone",
                )
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, dump: SerializerFunctionWrapHandler) -> Any:
        table = dump(self)
        table.pop("camera" if "cameras" in self.model_fields_set else "cameras", None)
        return table
