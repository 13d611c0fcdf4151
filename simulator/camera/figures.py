"""Builds each person from capsules: shadow, legs, trunk, shoulders, arms, head and belongings."""

from dataclasses import dataclass

import numpy as np

from edge.arrays import Bools, Floats, Ints
from simulator.camera import raster
from simulator.camera.appearance import Appearance
from simulator.camera.pinhole import Pinhole
from simulator.jit import kernel

HEAD_SHARE = 0.935
"""The middle of the head, as a share of a person's height: 1.6 m for 1.71 m."""
HIP_SHARE = 0.5

Offset = tuple[float | Floats, float | Floats, float]
"""Forward and left in metres, and up as a share of height."""


def _posed(up: float, height_m: Floats, traits: Floats) -> tuple[Floats, Floats]:
    """How far forward and how high a point of the body is, once its owner sits or bows."""
    above, below = max(up - HIP_SHARE, 0) * height_m, min(up, HIP_SHARE) * height_m
    bow, seated = traits["bow_rad"], traits["seated"]
    legs_m = 0.5 * (HIP_SHARE * height_m - below) * seated
    return above * np.sin(bow) + legs_m, above * np.cos(bow) + below * (1 - 0.85 * seated)


@dataclass(frozen=True)
class Figures:
    """People as a camera meets them, one row each."""

    position: Floats
    facing_rad: Floats
    stride: Floats
    """How far the left foot is ahead, in metres."""
    radius_m: Floats
    looks: Appearance

    def of(self, people: Ints | Bools) -> "Figures":
        rows = (self.position, self.facing_rad, self.stride, self.radius_m)
        position, facing, stride, radius = (column[people] for column in rows)
        return Figures(position, facing, stride, radius, self.looks.of(people))

    def posed(self, offset: Offset) -> tuple[float | Floats, float | Floats, Floats]:
        """Forward, left and up, all in metres."""
        forward, left, up = offset
        if (traits := self.looks.pilgrim) is None:
            return forward, left, self.looks.height_m * up
        lean_m, height_m = _posed(up, self.looks.height_m, traits)
        return forward + lean_m, left, height_m

    def point(self, offset: Offset) -> Floats:
        forward, left, height_m = self.posed(offset)
        cos, sin = np.cos(self.facing_rad), np.sin(self.facing_rad)
        shift = np.column_stack([cos * forward - sin * left, sin * forward + cos * left])
        return np.column_stack([self.position + shift, height_m])

    def heads(self) -> Floats:
        return self.point((0.0, 0.0, HEAD_SHARE))


@kernel
def _projected(ends: Floats, stance: Floats, axes: Floats, lens: Floats) -> Floats:
    """Capsules with only their ends and depth set, as `Pinhole.project` would give them.

    `ends` are two `Figures.posed`. `stance` is x and y from the camera, and the cosine and sine of
    the facing. `lens` is the camera's height, its focal length, and the middle of its picture.
    """
    rows = np.ones((stance.shape[1], raster.COLUMNS))
    for k, row in enumerate(rows):
        cos, sin, row[raster.DEPTH] = stance[2, k], stance[3, k], 0.0
        for end, column in enumerate((raster.AX, raster.BX)):
            forward, left, z = ends[end, 0, k], ends[end, 1, k], ends[end, 2, k] - lens[0]
            x = stance[0, k] + cos * forward - sin * left
            y = stance[1, k] + sin * forward + cos * left
            depth = x * axes[2, 0] + y * axes[2, 1] + z * axes[2, 2]
            scale = lens[1] / max(depth, 1e-3)
            for n in range(2):
                across = x * axes[n, 0] + y * axes[n, 1] + z * axes[n, 2]
                row[column + n] = across * scale + lens[2 + n]
            row[raster.DEPTH] += depth / 2
    return rows


