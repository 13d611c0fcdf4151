"""How the heads in a picture have moved since an earlier one, by optical flow."""

from typing import Any

import cv2
import numpy as np

from edge.arrays import Floats, Image
from edge.sensing.standardise import resized, working_size

LEAST_GAP_S = 0.03
MOST_GAP_S = 0.6
PIXELS = 320 * 240


class Motion:
    def __init__(self) -> None:
        self._flow: Any = cv2.DISOpticalFlow.create(cv2.DISOpticalFlow_PRESET_ULTRAFAST)
        self._flow.setFinestScale(1)
        self._flow.setGradientDescentIterations(6)

    def earlier_places(self, picture: Image, earlier: Image, places: Floats) -> Floats:
        """Where what is now at `places` (0 to 1) was in the earlier picture."""
        size = working_size(picture, (PIXELS, PIXELS), 16)
        now, before = (
            cv2.cvtColor(resized(p, size), cv2.COLOR_BGR2GRAY) for p in (picture, earlier)
        )
        flow = self._flow.calc(now, before, None)
        columns, rows = (places * size).astype(int).T
        return np.asarray(places + flow[rows, columns] / size)
