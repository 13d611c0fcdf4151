"""Random training crops, each with the density map that it should give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edge.arrays import Floats, Image
from edge.sensing.standardise import MOST_SPREADS, balanced, channel_levels
from edge.training.augment import weathered
from edge.training.clutter import paste
from edge.training.grounds import empty_floor
from edge.training.headwear import with_caps

CROP_PX = 256
HEAD_SPREAD_CELLS = 0.7
ON_A_HEAD_CHANCE = 0.35
"""Of a crop placed around someone. Placed anywhere, many would hold only pavement."""
CLUTTER_CHANCE = 0.3
CAPS_CHANCE = 0.07
OVERHEAD_CHANCE, OVERHEAD_CAPS_CHANCE = 0.12, 0.5
"""Under a low camera heads are large, bodies lean every way, and a hat hides the face."""


@dataclass(frozen=True)
class Scene:
    """A training picture with its heads, and the mean and spread of each of its channels."""

    picture: Image
    heads: Floats
    mean: float | Floats
    spread: float | Floats

    @classmethod
    def of(cls, picture: Image, heads: Floats) -> "Scene":
        return cls(picture, heads, *channel_levels(picture))


@dataclass(frozen=True)
class Pool:
    """Scenes of one kind, how often to draw from them, and how far to zoom."""

    scenes: Sequence[Scene]
    weight: float
    zoom: tuple[float, float]
    clutter: Sequence[Image] = ()
    tiled: bool = False
    """The scenes are photos of empty ground, to be laid as floors."""


def density_map(heads: Floats, shape: tuple[int, int], stride: float) -> Floats:
    """One person for every head inside the map, spread over the cells around it."""
    cells = heads / stride
    cells = cells[((cells >= 0) & (cells < shape[::-1])).all(axis=1)]

    def spread(centres: Floats, length: int) -> Floats:
        weights = np.exp(
            -0.5 * ((np.arange(length) + 0.5 - centres[:, None]) / HEAD_SPREAD_CELLS) ** 2
        )
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    return np.asarray(spread(cells[:, 1], shape[0]).T @ spread(cells[:, 0], shape[1]), np.float32)


def _floors(rng: np.random.Generator, pool: Pool) -> Floats:
    """Two empty floors side by side, each balanced as if it filled the picture."""
    halves, grounds = [], [scene.picture for scene in pool.scenes]
    for _ in range(2):
        floor = empty_floor(rng, grounds, CROP_PX)[:, : CROP_PX // 2].copy()
        halves.append(balanced(weathered(rng, floor) if rng.random() < 0.5 else floor))
    return np.concatenate(halves, axis=2)


def _within(scene: Scene, patch: Image, planes: Floats) -> Floats:
    """The planes of a patch, as they would be had its whole scene been balanced."""
    mean, spread = channel_levels(patch)
    gain, offset = (spread / scene.spread)[::-1, None], ((mean - scene.mean) / scene.spread)
    offset = offset[::-1, None]
    if np.abs(planes[0, ::8] - planes[1, ::8]).mean() < 0.02:  # a grey picture stays grey
        gain, offset = gain.mean(), offset.mean()
    return np.asarray(planes * gain.astype("f4") + offset.astype("f4"))


def _crop(rng: np.random.Generator, pool: Pool, stride: int) -> tuple[Floats, Floats]:
    if pool.tiled:
        return _floors(rng, pool), np.zeros((1, CROP_PX // stride, CROP_PX // stride), np.float32)
    scene = pool.scenes[int(rng.integers(len(pool.scenes)))]
    size = np.array(scene.picture.shape[1::-1])
    zoom = math.exp(rng.uniform(*np.log(pool.zoom))) * np.exp(rng.normal(0, 0.05, 2))
    if overhead := rng.random() < OVERHEAD_CHANCE:
        zoom *= rng.uniform(1.0, 1.9)
    window = np.minimum(CROP_PX / zoom, size.min()).astype(int)
    # Drawn past the borders and then clipped, or the edges of a picture would seldom be seen.
    corner = rng.integers(-window // 3, size - window + window // 3 + 1)
    if len(scene.heads) and rng.random() < ON_A_HEAD_CHANCE:
        head = scene.heads[rng.integers(len(scene.heads))]
        corner = (head - window * rng.random(2)).astype(int)
    corner = corner.clip(0, size - window)
    (left, top), (right, bottom) = corner, corner + window
    method = cv2.INTER_AREA if window.min() > CROP_PX and rng.random() < 0.7 else cv2.INTER_LINEAR
    patch = cv2.resize(scene.picture[top:bottom, left:right], (CROP_PX,) * 2, interpolation=method)
    heads = (scene.heads - corner) * CROP_PX / window
    if rng.random() < (OVERHEAD_CAPS_CHANCE if overhead else CAPS_CHANCE):
        patch = with_caps(rng, patch, heads)
    if pool.clutter and rng.random() < CLUTTER_CHANCE:
        heads = paste(rng, patch, heads, pool.clutter[int(rng.integers(len(pool.clutter)))])
    target = density_map(heads, (CROP_PX // stride,) * 2, stride)
    if rng.random() < 0.5:
        patch, target = cv2.flip(patch, 1), target[:, ::-1]
    if overhead:
        turns = int(rng.integers(4))
        patch, target = np.rot90(patch, turns).copy(), np.rot90(target, turns)
    planes = balanced(weathered(rng, patch))
    if rng.random() < 0.8:
        planes = _within(scene, patch, planes)
    planes *= math.exp(rng.normal(0, 0.1))
    return planes.clip(-MOST_SPREADS, MOST_SPREADS), target[None]


def batch(
    rng: np.random.Generator, pools: Sequence[Pool], size: int, stride: int
) -> tuple[Floats, Floats]:
    """Crops and their density maps. Each pool gets its share, which steadies the gradient."""
    edges = np.cumsum([pool.weight for pool in pools])
    picks = np.searchsorted(edges / edges[-1], (np.arange(size) + rng.random()) / size)
    pictures, targets = zip(*(_crop(rng, pools[pick], stride) for pick in picks), strict=True)
    return np.stack(pictures), np.stack(targets)
