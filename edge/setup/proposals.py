"""Turns a density map into head points for a person to correct."""

import cv2
import numpy as np

from edge.arrays import Floats

REACH = 3
"""In cells, around a peak."""
LEAST_HEAD = 0.2
"""Of a person. A thinner haze than this gets no mark."""
MOST_HEADS = 5000


def proposed_heads(density: Floats) -> Floats:
    """From 0 to 1 across and down. Each takes one person from the cells nearest the top peak."""
    left = np.pad(density.astype(np.float32), REACH)
    offsets = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1].reshape(2, -1).T
    offsets = offsets[np.argsort(np.square(offsets).sum(axis=1), kind="stable")]
    heads = []
    for _ in range(min(MOST_HEADS, round(float(density.sum())))):
        peaks = cv2.GaussianBlur(left, (3, 3), 0)[REACH:-REACH, REACH:-REACH]
        cells = np.add(np.unravel_index(peaks.argmax(), peaks.shape), REACH) + offsets
        people = left[cells[:, 0], cells[:, 1]]
        taken = np.diff(people.cumsum().clip(max=1.0), prepend=0.0)
        if taken.sum() < LEAST_HEAD:
            break
        left[cells[:, 0], cells[:, 1]] = (people - taken).clip(0)
        heads.append(np.average(cells, axis=0, weights=np.square(taken)) - REACH + 0.5)
    return np.asarray((np.reshape(heads, (-1, 2)) / density.shape)[:, ::-1])
