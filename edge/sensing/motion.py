"""How the heads in a picture have moved since an earlier one, by optical flow."""

from typing import Any

import cv2
import numpy as np

from edge.arrays import Bools, Floats, Image
from edge.sensing.standardise import resized, working_size

LEAST_GAP_S = 0.03
MOST_GAP_S = 0.6
PIXELS = 320 * 240
LEAST_CHANGE = 4.0
"""Grey levels, on average around a place. Less may be noise."""
PERSON_PX = 13
"""The side of the square that one velocity is averaged over."""


class Motion:
    """Optical flow between a picture and an earlier one of the same view."""

    def __init__(self) -> None:
        self._flow: Any = cv2.DISOpticalFlow.create(cv2.DISOpticalFlow_PRESET_ULTRAFAST)
        self._flow.setFinestScale(0)
        self._flow.setPatchStride(6)
        self._flow.setGradientDescentIterations(6)
        self._pictures: tuple[Image, Image] | None = None
        self._last: tuple[Image, Image, Floats] | None = None

    def earlier_places(self, picture: Image, earlier: Image, places: Floats) -> Floats:
        """Where what is now at `places` (0 to 1) was in the earlier picture."""
        self._pictures, self._last = (picture, earlier), None
        if not len(places):
            return places
        now, before, flow = self._compared()
        size = now.shape[::-1]
        columns, rows = (places * size).astype(int).T
        # The map spreads a head over the floor beside it, which would slow the head down. So the
        # pixels that have changed have the say.
        weight = np.square(cv2.blur(cv2.absdiff(now, before).astype("f4"), (3, 3))) + 1
        moved, total = (
            cv2.blur(layer, (PERSON_PX, PERSON_PX))[rows, columns]
            for layer in (flow * cv2.merge([weight, weight]), weight)
        )
        return np.asarray(places + moved / total[:, None] / size)

    def followed(self, places: Floats) -> tuple[Floats, Bools]:
        """More places on the last two pictures: where each was, and whether it surely moved.

        Over a plain cover, noise or a cut the flow is arbitrary. Something has surely moved only
        where the picture changed, and the flow accounts for the change.
        """
        now, before, flow = self._compared()
        size = now.shape[::-1]
        source = np.moveaxis(np.indices(now.shape, np.float32)[::-1], 0, -1) + flow
        carried = cv2.remap(before, source[..., 0], source[..., 1], cv2.INTER_LINEAR)
        columns, rows = (places * size).astype(int).T
        change, left = (
            cv2.blur(cv2.absdiff(now, other), (15, 15))[rows, columns]
            for other in (before, carried)
        )
        return places + flow[rows, columns] / size, (change >= LEAST_CHANGE) & (left < 0.7 * change)

    def _compared(self) -> tuple[Image, Image, Floats]:
        """The two pictures, small and grey, and their flow. An empty zone never asks for it."""
        if self._last is None:
            assert self._pictures is not None
            size = working_size(self._pictures[0], (PIXELS, PIXELS), 16)
            now, before = (
                cv2.cvtColor(resized(p, size), cv2.COLOR_BGR2GRAY) for p in self._pictures
            )
            self._pictures, self._last = None, (now, before, self._flow.calc(now, before, None))
        return self._last
