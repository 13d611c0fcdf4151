"""What weather, night and cheap cameras do to a picture, at random, for training."""

from collections.abc import Callable

import cv2
import numpy as np

from edge.arrays import Floats, Image

Rng = np.random.Generator


def _field(rng: Rng, picture: Floats) -> Floats:
    """A smooth pattern between 0 and 1 over the picture."""
    coarse = rng.random((3, 3), dtype=np.float32)
    return cv2.resize(coarse, picture.shape[1::-1], interpolation=cv2.INTER_LINEAR)[..., None]


def _tint(rng: Rng, picture: Floats) -> Floats:
    saturation = rng.uniform(0.6, 1.3)
    mixing = saturation * np.eye(3) + (1 - saturation) / 3
    return cv2.transform(picture, mixing * rng.uniform(0.88, 1.12, (3, 1)))


def _infrared(rng: Rng, picture: Floats) -> Floats:
    return cv2.transform(picture, np.tile(rng.dirichlet([2, 3, 3]), (3, 1)))


def _cast(rng: Rng, picture: Floats) -> Floats:
    """Coloured lamps or a wrong white balance: channels fade, clip, and lose their differences."""
    saturation = rng.random()
    mixing = saturation * np.eye(3) + (1 - saturation) * rng.dirichlet([1, 3, 3])
    sodium = (rng.uniform(0, 0.3), rng.uniform(0.45, 0.8), rng.uniform(0.9, 1.3))
    gains = np.array(sodium) if rng.random() < 0.35 else 1.5 * rng.random(3) ** 0.7
    gains *= max(1, 0.7 / gains.max())
    return cv2.transform(picture, mixing * gains[:, None])


def _interlace(rng: Rng, picture: Floats) -> Floats:
    """Every other line was taken a moment later, or is a copy of the line above."""
    combed = picture.copy()
    later = np.roll(picture[1::2], rng.integers(-7, 8), axis=1)
    combed[1::2] = later if rng.random() < 0.75 else picture[:-1:2]
    return combed


def _mosaic(rng: Rng, picture: Floats) -> Floats:
    """Only blocks so small that people can still be told from floor."""
    shrink = 1 / rng.uniform(2, 6)
    small = cv2.resize(picture, None, None, shrink, shrink, cv2.INTER_AREA)
    return cv2.resize(small, picture.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)


def _shade(rng: Rng, picture: Floats) -> Floats:
    return picture * (1.2 - 0.9 * _field(rng, picture))


def _shadows(rng: Rng, picture: Floats) -> Floats:
    """Of railings, roofs and trees, or the bands of a flickering lamp."""
    rows, columns = np.indices(picture.shape[:2], np.float32)
    if rng.random() < 0.6:
        turn = rng.uniform(0, np.pi) if rng.random() < 0.6 else 0.0
        across = rows * np.float32(np.cos(turn)) + columns * np.float32(np.sin(turn))
        pattern = np.sin(across / rng.uniform(3, 30) + rng.uniform(0, 2 * np.pi))
    else:
        coarse = rng.standard_normal((int(rng.integers(3, 14)),) * 2, np.float32)
        pattern = cv2.resize(coarse, picture.shape[1::-1], interpolation=cv2.INTER_CUBIC)
    shadow = (0.5 + (pattern + rng.uniform(-0.4, 0.4)) * rng.uniform(0.7, 8)).clip(0, 1)
    return np.asarray(picture * (1 - rng.uniform(0.3, 0.88) * shadow[..., None]), np.float32)


def _night(rng: Rng, picture: Floats) -> Floats:
    return _noise(rng, picture * rng.uniform(0.1, 0.5), strongest=4)


def _glare(rng: Rng, picture: Floats) -> Floats:
    return np.asarray(
        picture * rng.uniform(1, 1.8) + rng.uniform(0, 220) * _field(rng, picture) ** 2
    )


def _haze(rng: Rng, picture: Floats) -> Floats:
    """Grey mist, or ochre dust."""
    clear = rng.uniform(0.08, 0.7) * (0.6 + 0.8 * _field(rng, picture))
    veil = rng.uniform(150, 230) * (1 - rng.random() * np.array([0.65, 0.28, 0], np.float32))
    return np.asarray(picture * clear + veil * (1 - clear), np.float32)


def _blur(rng: Rng, picture: Floats) -> Floats:
    if rng.random() < 0.3:
        streak = (int(rng.integers(3, 11)), 1)
        return cv2.blur(picture, streak if rng.random() < 0.5 else streak[::-1])
    return cv2.GaussianBlur(picture, (0, 0), 0.5 + 2.5 * rng.random() ** 2)


def _rain(rng: Rng, picture: Floats) -> Floats:
    streaks = np.zeros(picture.shape[:2], np.uint8)
    starts = rng.integers(0, max(picture.shape), (rng.integers(40, 250), 1, 2))
    ends = starts + np.array([rng.integers(-5, 6), rng.integers(8, 25)])
    cv2.polylines(streaks, list(np.hstack([starts, ends]).astype(np.int32)), False, 1)
    return np.asarray(
        picture + (220 - picture) * streaks[..., None] * np.float32(rng.uniform(0.15, 0.5))
    )


def _noise(rng: Rng, picture: Floats, strongest: float = 28) -> Floats:
    shape = (*picture.shape[:2], rng.choice([1, 3]))
    return np.asarray(picture + rng.uniform(0, strongest) * rng.standard_normal(shape, np.float32))


_CHANCES: tuple[tuple[Callable[[Rng, Floats], Floats], float], ...] = (
    (_tint, 0.5),
    (_infrared, 0.07),
    (_shade, 0.1),
    (_shadows, 0.06),
    (_rain, 0.03),
    (_haze, 0.06),
    (_cast, 0.1),
    (_glare, 0.06),
    (_blur, 0.09),
    (_interlace, 0.04),
    (_mosaic, 0.025),
    (_night, 0.06),
    (_noise, 0.07),
)


def weathered(rng: Rng, picture: Image) -> Image:
    if rng.random() < 0.4:
        curve = 255 * np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.25))
        picture = cv2.LUT(picture, curve.astype(np.uint8))
    light = picture.astype(np.float32)
    for effect, chance in _CHANCES:
        if rng.random() < chance:
            light = effect(rng, light)
    picture = light.clip(0, 255).astype(np.uint8)
    if rng.random() < 0.1:
        encoded = cv2.imencode(
            ".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(5, 60))]
        )[1]
        picture = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR))
    return picture
