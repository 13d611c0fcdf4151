"""The Jülich trajectories, and the part of each floor that a zone would cover."""

import numpy as np

from edge.crowd.trajectories import Trajectories
from tests.needs import DATA

RUNS = {
    "free walking": ("uo-050-180-180.txt", 0.01, 16, (0, -3, 1.8, 3)),
    "slow queue": ("uo-180-180-120.txt", 0.01, 16, (0, -3, 1.8, 3)),
    "two-way": ("bi_corr_400_b_03.txt", 0.01, 25, (-3, 0, 3, 4)),
    "bottleneck": ("ao-300-400.txt", 1, 16, (-1.5, -4, 3.3, -0.7)),
    "gate crush": ("040_c_56_h-.txt", 1, 25, (-2.5, 0, 2.5, 4)),
}


def load(name):
    """The trajectories and an outline."""
    file, metres, rate, (left, bottom, right, top) = RUNS[name]
    rows = np.loadtxt(DATA / "juelich" / "trajectories" / file)
    tracks = Trajectories(
        rows[:, 0].astype(int), rows[:, 1].astype(int), rows[:, 2:4] * metres, rate
    )
    return tracks, [(left, bottom), (right, bottom), (right, top), (left, top)]
