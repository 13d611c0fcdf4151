"""Finds covers with no reference to go by, from the detail that a real view has and they lack."""

import cv2
import numpy as np

from edge.arrays import Bools, Floats, Image
from edge.sensing.quality import BLOCKS, Quality, block_means, halved

MOST_CROSSWISE = 0.12
"""In stripes, the edges across the main direction against those along it."""
LEAST_GRAINY = 0.5
"""The share of a block's pixels with fine detail. A distant street or crowd has 0.6 to 0.9."""
MOSAIC_WINDOWS = 4
MOST_JAGGED = 1.4
"""How edge strength jumps from column to column: 2 in a mosaic, and under 1.2 in real views."""
BLACK = 0.15
"""Of the picture's brightest level. In deeper shadow the model loses most people."""


def _plain(quality: Quality) -> Bools:
    return np.asarray(quality.detail < np.clip(0.045 * quality.contrast, 0.3, 1.1))


def _striped(half: Floats, noise: float) -> Bools:
    """By the structure tensor: all of a block's edges run one way, as on an awning or test card."""
    across, down = (cv2.Sobel(half, cv2.CV_32F, *way, scale=1 / 8) for way in ((1, 0), (0, 1)))
    xx, yy, xy = map(block_means, (across * across, down * down, across * down))
    middle, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return np.asarray(middle - spread - (0.45 * noise) ** 2 < MOST_CROSSWISE**2 * (middle + spread))


def _smooth(half: Floats, noise: float, contrast: float) -> Bools:
    """Cloth may have folds and a print, but little lies between them."""
    grain = np.abs(cv2.Laplacian(half, cv2.CV_32F, scale=20**-0.5))
    grainy = grain > max(2 * noise, 0.5 + 0.02 * contrast)
    return np.asarray(block_means(grainy.astype(np.float32)) < LEAST_GRAINY)


def _in_steps(grey: Image) -> Bools:
    """Whether each window changes at single columns only, and by steps rather than thin lines."""
    width = (grey.shape[1] - 3) // MOSAIC_WINDOWS * MOSAIC_WINDOWS

    def profile(gap: int) -> Floats:
        change = cv2.absdiff(grey[::3, gap : gap + width], grey[::3, :width]).astype(np.float32)
        bands = [band.mean(axis=0) for band in np.array_split(change * change, MOSAIC_WINDOWS)]
        return np.reshape(bands, (MOSAIC_WINDOWS, MOSAIC_WINDOWS, -1))

    near = profile(1)
    mean, jumps = near.mean(axis=-1) + 0.1, np.abs(near[..., 2:] - near[..., :-2]).mean(axis=-1)
    jagged = jumps > MOST_JAGGED * mean
    return np.asarray(jagged & (profile(3).mean(axis=-1) > 2.5 * mean) if jagged.any() else jagged)


def _pixelated(grey: Image) -> Bools:
    if min(grey.shape) < 96 or not (windows := _in_steps(grey)).any():
        return np.zeros(BLOCKS, bool)
    windows &= _in_steps(cv2.transpose(grey)).T
    return cv2.resize(windows.astype(np.uint8), BLOCKS[::-1], interpolation=cv2.INTER_NEAREST) > 0


def _black(half: Floats, brightest: float) -> Floats:
    """Each block's share in black stretches, however thin, that are longer than a person."""
    dark = (cv2.blur(half, (2, 2))[::2, ::2] < BLACK * brightest).astype(np.uint8)
    length = max(dark.shape) // 8 * 2 + 1
    along = (np.ones(shape, np.uint8) for shape in ((1, length), (length, 1)))
    across, down = (cv2.morphologyEx(dark, cv2.MORPH_OPEN, line) for line in along)
    return block_means(np.maximum(across, down).astype(np.float32))


class Covers:
    """The blocks of a picture that look like a cover, in each of four ways."""

    def __init__(self, picture: Image, quality: Quality) -> None:
        grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
        half, noise = halved(grey).astype(np.float32), quality.noise / 2
        self.blank = _plain(quality) | _striped(half, noise)
        self.smooth = self.blank | _smooth(half, noise, quality.contrast)
        self.pixelated = _pixelated(grey)
        self.black = _black(half, quality.brightest)


def largest_patch(blocks: Bools, share: Floats) -> Floats:
    """The zone's share in each block of the joined blocks that hold most of it."""
    labels = cv2.connectedComponents(blocks.astype(np.uint8), connectivity=4)[1]
    sizes = np.bincount(labels.ravel(), (share * blocks).ravel())
    return np.asarray(share * blocks * (labels == sizes.argmax()) / (share.sum() + 1e-9))


def far_band(blocks: Bools, share: Floats) -> float:
    """The zone's share in the deepest band, from the top down, that is nearly all `blocks`.

    Detail grows finer with distance, so a far end that has less than the rest is covered. A
    floor that is smooth throughout gives 0.
    """
    zone, found = (np.cumsum(one.sum(axis=1)) for one in (share, share * blocks))
    rest_smooth = found[-1] - found > 0.7 * (zone[-1] - zone) - 1e-6
    bands = zone[(found >= 0.9 * zone) & ~rest_smooth]
    return float(bands.max(initial=0) / (zone[-1] + 1e-9))
