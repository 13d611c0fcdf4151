"""Compares a picture with a reference, cell by cell, with no notion of heads.

Light changes how strong an edge is, but not which way it runs. So a cell shows the floor if the
reference's edges still run the same way there. Where the floor has no edges of its own, it must
have gained none, and have kept its colour.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from edge.arrays import Bools, Floats, Image
from edge.sensing.quality import noise_of
from edge.sensing.standardise import working_size

PIXELS = 320 * 240
CELL_PX = 4
MOST_SWAY = 0.022
"""As a share of the picture's longer side. A larger shift is a knock, and is not undone."""
FAINTEST_EDGE = 0.6
ENCODER_NOISE = 0.5
"""Grey levels a pixel. Video encoders keep no fainter edges, and disturb others by this much."""
KEPT = 0.55
"""How well edges must agree: 1 is as well as the noise allows, and 0 is by chance."""
PLAINLY_KEPT = 0.85
FAINTLY_KEPT = 0.4
"""Enough, over a wide window, where nothing else has changed: encoders wipe out patches."""
ENOUGH_EDGES = 14.0
"""Pixels with a clear edge that a verdict needs."""
LEAST_EDGE_SHARE = 0.02
"""Fewer, however wide the window, are the reference's own noise."""
WINDOWS = (3, 7, 15)
"""Cells a side. The smallest that holds enough edges decides."""
TONE_STEP = 0.2
HUE_STEP = 0.16
"""Changes of the logarithm of brightness, and of a ratio of colours, that uneven light explains."""
MOST_SPECKLED = 0.1
"""The share of seen cells, in a square of 9, that may have other colours than their neighbours."""
_BLACK = 8.0
"""Grey levels added before a logarithm, so that the noise of dark places stays small."""
_ROUNDING = 0.25
"""Grey levels. The measure of noise is rounded down by this much on average."""
_LEAST_CORNERS = 8


def compared_size(picture: Image) -> tuple[int, int]:
    return working_size(picture, (PIXELS, PIXELS), 2 * CELL_PX)


def cell_means(values: Floats) -> Floats:
    return cv2.resize(values, None, fx=1 / CELL_PX, fy=1 / CELL_PX, interpolation=cv2.INTER_AREA)


def _mean(values: Floats, side: int) -> Floats:
    return cv2.blur(values.astype(np.float32, copy=False), (side, side))


class Pattern:
    """The edges and colours of a small picture."""

    def __init__(self, small: Image, noise: float | None = None) -> None:
        self.small = small
        self.grey = cv2.cvtColor(small, cv2.COLOR_BGR2GRAY)
        self.noise = 0.43 * (noise_of(self.grey) + _ROUNDING) if noise is None else noise
        """Of an edge's strength. Sobel's filter passes 0.43 of white noise."""

    @cached_property
    def edges(self) -> tuple[Floats, Floats, Floats]:
        """Across, down, and the strength, in grey levels a pixel."""
        across = cv2.Sobel(self.grey, cv2.CV_32F, 1, 0, scale=1 / 8)
        down = cv2.Sobel(self.grey, cv2.CV_32F, 0, 1, scale=1 / 8)
        return across, down, cv2.magnitude(across, down)

    @cached_property
    def clear_edges(self) -> Floats:
        """From 0 to 1. Noise is no edge, and nor is a slow ramp, which a smear would keep."""
        across, down, strength = self.edges
        abrupt = cv2.magnitude(across - _mean(across, 9), down - _mean(down, 9))
        least = max(FAINTEST_EDGE, 2.5 * self.noise)
        return np.asarray((np.minimum(strength, abrupt) / least - 1).clip(0, 1))

    @cached_property
    def colours(self) -> Floats:
        return cell_means(self.small).astype(np.float32)

    @cached_property
    def relief(self) -> Image:
        """Local contrast on a fixed scale, which is much the same in any light."""
        grey = self.grey.astype(np.float32)
        detail = cv2.GaussianBlur(grey, (3, 3), 0) - cv2.medianBlur(self.grey, 5) * 0.5
        detail -= 0.5 * cv2.blur(grey, (7, 7))
        around = cv2.blur(np.abs(detail), (5, 5)) + 0.5
        return np.asarray(cv2.convertScaleAbs(detail / around, None, 35, 128))

    @cached_property
    def corners(self) -> Floats:
        found = cv2.goodFeaturesToTrack(self.relief, 60, 0.05, 20, blockSize=7)
        return np.empty((0, 1, 2), np.float32) if found is None else np.asarray(found)


