"""Paints shaded capsules (a segment with a radius), far to near, with smooth edges."""

import math

import cv2
import numpy as np

from edge.arrays import Floats
from simulator.jit import kernel

# The columns of a capsule. Lengths are in pixels.
AX, AY, BX, BY, RADIUS, SQUASH, DEPTH, BLUE, GREEN, RED, FADE, FOLDS, WEAVE, OPACITY = range(14)
COLUMNS = 14

_NOISE = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(64, 64)), (0, 0), 1.5)
CLOTH = _NOISE / _NOISE.std()


@kernel
def paint(picture: Floats, scenery_depth: Floats, capsules: Floats, cloth: Floats) -> None:
    """Draw in the order given. Scenery that is nearer than a capsule hides it."""
    height, width = scenery_depth.shape
    for c in capsules:
        radius, squash = c[RADIUS], c[SQUASH]
        along_x, along_y = c[BX] - c[AX], (c[BY] - c[AY]) / squash
        inverse_length2 = 1.0 / (along_x * along_x + along_y * along_y + 1e-6)
        reach_x, reach_y = radius + 1.0, radius * squash + 1.0
        left, right = min(c[AX], c[BX]) - reach_x, max(c[AX], c[BX]) + reach_x
        top, bottom = min(c[AY], c[BY]) - reach_y, max(c[AY], c[BY]) + reach_y
        weave = int(c[WEAVE])
        for y in range(max(0, int(top)), min(height, int(bottom) + 1)):
            for x in range(max(0, int(left)), min(width, int(right) + 1)):
                px, py = x + 0.5 - c[AX], (y + 0.5 - c[AY]) / squash
                t = min(1.0, max(0.0, (px * along_x + py * along_y) * inverse_length2))
                dx, dy = px - t * along_x, py - t * along_y
                distance = math.sqrt(dx * dx + dy * dy)
                cover = min(1.0, radius + 0.5 - distance) * c[OPACITY]
                if cover <= 0.0 or scenery_depth[y, x] < c[DEPTH]:
                    continue
                facing = math.sqrt(max(0.0, 1.0 - (distance / radius) ** 2))
                fold = cloth[
                    (int(py / radius * 3.0 + 640.0) + weave) % 64,
                    (int(px / radius * 5.0 + 640.0) + weave // 64) % 64,
                ]
                light = 0.62 + 0.36 * facing - 0.12 * dy / radius - 0.05 * dx / radius
                light *= (1.0 + c[FOLDS] * fold) * (1.0 - c[FADE] * t)
                for channel in range(3):
                    old = picture[y, x, channel]
                    picture[y, x, channel] = old + cover * (c[BLUE + channel] * light - old)
