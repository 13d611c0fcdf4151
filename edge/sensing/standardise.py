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


def standardised(picture: Image, least_spread: float = LEAST_SPREAD) -> Floats:
    """3 x height x width, red first, with mean 0 and spread 1: dusk and haze cancel out."""
    mean, spread = brightness(picture)
    planes = np.ascontiguousarray(picture.transpose(2, 0, 1)[::-1]).astype(np.float32)
    planes -= mean
    planes /= max(spread, least_spread)
    return planes