@dataclass(frozen=True)
class Match:
    """What each cell of a picture has in common with a reference."""

    seen: Bools
    patterned: Bools
    """The reference has edges enough here to prove it, in this light."""
    untouched: Bools
    """Seen, with nothing new in it at all."""


def _cosine(now: Pattern, reference: Pattern) -> Floats:
    """Of the angle between their edges, at each pixel."""
    (across, down, strength), (was_across, was_down, was) = now.edges, reference.edges
    return np.asarray((across * was_across + down * was_down) / (strength * was + 1e-3))


def steadied(now: Pattern, reference: Pattern) -> tuple[Pattern, Floats | None]:
    """The picture with a pole's sway undone, and the affine map from the reference to it."""
    corners = reference.corners
    if len(corners) < _LEAST_CORNERS:
        return now, None
    stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.05)
    found, tracked, _ = cv2.calcOpticalFlowPyrLK(
        reference.relief, now.relief, corners, corners.copy(), None, None, (15, 15), 1, stop
    )
    tracked = tracked.ravel() == 1
    if tracked.sum() < _LEAST_CORNERS:
        return now, None
    move, agreeing = cv2.estimateAffinePartial2D(
        corners[tracked], found[tracked], ransacReprojThreshold=0.7, maxIters=200
    )
    if move is None or agreeing.sum() < _LEAST_CORNERS:
        return now, None
    height, width = now.grey.shape
    ends = np.array([[0, 0, 1], [width, 0, 1], [0, height, 1], [width, height, 1]])
    shift_px = np.hypot(*(ends @ move.T - ends[:, :2]).T).max()
    if not 0.4 < shift_px <= MOST_SWAY * max(width, height):
        return now, None
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    small = cv2.warpAffine(now.small, move, (width, height), None, flags, cv2.BORDER_REPLICATE)
    still = Pattern(small, now.noise)
    if _cosine(still, reference).mean() <= _cosine(now, reference).mean():
        return now, None  # the corners followed shadows or people
    return still, move


def _tone(colours: Floats) -> Floats:
    return np.asarray(np.log(cv2.transform(colours, np.full((1, 3), 1 / 3)) + _BLACK))


def _hue(colours: Floats) -> Floats:
    contrasts = np.array([[1, -1, 0], [0, -1, 1]], np.float32)
    return cv2.transform(np.log(colours + 2 * _BLACK), contrasts)


def _relit(now: Floats, reference: Floats, floor: Bools) -> Floats:
    """The reference's colours under the cast, dust or infrared that the `floor` cells show."""
    before, after = reference[floor][::3].astype(float), now[floor][::3].astype(float)
    middle, new_middle = before.mean(axis=0), after.mean(axis=0)
    before, after = before - middle, after - new_middle
    # Where the floor's colours do not tell, each channel is taken to scale by itself.
    scaling, doubt = np.diag((new_middle + 1) / (middle + 1)), 9.0 * len(before) * np.eye(3)
    mix = np.linalg.solve(before.T @ before + doubt, before.T @ after + doubt @ scaling)
    relit = cv2.transform(reference, np.column_stack([mix.T, new_middle - middle @ mix]))
    return np.asarray(np.maximum(relit, 0))


def _verdicts(agreed: Floats, due: Floats, among: Bools, otherwise: bool) -> Bools:
    """Pools the edges of the cells `among`, over the smallest window that holds enough."""
    verdict, agreed, due = np.full(due.shape, otherwise), agreed * among, due * among
    for side in reversed(WINDOWS):
        pooled = _mean(due, side)
        enough = pooled >= max(ENOUGH_EDGES / (side * CELL_PX) ** 2, LEAST_EDGE_SHARE)
        verdict = np.where(enough, _mean(agreed, side) > KEPT * pooled, verdict)
    return verdict


