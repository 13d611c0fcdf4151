"""Tells live H.264 or H.265 video from one frozen picture that is encoded again and again.

An encoder keeps changing the pixels of a frozen picture, and may hold those of a live, still scene.
So the evidence is movement, noise that goes to and fro, and how one group of pictures (a key frame
and the frames built on it) compares with the last. The limits were set on x264 and x265; the
`freezes` benchmark measures them.
"""

import math
from typing import TYPE_CHECKING

import cv2
import numpy as np

from edge.arrays import Bools, Floats, Image
from edge.sensing.frames import Activity

if TYPE_CHECKING:
    from edge.files.decoding import DecodedFrame

SAMPLE_EVERY_S = 0.19
LEAST_GROUP_S = 0.9
"""Key frames that come sooner are treated as ordinary frames."""
MOVED_LEVELS = (12, 30)
"""A patch has moved if its mean changes by ten times the usual change, held within these limits.
At a low bit rate each key frame shifts them all."""
MOVED_SHARE = 0.02
"""Of the patches, added up over time. A walker soon crosses as many; a clock stays within fewer."""
NOISY_WANDER = 1.7
"""The squared steps over the squared distance gone. Refining one picture gives about 1."""
NOISY_STEP_LEVELS = 1.0
SAME_BLOCKS_SHARE = 0.05
"""Of the detailed blocks of two key frames. With sensor noise, almost none come out the same."""
FINE_LEVELS, SAME_FINE_BLOCKS_SHARE = 2.5, 0.01
"""Where groups end within these levels of each other, coding is so fine that noise spares none."""
SAME_END_LEVELS = 1.3
SAME_END_SHARE = 0.61
"""Two groups of 20 frames end this close, as a share of the way that the second was refined.
Longer groups of live video are refined further too, so for them the share is lower."""
FRESH_GROUPS = 4
"""It takes this many to outweigh one that repeats, since a frozen picture looks fresh at times."""
MOST_DOUBTED_GROUPS = 30
LONG_STILL_S = 7.0
"""Once a picture has repeated for this long, movement must show within one group. Otherwise a clock
and the encoder's drift add up in time, and a frozen picture comes back to life."""
_USUAL_STEP_S = 0.1
_BLOCK = 4
"""Samples a side. A patch is 2 x 2 blocks."""


def _means(samples: Floats, side: int) -> Floats:
    return cv2.resize(samples, None, fx=1 / side, fy=1 / side, interpolation=cv2.INTER_AREA)


def _squared(one: Floats, other: Floats) -> Floats:
    """The mean squared difference in each block."""
    return _means(np.square(one - other), _BLOCK)


