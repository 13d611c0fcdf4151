"""How a picture becomes a model's input. Training and the node share this."""

import cv2
import numpy as np

from edge.arrays import Floats, Image

LEAST_SPREAD = 8.0
"""Grey levels. Keeps the noise of a featureless floor from being stretched into a crowd."""


def brightness(picture: Image) -> tuple[float, float]:
    """The mean and standard deviation over all pixels and channels."""
    means, spreads = cv2.meanStdDev(picture)
    return float(means.mean()), float(np.sqrt(np.mean(np.square(spreads)) + np.var(means)))


def _planes(picture: Image, zero: float, unit: float) -> Floats:
    levels = (np.arange(256, dtype=np.float32) - np.float32(zero)) / np.float32(unit)
    planes = np.empty((3, *picture.shape[:2]), np.float32)
    for plane, channel in zip(planes[::-1], cv2.split(picture), strict=True):
        cv2.LUT(channel, levels, dst=plane)
    return planes


def unit_scaled(picture: Image) -> Floats:
    return _planes(picture, 0, 255)


def standardised(picture: Image) -> Floats:
    """3 x height x width, red first, with mean 0 and spread 1: dusk and haze cancel out."""
    mean, spread = brightness(picture)
    return _planes(picture, mean, max(spread, LEAST_SPREAD))


def resized(picture: Image, size: tuple[int, int]) -> Image:
    """To (width, height), without aliasing and quickly even from 4K."""
    while picture.shape[1] >= 2 * size[0] and picture.shape[0] >= 2 * size[1]:
        even = picture[: picture.shape[0] // 2 * 2, : picture.shape[1] // 2 * 2]
        picture = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    if picture.shape[1::-1] == size:
        return picture
    return cv2.resize(picture, size, interpolation=cv2.INTER_LINEAR)


def working_size(picture: Image, pixels: tuple[int, int], multiple: int) -> tuple[int, int]:
    """The picture's shape, scaled to between the least and the most `pixels`, in whole blocks."""
    height, width = picture.shape[:2]
    least, most = pixels
    scale = (min(max(width * height, least), most) / (width * height)) ** 0.5
    columns, rows = (max(1, round(side * scale / multiple)) for side in (width, height))
    blocks = most // multiple**2
    if columns >= rows:
        columns = min(columns, blocks // rows)
    else:
        rows = min(rows, blocks // columns)
    return columns * multiple, rows * multiple