def _speckled(hue: Floats, seen: Bools, step: Floats) -> Bools:
    """Where colours have changed in small pieces, though the edges have stayed.

    Those edges are then a net's or a fence's, with people behind it. Light tints wider patches.
    """
    levels = cv2.convertScaleAbs(hue.clip(-1, 1), None, 127, 128)
    apart = levels.astype(np.float32) - cv2.medianBlur(levels[..., [0, 1, 1]].copy(), 7)[..., :2]
    other = cv2.magnitude(*cv2.split(apart)) > 127 * step
    return np.asarray(_mean(other & seen, 9) > MOST_SPECKLED)


def _compare(now: Pattern, reference: Pattern) -> Image:
    """The fields of a `Match`, as three layers."""
    strength, was, cosine = now.edges[2], reference.edges[2], _cosine(now, reference)
    clear = reference.clear_edges

    # A first look finds floor enough to tell how the light has changed.
    edges = _mean(cell_means(clear), 3)
    sure = (edges > 0.1) & (_mean(cell_means(clear * cosine), 3) > 0.6 * edges)
    sample = sure if sure.mean() > 0.02 else np.ones_like(sure)
    tone = _tone(now.colours)
    brighter = tone - _tone(reference.colours)
    usual = np.median(brighter[sample])
    light = np.exp(brighter.clip(usual - 1, usual + 1))
    one_each = np.s_[CELL_PX // 2 :: CELL_PX, CELL_PX // 2 :: CELL_PX]
    alike = sure & (cosine[one_each] > 0.9) & (clear[one_each] > 0.5)
    contrasts = strength[one_each][alike] / (was[one_each] * light)[alike]
    contrast = min(1.5, np.median(contrasts)) if len(contrasts) >= 20 else 1.0  # haze lowers it
    gains = (contrast * light).clip(0.1, 4).astype(np.float32)

    # What each of the reference's edges should look like now, and how well noise lets it agree.
    expected = was * cv2.resize(gains, was.shape[::-1])
    noise = max(now.noise, ENCODER_NOISE)
    likely = expected / np.sqrt(np.square(expected) + 2 * noise**2)
    new = strength > 2 * cv2.dilate(expected, np.ones((3, 3))) + (3 * noise + 1.5 * gains.mean())
    weight = clear * np.square(likely) * ~new  # an edge under a shadow's edge says nothing
    undimmed = np.minimum(1, strength / (0.5 * expected + 1e-3))  # a smear keeps only their way
    agreed, due = cell_means(weight * cosine * undimmed), cell_means(weight * likely)
    fresh = cell_means(new.astype(np.float32))

    relit = _relit(now.colours, reference.colours, sample)
    off = tone - _tone(relit)
    hue = _hue(now.colours) - _hue(relit)
    hue_step = HUE_STEP * (1 + 0.7 * np.abs(off).clip(0, 1))
    same_hue = cv2.magnitude(*cv2.split(hue)) < hue_step
    same = same_hue & (np.abs(off) < TONE_STEP)
    shaded, sunlit = same_hue & ~same & (off < 0), same_hue & ~same & (off > 0)
    near, near_agreed = _mean(due, 3), _mean(agreed, 3)
    told = near * (3 * CELL_PX) ** 2 >= ENOUGH_EDGES
    proven = told & (near_agreed > KEPT * near)
    plain = same & _verdicts(agreed, due, same, True)
    for cells in (shaded, sunlit):
        plain |= cells & _verdicts(agreed, due, cells, False)
    seen = np.where(told, proven, plain & (_mean(fresh, 3) < 0.45))
    calm = same & (_mean(fresh, 3) < 0.1)
    seen |= calm & (_mean((agreed - FAINTLY_KEPT * due) * calm, 9) > 0.003)
    seen &= ~_speckled(hue, seen, hue_step)
    untouched = seen & (fresh < 0.07) & np.where(told, near_agreed > PLAINLY_KEPT * near, same)
    return np.dstack([seen, told, untouched]).astype(np.uint8)


def match(now: Pattern, reference: Pattern) -> Match:
    """Both are of one size. The cells are those of `now`, however the pole has swayed."""
    still, move = steadied(now, reference)
    layers = _compare(still, reference)
    if move is not None:
        back, size = move / [1, 1, CELL_PX], layers.shape[1::-1]
        layers = cv2.warpAffine(layers, back, size, None, cv2.INTER_NEAREST, cv2.BORDER_REPLICATE)
    return Match(*(layer > 0 for layer in cv2.split(layers)))
