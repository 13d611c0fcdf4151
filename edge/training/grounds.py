"""Photos of ground with nobody on it, and pictures of empty floors made from them."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from edge.arrays import Image
from edge.errors import CrowdlightError
from edge.files import pictures
from edge.files.folders import files_in

HELD_OUT_MATERIALS = ("carpet", "plank", "rocks", "rust", "terrazzo", "travertine", "wood")
"""A photo with one of these in its name is for testing only."""


def ground_photos(folder: Path, *, held_out: bool = False) -> list[Path]:
    """The photos in `folder` and the folders in it, for training or else for testing."""
    if not folder.is_dir():
        raise CrowdlightError(f"{folder}: no such folder of ground photos; see docs/model.md")
    paths = [
        path
        for path in files_in(folder, pictures.SUFFIXES)
        if any(material in path.stem.lower() for material in HELD_OUT_MATERIALS) == held_out
    ]
    if not paths:
        raise CrowdlightError(f"{folder}: no ground photos here; see docs/model.md")
    return paths


def _laid(rng: np.random.Generator, ground: Image, side: int) -> Image:
    """At any scale, turn and slant."""
    repeat_px = np.exp(rng.uniform(np.log(48), np.log(420))) * (len(ground) / 128) ** 0.6
    zoom = repeat_px / len(ground)
    if zoom < 1:  # warping alone would alias
        ground, zoom = cv2.resize(ground, None, None, zoom, zoom, cv2.INTER_AREA), 1.0
    turn = rng.uniform(0, 2 * np.pi) if rng.random() < 0.6 else rng.integers(4) * np.pi / 2
    cos, sin, (x, y) = np.cos(turn), np.sin(turn), rng.uniform(0, len(ground), 2)
    slant = rng.random() if rng.random() < 0.6 else 0.0
    to_floor = np.array([[1 / zoom, 0, 0], [0, (1 + slant) / zoom, 0], [0, 0.6 * slant / side, 1]])
    matrix = np.array([[cos, -sin, x], [sin, cos, y], [0, 0, 1]]) @ to_floor
    crisp = zoom < 1.5 and rng.random() < 0.4  # interpolation alone would soften every floor
    flags = (cv2.INTER_NEAREST if crisp else cv2.INTER_LINEAR) | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(ground, matrix, (side, side), None, flags, cv2.BORDER_WRAP)


def empty_floor(rng: np.random.Generator, grounds: Sequence[Image], side: int) -> Image:
    """A square of floor. Grounds are mixed and recoloured, since a few hundred are soon learnt."""

    def any_ground() -> Image:
        return _laid(rng, grounds[int(rng.integers(len(grounds)))], side)

    floor = any_ground().astype(np.float32)
    if rng.random() < 0.5:
        mean = floor.mean(axis=(0, 1))
        mixing = np.eye(3) * np.exp(rng.uniform(-0.5, 1.2)) + rng.normal(0, 0.35, (3, 3))
        floor = cv2.transform(floor - mean, mixing * rng.choice([-1, 1, 1])) + mean
    for _ in range(rng.choice([0, 0, 1, 2])):
        pattern = cv2.GaussianBlur(any_ground().mean(axis=2), (0, 0), rng.uniform(0.5, 2.5))
        patches = (pattern > np.quantile(pattern[::4, ::4], rng.uniform(0.5, 0.95))).astype("f4")
        floor += (any_ground() - floor) * cv2.GaussianBlur(patches, (0, 0), 0.6)[..., None]
    return floor.clip(0, 255).astype(np.uint8)
