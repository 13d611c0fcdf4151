"""Paints shaded capsules (a segment with a radius) with smooth edges."""

import math

import cv2
import numpy as np

from edge.arrays import Floats, Ints
from simulator.jit import kernel, lean_kernel

# The columns of a capsule. Lengths are in pixels.
AX, AY, BX, BY, RADIUS, SQUASH, DEPTH, BLUE, GREEN, RED, FADE, FOLDS, WEAVE, OPACITY = range(14)
COLUMNS = 14

_NOISE = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(64, 64)), (0, 0), 1.5)
CLOTH = _NOISE / _NOISE.std()


_F = np.float32
"""Single precision throughout lets the processor shade eight pixels at once."""


@lean_kernel
def _box(c: Floats, width: int, height: int) -> tuple[int, int, int, int]:
    """The columns and rows, from and to, of the pixels whose middles the capsule may reach."""
    reach_x, reach_y = c[RADIUS] + 0.5, (c[RADIUS] + 0.5) * c[SQUASH]
    left, right = min(c[AX], c[BX]) - reach_x, max(c[AX], c[BX]) + reach_x
    top, bottom = min(c[AY], c[BY]) - reach_y, max(c[AY], c[BY]) + reach_y
    x, y = max(0, int(left + 0.5)), max(0, int(top + 0.5))
    return x, max(x, min(width, int(right + 0.5))), y, max(y, min(height, int(bottom + 0.5)))


@lean_kernel
def _open_pixels(c: Floats, limit: Floats, xs: Ints, ys: Ints) -> int:
    """Lists those of its box in which nothing nearer hides it."""
    left, right, top, bottom = _box(c, limit.shape[1], limit.shape[0])
    count, depth = np.uint64(0), _F(c[DEPTH])
    for y in range(np.uint64(top), np.uint64(bottom)):
        for x in range(np.uint64(left), np.uint64(right)):
            xs[count], ys[count] = x, y
            count += np.uint64(limit[y, x] >= depth)
    return int(np.int64(count))


@lean_kernel
def _shade(
    c: Floats, count: int, xs: Ints, ys: Ints, covers: Floats, lights: Floats, threads: Ints
) -> None:
    """How much of each pixel it covers, how brightly, and with which spot of the cloth."""
    radius, per_px, stretch = _F(c[RADIUS]), _F(1 / c[RADIUS]), _F(1 / c[SQUASH])
    along_x, along_y = _F(c[BX] - c[AX]), _F(c[BY] - c[AY]) * stretch
    inverse_length2 = _F(1.0 / (along_x * along_x + along_y * along_y + 1e-6))
    ax, ay, opacity, fade = _F(c[AX] - 0.5), _F(c[AY] - 0.5), _F(c[OPACITY]), _F(c[FADE])
    row, column = np.int32(c[WEAVE]), np.int32(c[WEAVE] / 64)
    for k in range(count):
        px, py = _F(xs[k]) - ax, (_F(ys[k]) - ay) * stretch
        t = min(_F(1), max(_F(0), (px * along_x + py * along_y) * inverse_length2))
        dx, dy = (px - t * along_x) * per_px, (py - t * along_y) * per_px
        off2 = dx * dx + dy * dy
        covers[k] = min(_F(1), radius + _F(0.5) - radius * _F(math.sqrt(off2))) * opacity
        facing = _F(math.sqrt(max(_F(0), _F(1) - off2)))
        light = _F(0.62) + _F(0.36) * facing - _F(0.12) * dy - _F(0.05) * dx
        lights[k] = light * (_F(1) - fade * t)
        down = (np.int32(py * per_px * _F(3) + _F(640)) + row) & 63
        threads[k] = 64 * down + ((np.int32(px * per_px * _F(5) + _F(640)) + column) & 63)


@kernel
def paint(picture: Floats, scenery_depth: Floats, capsules: Floats, cloth: Floats) -> None:
    """Later capsules lie over earlier ones. Scenery that is nearer than a capsule hides it.

    In a crowd most of each person is hidden. So the pixels that show are found from near to far,
    and only those are shaded, and then blended from far to near.
    """
    height, width = scenery_depth.shape
    limit, weave, largest, room = scenery_depth.astype(_F), cloth.ravel().astype(_F), 0, 0
    for c in capsules:
        left, right, top, bottom = _box(c, width, height)
        room += (right - left) * (bottom - top)
        largest = max(largest, (right - left) * (bottom - top))
    xs, ys = np.empty(largest, np.int32), np.empty(largest, np.int32)
    threads = np.empty(largest, np.int32)
    covers, lights = np.empty(largest, _F), np.empty(largest, _F)
    places, blends = np.empty(room, np.uint32), np.empty((room, 2), _F)
    ends, shown, limits = np.zeros(len(capsules) + 1, np.uint64), np.uint64(0), limit.ravel()
    for number in range(len(capsules) - 1, -1, -1):
        c = capsules[number]
        count, folds = _open_pixels(c, limit, xs, ys), _F(c[FOLDS])
        _shade(c, count, xs, ys, covers, lights, threads)
        for k in range(count):
            place, cover = np.uint32(ys[k] * width + xs[k]), covers[k]
            places[shown], blends[shown, 0] = place, cover
            blends[shown, 1] = lights[k] * (_F(1) + folds * weave[np.uint32(threads[k])])
            limits[place] -= _F(1e30) * _F(cover >= 1)
            shown += np.uint64(cover > 0)
        ends[number] = shown
    pixels = picture.reshape(-1, 3)
    for number, c in enumerate(capsules):
        colour = _F(c[BLUE]), _F(c[GREEN]), _F(c[RED])
        for k in range(ends[number + 1], ends[number]):
            place, cover, light = places[k], blends[k, 0], blends[k, 1]
            for channel in range(3):
                old = pixels[place, channel]
                pixels[place, channel] = old + cover * (colour[channel] * light - old)
