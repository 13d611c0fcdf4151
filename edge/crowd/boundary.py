"""A zone's ground, which may be the union of several outlines, and the edges round it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from edge.crowd import polygons
from edge.crowd.measures import Array

SEAM_M = 0.3
"""Outlines that lie closer together than this are meant to touch."""
_HAIR_M = 1e-4


def left_of(along: Array) -> Array:
    return np.stack([-along[..., 1], along[..., 0]], axis=-1)


def _edges(outline: Array) -> Array:
    x, y = (outline - outline[0]).T
    corners = outline if x @ np.roll(y, -1) > y @ np.roll(x, -1) else outline[::-1]
    edges = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    return np.asarray(edges[np.hypot(*(edges[:, 1] - edges[:, 0]).T) > _HAIR_M])


def _cuts(edge: Array, others: Array) -> Array:
    """The shares of the way along an edge at which others cross it or end beside it."""
    along = edge[1] - edge[0]
    length_m = np.hypot(*along)
    share = (others - edge[0]) @ along / length_m**2
    side_m = (others - edge[0]) @ left_of(along) / length_m
    crosses = side_m[:, 0] * side_m[:, 1] < 0
    (start, end), (before, after) = share[crosses].T, side_m[crosses].T
    met = start + (end - start) * before / (before - after)
    return np.unique(np.r_[0, 1, met, share[np.abs(side_m) <= SEAM_M]].clip(0, 1).round(6))


class Region:
    """The ground within one outline or any of several, less the obstacles."""

    def __init__(
        self, outlines: ArrayLike | Sequence[ArrayLike], obstacles: Sequence[ArrayLike] = ()
    ) -> None:
        parts = list(outlines)  # type: ignore[arg-type]
        several = parts if np.ndim(parts[0]) == 2 else [parts]
        self._outlines, self._obstacles = [np.array(one, float) for one in several], obstacles
        self.corners = np.vstack(self._outlines)

    def contains(self, points: Array) -> Array:
        return self._within(self._outlines, points) & ~self._within(self._obstacles, points)

    def edges(self) -> Array:
        """N x 2 ends, with the region to the left of each. Seams and obstacles have none."""
        rings = [_edges(outline) for outline in self._outlines]
        if len(rings) == 1:
            return rings[0]
        everything, kept = np.vstack(rings), []
        for number, ring in enumerate(rings):
            for edge in ring:
                along, cuts = edge[1] - edge[0], _cuts(edge, everything)
                points = edge[0] + cuts[:, None] * along
                middles, inward = (points[1:] + points[:-1]) / 2, left_of(along) / np.hypot(*along)
                beyond = middles - np.array([_HAIR_M, SEAM_M])[:, None, None] * inward
                seam = self._within(self._outlines, beyond).any(axis=0)
                repeated = self._within(self._outlines[:number], middles + _HAIR_M * inward)
                changes = np.diff((~seam & ~repeated).astype(int), prepend=0, append=0)
                kept.append(points[np.flatnonzero(changes)].reshape(-1, 2, 2))
        return np.vstack(kept)

    @staticmethod
    def _within(outlines: Sequence[ArrayLike], points: Array) -> Array:
        inside = np.zeros(points.shape[:-1], bool)
        for outline in outlines:
            inside |= polygons.contains(outline, points)
        return inside
