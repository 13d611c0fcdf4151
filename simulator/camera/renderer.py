"""One mock camera: a backdrop, the people in front of it, and sensor noise."""

import numpy as np

from edge.arrays import Bools, Floats, Image
from simulator.camera import raster
from simulator.camera.figures import Figures, capsules
from simulator.camera.pinhole import Pinhole
from simulator.camera.scenery import Backdrop
from simulator.jit import kernel

SENSOR_NOISE = 2.0
"""Standard deviation, in grey levels."""


@kernel
def _as_sensed(picture: Floats, noise: Floats) -> Image:
    """With the noise added, in whole grey levels."""
    sensed, light = np.empty(picture.size, np.uint8), picture.ravel()
    for k in range(picture.size):
        level = min(np.float32(255), max(np.float32(0), light[k] + noise[k]))
        sensed[k] = np.int32(np.rint(level))
    return sensed.reshape(picture.shape)


class Renderer:
    """Draws people over a backdrop, as one mock camera sees them."""

    def __init__(self, camera: Pinhole, backdrop: Backdrop, rng: np.random.Generator) -> None:
        self.camera = camera
        self._backdrop = backdrop
        self._rng = rng
        # Drawing fresh noise would cost more than the people do, so each frame takes a new
        # stretch of one long run of it.
        self._noise = SENSOR_NOISE * rng.standard_normal(2 * backdrop.picture.size, np.float32)

    def render(self, figures: Figures) -> Image:
        picture = self._backdrop.picture.copy()
        near = figures.of(np.flatnonzero(self._in_picture(figures.heads(), margin_m=2.0)))
        if len(near.position):
            raster.paint(picture, self._backdrop.depth, capsules(near, self.camera), raster.CLOTH)
        start = self._rng.integers(picture.size)
        return _as_sensed(picture, self._noise[start : start + picture.size])

    def head_points(self, figures: Figures) -> Floats:
        """The labels of a frame: every head in the picture that no wall or pillar hides."""
        heads = figures.heads()
        pixels, depth = self.camera.project(heads[self._in_picture(heads, margin_m=0.0)])
        columns, rows = pixels.astype(int).T
        visible: Floats = pixels[depth < self._backdrop.depth[rows, columns]]
        return visible

    def _in_picture(self, points: Floats, *, margin_m: float) -> Bools:
        pixels, depth = self.camera.project(points)
        margin = (margin_m * self.camera.focal_px / np.maximum(depth, 1e-3))[:, None]
        inside = (pixels >= -margin) & (pixels < self.camera.size + margin)
        near: Bools = inside.all(axis=1) & (depth > 0.8)
        return near
