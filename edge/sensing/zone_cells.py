"""The ground behind each cell of a picture, and the cells that people's bodies hide."""

import cv2
import numpy as np

from edge.arrays import Bools, Floats
from edge.sensing.ground import Ground

BODY_WIDTH_M = 0.5
BODY_LENGTH_M = 1.7
BODY_FROM_ABOVE_M2 = 0.25
BODY_UNCALIBRATED_M2 = 1.0
"""With `area_m2` alone the camera's slant is not known."""
MOST_BODY_UNCALIBRATED = 0.02
"""As a share of the picture. A view of a few square metres is a steep one."""
_ALONG_BODY = (0.0, 0.3, 0.6, 0.9)


def regridded(people: Floats, shape: tuple[int, ...]) -> Floats:
    """A density map on another grid, with the same total."""
    cells = cv2.resize(people, shape[::-1], interpolation=cv2.INTER_AREA)
    return np.asarray(cells * (people.size / cells.size), np.float32)


class ZoneCells:
    """A grid over the picture. A cell belongs to the zone if a head seen in it would."""

    def __init__(self, ground: Ground, shape: tuple[int, ...]) -> None:
        self.shape, self.area_m2 = shape, ground.area_m2
        self.calibrated = ground.mount is not None
        cells = np.moveaxis(np.indices(shape)[::-1], 0, -1).astype(float)
        metres = ground.standing_at((cells + 0.5) / shape[::-1])
        steps = np.stack([np.gradient(metres, axis=1), np.gradient(metres, axis=0)], axis=-1)
        on_ground = np.isfinite(steps).all(axis=(2, 3))
        steps[~on_ground] = 1e3 * np.eye(2)
        cell_m2 = np.abs(np.linalg.det(steps)) + 1e-9
        inside = ground.shares(shape) * on_ground
        self.by_picture = (inside / (inside.sum() + 1e-9)).astype(np.float32)
        self.by_ground = (inside * cell_m2 / ((inside * cell_m2).sum() + 1e-9)).astype(np.float32)
        """Each cell's share of the zone, as the picture shows it and as it lies on the ground."""

        to_feet = np.zeros_like(cells)
        body_m2 = np.minimum(BODY_UNCALIBRATED_M2, MOST_BODY_UNCALIBRATED * cell_m2 * cell_m2.size)
        if ground.mount is not None:
            lean = np.nan_to_num(ground.mount.foot - metres) * BODY_LENGTH_M / ground.mount.height_m
            body_m2 = BODY_FROM_ABOVE_M2 + BODY_WIDTH_M * np.linalg.norm(lean, axis=-1)
            to_feet = (np.linalg.pinv(steps) @ lean[..., None])[..., 0]
        self._body_cells = body_m2 / cell_m2 * on_ground / len(_ALONG_BODY)
        parts = (cells + np.multiply.outer(_ALONG_BODY, to_feet)).round().astype(int)
        self._parts = np.ravel_multi_index((parts[..., 1], parts[..., 0]), shape, "clip").ravel()

    def share(self, cells: Floats | Bools) -> float:
        """Of the zone's ground."""
        return min(1.0, float((self.by_ground * cells).sum()))

    def larger_share(self, cells: Floats | Bools) -> float:
        """Of the zone's ground or of its picture, so that far and near covers both weigh."""
        return max(self.share(cells), float((self.by_picture * cells).sum()))

    def bodies(self, people: Floats) -> Floats:
        """How many bodies lie over each cell, from the number of heads in each."""
        parts = np.tile((people * self._body_cells).ravel(), len(_ALONG_BODY))
        return np.bincount(self._parts, parts, people.size).reshape(self.shape).astype(np.float32)
