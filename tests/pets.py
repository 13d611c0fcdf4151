"""The PETS 2009 walk: its tracks on the ground, by a calibration derived from their boxes."""

from functools import cache

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from edge.crowd.trajectories import Trajectories
from edge.site.camera import Calibration
from tests.needs import DATA

VIDEO = DATA / "pets" / "walk.mp4"
SIZE, RATE = (768, 576), 7
BOX_M = 1.85
"""A person's height, with the margin that the boxes leave."""
FOCAL_PX = 1200.0
"""Assumed, since the boxes hardly tell it. It only stretches the ground along the view."""
ROAD = [(0, 170), (768, 230), (768, 520), (0, 290)]
"""Pixels of the floor."""


def _boxes():
    return np.loadtxt(DATA / "pets" / "tracks.csv", delimiter=",", skiprows=1)


def _feet(boxes):
    return np.column_stack([boxes[:, 2], boxes[:, 3] + boxes[:, 5] / 2])


def _axes(pose):
    return Rotation.from_euler("zx", [pose[0], -np.pi / 2 - pose[1]]).as_matrix()


def _on_floor(pixels, pose):
    plane = (np.asarray(pixels) - np.divide(SIZE, 2)) / FOCAL_PX
    rays = np.column_stack([plane, np.ones(len(plane))]) @ _axes(pose).T
    return rays[:, :2] * pose[2] / -rays[:, 2:]


@cache
def _pose():
    """The roll, tilt and height at which people of one height best fill their boxes."""
    boxes = _boxes()

    def misfit(pose):
        floor = _on_floor(_feet(boxes), pose)
        tops = np.column_stack([floor, np.full(len(floor), BOX_M - pose[2])]) @ _axes(pose)
        return FOCAL_PX * tops[:, 1] / tops[:, 2] + SIZE[1] / 2 - (boxes[:, 3] - boxes[:, 5] / 2)

    return least_squares(misfit, [0.0, 0.3, 7.0], loss="soft_l1").x


def on_floor(pixels):
    return _on_floor(pixels, _pose())


def load():
    """The trajectories of people's feet, and the camera's calibration."""
    boxes = _boxes()
    who, frame = boxes[:, 1].astype(int), boxes[:, 0].astype(int)
    view = Calibration(
        image_size=SIZE,
        image_points=ROAD,
        ground_points=on_floor(ROAD).tolist(),
        height_m=float(_pose()[2]),
    )
    return Trajectories(who, frame, on_floor(_feet(boxes)), RATE), view


def line_at(column):
    """The ends on the ground of a line that crosses the road at a column of the picture."""
    top, bottom = (np.interp(column, *np.transpose(side)) for side in (ROAD[:2], ROAD[:1:-1]))
    return on_floor([(column, top), (column, bottom)]).tolist()


def heads(frame):
    """Pixels, from the tops of the boxes."""
    boxes = _boxes()
    boxes = boxes[boxes[:, 0] == frame]
    return np.column_stack([boxes[:, 2], boxes[:, 3] - 0.42 * boxes[:, 5]])
