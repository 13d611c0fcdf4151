"""Caps painted on the heads in real photos, whose crowds are nearly all bare-headed."""

import cv2
import numpy as np
from scipy.spatial import cKDTree

from edge.arrays import Floats, Image

LEAST_HEADS = 4


def with_caps(rng: np.random.Generator, crop: Image, heads: Floats) -> Image:
    """All of one colour, as a tour group's are. Heads are sized by how far apart they are."""
    heads = heads[(np.abs(heads - len(crop) / 2) < len(crop) / 2 + 10).all(axis=1)]
    if len(heads) < LEAST_HEADS:
        return crop
    distances, nearest = cKDTree(heads).query(heads, LEAST_HEADS)
    radii = (0.27 * np.median(distances[:, 1:].mean(axis=1)[nearest], axis=1)).clip(2, 12)
    mask, worn = np.zeros(crop.shape[:2], np.uint8), rng.random(len(heads)) < rng.uniform(0.5, 1.3)
    for (x, y), radius in zip(heads[worn], radii[worn], strict=True):
        axes = (round(radius), round(radius * rng.uniform(0.75, 1.1)))
        cv2.ellipse(
            mask, (round(x), round(y - 0.35 * radius)), axes, rng.uniform(0, 180), 0, 360, 1, -1
        )
    cover = cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 0.8)[..., None]
    colour = (
        np.full(3, 225) if rng.random() < 0.35 else rng.permutation([230, 60, rng.uniform(60, 220)])
    )
    shading = 0.65 + crop.mean(axis=2, keepdims=True) / 255 * 0.5
    return np.asarray((crop + cover * (colour * shading - crop)).clip(0, 255), np.uint8)
