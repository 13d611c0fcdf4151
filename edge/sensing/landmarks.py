"""Notices a camera that was knocked away from the view that it was calibrated on."""

import cv2
import numpy as np

from edge.arrays import Bools, Floats, Image
from edge.sensing.standardise import resized

TILES = (12, 9)
TILE_PX = 16
CLEAR_PEOPLE = 0.15
"""A tile with fewer heads than this in and above it shows scenery."""
LEAST_DETAIL = 0.6
"""Grey levels. A plainer tile matches nothing, moved or not."""
LEAST_TILES = 6
MATCH = 0.55
LEAST_MATCHING_SHARE = 0.3
"""Shadows, parked carts and missed people spoil many tiles. A knock spoils nearly all."""


def _tiles(picture: Image) -> Floats:
    """Each tile's pattern, less its brightness and its finest detail, since poles sway."""
    small = resized(picture, (TILES[0] * TILE_PX, TILES[1] * TILE_PX))
    grey = cv2.cvtColor(small, cv2.COLOR_BGR2GRAY).astype(np.float32)
    pattern = cv2.GaussianBlur(grey, (0, 0), 1.0) - cv2.blur(grey, (9, 9))
    blocks = pattern.reshape(TILES[1], TILE_PX, TILES[0], TILE_PX).swapaxes(1, 2)
    return np.asarray(blocks.reshape(TILES[1], TILES[0], -1))


def _clear(density: Floats) -> Bools:
    per_tile = density.size / (TILES[0] * TILES[1])
    people = cv2.resize(density, TILES, interpolation=cv2.INTER_AREA) * per_tile
    people[1:] += people[:-1].copy()  # bodies hang below their heads
    return np.asarray(people < CLEAR_PEOPLE)


class Landmarks:
    """Learns the scenery tile by tile, as people leave it clear."""

    def __init__(self) -> None:
        self._known = np.zeros(TILES[::-1], bool)
        self._patterns = np.zeros((*TILES[::-1], TILE_PX**2), np.float32)
        self._moved = False

    def moved(self, picture: Image, density: Floats) -> bool:
        """While a crowd hides the scenery, the last verdict stands."""
        patterns, clear = _tiles(picture), _clear(density)
        detail = patterns.std(axis=-1)
        compared = self._known & clear
        if compared.sum() >= LEAST_TILES:
            likeness = (patterns * self._patterns).mean(axis=-1) / (detail + 1e-3)
            self._moved = bool(np.mean(likeness[compared] > MATCH) < LEAST_MATCHING_SHARE)
        if not self._moved:
            new = clear & ~self._known & (detail > LEAST_DETAIL)
            self._patterns[new] = patterns[new] / detail[new, None]
            self._known |= new
        return self._moved
