"""The little plane geometry that a node needs. A polygon is N x 2 corners, not closed."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray


def _cross(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def area(polygon: ArrayLike) -> float:
    corners = np.asarray(polygon, float)
    corners = corners - corners[0]
    return abs(float(_cross(corners, np.roll(corners, -1, axis=0)).sum())) / 2


def contains(polygon: ArrayLike, points: NDArray[Any]) -> NDArray[Any]:
    """For each point (the last axis is x, y), whether it is inside."""
    corners, x, y = np.asarray(polygon, float), points[..., 0], points[..., 1]
    inside = np.zeros(x.shape, bool)
    for (x1, y1), (x2, y2) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        if y1 != y2:
            inside ^= ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
    return inside


def hull(points: ArrayLike) -> tuple[tuple[float, float], ...]:
    """The convex shape that the points span."""
    marked = np.asarray(points, float)
    centred = (marked - marked.mean(axis=0)).astype("f4")  # map coordinates overtax float32
    return tuple(map(tuple, marked[cv2.convexHull(centred, returnPoints=False).ravel()].tolist()))


def crosses_itself(polygon: ArrayLike) -> bool:
    starts = np.asarray(polygon, float)
    ends = np.roll(starts, -1, axis=0)
    along = (ends - starts)[:, None]
    sides = _cross(along, starts - starts[:, None]) * _cross(along, ends - starts[:, None])
    return bool(((sides < 0) & (sides.T < 0)).any())
