"""Ways to spoil a picture, each from mild to total. Written apart from the training's own."""

import cv2
import numpy as np


def _bytes(light):
    return np.clip(light, 0, 255).round().astype(np.uint8)


def noisy(picture, spread, rng):
    return _bytes(picture + spread * rng.standard_normal(picture.shape, np.float32))


def _darkness(picture, gain, rng):
    return noisy(picture * np.float32(gain), 1.5 * rng.integers(2), rng)


def _blur(picture, sigma, rng):
    small = 1 if sigma < 10 else 4  # for speed alone
    shrunk = cv2.resize(picture, None, fx=1 / small, fy=1 / small, interpolation=cv2.INTER_AREA)
    blurred = cv2.resize(cv2.GaussianBlur(shrunk, (0, 0), sigma / small), picture.shape[1::-1])
    return noisy(blurred, 2.0 * rng.integers(2), rng)


def _haze(picture, clear, rng):
    veil = np.float32(rng.uniform(150, 230) * (1 - clear))
    return noisy(picture * np.float32(clear) + veil, 2.0 * rng.integers(2), rng)


def _glare(picture, strength, rng):
    """Either over-exposure, or the sun somewhere in the upper half."""
    if rng.random() < 0.5:
        return _bytes(picture * np.float32(1 + strength) + 30 * strength)
    height, width = picture.shape[:2]
    rows, columns = np.ogrid[:height, :width]
    squared = (rows - rng.uniform(0, height / 2)) ** 2 + (columns - rng.uniform(0, width)) ** 2
    return _bytes(picture + 130 * strength * np.exp(-squared / (0.4 * width) ** 2)[..., None])


def _jpeg(picture, quality, rng):
    return cv2.imdecode(cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], 1)


def _cover(picture, share, rng):
    """From any side: something black, something of any colour, or a smear."""
    turns, kind = rng.integers(4), rng.integers(3)
    turned = np.rot90(picture, turns).copy()
    covered = turned[: round(share * len(turned))]
    if kind == 2:
        covered[:] = _blur(covered, 40, rng)
    else:
        covered[:] = noisy(np.ones(covered.shape) * rng.uniform(0, (12, 220)[kind], 3), 2, rng)
    return np.ascontiguousarray(np.rot90(turned, -turns))


SPOILERS = {
    "darkness": (_darkness, (0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.0)),
    "blur": (_blur, (1, 2, 3, 4.5, 6, 10, 30)),
    "haze": (_haze, (0.6, 0.35, 0.2, 0.1, 0.05, 0.02, 0.0)),
    "glare": (_glare, (0.5, 1, 1.5, 2.5, 4, 8, 30)),
    "noise": (noisy, (10, 20, 35, 50, 80, 130, 400)),
    "JPEG": (_jpeg, (30, 15, 10, 7, 5, 3, 1)),
    "cover": (_cover, (0.15, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)),
}
