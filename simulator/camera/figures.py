"""Builds each person from capsules: shadow, legs, trunk, shoulders, arms, head and belongings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.arrays import Bools, Floats
from simulator.camera import raster
from simulator.camera.appearance import Appearance
from simulator.camera.pinhole import Pinhole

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

    def of(self, people: Bools) -> "Figures":
        rows = (self.position, self.facing_rad, self.stride, self.radius_m)
        position, facing, stride, radius = (column[people] for column in rows)
        return Figures(position, facing, stride, radius, self.looks.of(people))

    @cached_property
    def _facing(self) -> tuple[Floats, Floats]:
        return np.cos(self.facing_rad), np.sin(self.facing_rad)

    def point(self, offset: Offset) -> Floats:
        forward, left, up = offset
        height_m = self.looks.height_m * up
        if (traits := self.looks.pilgrim) is not None:
            lean_m, height_m = _posed(up, self.looks.height_m, traits)
            forward = forward + lean_m
        (cos, sin), (x, y) = self._facing, self.position.T
        return np.array(
            [x + (cos * forward - sin * left), y + (sin * forward + cos * left), height_m]
        ).T

    def heads(self) -> Floats:
        return self.point((0.0, 0.0, HEAD_SHARE))


def capsules(figures: Figures, camera: Pinhole) -> Floats:
    """Every part of every figure in picture coordinates, in painting order."""
    looks, count = figures.looks, len(figures.position)
    build, stride = figures.radius_m / 0.21, figures.stride
    sight = figures.heads() - camera.position
    steepness = np.abs(sight[:, 2]) / np.linalg.norm(sight, axis=1)

    def part(
        start: Offset, end: Offset, radius_m: float | Floats, colour: Floats, folds: float = 0.07
    ) -> Floats:
        ends = np.array([figures.point(start), figures.point(end)])
        (a, b), (depth_a, depth_b) = camera.project(ends)
        rows = np.ones((count, raster.COLUMNS))
        rows[:, raster.AX : raster.AY + 1], rows[:, raster.BX : raster.BY + 1] = a, b
        rows[:, raster.DEPTH] = (depth_a + depth_b) / 2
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
    return np.vstack([shadow, bodies[np.argsort(-bodies[:, raster.DEPTH], kind="stable")]])