def capsules(figures: Figures, camera: Pinhole) -> Floats:
    """Every part of every figure in picture coordinates, in painting order."""
    looks, count = figures.looks, len(figures.position)
    build, stride = figures.radius_m / 0.21, figures.stride
    sight = figures.heads() - camera.position
    steepness = np.abs(sight[:, 2]) / np.linalg.norm(sight, axis=1)
    facing = np.cos(figures.facing_rad), np.sin(figures.facing_rad)
    stance = np.array([*(figures.position - camera.position[:2]).T, *facing], float)
    lens = np.array([camera.position[2], camera.focal_px, *np.divide(camera.size, 2)])
    ends = np.empty((2, 3, count))

    def part(
        start: Offset, end: Offset, radius_m: float | Floats, colour: Floats, folds: float = 0.07
    ) -> Floats:
        for posed, offset in zip(ends, (start, end), strict=True):
            posed[0], posed[1], posed[2] = figures.posed(offset)
        rows = _projected(ends, stance, camera.axes, lens)
        rows[:, raster.RADIUS] = radius_m * camera.focal_px / rows[:, raster.DEPTH]
        rows[:, raster.BLUE : raster.RED + 1] = colour * (0.62 + 0.42 * start[2])
        rows[:, raster.FADE] = 0.55 * (start[2] - end[2])  # less light reaches down into a crowd
        rows[:, raster.FOLDS] = folds
        rows[:, raster.WEAVE] = looks.weave
        return rows

    shadow = part((0, 0, 0), (0, 0, 0), 0.33, np.zeros(3))
    shadow[:, raster.SQUASH], shadow[:, raster.OPACITY] = steepness + 0.02, 0.2
    shadow[:, raster.DEPTH] *= 0.9  # clear of the floor that it lies on
    canopy_m = 0.42 if looks.pilgrim is None else looks.pilgrim["canopy_m"]
    umbrella = part((0.1, 0, 1.13), (0.1, 0, 1.13), canopy_m, looks.accessory, 0.03)
    umbrella[:, raster.SQUASH] = 0.3 + 0.7 * steepness
    parts = [
        umbrella[looks.umbrella],
        part((-0.17, 0, 0.74), (-0.17, 0, 0.62), 0.12, looks.accessory * 0.6)[looks.bag],
        part((0, 0.15 * build, 0.8), (0, -0.15 * build, 0.8), 0.085 * build, looks.top),
        part((0.015, 0, 0.93), (0.03, 0, 0.905), 0.08, looks.skin, 0.05),
        part((-0.015, 0, 0.952), (-0.03, 0, 0.942), 0.09, looks.crown, 0.05),
    ]
    leg_radius = np.where(looks.robed, 0.125, 0.075) * build
    sleeve = np.where((looks.weave % 3 == 0)[:, None], looks.skin, looks.top)
    for side in (1, -1):
        hip, arm, swing = side * 0.075 * build, side * 0.2 * build, side * stride
        elbow = (-0.3 * swing, arm, 0.63)
        parts += [
            part((0, hip, 0.48), (swing, hip, 0.07), leg_radius, looks.legs),
            part((0, hip, 0.76), (0, hip, 0.52), 0.115 * build, looks.top),
            part((0, arm * 0.9, 0.78), elbow, 0.052, looks.top),
            part(elbow, (0.1 - 0.6 * swing, arm * 0.9, 0.5), 0.04, sleeve),
        ]
    if (traits := looks.pilgrim) is not None:
        cloth, veiled, draped = (
            traits["cloth"],
            traits["veil"],
            traits["veil"] | traits["headcloth"],
        )
        parts += [
            part((-0.03, 0, 0.96), (-0.04, 0, 0.95), 0.1, cloth)[draped],
            part((-0.07, 0, 0.9), (-0.1, 0, 0.76), 0.15, cloth, 0.1)[draped],
            part((0.03, 0, 0.935), (0.04, 0, 0.85), 0.095, cloth)[veiled],
            part((0.02, 0, 0.985), (-0.03, 0, 0.98), 0.12, cloth, 0.2)[traits["turban"]],
            part((0, 0.1, 1.07), (0, -0.1, 1.07), 0.19, looks.accessory, 0.16)[traits["bundle"]],
        ]
        for turn in np.arange(4) * np.pi / 4:
            x, y = 0.9 * canopy_m * np.cos(turn), 0.9 * canopy_m * np.sin(turn)
            rib = part((0.1 + x, y, 1.135), (0.1 - x, -y, 1.135), traits["rib_m"], cloth, 0.03)
            parts.append(rib[looks.umbrella & (traits["rib_m"] > 0)])
    bodies = np.vstack(parts)
    order = np.argsort(-bodies[:, raster.DEPTH], kind="stable")
    return np.vstack([shadow, bodies.take(order, axis=0)])
