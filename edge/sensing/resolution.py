"""How finely a picture of a given size can be read."""

import math

from edge.sensing.metadata import WORKING_SIZE, Metadata

ZOOMS = (2, 4)
"""Of a tile against the whole picture as the model takes it, if the camera has the pixels."""
LEAST_ZOOM = 1.3
"""Less is not worth the model's time."""


def fitted_pixels(size: tuple[int, int], model: Metadata | None = None) -> int:
    """Of the whole picture as the model takes it. None stands for the shipped model."""
    working = model.input_size if model and model.kind == "density" else WORKING_SIZE
    return min(math.prod(size), math.prod(working))


def most_zoom(size: tuple[int, int], model: Metadata | None = None) -> float:
    zoom = math.sqrt(math.prod(size) / fitted_pixels(size, model))
    counts = model is None or model.kind == "density"
    return min(zoom, ZOOMS[-1]) if counts and zoom >= LEAST_ZOOM else 1.0


def pixels_read(size: tuple[int, int], model: Metadata | None = None) -> float:
    """How many pixels the whole picture has, at the finest scale that it can be read at."""
    return fitted_pixels(size, model) * most_zoom(size, model) ** 2
