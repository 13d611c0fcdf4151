"""What a camera hands to a node."""

from dataclasses import dataclass
from typing import Protocol

from edge.arrays import Image

MOTION_GAP_S = 0.2
"""Between the two pictures that motion is measured on. A shorter gap gives noisy speeds, and over a
longer one the optical flow loses track of heads."""


@dataclass(frozen=True)
class Activity:
    """The signs of life in H.264 or H.265 video, where changing pixels alone prove nothing."""

    still_s: float
    """Since something moved, or sensor noise showed."""
    repeating: bool
    """Its key frames show one and the same picture, encoded again."""
    key_frame_gap_s: float


@dataclass(frozen=True)
class Frame:
    """One picture to be judged, with what its camera knows about it."""

    picture: Image
    time_s: float
    """When it was taken, on the node's clock."""
    earlier: Image | None = None
    """Of the same view, but it may be smaller, and grey."""
    gap_s: float = 0.0
    """How long before `picture` the earlier one was taken."""
    activity: Activity | None = None
    fault: str | None = None
    """Why the picture must not be believed. Live cameras drop such frames; files show them."""
    scene_s: float | None = None
    """When it was taken on the simulator's clock, which a busy computer runs slower than the
    node's. Speeds are on that clock. None for a real camera."""


class NoPicture(Exception):
    """A camera has no picture to give. The message is the reason that the zone's state carries."""

    age_s = 0.0
    """How far behind the stream was, if that is the reason."""


class Camera(Protocol):
    """What a node needs of a camera, real or simulated."""

    def newest(self) -> Frame:
        """Never waits. Raises NoPicture."""

    def close(self) -> None: ...
