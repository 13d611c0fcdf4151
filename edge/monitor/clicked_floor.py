"""What clicks on a camera's picture say of its floor, for the control room and for set-up."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge.errors import CrowdlightError
from edge.sensing.drawing import grid_lines
from edge.sensing.ground import Ground
from edge.site.perspective import Fit

GRID_STEP = 8
"""A page draws a line of the grid through one in so many of its points."""


def places_m(fit: Fit, pixels: ArrayLike) -> list[list[float]]:
    """To the centimetre, and never -0.0, since they go into the site file."""
    metres = fit.on_floor(np.array(pixels))
    if not np.isfinite(metres).all():
        raise CrowdlightError("that place is above the horizon; click on the floor")
    return [[round(float(one), 2) + 0.0 for one in place] for place in metres]


def grid_and_area(ground: Ground) -> dict[str, Any]:
    """The metre grid is in the pixels of the picture that was clicked."""
    lines = grid_lines(ground, ground.marked_size)
    return {
        "grid": [line[::GRID_STEP].round(1).tolist() for line in lines],
        "area_m2": round(ground.area_m2, 1),
    }