def _sampled(brightness: Image) -> Floats:
    """Single pixels, since averaging would smooth the noise away."""
    step = max(1, round(math.sqrt(brightness.size / (320 * 240))))
    samples = brightness[::step, ::step]
    rows, columns = (side // (2 * _BLOCK) * 2 * _BLOCK for side in samples.shape)
    return samples[:rows, :columns].astype(np.float32)


class _Group:
    """A key frame and the frames since."""

    def __init__(self, key: Floats, time_s: float) -> None:
        self.key = self.last = key
        self.start_s, self.steps, self.frames = time_s, 0, 0
        self.path = _squared(key, key)
        """The sum of the squared steps, in each block."""

    def add(self, samples: Floats) -> None:
        self.path += _squared(samples, self.last)
        self.last, self.steps = samples, self.steps + 1

    def wander(self, blocks: Bools) -> float:
        gone = _squared(self.last, self.key)[blocks].mean()
        return float(self.path[blocks].mean() / (gone + 0.05))


class ActivityTracker:
    """Follows every sound frame of one camera or file, across reconnections."""

    def __init__(self) -> None:
        self._now_s = self._sampled_s = self._alive_s = self._key_frame_gap_s = 0.0
        self._stamp_s: float | None = None
        self._arrived_s = 0.0
        self._group: _Group | None = None
        self._before: _Group | None = None
        self._doubted_groups = 0
        self._patches: Floats = np.zeros((0, 0), np.float32)
        self._moved: Bools = np.zeros((0, 0), bool)

    def follow(
        self, decoded: "DecodedFrame", stamp_s: float, arrived_s: float = 0.0
    ) -> Activity | None:
        """None for a damaged frame, and for video that is coded picture by picture.

        A live stream's `arrived_s` keeps the time where its stamps do not advance.
        """
        if decoded.fault is not None or not decoded.predicted:
            return None
        if self._stamp_s is not None:  # stamps may stand still, jump, or start again
            step_s = stamp_s - self._stamp_s
            step_s = step_s if step_s > 0 else max(_USUAL_STEP_S, arrived_s - self._arrived_s)
            self._now_s += min(step_s, 2.0)
        self._arrived_s = arrived_s
        self._stamp_s, now_s, group = stamp_s, self._now_s, self._group
        starts_group = group is None or (decoded.is_key and now_s - group.start_s >= LEAST_GROUP_S)
        if starts_group or now_s - self._sampled_s >= SAMPLE_EVERY_S:
            self._sampled_s = now_s
            self._follow(_sampled(decoded.brightness()), starts_group=starts_group)
        assert self._group is not None
        self._group.frames += 1
        gap_s = max(self._key_frame_gap_s, now_s - self._group.start_s)
        return Activity(now_s - self._alive_s, self._doubted_groups > 0, gap_s)

    def _follow(self, samples: Floats, *, starts_group: bool) -> None:
        patches, group = _means(samples, 2 * _BLOCK), self._group
        if group is None or group.key.shape != samples.shape:
            self._before = None
            self._start_group(samples)
            self._note_movement(patches)
            return
        change = np.abs(patches - self._patches)
        self._moved |= change > np.clip(10 * np.median(change), *MOVED_LEVELS)
        if starts_group:
            self._judge(group, samples)
            if self._doubted_groups and self._now_s - self._alive_s >= LONG_STILL_S:
                self._patches, self._moved = patches, np.zeros(patches.shape, bool)
            self._before, self._key_frame_gap_s = group, self._now_s - group.start_s
            self._start_group(samples)
        else:
            self._add(group, samples)
        if self._moved.mean() >= MOVED_SHARE:
            self._note_movement(patches)

    def _start_group(self, key: Floats) -> None:
        self._group = _Group(key, self._now_s)
        self._window = _Group(key, self._now_s)
        detail = _means(np.square(key), _BLOCK) - np.square(_means(key, _BLOCK))
        self._detailed = detail >= np.quantile(detail, 0.5)

    def _note_movement(self, patches: Floats) -> None:
        self._patches, self._moved = patches, np.zeros(patches.shape, bool)
        self._alive_s, self._doubted_groups = self._now_s, 0

    def _blocks(self, change: Floats) -> Bools:
        """The detailed half of the picture, less the blocks that change most, such as a clock's."""
        return np.asarray(self._detailed & (change <= np.quantile(change[self._detailed], 0.96)))

    def _add(self, group: _Group, samples: Floats) -> None:
        group.add(samples)
        (window := self._window).add(samples)
        if window.steps >= 4:
            blocks = self._blocks(window.path)
            step = math.sqrt(window.path[blocks].mean() / window.steps)
            if step >= NOISY_STEP_LEVELS and window.wander(blocks) >= NOISY_WANDER:
                self._alive_s, self._doubted_groups = self._now_s, 0
            self._window = _Group(samples, self._now_s)

    def _judge(self, group: _Group, next_key: Floats) -> None:
        blocks = self._blocks(group.path + _squared(group.last, (self._before or group).last))
        same = (_squared(group.key, next_key)[blocks] < 0.1).mean()
        repeats = same >= SAME_BLOCKS_SHARE
        if self._before is not None and (wander := group.wander(blocks)) < NOISY_WANDER:
            apart, refined = (
                math.sqrt(_squared(group.last, other)[blocks].mean())
                for other in (self._before.last, group.key)
            )
            share = SAME_END_SHARE * (20 / max(group.frames, 14)) ** 0.3 - max(0.0, wander - 1.03)
            repeats |= apart < max(SAME_END_LEVELS, share * refined)
            repeats |= apart < FINE_LEVELS and same >= SAME_FINE_BLOCKS_SHARE
        doubted = self._doubted_groups + (FRESH_GROUPS if repeats else -1)
        self._doubted_groups = min(max(doubted, 0), MOST_DOUBTED_GROUPS)
