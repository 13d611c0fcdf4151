"""Turns the clicks on a picture into a grid to look at, and lines for the site file."""

import json

from pydantic import BaseModel, ConfigDict, Field

from edge.errors import CrowdlightError
from edge.files.toml import checked
from edge.monitor.clicked_floor import grid_and_area, places_m
from edge.monitor.history import Row
from edge.sensing.ground import Ground
from edge.site import perspective
from edge.site.camera import Calibration


class Clicks(BaseModel):
    """The points that an operator has marked on a picture, and their places on the floor."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    image_size: tuple[int, int]
    image_points: list[tuple[float, float]]
    ground_points: list[tuple[float, float]]
    outline: list[tuple[float, float]] = Field(default=[], max_length=200)
    """In pixels, on the floor."""
    height_m: float | None = None


def calibration(clicks: Clicks) -> Row:
    keys = clicks.model_dump(mode="json", exclude={"outline"}, exclude_none=True)
    checked(Calibration, keys)
    fit = perspective.fit(clicks.image_points, clicks.ground_points, clicks.image_size)
    if len(clicks.outline) >= 3:
        try:
            keys["outline"] = places_m(fit, clicks.outline)
        except CrowdlightError as error:
            raise CrowdlightError(f"outline: {error}") from None
    ground = Ground(checked(Calibration, keys), clicks.image_size)
    return {
        **grid_and_area(ground),
        "error_m": round(float(fit.errors_m.max()), 2),
        "doubts": ground.doubts(),
        "lines": "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()),
    }
