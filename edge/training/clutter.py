"""Busy patches of real photos with no head in them: trees, shop windows, signs and litter.

Pasted into training crops, turned and recoloured, they teach that not every busy thing is a crowd.
"""

import cv2
import numpy as np

from edge.arrays import Floats, Image

CANDIDATES = 60
KEPT = 4
MARGIN_PX = 20


def clutter_in(rng: np.random.Generator, picture: Image, heads: Floats) -> list[Image]:
    size, patches = np.array(picture.shape[1::-1]), []
    for _ in range(CANDIDATES):
        side = min(int(rng.integers(90, 260)), int(size.min()))
        corner = rng.integers(0, size - side + 1)
        if not (np.abs(heads - corner - side / 2) < side / 2 + MARGIN_PX).all(axis=1).any():
            patches.append(picture[corner[1] : corner[1] + side, corner[0] : corner[0] + side])

    def busyness(patch: Image) -> float:
        small = cv2.resize(patch, (32, 32), interpolation=cv2.INTER_AREA)
        return float(np.abs(cv2.Laplacian(small, cv2.CV_32F)).mean())

    return sorted(patches, key=busyness, reverse=True)[:KEPT]


def paste(rng: np.random.Generator, crop: Image, heads: Floats, patch: Image) -> Floats:
    """Changes `crop`, and gives the heads that are still to be seen."""
    side = int(np.clip(len(patch) * rng.uniform(0.4, 1.1), 48, 0.6 * len(crop)))
    patch = cv2.resize(patch, (side, side), interpolation=cv2.INTER_AREA)
    patch = np.rot90(patch, int(rng.integers(4)))
    if rng.random() < 0.5:
        patch = patch[..., rng.permutation(3)]
    left, top = corner = rng.integers(0, len(crop) - side + 1, 2)
    crop[top : top + side, left : left + side] = patch
    return np.asarray(heads[(np.abs(heads - corner - side / 2) > side / 2).any(axis=1)])
