"""The true crossings in trajectories, from each person's own track."""

import numpy as np

from edge.crowd import polygons


def _tracks(tracks):
    order = np.lexsort((tracks.frame, tracks.person))
    return np.split(tracks.position[order], np.flatnonzero(np.diff(tracks.person[order])) + 1)


def of_line(tracks, ends):
    """How many end up across it to its left, and to its right. Steps to and fro cancel."""
    start, along = np.array(ends[0]), np.subtract(ends[1], ends[0])
    nets = []
    for track in _tracks(tracks):
        to_left = (track - start) @ (-along[1], along[0]) > 0
        share = (track[1:] - start) @ along / (along @ along)
        nets.append(np.diff(to_left.astype(int))[(share >= 0) & (share <= 1)].sum())
    return int((np.array(nets) > 0).sum()), int((np.array(nets) < 0).sum())


def of_outline(tracks, outline):
    """How many come in from outside, and how many go out for good."""
    visits = [polygons.contains(outline, track) for track in _tracks(tracks)]
    return tuple(sum(bool(one.any() and not one[end]) for one in visits) for end in (0, -1))
